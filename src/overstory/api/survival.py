"""`overstory.survival`: a target of times to an event."""

from typing import Any

import pandas as pd

from overstory.distributed import lazy
from overstory.errors import InputError
from overstory.tables.targets.outcomes import OutcomeColumns, outcomes_of
from overstory.tables.targets.pairing import warn_of_order
from overstory.tables.targets.reading import as_series


def survival(time: Any, event: Any) -> pd.Series:
    """Join times and events into one target, to pass as `y`.

    A model that learns from it is scored by concordance, and predicts a risk: higher is sooner.

    Parameters
    ----------
    time : array-like
        How long each row was followed, in any unit. Durations are read as days.
    event : array-like
        True or 1 if the event happened at that time, and False or 0 if the row was censored.

    Returns
    -------
    Series
        A label for each row, which is missing if its time or its event is. It can be split and
        indexed as any Series can. A censored time is shown with a plus.

    See Also
    --------
    overstory.RFPHATE

    Examples
    --------
    >>> import overstory as ov
    >>> ov.survival([5, 8, 12], [True, False, True]).tolist()
    [5, 8+, 12]
    """
    if lazy.is_lazy(time) or lazy.is_lazy(event):
        raise InputError("survival takes times and events in memory. Call their compute().")
    warn_of_order(time, event=event)
    times, events = as_series(time), as_series(event)
    names = OutcomeColumns(str(times.name or "time"), str(events.name or "event"))
    return outcomes_of(times, events, names)
