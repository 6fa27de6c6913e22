"""The words of a text that push its prediction most, for a report."""

from collections.abc import Collection, Sequence

import pandas as pd

from overstory.reports.map_result import MapResult
from overstory.tables.names import bare
from overstory.tables.targets.base import Target
from overstory.tables.texts.telling import Word, telling_words

_LINES = 2
_WORDS_A_LINE = 6


def words_of_map(result: MapResult, hidden: Collection[str]) -> list[Word]:
    """Return the words that a map's model learnt from its target."""
    info = result.info
    if info.target is None:
        return []
    words: Sequence[Word] = ()
    if info.forest is not None:
        words = info.forest.ensemble.words
    elif (kept := info.reference) is not None and any(text.scores for text in kept.schema.texts):
        words = telling_words(kept.schema, kept.matrix, info.target.of_rows(kept.positions))
    return public_words(words, info.target, hidden)


def public_words(words: Sequence[Word], target: Target, hidden: Collection[str]) -> list[Word]:
    """Leave out a hidden text's words. A hidden target has none, since they name its classes."""
    secret = set(map(bare, hidden))
    if bare(target.name) in secret:
        return []
    return [word for word in words if bare(word[0]) not in secret]


def word_frame(words: Sequence[Word]) -> pd.DataFrame:
    frame = pd.DataFrame(list(words), columns=["column", "word", "towards", "weight"])
    return frame.astype({"weight": float})


def words_in_lines(words: Sequence[Word]) -> list[tuple[str, str]]:
    """Return a line for each of the two classes, or ends, whose words weigh most."""
    frame = word_frame(words)
    groups = [group for _, group in frame.groupby(["column", "towards"], sort=False)]
    strongest = sorted(groups, key=lambda group: -group["weight"].max())[:_LINES]
    lines = []
    for group in strongest:
        column, towards = group[["column", "towards"]].iloc[0]
        lines.append(f"{column}, towards {towards}: {', '.join(group['word'][:_WORDS_A_LINE])}")
    if len(groups) > _LINES:
        lines[-1] += f" ({_LINES} of {len(groups)} lists)"
    return [("Words", line) for line in lines]
