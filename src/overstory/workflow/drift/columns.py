"""Test one variable for a change, measure it, and say it in the column's own units."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from overstory.errors import listing
from overstory.support.arrays import Array
from overstory.support.percentages import percent
from overstory.tables.columns.base import Column, OrderedColumn
from overstory.tables.columns.categories import CategoryColumn
from overstory.tables.columns.dates import DateColumn
from overstory.tables.columns.durations import DurationColumn
from overstory.tables.columns.text import TextColumn
from overstory.tables.texts.words import distinct_texts, words_of
from overstory.workflow.drift.clocks import is_sorted
from overstory.workflow.drift.sides import Variable
from overstory.workflow.drift.testing import Design, Outcome

#: An effect under this is tiny. A normal column has it after a shift of an eighth of its spread.
TINY = 0.05
_QUANTILES = (0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99)
_MOST_LEVELS = 60
MOST_WORDS = 400
_WORDS_NAMED = 4
#: Topics were fitted to the old texts, so a mean rank may move by this much in any others.
_TOPIC_ALLOWANCE = 0.05
#: One part of a change is mentioned if its own p-value is under this.
CLEAR = 0.001
#: Values are in other units if all their quantiles grew by one factor, of at least this.
_LEAST_FACTOR = 1.5


@dataclass(frozen=True)
class ColumnChange:
    """`effect` is the largest share of the rows by which the two sides differ, from 0 to 1."""

    name: str
    p_value: float
    effect: float
    #: The median, or else the share of the level or word that moved most.
    before: object
    after: object
    remarks: tuple[str, ...] = ()
    #: Whether it looks like a fault in the data, which matters in however few rows.
    is_fault: bool = False
    is_rescaled: bool = False
    #: The share of the new values that lie outside the old range.
    outside: float = 0.0
    #: As in `Outcome`.
    unordered: float = 1.0
    wander: float = 0.0


def compare_variable(variable: Variable, design: Design, is_clock: bool) -> ColumnChange:
    """Of a date or counter that moves on, only the missing values are tested."""
    column, values = variable
    missing = pd.isna(values)
    if is_clock or missing.all():
        change = ColumnChange(column.variable_name, 1.0, 0.0, *_medians(variable, design.n_old))
    elif isinstance(column, CategoryColumn):
        change = _categories(column, values, design)
    elif isinstance(column, TextColumn) and not variable.is_topic:
        change = _words(column, values, design)
    else:
        change = _numbers(variable, design)
    if not missing.any():
        return change
    blanks = design.compare(missing[:, None])
    was, now = blanks.before[0], blanks.after[0]
    remarks = change.remarks
    if is_clear := bool(blanks.p_values[0] < CLEAR):
        remark = f"missing in {percent(now)}, was {percent(was)}"
        if change.p_value > CLEAR:
            remarks = (remark,)
        else:
            remarks = (remark, *remarks) if abs(now - was) > change.effect else (*remarks, remark)
    return replace(
        change,
        p_value=min(2 * change.p_value, 2 * blanks.p_values[0], 1),
        unordered=min(2 * change.unordered, 2 * blanks.unordered[0], 1),
        effect=max(change.effect, abs(now - was)),
        remarks=remarks,
        is_fault=change.is_fault or (is_clear and was == 0),
        wander=max(change.wander, blanks.wander),
    )


def written(column: Column, value: float) -> str:
    """Return an encoded value as a person would write it."""
    if isinstance(column, DateColumn):
        return str(column.decode(np.array([value + 0.5 / 86_400]))[0])[:10]
    if isinstance(column, DurationColumn):
        return column.bound_text(round(value) if abs(value) >= 100 else float(f"{value:.4g}"))
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"


def _least(p_values: Array) -> float:
    """Return the least p-value, allowing for their number by Simes's rule."""
    ranks = np.arange(1, len(p_values) + 1)
    return float((np.sort(p_values) * len(p_values) / ranks).min(initial=1))


def _change(
    name: str, outcome: Outcome, effect: float, before: object, after: object
) -> ColumnChange:
    return ColumnChange(
        name,
        _least(outcome.p_values),
        float(effect),
        before,
        after,
        unordered=_least(outcome.unordered),
        wander=outcome.wander,
    )


def _present(values: Array, design: Design) -> tuple[Array, Design] | None:
    """Return the values that are not missing and their design, unless a side has none."""
    rows = np.flatnonzero(pd.notna(values))
    if not rows[0] < design.n_old <= rows[-1]:
        return None
    return values[rows], design if len(rows) == len(values) else design.of_rows(rows)


