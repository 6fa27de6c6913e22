"""Describe the groups of a partition: their rules, distinctive columns, examples and names."""

from collections.abc import Collection
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from overstory.explanation.regions.examples import typical_rows
from overstory.explanation.regions.naming import Clues, Group, name_groups
from overstory.explanation.regions.partition import Partition
from overstory.explanation.regions.phrases import MOST, Phrase
from overstory.explanation.regions.region import Region
from overstory.explanation.regions.sources import Source, Sources
from overstory.explanation.rules.binned import Binned
from overstory.explanation.rules.rule import Rule
from overstory.explanation.rules.search import find_rule
from overstory.reports.map_result import MapResult
from overstory.support.arrays import Array
from overstory.tables import stream
from overstory.tables.columns.categories import level_name
from overstory.tables.schema import PassthroughSchema
from overstory.tables.targets.base import Mix, Target

_N_MARKS = 3
_WORDS_IN_MARK = 5
_N_KEYWORDS = 6
_ROWS_COMPARED = 200


class Described(NamedTuple):
    regions: list[Region]
    names: list[str]
    #: For each region, the columns whose values its name may give away.
    columns_in_name: list[tuple[str, ...]]


class _Ruled(NamedTuple):
    rule: Rule
    #: Its terms that read well in a name, and the others.
    phrases: list[Phrase]
    opaque_phrases: list[Phrase]
    #: A mask of the sample's rows that it matches, which is all of them if it does not fit.
    matched: Array


class Describer:
    """Describes groups from a sample of the `rows`. Its bins and rules are made on first use."""

    def __init__(
        self,
        result: MapResult,
        rows: Array,
        hidden: Collection[str],
        target: Target | None,
        weights: Array | None = None,
    ) -> None:
        """`weights` says how many rows each of the sample's stands for, if they differ."""
        self._weights = weights
        self._result = result
        self._rows = rows
        self._hidden = hidden
        self._target = target
        self._rules: dict[bytes, _Ruled] = {}

    @cached_property
    def _sources(self) -> Sources:
        left_out = {*self._hidden, *_target_columns(self._result, self._rows)}
        mapped = binned(self._result, self._rows, left_out, self._weights)
        return Sources(self._result, self._rows, self._hidden, mapped)

    def rule_and_rows(self, selected: Array) -> tuple[Rule, Array]:
        """Return the rule for a mask of the sample, and if it fits, the rows that it matches."""
        ruled = self._ruled(selected)
        return ruled.rule, ruled.matched

    def describe(self, partition: Partition) -> Described:
        """`partition` has a label for every row on the map."""
        target = self._target
        sampled = partition.labels[self._rows]
        groups = []
        regions = []
        for label in range(len(partition.separate)):
            members = partition.labels == label
            inside = sampled == label
            among = _compared_with(partition, label, sampled)
            parent = None if partition.parents is None else int(partition.parents[label])
            mix = Mix({}, None) if target is None else target.mix(members)
            marks, clues = self._clues(inside, among)
            groups.append(Group(inside, among, parent, mix, clues))
            examples = self._examples(inside, clues.words)
            regions.append(
                Region(
                    size=int(members.sum()),
                    share=float(members.mean()),
                    separate=bool(partition.separate[label]),
                    stability=float(partition.stability[label]),
                    parent=parent,
                    examples=tuple(self._rows[examples].tolist()),
                    rule=self._ruled(inside).rule,
                    marks=_distinctive(marks, clues),
                    mix=mix,
                    keywords=tuple(word.text for word in clues.words[:_N_KEYWORDS]),
                    example_texts=self._texts(examples, clues.words),
                )
            )
        names, columns = name_groups(
            groups,
            target,
            lambda label, among: self._clues(groups[label].inside, among)[1],
            self._plain_name(),
        )
        target_names = [] if target is None else [target.name]
        return Described(regions, names, [(*sources, *target_names) for sources in columns])

    def _plain_name(self) -> str:
        """Return the name of a group for which no phrase or keyword was found."""
        # A hidden column was not searched, and may well set the group apart.
        if set(self._hidden).difference(self._result.axes):
            return "region"
        return "no keyword stands out" if self._sources.mapped_texts else "no column stands out"

    def _ruled(self, selected: Array) -> _Ruled:
        key = selected.tobytes()
        if key not in self._rules:
            rule, source = self._best_rule(selected)
            matched = np.ones(len(selected), bool)
            phrases: list[Phrase] = []
            opaque_phrases: list[Phrase] = []
            if rule.fits:
                matched = source.marks.matching(rule)
                for term, phrase in zip(rule.terms, source.marks.of_rule(rule), strict=True):
                    reads_well = self._sources.may_name(term.column.name)
                    (phrases if reads_well else opaque_phrases).append(phrase)
            self._rules[key] = _Ruled(rule, phrases, opaque_phrases, matched)
        return self._rules[key]

    def _best_rule(self, selected: Array) -> tuple[Rule, Source]:
        """Return the first rule that fits, in readable columns if it can be, or else the best."""
        tried = []
        for source in self._sources.tables:
            rule = find_rule(source.table, selected)
            if rule.fits:
                return rule, source
            tried.append((rule, source))
        return max(tried, key=lambda entry: entry[0].f1)

    def _clues(self, inside: Array, among: Array) -> tuple[list[Phrase], Clues]:
        """Return a group's marks, best first, and all that may name it."""
        sources = self._sources
        others = among & ~inside
        if not inside.any() or not others.any():
            return [], Clues([], [], list)
        marks = [phrase for source in sources.tables for phrase in source.marks.of(inside, among)]
        marks.sort(key=lambda phrase: -phrase.strength(inside, others))
        # Markers follow the best of the other columns, so that neither crowds the other out.
        marks[1:1] = [phrase for genes in sources.markers for phrase in genes.of(inside, among)]
        ruled = self._ruled(inside)
        return marks, Clues(
            phrases=[*ruled.phrases, *marks],
            words=self._words(inside, among),
            components=cache(
                lambda: [*sources.components.of(inside, among), *ruled.opaque_phrases]
            ),
        )

    def _words(self, inside: Array, among: Array) -> list[Phrase]:
        weights: dict[Phrase, float] = {}
        for column in self._sources.words:
            weights |= column.telling(inside, among)
        by_text: dict[str, Phrase] = {}
        for word in sorted(weights, key=lambda word: -weights[word]):
            by_text.setdefault(word.text, word)
        words = list(by_text.values())
        if self._sources.is_embedded:
            return words
        # A text that did not make the map is held to the same standard as the columns that did.
        mapped = self._sources.mapped_texts
        return [
            word for word in words if word.source in mapped or word.holds[inside].mean() >= MOST
        ]

    def _examples(self, inside: Array, words: list[Phrase]) -> list[int]:
        """Return positions in the sample. Rows with the rule and the first keyword come first."""
        points = self._result.points
        members = np.flatnonzero(inside & (self._rows < len(points) - self._result.n_new))
        preferred = self._ruled(inside).matched
        if words and (preferred & words[0].holds)[members].any():
            preferred = preferred & words[0].holds
        sources = self._sources
        texts = [column.texts for column in sources.words if column.source in sources.mapped_texts]
        return typical_rows(points[self._rows], sources.mapped.values, members, preferred, texts)

    def _texts(self, examples: list[int], words: list[Phrase]) -> tuple[str, ...]:
        """Return the texts of the examples, from a column that gave a keyword or made the map."""
        sources = [*(word.source for word in words), *self._sources.mapped_texts]
        columns = {column.source: column for column in self._sources.words}
        column = next((columns[source] for source in sources if source in columns), None)
        return () if column is None else tuple(column.texts[row] for row in examples)


