"""`overstory failures`: read a table with a model's predictions, and say where they go wrong."""

from dataclasses import replace
from functools import cache

from overstory.cli import outputs
from overstory.cli.request import TABLES, FailuresRequest
from overstory.cli.source import opened, policy_of
from overstory.cli.summary import Summary
from overstory.errors import InputError
from overstory.files.write import write_table
from overstory.tables import stream
from overstory.workflow.dataset import announce
from overstory.workflow.failures.arguments import hidden_with_outcomes
from overstory.workflow.failures.errors import compare
from overstory.workflow.failures.mapping import FailureMap
from overstory.workflow.failures.slices import find_slices
from overstory.workflow.failures.wording import summary_lines
from overstory.workflow.roles import find_column


def run_failures(request: FailuresRequest, warned: list[str]) -> Summary:
    with opened(request, 0) as source:
        data = source.data
    target = data.require_target("failures").name
    prediction = find_column(request.prediction or "", data.columns.names, "--prediction")
    if prediction == target:
        raise InputError(f"'{target}' is the target, so it cannot also be the prediction.")
    errors = compare(data.labels, data.columns[prediction], request.task)
    hidden = hidden_with_outcomes(data.hidden, [target, prediction])
    data = replace(
        data,
        features=stream.without(data.features, [prediction]),
        target=errors.target,
        hidden=hidden,
        shown=[] if target in hidden else [target, prediction],
    )
    slicing = find_slices(data, errors, policy_of(request))
    announce(data, slicing.schema, request.task)

    slices = slicing.as_frame()
    slices["rule"] = [rule.text for rule in slices["rule"]]
    for path in request.ending_in(TABLES):
        write_table(slices.astype({"rule": str}), path)
    mapped = cache(lambda: FailureMap(slicing))
    outputs.write_pictures(request, lambda: mapped().draw(request.name))
    outputs.write_pages(request, data, lambda: mapped().content(), warned, errors.rows)

    summary = Summary()
    summary.add_table("Read", request.file, data, slicing.schema, data.n_rows)
    summary.lines += summary_lines(slicing)
    summary.fields |= {
        "prediction": prediction,
        "rows_scored": len(errors.rows),
        "score": errors.score,
        "baseline": errors.baseline,
        "error": errors.error,
        "baseline_error": errors.baseline_error,
        "slices_tried": slicing.n_tried,
        "slices": slices.to_dict("records"),
    }
    summary.add_written(request.written)
    return summary
