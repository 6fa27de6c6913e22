"""What every kind of target must be able to do."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Literal, NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd

from overstory.store.records import stored
from overstory.store.shapes import Sizes
from overstory.support.arrays import Array, Sparse

Task: TypeAlias = Literal["auto", "classification", "regression"]


class Mix(NamedTuple):
    """What some rows hold of a target: the classes' `shares`, greatest first, or their `mean`."""

    shares: dict[str, float]
    mean: float | None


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

    task: ClassVar[Task]
    #: Whether its values are drawn as separate colours, and not on a scale.
    is_categorical: ClassVar[bool]
    #: The suspicion from which a label is worth a look.
    doubt_threshold: ClassVar[float]

    name: str
    labelled: Array
    values: Array
    groups: Array | None = field(default=None, kw_only=True)

    # Rows and values.

    @property
    def n_units(self) -> int:
        """The number of labelled rows, in which a group counts as one."""
        return len(self.values if self.groups is None else np.unique(self.groups[self.labelled]))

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
        return replace(self, labelled=labelled, values=self.values[positions], groups=None)

    def with_values(self, values: Array) -> Self:
        """Return a target of this kind whose rows all have a label: one of these values."""
        return replace(self, labelled=np.ones(len(values), bool), values=values, groups=None)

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
    def pool(self, values: Array) -> Array:
        """Return the one best guess from each row of values, such as a point's neighbours'."""

    @abstractmethod
    def distances(self, values: Array, others: Array) -> Array:
        """Return how far apart two arrays of values are, pair by pair."""

    @abstractmethod
    def losses(self, guesses: Array, truth: Array) -> Array:
        """Return each guess's loss. The score is 1 less their mean."""

    def score(self, guesses: Array, truth: Array) -> float:
        return float(1 - np.mean(self.losses(guesses, truth)))

    @abstractmethod
    def error(self, guesses: Array, truth: Array) -> float:
        """Return the error as papers report it, in the values' own units."""

    @abstractmethod
    def score_of_error(self, error: float) -> float:
        """Return the score that an `error` amounts to."""

    @property
    @abstractmethod
    def chance(self) -> float:
        """The score of always making the one best guess."""

    def near_chance(self, score: float, n_rows: int) -> bool:
        return score <= self.chance + 2 * np.sqrt(self.chance * (1 - self.chance) / n_rows)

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
    def suspicion(
        self, verdicts: Verdicts, truth: Array, usual_misses: Callable[[], Array]
    ) -> Array:
        """Return how far verdicts doubt each label, given the voters' errors on known rows."""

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

    @abstractmethod
    def score_in_words(self, score: float, auc: float | None = None) -> str:
        """Return a score beside its baseline."""

    @abstractmethod
    def chance_in_words(self) -> str:
        """Return the baseline, for the key to a table of bare scores."""

    @abstractmethod
    def plain_label(self, label: Any) -> Any:
        """Return a label in a form that JSON can hold."""

    @abstractmethod
    def doubt_in_words(self, label: Any, suggestion: Any, confidence: float) -> str:
        """Say that a row's label is in doubt."""

    @abstractmethod
    def mix(self, mask: Array) -> Mix:
        """Return what the rows of a mask hold of the target."""

    @abstractmethod
    def mix_in_words(self, mix: Mix) -> str: ...

    @abstractmethod
    def mix_column(self, mixes: Sequence[Mix]) -> pd.Series:
        """Return the column that a table of regions has for this target."""

    def overall_mix(self) -> Mix:
        """Return what all the rows hold of the target: the baseline for any group of them."""
        return self.mix(self.labelled)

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
        if self.groups is not None:
            sizes.positions(self.groups, "rows", "rows")
