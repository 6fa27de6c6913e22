"""What every kind of target must be able to do."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Literal, NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd

from overstory.errors import InputError
from overstory.store.records import stored
from overstory.store.shapes import Sizes
from overstory.support.arrays import Array, Sparse
from overstory.tables.frames import Columns
from overstory.tables.targets.curves import Curve
from overstory.tables.targets.scoring import effective_rows

Task: TypeAlias = Literal["auto", "classification", "regression"]


class Mix(NamedTuple):
    """What some rows hold of a target: the classes' `shares`, greatest first, or their `mean`."""

    shares: dict[str, float]
    mean: float | None
    #: For a time to an event, their Kaplan-Meier curve.
    curve: Curve | None = None
    #: What they hold of each of the other targets.
    others: tuple["Mix", ...] = ()


@stored("Verdicts", "predictions confidence support")
class Verdicts(NamedTuple):
    """What some voters, such as trees or neighbours, make of rows. NaN is no verdict.

    `predictions` are numbers, or positions among the classes. For a class, `confidence` is its
    share of the vote, and for a number, 1 less the voters' variance over the target's. `support`
    is the share that a row's own class has less that of the best other, or NaN.
    """

    predictions: Array
    confidence: Array
    support: Array

    @classmethod
    def blank(cls, n_rows: int) -> "Verdicts":
        return cls(*np.full((3, n_rows), np.nan))

    def take(self, rows: Array) -> "Verdicts":
        return Verdicts(*(values[rows] for values in self))

    def put(self, rows: Array | slice, verdicts: "Verdicts") -> None:
        """Write other verdicts over those of some rows."""
        for values, new_values in zip(self, verdicts, strict=True):
            values[rows] = new_values


