"""`overstory compare`: run the methods on one split, and write their scores and maps."""

from typing import Any

from overstory.cli import outputs
from overstory.cli.loading import announce
from overstory.cli.request import TABLES, CompareRequest
from overstory.cli.source import opened
from overstory.cli.summary import Summary
from overstory.comparison import MOST_ROWS, compare
from overstory.files.write import write_table


def run_compare(request: CompareRequest, warned: list[str]) -> Summary:
    most = request.sample or MOST_ROWS
    with opened(request, most) as source:
        loaded = source.loaded
    scale: Any = request.scale or loaded.usual_scale
    found = compare(
        loaded.features,
        loaded.labels,
        groups=loaded.groups,
        methods=request.method or None,
        task=request.task,
        scale=scale,
        max_rows=most,
        n_jobs=request.jobs or -1,
        random_state=request.seed,
    )
    content = found._content
    announce(request, loaded, content.schema)
    for path in request.ending_in(TABLES):
        write_table(found.table.reset_index(), path)
    outputs.write_pages(request, loaded.only(found.rows), lambda: content, warned)

    summary = Summary()
    summary.add_table("Compared on", request.file, loaded, content.schema, len(found.rows))
    summary.lines += [(None, line) for line in ["", *repr(found).splitlines(), ""]]
    summary.fields |= {
        "held_out_rows": int(found.held_out.sum()),
        "chance_score": content.target and float(content.target.chance),
        "methods": found.table.to_dict("index"),
        "notes": found.notes,
    }
    summary.add_written(request.out)
    return summary
