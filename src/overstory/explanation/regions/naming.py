"""Short names for regions: true of most of their rows, and unlike one another."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from overstory.explanation.regions.phrases import LAST_RESORT, MOST, Phrase
from overstory.support.arrays import Array
from overstory.tables.names import distinct_names
from overstory.tables.targets.base import Mix, Target

#: The length to which a name is held, unless it needs more to be distinct.
_MOST_LETTERS = 40
_MOST_PHRASES = 3
_N_WORDS = 3
#: A further phrase must add this to the name's correlation with the group to be worth its room.
_LEAST_GAIN = 0.04
#: With a correlation below this, phrases say less of a group than its class or its words do.
_TELLING = 0.55
#: From this correlation on, phrases need no help from marker genes or from a longer name.
_AMPLE = 0.75
#: A class names a group only if its odds there are this many times its odds among all the rows.
_CLEARLY_COMMONER = 1.5


class Clues(NamedTuple):
    """What tells a group from some others, best first."""

    phrases: list[Phrase]
    words: list[Phrase]
    #: Phrases from opaque columns, which are sought only if there is nothing else.
    components: Callable[[], list[Phrase]]


class Group(NamedTuple):
    """`inside` masks its rows in the sample, and `among` those from which it must be told."""

    inside: Array
    among: Array
    parent: int | None
    mix: Mix
    clues: Clues


@dataclass
class Name:
    #: The group's class, if that is part of the name.
    label: str = ""
    phrases: list[Phrase] = field(default_factory=list)
    words: list[Phrase] = field(default_factory=list)
    components: list[Phrase] = field(default_factory=list)

    @property
    def parts(self) -> list[str]:
        parts = [self.label, *(part.text for part in self._from_columns)]
        return [part for part in parts if part]

    @property
    def sources(self) -> list[str]:
        return list(dict.fromkeys(part.source for part in self._from_columns))

    @property
    def _from_columns(self) -> list[Phrase]:
        return [*self.phrases, *self.words, *self.components]


def name_groups(
    groups: list[Group],
    target: Target | None,
    clues_for: Callable[[int, Array], Clues],
    plain_name: str,
) -> tuple[list[str], list[list[str]]]:
    """Return the names, and the columns of each.

    `clues_for` tells a group from other rows. A group that neither its clues nor the target can
    name gets `plain_name`.
    """
    overall = Mix({}, None) if target is None else target.overall_mix()
    labels = ["" if target is None else _label(target, group.mix, overall) for group in groups]
    has_many_classes = len(set().union(*(group.mix.shares for group in groups))) > 3
    peers: dict[int | None, Counter[str]] = defaultdict(Counter)
    for group, label in zip(groups, labels, strict=True):
        peers[group.parent][label] += 1
    names = [
        _first_name(group, label, peers[group.parent], has_many_classes)
        for group, label in zip(groups, labels, strict=True)
    ]
    for _ in range(2):
        for rivals in _namesakes(names):
            _tell_apart(rivals, names, groups, clues_for)
    texts = distinct_names(
        ", ".join(name.parts) or _last_resort(target, group.mix, overall) or plain_name
        for name, group in zip(names, groups, strict=True)
    )
    return texts, [name.sources for name in names]


def _last_resort(target: Target | None, mix: Mix, overall: Mix) -> str:
    """Return the target's name, if any, for a group that no column tells apart."""
    if target is not None and len(mix.shares) > 1:
        label, share = next(iter(mix.shares.items()))
        is_usual = share >= MOST and not _is_commoner([label], overall, mix)
        return f"usual mix of {target.name}" if is_usual else f"mixed {target.name}"
    return "" if target is None or mix.shares else target.mix_in_words(mix)


def _label(target: Target, mix: Mix, overall: Mix) -> str:
    """Return the class of most of a group's rows, or two of many classes that share most."""
    leading = list(mix.shares.items())[:2]
    classes = [label for label, _ in leading]
    if not leading or leading[0][1] >= MOST:
        return target.name_for(mix) if _is_commoner(classes[:1], mix, overall) else ""
    if not target.name_for(mix) or sum(share for _, share in leading) < MOST:
        return ""
    name = f"{target.name_for(Mix({classes[0]: 1.0}, None))} or {classes[1]}"
    return name if _is_commoner(classes, mix, overall) else ""


def _is_commoner(classes: list[str], here: Mix, there: Mix) -> bool:
    """Whether some classes, taken together, are clearly commoner in one mix than in another."""
    share, other = (sum(mix.shares.get(label, 0.0) for label in classes) for mix in (here, there))
    return share * (1 - other) >= _CLEARLY_COMMONER * other * (1 - share)


def _first_name(group: Group, label: str, peers: Counter[str], has_many_classes: bool) -> Name:
    """Name a group by itself. `peers` counts the labels of those from which it must be told."""
    if len(peers) == 1 and peers[label] > 1 and group.parent is not None:
        label = ""  # It is the parent's.
    # Among a few classes that recur, it is the columns that tell the regions apart.
    are_distinct = max(peers.values()) == 1
    if label and (are_distinct or (has_many_classes and len(peers) > 3)):
        return Name(label)

    clues = group.clues
    phrases, fit = _best_phrases(clues.phrases, group.inside, group.among)
    if fit >= _TELLING:
        return Name(phrases=[*phrases, *_second_marker(phrases, group)])
    if label and peers[label] == 1:
        return Name(label)
    if clues.words:
        return Name(label, words=clues.words[: _N_WORDS - bool(label)])
    if phrases or label:
        return Name(label, phrases[:1] if label else phrases)
    return Name(components=_best_phrases(clues.components(), group.inside, group.among)[0][:2])