def _medians(variable: Variable, n_old: int) -> tuple[object, object]:
    column, values = variable
    if not isinstance(column, OrderedColumn):
        return None, None
    sides = (side[np.isfinite(side)] for side in np.split(values, [n_old]))
    medians = np.array([np.median(side) if len(side) else np.nan for side in sides])
    decoded = column.decode(medians)
    if isinstance(column, DateColumn):
        # A local time cannot be rounded in the hour that the clocks repeat.
        decoded = pd.to_datetime(decoded, utc=True).round("s").tz_convert(decoded.tz)
    before, after = decoded
    return before, after


def _numbers(variable: Variable, design: Design) -> ColumnChange:
    """Test the mean rank, the share under each of some bounds, and that of the commonest value."""
    column = variable.column
    medians = _medians(variable, design.n_old)
    if (present := _present(variable.values, design)) is None:
        return ColumnChange(column.variable_name, 1.0, 0.0, *medians)
    values, design = present
    old, new = np.split(values, [design.n_old])
    distinct, codes, counts = np.unique(values, return_inverse=True, return_counts=True)
    shares_under = np.cumsum(counts) / len(values)
    bounds = distinct[np.unique(np.searchsorted(shares_under, _QUANTILES))]
    commonest = distinct[counts.argmax()]
    outside = [values < old.min(), values > old.max()]
    ranks = rankdata(values) / len(values)
    measures = np.array(
        [values == commonest, ranks, *outside, *(values <= bound for bound in bounds)], np.float32
    ).T
    # A table that was sorted by a column is not in time order.
    in_order = not is_sorted(old) or old.min() == old.max()
    if variable.is_topic:  # The old texts spread more widely along their own topics.
        outcome = design.compare(ranks[:, None], allowance=_TOPIC_ALLOWANCE)
    else:
        outcome = design.compare(measures, in_order, np.arange(measures.shape[1]) > 0)
    steps = np.where(np.arange(len(values)) < len(old), 1 / len(old), -1 / len(new))
    effect = np.abs(np.bincount(codes, steps).cumsum()).max().round(9)
    change = _change(column.variable_name, outcome, effect, *medians)
    if variable.is_topic:
        return change

    def was_and_is(before: float, after: float) -> str:
        return f"{written(column, after)}, was {written(column, before)}"

    levels = np.array([0.1, 0.25, 0.5, 0.75, 0.9])
    was, now = (np.quantile(side, levels, method="inverted_cdf") for side in (old, new))
    remarks = [f"median {was_and_is(was[2], now[2])}"]
    moves = np.abs(np.nan_to_num(now) - np.nan_to_num(was))
    if outcome.p_values[1] > CLEAR or moves[2] < moves.max() / 3:
        now_range, old_range = (
            f"{written(column, ends[0])} to {written(column, ends[-1])}" for ends in (now, was)
        )
        if now_range != old_range:
            remarks.append(f"the middle 80% spans {now_range}, was {old_range}")
    growth = outcome.after[0] - outcome.before[0]
    if outcome.p_values[0] < CLEAR and abs(growth) >= effect / 2:
        shares = f"{percent(outcome.after[0])} of values, was {percent(outcome.before[0])}"
        remarks = [f"{written(column, commonest)} in {shares}"]
    factor = None if isinstance(column, DateColumn) else _factor(was, now)
    if factor is not None and len(distinct) > len(levels) and new.min() < new.max():
        remarks.append(f"{factor:.3g} times the old values, as if in other units")
    else:
        factor = None
    beyond = float(outcome.after[2:4].sum())
    is_beyond = bool(outcome.p_values[2:4].min() < CLEAR)
    if is_beyond and factor is None:
        old_range = f"{written(column, old.min())} to {written(column, old.max())}"
        remarks.append(f"{percent(beyond)} outside the old range of {old_range}")
    with np.errstate(invalid="ignore"):
        is_far = max(new.max() - old.max(), old.min() - new.min()) > old.max() - old.min()
    return replace(
        change,
        remarks=tuple(remarks),
        is_fault=is_beyond and bool(is_far),
        is_rescaled=factor is not None,
        outside=beyond,
    )


def _factor(was: Array, now: Array) -> float | None:
    """Return the one factor by which all the quantiles grew, if there is one and it is large."""
    usable = (was != 0) & np.isfinite(was) & np.isfinite(now)
    if usable.sum() < 3 or (ratios := now[usable] / was[usable]).min() <= 0:
        return None
    logs = np.log(ratios)
    size = float(np.median(logs))
    # A shift, too, can raise every quantile by about one factor, but it leaves the spread alone.
    with np.errstate(all="ignore"):
        spread = np.log(np.ptp(now[usable]) / np.ptp(was[usable]))
    is_even = np.ptp([*logs, spread]) < 0.4 * abs(size)
    return float(np.exp(size)) if is_even and abs(size) > np.log(_LEAST_FACTOR) else None


