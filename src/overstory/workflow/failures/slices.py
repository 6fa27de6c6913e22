"""Find where a model fails: some rows choose the slices, and the others test and measure them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from overstory.errors import InputError, warn
from overstory.explanation.rules.rule import Rule
from overstory.runtime import parallel, progress
from overstory.support.arrays import Array
from overstory.tables import stream
from overstory.tables.columns.roles import settled
from overstory.tables.groups import folds_of, read_groups, with_copies
from overstory.tables.schema import Schema
from overstory.tables.training import TrainingTable
from overstory.workflow.dataset import Dataset
from overstory.workflow.failures.errors import Errors
from overstory.workflow.failures.measuring import interval, p_value
from overstory.workflow.failures.search import Proposal, propose
from overstory.workflow.fitting import Policy

#: The greatest chance that errors at random give any slice.
LEVEL = 0.01
#: A slice's error is at least this many times that of the other rows.
_LEAST_RATIO = 1.1
#: Of every five units, so many choose the slices. Choosing needs more rows than testing.
_N_FOLDS, _CHOOSING_FOLDS = 5, 3
#: With fewer units than this, the test can hardly confirm anything.
_FEW_UNITS = 40


class Slice(NamedTuple):
    """`size` counts all the scored rows that match. The other figures are of the measuring rows."""

    rule: Rule
    size: int
    error: float
    low: float
    high: float
    others: float
    #: It allows for the number of slices tried.
    p_value: float


@dataclass(frozen=True)
class Slicing:
    """The `slices`, worst first. The features of `data` are the columns that a rule may name."""

    data: Dataset
    schema: Schema
    errors: Errors
    policy: Policy
    slices: list[Slice]
    n_tried: int
    #: A mask of the scored rows that took no part in choosing.
    is_measuring: Array

    def as_frame(self) -> pd.DataFrame:
        figures = ["error", "low", "high", "others", "p_value"]
        frame = pd.DataFrame(self.slices, columns=["rule", "size", *figures])
        frame["rule"] = pd.Series([each.rule for each in self.slices], dtype=object)
        frame.insert(1, "query", pd.Series([each.rule.query for each in self.slices], dtype=str))
        return frame.astype({"size": int} | dict.fromkeys(figures, float))


def find_slices(data: Dataset, errors: Errors, policy: Policy) -> Slicing:
    """`data.features` holds neither the target nor the predictions."""
    visible = stream.without(data.features, data.hidden)
    if not visible.shape[1]:
        raise InputError("No column is left by which to describe the model's failures.")
    data = replace(data, features=settled(visible))
    with parallel.threads(policy.n_jobs), progress.bar("Seeking slices", 1):
        features, _, groups = data.take(errors.rows)
        schema, matrix = TrainingTable(features, text=data.text).encoded
        units = _units(with_copies(read_groups(groups, len(errors.rows)), matrix, None), errors)
        is_measuring = folds_of(units, _N_FOLDS, policy.seed) >= _CHOOSING_FOLDS
        choosing = np.flatnonzero(~is_measuring)
        proposals = propose(
            schema, stream.rows_of(features, choosing), errors.losses[choosing], units[choosing]
        )
    matches = [proposal.rule.matches(features) for proposal in proposals]
    slices = _confirmed(proposals, matches, errors, units, is_measuring)
    slices.sort(key=lambda each: -each.error)
    return Slicing(data, schema, errors, policy, slices, len(proposals), is_measuring)


def _units(groups: Array | None, errors: Errors) -> Array:
    units = np.arange(len(errors.rows)) if groups is None else groups
    if (n_units := units.max() + 1) < _N_FOLDS:
        raise InputError(
            f"failures needs at least {_N_FOLDS} groups, so that some can test what others "
            f"suggest, and there are {n_units}. Name smaller groups, or none."
        )
    if n_units < _FEW_UNITS and errors.losses.any():
        what = "rows" if groups is None else "groups"
        warn(f"With only {n_units} {what}, even a slice with far more error may go unconfirmed.")
    return units


def _confirmed(
    proposals: list[Proposal],
    matches: list[Array],
    errors: Errors,
    units: Array,
    is_measuring: Array,
) -> list[Slice]:
    """Return the proposals that the measuring rows bear out, by Bonferroni's correction."""
    losses, units = errors.losses[is_measuring], units[is_measuring]
    slices = []
    is_left = np.ones(len(losses), bool)
    for (rule, threshold), matched in zip(proposals, matches, strict=True):
        inside = matched[is_measuring]
        failed = losses > threshold
        # It must hold among the rows of no earlier slice too, or it only repeats one of those.
        chance = len(proposals) * max(
            p_value(failed, inside, units),
            p_value(failed[is_left], inside[is_left], units[is_left]),
        )
        if chance > LEVEL:
            continue
        error, others = float(losses[inside].mean()), float(losses[~inside].mean())
        if error < _LEAST_RATIO * others:
            continue
        low, high = interval(losses, inside, units, errors.of_classes)
        precision, recall = float(failed[inside].mean()), float(inside[failed].mean())
        measured = Rule(rule.terms, precision, recall, float(failed.mean()))
        slices.append(Slice(measured, int(matched.sum()), error, low, high, others, chance))
        is_left &= ~inside
    return slices
