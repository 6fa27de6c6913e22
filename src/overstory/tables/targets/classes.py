"""A target of classes. It is scored by accuracy, and guessed by a vote."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from overstory.store.records import stored
from overstory.store.shapes import Sizes, require
from overstory.support.arrays import Array, Sparse, from_cells
from overstory.support.percentages import percent
from overstory.support.ranking import row_modes
from overstory.tables.columns.categories import level_name
from overstory.tables.targets.base import Mix, Target, Verdicts
from overstory.tables.targets.scoring import accuracy, commonest_share

#: The code of a label that is none of the classes.
UNKNOWN_CLASS = -1
#: The share of the errors made by chance that a copy of the target removes.
_GIVEAWAY = 0.99
#: Rows are named for a class that has this share of them.
_MOSTLY = 0.6


@stored("ClassTarget", "name labelled values classes groups weights others")
@dataclass(frozen=True)
class ClassTarget(Target):
    """Its values are positions in `classes`."""

    task = "classification"
    is_categorical = True

    classes: Array

    def encode(self, labels: pd.Series) -> Array:
        return class_codes(self.classes, labels)

    def as_outputs(self, most: int) -> Sparse:
        """Each class has an indicator, but of two, one is enough."""
        n_outputs = min(len(self.classes), most)
        ones = np.ones((len(self.values), 1), np.float32)
        indicators = from_cells(self.values[:, None] % n_outputs, ones, n_outputs)
        return indicators[:, [1]] if n_outputs == 2 else indicators

    def decode(self, values: Array) -> pd.Series:
        codes = np.nan_to_num(values, nan=-1).astype(int)
        return pd.Series(pd.Categorical.from_codes(codes, self.classes))

    def align(self, labels: Any) -> pd.Series:
        """The target's order of classes gives each one colour. Any others come after them."""
        codes, distinct = pd.factorize(np.asarray(labels))
        positions = _positions(self.classes, distinct)
        is_other = positions == UNKNOWN_CLASS
        positions[is_other] = len(self.classes) + np.arange(is_other.sum())
        classes = [*self.classes, *distinct[is_other]] if is_other.any() else self.classes
        return pd.Series(pd.Categorical.from_codes(np.append(positions, -1)[codes], classes))

    def can_score(self, labels: pd.Series) -> bool:
        return True

    def rescaled(self) -> Self:
        return self

    def pool(self, values: Array, weights: Array | None = None) -> Array:
        if weights is None:
            return row_modes(values)
        return from_cells(values, weights, len(self.classes)).toarray().argmax(axis=1)

    def distances(self, values: Array, others: Array) -> Array:
        return (values != others) * 1.0

    def losses(self, guesses: Array, truth: Array) -> Array:
        return self.distances(guesses, truth)

    def score(self, guesses: Array, truth: Array, weights: Array | None = None) -> float:
        return accuracy(guesses, truth, weights)

    def chance_of(self, positions: Array) -> float:
        return commonest_share(self.values[positions], self.weights_of(positions))

    def _luck(self, chance: float, n_rows: float) -> float:
        return 2 * float(np.sqrt(chance * (1 - chance) / n_rows))

    def _contrast(self, positions: Array) -> Array:
        codes = self.values[positions] - UNKNOWN_CLASS
        return (codes == np.bincount(codes).argmax()) * 1.0

    def guesses_of(self, predictions: Array) -> Array:
        """A class that the target lacks is never right."""
        codes = self.encode(pd.Series(predictions))
        return np.where(codes == UNKNOWN_CLASS, np.nan, codes)

    def error(self, guesses: Array, truth: Array) -> float:
        return float(np.mean(guesses != truth))

    @property
    def is_uneven(self) -> bool:
        counts = np.bincount(self.values)
        return bool(counts.max() >= 2 * counts[counts > 0].min())

    def is_given_away(self, guesses: Array, truth: Array) -> bool:
        wrong_by_chance = len(self.values) // 2 - np.bincount(truth).max()
        n_wrong = (guesses != truth).sum()
        return bool(wrong_by_chance >= 5 and n_wrong <= (1 - _GIVEAWAY) * wrong_by_chance)

    def pool_by(self, keys: Array, values: Array) -> pd.Series:
        pairs = pd.DataFrame({"key": keys, "value": values}).value_counts().reset_index()
        return pairs.drop_duplicates("key").set_index("key")["value"].sort_index()

    @property
    def n_strata(self) -> int:
        return len(self.classes)

    def poll(self, votes: Array, truth: Array) -> Verdicts:
        weights = np.full(votes.shape, 1 / votes.shape[1])
        return verdicts_from_shares(from_cells(votes, weights, len(self.classes)).toarray(), truth)

    def errors(self, predictions: pd.Series) -> pd.Series:
        is_wrong = np.full(len(predictions), -1)
        is_wrong[self.labelled] = self.encode(predictions)[self.labelled] != self.values
        return pd.Series(pd.Categorical.from_codes(is_wrong, ["right", "wrong"]))

    def describe(self) -> str:
        return f"{len(self.classes):,} classes"

    def json_fields(self) -> dict[str, Any]:
        return super().json_fields() | {"classes": len(self.classes)}

    def task_notice(self, labels: pd.Series) -> str | None:
        if pd.api.types.is_numeric_dtype(labels.dtype) and len(self.classes) > 2:
            return "The target's values were taken as classes. For numbers: --task regression."
        return None

    def warning(self) -> str | None:
        """To UMAP and scikit-learn, -1 among codes from 0 up marks a row with no label."""
        classes = self.classes
        if classes.dtype.kind not in "if" or len(classes) < 4:
            return None
        if classes[classes < 0].tolist() != [-1]:
            return None
        return (
            f"'{self.name}' is -1 in {np.sum(classes[self.values] == -1):,} rows, which were "
            "taken as one class. If they have no label, make them missing values."
        )

    def format_score(self, score: float) -> str:
        return f"{score:.1%}"

    def name_score(self, score: float) -> str:
        return f"{'' if self.weights is None else 'weighted '}accuracy {self.format_score(score)}"

    def format_chance(self, chance: float) -> str:
        return self.format_score(chance)

    def chance_in_words(self, chance: float) -> str:
        return f"chance is {self.format_chance(chance)}"

    def plain_label(self, label: Any) -> str:
        return level_name(label)

    def doubt_in_words(self, label: Any, suggestion: Any, confidence: float) -> str:
        return (
            f"{self.name} is {level_name(label)}, but rows like it suggest "
            f"{level_name(suggestion)}, with {confidence:.0%} of the vote"
        )

    def _mix_of(self, positions: Array) -> Mix:
        counts = np.bincount(self.values[positions], self.weights_of(positions))
        present = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
        shares = {level_name(self.classes[at]): float(counts[at] / counts.sum()) for at in present}
        return Mix(shares, None)

    def mix_in_words(self, mix: Mix) -> str:
        words = []
        for label in _leading_classes(mix):
            share = mix.shares[label]
            shown_share = share if share == 1 else min(share, 0.99)  # 100% must mean all.
            words.append(f"{shown_share:.0%} {self._with_name(label)}")
        return ", ".join(words)

    def mix_beside_all(self, mix: Mix) -> str:
        overall = self.overall_mix().shares
        return ", ".join(
            f"{percent(mix.shares[label])} {self._with_name(label)} "
            f"(all rows: {percent(overall[label])})"
            for label in _leading_classes(mix)
        )

    def overall_column(self, mixes: Sequence[Mix]) -> pd.Series:
        overall = self.overall_mix().shares
        words = [
            ", ".join(f"{percent(overall[label])} {self._with_name(label)}" for label in labels)
            for labels in map(_leading_classes, mixes)
        ]
        return pd.Series(words, dtype=object)

    def mix_column(self, mixes: Sequence[Mix]) -> pd.Series:
        return pd.Series(list(map(self.mix_in_words, mixes)), dtype=object, name="mix")

    def name_for(self, mix: Mix) -> str:
        label, share = next(iter(mix.shares.items()), ("", 0.0))
        if share >= _MOSTLY:
            return self._with_name(label)
        if len(self.classes) > 3 and share > 0.3:
            return f"{self._with_name(label)} and others"
        return ""

    def _with_name(self, label: str) -> str:
        """Put the target's name before a label, such as 1 or yes, that says nothing alone."""
        uninformative = r"[\d.+-]+"
        if len(self.classes) <= 3:
            uninformative += "|true|false|yes|no|y|n|pos|neg"
        return f"{self.name} = {label}" if re.fullmatch(uninformative, label, re.I) else label

    def _check_stored(self, sizes: Sizes) -> None:
        super()._check_stored(sizes)
        require(self.classes.ndim == 1, "classes")
        sizes.positions(self.values, len(self.classes), "labelled")