def _target_columns(result: MapResult, rows: Array) -> list[str]:
    """Return the target's column, if it has one. A target may only share a column's name."""
    target = result.target
    if target is not None and set(target.all_columns) != {target.name}:
        return target.all_columns
    if target is None or result.info.supervised or target.name not in result.columns.names:
        return []
    rows = rows[target.labelled[rows]][:_ROWS_COMPARED]
    pairs = zip(target.as_column().iloc[rows], result.columns[target.name].iloc[rows], strict=True)
    is_same = all(level_name(label) == level_name(value) for label, value in pairs)
    return [target.name] if is_same else []


def _compared_with(partition: Partition, label: int, sampled: Array) -> Array:
    """Mask the sample's rows from which a group must be told: its siblings', or else all."""
    if partition.parents is not None:
        siblings = np.flatnonzero(partition.parents == partition.parents[label])
        if len(siblings) > 1:
            return np.isin(sampled, siblings)
    return np.ones(len(sampled), bool)


def _distinctive(marks: list[Phrase], clues: Clues) -> dict[str, str]:
    """Return words for up to three columns that set a group apart, of which one may be text."""
    if not marks and not clues.words:
        marks = clues.components()
    # Of columns that say the same of every row, the first is enough.
    by_rows: dict[bytes, Phrase] = {}
    for phrase in marks:
        by_rows.setdefault(phrase.holds.tobytes(), phrase)
    said: dict[str, str] = {}
    for phrase in by_rows.values():
        if len(said) < _N_MARKS - bool(clues.words) and phrase.text not in said.values():
            said.setdefault(phrase.source, phrase.text)
    if clues.words:
        source = clues.words[0].source
        words = [word.text for word in clues.words if word.source == source][:_WORDS_IN_MARK]
        said[source] = f"{source} often has {'/'.join(words)}"
    return said


def binned(
    result: MapResult, rows: Array, hidden: Collection[str], weights: Array | None = None
) -> Binned:
    """Return the rows at some positions, ready for the search for a rule."""
    schema = result.model.schema_
    table = stream.rows_of(result.features, rows)
    if isinstance(schema, PassthroughSchema):  # Rules are in the user's columns, not a pipeline's.
        schema = result.fit_own_schema(table)[0]
    return Binned(schema, table, hidden, np.ones(len(rows)) if weights is None else weights)
