"""What is usual for a target's verdicts, against which each label is judged."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from overstory.support.arrays import Array
from overstory.tables.targets.base import Verdicts


class Evidence(NamedTuple):
    """Verdicts on some rows, and those rows' labels. Both are in terms of the target's values."""

    verdicts: Verdicts
    truth: Array
    #: Numbers the sets of rows that are copies, or of one subject, if there are any.
    groups: Array | None = None

    @classmethod
    def joined(cls, parts: Sequence["Evidence"]) -> "Evidence":
        """Join blocks of rows that have no groups."""
        verdicts = Verdicts(*np.concatenate([part.verdicts for part in parts], axis=1))
        return cls(verdicts, np.concatenate([part.truth for part in parts]))

    def take(self, rows: Array) -> "Evidence":
        groups = None if self.groups is None else self.groups[rows]
        return Evidence(self.verdicts.take(rows), self.truth[rows], groups)

    @property
    def is_complete(self) -> Array:
        """Whether each row has both a verdict and a label."""
        return ~np.isnan(self.verdicts.predictions) & ~np.isnan(self.truth)


class Survey(NamedTuple):
    """How many of some labels seem wrong, and a mask of those that are worth a look."""

    n_wrong: int
    stands_out: Array
    #: The count, with what it leaves open.
    in_words: str


class Standard(ABC):
    """It learns from verdicts on the training rows, by voters that never saw them."""

    @abstractmethod
    def suspicion(self, evidence: Evidence) -> Array:
        """Return how far its verdict doubts each label. No row's depends on another's."""

    @abstractmethod
    def survey(self, evidence: Evidence, are_new: bool) -> Survey:
        """Find the wrong labels among rows that each have a verdict and a label."""