def class_codes(classes: Array, labels: pd.Series) -> Array:
    """Return each label's position among some classes, `UNKNOWN_CLASS`, or NaN if it is missing."""
    codes, distinct = pd.factorize(labels)
    return np.append(_positions(classes, distinct), np.nan)[codes]


def _positions(classes: Array, labels: Iterable[Any]) -> Array:
    """Labels are matched as strings, since another file or library may type them otherwise."""
    positions = {level_name(label): at for at, label in enumerate(classes)}
    return np.array([positions.get(level_name(label), UNKNOWN_CLASS) for label in labels], int)


def verdicts_from_shares(shares: Array, truth: Array) -> Verdicts:
    """`shares` is rows x classes, and `truth` has each row's position among the classes, or NaN."""
    confidence = shares.max(axis=1).astype(float)
    predictions = np.where(np.isnan(confidence), np.nan, shares.argmax(axis=1))
    known = np.flatnonzero(truth >= 0)
    true_class = np.arange(len(known)), truth[known].astype(int)
    rivals = shares[known]
    true_shares = rivals[true_class]
    rivals[true_class] = 0
    support = np.full(len(shares), np.nan)
    support[known] = true_shares - rivals.max(axis=1, initial=0)
    return Verdicts(predictions, confidence, support)


def _leading_classes(mix: Mix) -> list[str]:
    """Return the classes that are worth naming. Of two, the second goes without saying."""
    return [
        label
        for rank, (label, share) in enumerate(mix.shares.items())
        if rank == 0 or (rank < 3 and share >= 0.15 and len(mix.shares) > 2)
    ]
