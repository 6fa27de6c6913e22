"""`overstory compare`: run the methods on one split, and write their scores and maps."""

from overstory.cli import outputs
from overstory.cli.request import TABLES, CompareRequest
from overstory.cli.source import opened, policy_of
from overstory.cli.summary import Summary
from overstory.files.write import write_table
from overstory.workflow.comparing import MOST_ROWS, compare_methods
from overstory.workflow.dataset import announce


def run_compare(request: CompareRequest, warned: list[str]) -> Summary:
    with opened(request, request.sample or MOST_ROWS) as source:
        data = source.data
    comparison, content = compare_methods(
        data, policy_of(request), request.method or None, request.scale
    )
    announce(data, content.schema, request.task)
    for path in request.ending_in(TABLES):
        write_table(comparison.table.reset_index(), path)
    outputs.write_pages(request, data, lambda: content, warned, comparison.rows)

    summary = Summary()
    summary.add_table("Compared on", request.file, data, content.schema, len(comparison.rows))
    summary.lines += [(None, line) for line in ["", *repr(comparison).splitlines(), ""]]
    summary.fields |= {
        "held_out_rows": int(comparison.held_out.sum()),
        "chance_score": comparison.chance_score,
        "methods": comparison.table.to_dict("index"),
        "notes": comparison.notes,
    }
    summary.add_written(request.out)
    return summary