def _second_marker(phrases: list[Phrase], group: Group) -> list[Phrase]:
    """Return another marker for a name of one gene, since one seldom settles a type of cell."""
    if len(phrases) != 1 or not phrases[0].is_marker:
        return []
    first = phrases[0]
    markers = [
        marker
        for marker in group.clues.phrases
        if marker.is_marker
        and marker.source != first.source
        and len(f"{first.text}, {marker.text}") <= _MOST_LETTERS
        and _correlation(marker.holds & group.among, group.inside, group.among) >= _TELLING
        and (first.holds & marker.holds)[group.inside].mean() >= MOST
    ]
    return markers[:1]


def _best_phrases(
    candidates: Sequence[Phrase], inside: Array, among: Array, given: Sequence[Phrase] = ()
) -> tuple[list[Phrase], float]:
    """Return the phrases that, added in turn to those `given`, best pick out a group.

    All together are true of most of the group. Their correlation with it comes second.
    """
    clear = [phrase for phrase in candidates if phrase.clarity > LAST_RESORT]
    chosen, fit = _grown([phrase for phrase in clear if not phrase.is_marker], inside, among, given)
    if fit < _AMPLE and any(phrase.is_marker for phrase in clear):
        chosen, fit = _grown(clear, inside, among, given)
    if not chosen and len(clear) < len(candidates):
        return _grown(candidates, inside, among, given)
    return chosen, fit


def _grown(
    candidates: Sequence[Phrase], inside: Array, among: Array, given: Sequence[Phrase]
) -> tuple[list[Phrase], float]:
    chosen: list[Phrase] = []
    holds = np.all([among, *(phrase.holds for phrase in given)], axis=0)
    fit = _correlation(holds, inside, among)
    while len(chosen) < _MOST_PHRASES:
        room = _MOST_LETTERS - sum(len(phrase.text) + 2 for phrase in chosen)
        if not chosen:
            room *= 2
        elif len(chosen) == 1 and fit < _AMPLE:  # A name that says too little may overrun.
            room += _MOST_LETTERS // 3
        gains = {
            phrase: _correlation(holds & phrase.holds, inside, among) - fit
            for phrase in candidates
            if len(phrase.text) <= room
            and not any(_repeats(phrase, other) for other in [*given, *chosen])
        }
        best = max(gains, key=lambda phrase: gains[phrase] * _ease(phrase), default=None)
        if best is None or gains[best] < _LEAST_GAIN:
            break
        chosen.append(best)
        holds = holds & best.holds
        fit += gains[best]
    return chosen, fit if chosen else 0.0


def _correlation(holds: Array, inside: Array, among: Array) -> float:
    """Return the phi coefficient of two masks, or 0 unless the first holds most of the second.

    Unlike an F1, it gives a large group nothing for a name that is true of every row.
    """
    n_rows, n_held, n_inside, n_hits = (
        float(np.count_nonzero(mask)) for mask in (among, holds, inside, holds & inside)
    )
    spread = n_held * n_inside * (n_rows - n_held) * (n_rows - n_inside)
    if not spread or n_hits < MOST * n_inside:
        return 0.0
    return float((n_rows * n_hits - n_held * n_inside) / np.sqrt(spread))


def _ease(phrase: Phrase) -> float:
    return phrase.clarity * 0.995 ** len(phrase.text)


def _repeats(phrase: Phrase, other: Phrase) -> bool:
    """Whether two phrases speak of one column, other than as the two ends of a range."""
    if phrase.source != other.source:
        return phrase.text == other.text
    ends = [(" < " in part.text, " > " in part.text) for part in (phrase, other)]
    return sorted(ends) != [(False, True), (True, False)]


def _namesakes(names: list[Name]) -> list[list[int]]:
    """Return the sets of groups whose names have the same parts, in whatever order."""
    by_parts = defaultdict(list)
    for position, name in enumerate(names):
        by_parts[frozenset(name.parts)].append(position)
    return [rivals for rivals in by_parts.values() if len(rivals) > 1]


def _tell_apart(
    rivals: list[int],
    names: list[Name],
    groups: list[Group],
    clues_for: Callable[[int, Array], Clues],
) -> None:
    """Add to each of some equal names what tells its group from the others of that name."""
    among = np.any([groups[position].inside for position in rivals], axis=0)
    first = names[rivals[0]]
    # The largest group of a class keeps the class's name.
    is_class_alone = bool(first.label) and len(first.parts) == 1
    unchanged = []
    for position in rivals[is_class_alone:]:
        name = names[position]
        inside = groups[position].inside
        clues = clues_for(position, among)
        words = [word for word in clues.words if word.text not in name.parts]
        phrases, fit = _best_phrases(clues.phrases, inside, among, name.phrases)
        if words and (name.words or fit < _TELLING):
            name.words += words[:1]
        elif phrases:
            name.phrases += phrases[:1]
        else:
            unchanged.append((name, inside, clues))
    for name, inside, clues in unchanged[0 if is_class_alone else 1 :]:
        # A name that can be read is numbered, rather than given a component.
        if not name.words and not name.phrases:
            components = _best_phrases(clues.components(), inside, among, name.components)[0]
            name.components += components[:1]
