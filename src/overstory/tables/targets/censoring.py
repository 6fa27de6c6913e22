"""Notice a numeric target that is really a time to an event."""

import re
from collections.abc import Iterable

from overstory.errors import warn
from overstory.tables.frames import Columns
from overstory.tables.targets.base import Target

_TIME = re.compile(r"time|days|weeks|months|years|duration|tenure|surv|follow|^(os|pfs|dfs|rfs|t)$")
_EVENT = re.compile(
    r"(^|[^a-z])(event|status|fustat|death|dead|died|deceased|cens|recur|relaps|churn|fail|arrest|"
    r"attrition|observed|delta)"
)
#: Words before "status" that show it to be something else.
_OTHER_STATUS = re.compile(r"marital|employ|smok|soci|job|(er|pr|her2)[^a-z]status")


def warn_of_censoring(target: Target, columns: Columns, names: Iterable[str]) -> None:
    """Warn if a target is named like a time, and one of these columns like an event."""
    times = [
        each.name
        for each in target.all
        if each.task == "regression" and _TIME.search(each.name.lower()) and each.values.min() >= 0
    ]
    if not times:
        return
    events = [
        name
        for name in names
        if _EVENT.search(name.lower())
        and not _OTHER_STATUS.search(name.lower())
        and name not in times
        and columns[name].astype(str).nunique() in (2, 3, 4)
    ]
    if events:
        # Of several events, the one that is spelt most like the time is the likeliest.
        event = max(events, key=lambda name: name[0].lower() == times[0][0].lower())
        warn(
            f"'{times[0]}' looks like a time, and '{event}' like an event. If some rows were "
            f"censored, means and R² will mislead. Use --time '{times[0]}' --event '{event}'; in "
            "Python, overstory.survival(time, event)."
        )