def _categories(column: CategoryColumn, values: Array, design: Design) -> ColumnChange:
    """Test the share of each common level, and that of all the rare ones together."""
    if (present := _present(values, design)) is None:
        return ColumnChange(column.name, 1.0, 0.0, None, None)
    codes, design = present[0].astype(int), present[1]
    old, new = (
        np.bincount(side, minlength=len(column.levels)) for side in np.split(codes, [design.n_old])
    )
    common = np.argsort(-(old + new), kind="stable")[:_MOST_LEVELS]
    measures = np.column_stack([codes[:, None] == common, ~np.isin(codes, common)])
    n_runs = 1 + np.count_nonzero(np.diff(codes[: design.n_old]))
    is_sorted_by = 1 < n_runs == np.count_nonzero(old) and new[old > 0].any()
    outcome = design.compare(measures, not is_sorted_by)
    was, now = old / old.sum(), new / new.sum()
    moves = np.abs(now - was)
    # Many rare levels differ by chance alone, by about this much each.
    by_chance = np.sqrt(2 / np.pi * (old + new) / (old.sum() * new.sum()))
    effect = max(moves.max(), (moves - by_chance).sum() / 2)
    # Of two levels that moved equally far, the one that grew says more.
    top = int((moves + 1e-9 * (now > was)).argmax())
    level = column.levels[top]
    shares = (f"{level}: {percent(share[top])}" for share in (was, now))
    change = _change(column.name, outcome, effect, *shares)
    remarks = [f"'{level}' in {percent(now[top])}, was {percent(was[top])}"]
    clear = common[outcome.p_values[:-1] < CLEAR]
    appeared, vanished = clear[old[clear] == 0], clear[new[clear] == 0]
    if top in appeared or top in vanished:
        remarks = []
    for what, levels, share in (("new", appeared, now), ("vanished", vanished, was)):
        if len(levels):
            names = listing((column.levels[at] for at in levels), 3)
            remarks.append(f"{what}: {names}, {percent(share[levels].sum())} of values")
    return replace(change, remarks=tuple(remarks), is_fault=bool(len(appeared) or len(vanished)))


def _words(column: TextColumn, values: Array, design: Design) -> ColumnChange:
    """Test the share of the texts that hold each common word, and their length."""
    if (present := _present(values, design)) is None:
        return ColumnChange(column.name, 1.0, 0.0, None, None)
    codes, texts = distinct_texts(pd.Series(present[0]))
    design = present[1]
    split = [words_of(text) for text in texts]
    counts = Counter(word for words in split for word in dict.fromkeys(words))
    common = [word for word, _ in counts.most_common(MOST_WORDS)]
    position = {word: at for at, word in enumerate(common)}
    holds = np.zeros((len(texts), len(common)), np.float32)
    for row, words in enumerate(split):
        holds[row, [position[word] for word in words if word in position]] = 1
    lengths = np.array([len(words) for words in split])[codes]
    outcome = design.compare(np.column_stack([holds[codes], lengths > np.median(lengths)]))
    change = word_change(column.name, common, outcome)
    if outcome.p_values[-1] >= CLEAR:
        return change
    was, now = (f"{np.median(side):.0f}" for side in np.split(lengths, [design.n_old]))
    return replace(change, remarks=(*change.remarks, f"median length {now} words, was {was}"))


def word_change(name: str, words: list[str], outcome: Outcome) -> ColumnChange:
    """Describe a text by the words whose shares moved, which are the outcome's first measures."""
    before, after = outcome.before[: len(words)], outcome.after[: len(words)]
    moves = after - before
    # The clearest changes come first, since words such as "the" move far by chance.
    ranked = np.argsort(-np.abs(moves) / np.sqrt(before + after), kind="stable")
    ranked = ranked[outcome.p_values[ranked] < CLEAR]
    effect = np.abs(outcome.after - outcome.before).max()
    remarks = []
    for what, sign in (("commoner", 1), ("rarer", -1)):
        if len(moved := ranked[sign * moves[ranked] > 0]):
            remarks.append(f"{what} words: {', '.join(words[at] for at in moved[:_WORDS_NAMED])}")
            # A new subject moves many words a little: this is about the share with any of them.
            effect = max(effect, abs(np.prod(1 - before[moved]) - np.prod(1 - after[moved])))
    was = now = None
    if len(ranked):
        was, now = (f"{words[ranked[0]]}: {percent(side[ranked[0]])}" for side in (before, after))
    return replace(_change(name, outcome, effect, was, now), remarks=tuple(remarks))
