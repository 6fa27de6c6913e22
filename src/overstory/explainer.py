"""`overstory.explain`: what a fitted map can say of its rows."""

from collections.abc import Collection
from typing import Any

from overstory.arrays import Table
from overstory.docstrings import documented
from overstory.explanation.explanation import Explanation
from overstory.methods.base import MapEstimator
from overstory.workflow.revisiting import hidden_columns, revisit


@documented
def explain(
    model: MapEstimator,
    table: Table,
    *,
    target: Any = None,
    leave_out: Collection[str] = (),
    layer: str | None = None,
) -> Explanation:
    """Find a map's regions and their rules, the doubtful labels, and the rows that are alike.

    Returns
    -------
    Explanation
        With `regions`, `rows`, `importance`, `rule` and `similar`. Each is worked out when it is
        first asked for.

    See Also
    --------
    overstory.explore : The same findings, in an interactive page.

    Examples
    --------
    >>> len(ov.explain(model, X).regions)
    3
    """
    result = revisit(model, table, target, None, layer)
    return Explanation(result, hidden_columns(result, leave_out))