@dataclass(frozen=True)
class Target(ABC):
    """The column that supervises or colours a map.

    `labelled` masks the table's rows, and `values` has a number for each of those alone. `groups`,
    if any, numbers the sets of rows that are kept together so that a label cannot leak.
    """

    task: ClassVar[str]
    #: Whether its values are drawn as separate colours, and not on a scale.
    is_categorical: ClassVar[bool]
    #: Why some rows may have no score.
    why_no_score: ClassVar[str] = "none of the rows could be judged"

    name: str
    labelled: Array
    values: Array
    groups: Array | None = field(default=None, kw_only=True)
    #: How much each labelled row counts, if they differ.
    weights: Array | None = field(default=None, kw_only=True)
    #: Of several targets, this is the first, and it holds the others.
    others: tuple["Target", ...] = field(default=(), kw_only=True)

    # Rows and values.

    @property
    def n_units(self) -> int:
        """The number of labelled rows, in which a group counts as one."""
        return len(self.values if self.groups is None else np.unique(self.groups[self.labelled]))

    @property
    def all(self) -> list["Target"]:
        """Each of the targets by itself."""
        return [replace(self, others=()), *self.others]

    @property
    def columns(self) -> list[str]:
        """The names of the table's columns that hold this target's labels."""
        return [self.name]

    @property
    def all_columns(self) -> list[str]:
        """The names of all the targets, and of the columns that hold their labels."""
        names = [name for target in self.all for name in (target.name, *target.columns)]
        return list(dict.fromkeys(names))

    @property
    def given_task(self) -> Task:
        """The task with which its `labels` are read as this target again."""
        tasks = {target.task for target in self.all}
        if tasks == {"classification"}:
            return "classification"
        return "regression" if tasks == {"regression"} else "auto"

    def labels(self) -> pd.Series | pd.DataFrame:
        """Return every row's labels, as `read_target` takes them."""
        if not self.others:
            return self.as_column()
        return pd.concat([target.labels() for target in self.all], axis=1)

    def labels_in(self, columns: Columns) -> pd.Series | None:
        """Return this target's labels for other rows, if their table has them."""
        return columns[self.name] if self.name in columns.names else None

    def with_groups(self, groups: Array | None) -> Self:
        others = tuple(replace(target, groups=groups) for target in self.others)
        return replace(self, groups=groups, others=others)

    def weighted(self, row_weights: Array | None) -> Self:
        """Return the target with a weight for each row of the table. At 0, it has no label."""
        if row_weights is None:
            return self
        labelled = self.labelled & (row_weights > 0)
        target = self._of_labelled(labelled[self.labelled])
        if len(np.unique(target.values)) < 2:
            raise InputError(
                f"Among the rows with a weight above 0, '{self.name}' has only one class or value."
            )
        weights = row_weights[labelled] / row_weights[labelled].mean()
        others = tuple(other.weighted(row_weights) for other in self.others)
        return replace(target, labelled=labelled, weights=weights, others=others)

    def row_weights(self) -> Array | None:
        """Return the weight of every row of the table, with 1 where there is no label."""
        if self.weights is None:
            return None
        weights = np.ones(len(self.labelled))
        weights[self.labelled] = self.weights
        return weights

    def weights_of(self, positions: Array) -> Array | None:
        return None if self.weights is None else self.weights[positions]

    def _of_labelled(self, positions: Array) -> Self:
        """Keep some entries of each array that has one for each labelled row."""
        return replace(self, values=self.values[positions], weights=self.weights_of(positions))

    def by_row(self) -> Array:
        """Return the value of every row of the table, with NaN where there is no label."""
        values = np.full(len(self.labelled), np.nan)
        values[self.labelled] = self.values
        return values

    def as_column(self) -> pd.Series:
        """Return every row's label, with missing values where there is none."""
        return self.decode(self.by_row()).rename(self.name)

    def of_rows(self, rows: Array) -> Self:
        """Return the target of some rows, given as positions or a mask. It has no groups."""
        labelled = self.labelled[rows]
        positions = (self.labelled.cumsum() - 1)[rows][labelled]
        others = tuple(target.of_rows(rows) for target in self.others)
        return replace(self._of_labelled(positions), labelled=labelled, groups=None, others=others)

    def with_values(self, values: Array) -> "Target":
        """Return a target of this kind whose rows all have a label: one of these values."""
        labelled = np.ones(len(values), bool)
        return replace(self, labelled=labelled, values=values, groups=None, weights=None, others=())

    def of_labels(self, labels: pd.Series) -> "Target":
        """Return new rows' labels as a target on this one's scale, to score guesses against."""
        values = self.encode(labels)
        labelled = np.isfinite(values)
        target = self.with_values(values[labelled].astype(self.values.dtype))
        return replace(target, labelled=labelled)

    @abstractmethod
    def as_outputs(self, most: int) -> Sparse:
        """Return labelled rows x at most so many numbers from 0 to 1, for a linear model."""

    @abstractmethod
    def encode(self, labels: pd.Series) -> Array:
        """Return new rows' labels as values, with NaN for a missing one."""

    @abstractmethod
    def decode(self, values: Array) -> pd.Series:
        """Return values as labels. NaN gives a missing label."""

    @abstractmethod
    def align(self, labels: Any) -> pd.Series:
        """Return labels from elsewhere, such as a user's model's, typed as `decode` types them."""

    @abstractmethod
    def can_score(self, labels: pd.Series) -> bool:
        """Tell whether new rows' labels can be compared with this target's."""

    # Loss, baseline and score.

    @abstractmethod
    def rescaled(self) -> Self:
        """Return the target on a scale at which squares neither overflow nor round away."""

    @abstractmethod
    def pool(self, values: Array, weights: Array | None = None) -> Array:
        """Return the one best guess from each row of values, such as a point's neighbours'."""

    def guess_from(self, voters: Array) -> Array:
        """Return the best guess from each row of positions among the labelled rows."""
        return self.pool(self.values[voters], self.weights_of(voters))

    @abstractmethod
    def distances(self, values: Array, others: Array) -> Array:
        """Return how far apart two arrays of values are, pair by pair."""

    @abstractmethod
    def losses(self, guesses: Array, truth: Array) -> Array:
        """Return each guess's loss, in the unit of all the rows, to compare guesses row by row."""

    @abstractmethod
    def score(self, guesses: Array, truth: Array, weights: Array | None = None) -> float:
        """Return the score of guesses at some values, or NaN. It depends on those values alone."""

    def score_of(self, guesses: Array, positions: Array) -> float:
        """Return the score of guesses for the labelled rows at some positions."""
        return self.score(guesses, self.values[positions], self.weights_of(positions))

    @abstractmethod
    def chance_of(self, positions: Array) -> float:
        """Return the score, on the same rows, of always making the one best guess."""

    @abstractmethod
    def _luck(self, chance: float, n_rows: float) -> float:
        """Return how far above chance luck may carry a score: about two standard errors."""

    def luck_of(self, positions: Array) -> float:
        """Return how far above chance luck may carry a score on some of the labelled rows."""
        groups = None if self.groups is None else self.groups[self.labelled][positions]
        n_rows = effective_rows(self._contrast(positions), self.weights_of(positions), groups)
        return self._luck(self.chance_of(positions), n_rows)

    @abstractmethod
    def _contrast(self, positions: Array) -> Array:
        """Return a number for each of some labelled rows, which is alike where their labels are."""

    def guesses_of(self, predictions: Array) -> Array:
        """Return a model's predicted labels as guesses at the values."""
        return predictions

    @abstractmethod
    def error(self, guesses: Array, truth: Array) -> float:
        """Return the error as papers report it, in the values' own units."""

    @property
    def chance(self) -> float:
        """The score of always making the one best guess, on all the labelled rows."""
        return self.chance_of(np.arange(len(self.values)))

    def near_chance(self, score: float, n_rows: int) -> bool:
        """Tell whether luck could give a score on all the labelled rows, which count as so many."""
        return score <= self.chance + self._luck(self.chance, n_rows / self._design_effect)

    @property
    def _design_effect(self) -> float:
        """How many times as variable uneven weights make a score (Kish)."""
        return 1.0 if self.weights is None else float(np.mean(self.weights**2))

    @property
    def is_uneven(self) -> bool:
        """Whether some class is so rare that the score can miss all that is known of it."""
        return False

    @abstractmethod
    def is_given_away(self, guesses: Array, truth: Array) -> bool:
        """Tell whether guesses are too good for anything but a copy of the target."""

    @abstractmethod
    def pool_by(self, keys: Array, values: Array) -> pd.Series:
        """Return the one best guess for each distinct key, in the keys' order."""

    # Splitting.

    @property
    @abstractmethod
    def n_strata(self) -> int:
        """How many strata a sample or a split must keep, each numbered by a value, or 0."""

    # Judging single rows.

    @abstractmethod
    def poll(self, votes: Array, truth: Array) -> Verdicts:
        """Return the verdicts of voters who each give a value. `votes` is rows x voters."""

    @abstractmethod
    def errors(self, predictions: pd.Series) -> pd.Series:
        """Return, for every row, how its prediction differs from its label."""

    # Wording.

    @abstractmethod
    def describe(self) -> str:
        """Say what kind of target it is."""

    def json_fields(self) -> dict[str, Any]:
        """Return what the command's JSON says of the target."""
        return {"target": self.name, "task": self.task, "classes": None}

    @abstractmethod
    def task_notice(self, labels: pd.Series) -> str | None:
        """Say how the labels were taken, if the user may have meant another kind."""

    def warning(self) -> str | None:
        """Say why the labels may not mean what the user takes them to, if so."""
        return None

    @abstractmethod
    def format_score(self, score: float) -> str:
        """Return a score as a bare figure."""

    @abstractmethod
    def name_score(self, score: float) -> str:
        """Return a score with its name."""

    def format_chance(self, chance: float) -> str:
        return f"{chance:g}"

    @abstractmethod
    def chance_in_words(self, chance: float) -> str:
        """Return a baseline, for the key to a table of bare scores."""

    @abstractmethod
    def plain_label(self, label: Any) -> Any:
        """Return a label in a form that JSON can hold."""

    @abstractmethod
    def doubt_in_words(self, label: Any, suggestion: Any, confidence: float) -> str:
        """Say that a row's label is in doubt."""

    def mix(self, mask: Array) -> Mix:
        """Return what the rows of a mask hold of the target."""
        others = tuple(target.mix(mask) for target in self.others)
        return self._mix_of(np.flatnonzero(mask[self.labelled]))._replace(others=others)

    @abstractmethod
    def _mix_of(self, positions: Array) -> Mix:
        """Return what the labelled rows at some positions hold of this target alone."""

    @abstractmethod
    def mix_in_words(self, mix: Mix) -> str: ...

    @abstractmethod
    def mix_column(self, mixes: Sequence[Mix]) -> pd.Series:
        """Return the column that a table of regions has for this target."""

    def overall_mix(self) -> Mix:
        """Return what all the rows hold of the target: the baseline for any group of them."""
        return self.mix(np.ones(len(self.labelled), bool))

    @abstractmethod
    def mix_beside_all(self, mix: Mix) -> str:
        """Return a mix in words, with the same figures for all the rows."""

    @abstractmethod
    def overall_column(self, mixes: Sequence[Mix]) -> pd.Series:
        """Return, for each entry of `mix_column`, the same figures for all the rows."""

    def name_for(self, mix: Mix) -> str:
        """Return the name that rows take from their mix, or "" if they take none."""
        return ""

    def _check_stored(self, sizes: Sizes) -> None:
        sizes.array(self.labelled, "bool", "rows")
        sizes.axis("labelled", int(self.labelled.sum()))
        sizes.optional(self.weights, "float", "labelled")
        for target in self.others:
            sizes.axis("rows", len(target.labelled))
        if self.groups is not None:
            sizes.positions(self.groups, "rows", "rows")
