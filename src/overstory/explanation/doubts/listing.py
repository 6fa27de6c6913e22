"""The labels in doubt among some rows, as every output shows them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from overstory.explanation.doubts.standard import Evidence, Standard
from overstory.support.arrays import Array
from overstory.tables.targets.base import Target


class Judgement(NamedTuple):
    """What rows like each row suggest for it, and the evidence on its label."""

    suggestion: pd.Series
    evidence: Evidence
    #: None if the rows came with no labels, or with labels of a kind that cannot be judged.
    standard: Standard | None

    @property
    def confidence(self) -> Array:
        return self.evidence.verdicts.confidence

    def suspicion(self) -> Array | None:
        return None if self.standard is None else self.standard.suspicion(self.evidence)


@dataclass(frozen=True)
class Doubts:
    """About `n_wrong` of `n_judged` labels seem wrong, which `in_words` says with care."""

    target: Target
    #: The suggestion, confidence, suspicion and label of those worth a look, worst first.
    #: Its index has their positions.
    rows: pd.DataFrame
    n_wrong: int
    n_judged: int
    in_words: str

    @classmethod
    def among(
        cls,
        target: Target,
        judgement: Judgement,
        labels: pd.Series,
        positions: Array,
        are_new: bool = False,
    ) -> "Doubts | None":
        """Survey the rows at some positions, or return None if none has a label to judge."""
        suggestion, evidence, standard = judgement
        complete = np.flatnonzero(evidence.is_complete)
        if standard is None or not len(complete):
            return None
        n_wrong, stands_out, in_words = standard.survey(evidence.take(complete), are_new)
        listed = complete[stands_out]
        evidence = evidence.take(listed)
        columns = {
            "suggestion": suggestion.iloc[listed].reset_index(drop=True),
            "confidence": evidence.verdicts.confidence,
            "suspicion": standard.suspicion(evidence),
            "label": labels.iloc[listed].reset_index(drop=True),
        }
        rows = pd.DataFrame(columns).set_axis(positions[listed])
        rows = rows.sort_values("suspicion", ascending=False, kind="stable")
        return cls(target, rows, n_wrong, len(complete), in_words)

    @property
    def as_sentence(self) -> str:
        return f"{self.in_words[0].upper()}{self.in_words[1:]}."

    def sentences(self, most: int) -> dict[int, str]:
        """Return, by position, why each of the worst rows is in doubt."""
        return {
            position: self.target.doubt_in_words(row["label"], row["suggestion"], row["confidence"])
            for position, row in self.rows.head(most).to_dict("index").items()
        }
