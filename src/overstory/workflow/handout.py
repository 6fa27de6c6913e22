"""Write the handout for a page's content as a PDF."""

from collections.abc import Collection
from pathlib import Path

from overstory.explanation.rows.labels import outcome_columns
from overstory.explorer.payload.content import Content
from overstory.explorer.payload.handout import handout_of
from overstory.explorer.payload.targets import PREDICTION, PageTargets
from overstory.runtime import progress
from overstory.tables.targets.survival import SurvivalTarget
from overstory.views.handout.maps import HandoutMaps
from overstory.views.handout.pages import write_pdf
from overstory.views.maps.panel import Panel


def save_handout(content: Content, leave_out: Collection[str], path: Path) -> None:
    hidden = content.hidden_columns(leave_out)
    with progress.bar("Writing the report", 1):
        handout = handout_of(content, hidden)
        (drawn,) = content.maps
        maps = HandoutMaps(
            points=drawn["points"],
            regions=content.findings.labels if content.findings.regions else None,
            panel=_panel(content, hidden, handout.colours),
            backdrop=drawn.get("backdrop"),
        )
        write_pdf(handout, maps, path)


def _panel(content: Content, hidden: Collection[str], leaders: list[str]) -> Panel | None:
    """Colour by the column that the user chose, or by a target, or by the leading column."""
    first = content.target or content.saved_target
    targets = PageTargets(first.all if first else [], content.table, hidden, not content.target)
    table = targets.with_labels()
    chosen = content.first_colour
    if chosen is not None and all(target.name != chosen for target in targets.shown):
        return Panel(table[chosen])
    for target in sorted(targets.shown, key=lambda each: each.name != chosen):
        if isinstance(target, SurvivalTarget):
            risks = (content.other_predictions or {}).get(target.name)
            if target is targets.all[0]:
                risks = content.derived.get(PREDICTION)
            if risks is not None:
                return Panel(risks.rename(target.name), "predicted; higher is sooner", False)
            if not targets.are_saved:
                return Panel(outcome_columns(target)[1], "events", True, "no label")
        elif target.name in table.names:
            return Panel(table[target.name], "", target.is_categorical, "no label")
    return next((Panel(table[name]) for name in leaders if name in table.names), None)
