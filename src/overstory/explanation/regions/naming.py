"""Short names for regions, and words for what they hold."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from overstory.explanation.rules.rule import Rule
from overstory.support.arrays import Array
from overstory.tables.columns.base import level_name
from overstory.tables.names import distinct_names
from overstory.tables.targets.base import Target

_LETTERS = 34
#: A region is named for a class that has this share of its rows.
_MOSTLY = 0.6


@dataclass(frozen=True)
class Region:
    """`shares` are of its labelled rows, by class. `marks` has words like "high age", by column."""

    size: int
    rule: Rule
    marks: dict[str, str]
    shares: dict[str, float]
    mean: float | None

    @property
    def distinctive(self) -> str:
        return ", ".join(self.marks.values())

    @property
    def columns(self) -> list[str]:
        """Those of which its name may tell."""
        return [one.column.source for one in self.rule.terms] if self.rule.fits else [*self.marks]


def mix_of(target: Target | None, mask: Array) -> tuple[dict[str, float], float | None]:
    """Return the classes' shares of some rows, greatest first, or else the target's mean."""
    if target is None or not len(values := target.values[mask[target.labelled]]):
        return {}, None
    if target.classes is None:
        return {}, float(np.sum(values / len(values)))
    counts = np.bincount(values)
    order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    return {level_name(target.classes[at]): float(counts[at] / len(values)) for at in order}, None


def class_label(target: Target, label: str) -> str:
    """A label such as 1 or yes says nothing without its column's name."""
    is_pair = target.classes is not None and len(target.classes) <= 3
    bare = r"[\d.+-]+" + "|true|false|yes|no|y|n|pos|neg" * is_pair
    return f"{target.name} = {label}" if re.fullmatch(bare, label, re.I) else label


def region_in_words(region: Region, target: Target | None) -> str:
    rule, mix = region.rule, target and mix_in_words(region, target)
    said = f"{rule} (precision {rule.precision:.0%}, recall {rule.recall:.0%})"
    if not rule.fits:
        said = "; ".join(filter(None, ["no short rule fits", region.distinctive]))
    return f"{region.size:,} rows{f' ({mix})' if mix else ''}: {said}"


def mix_in_words(region: Region, target: Target) -> str:
    if region.mean is not None:
        return f"mean {target.name} {number_in_words(region.mean)}"
    leaders = [
        pair
        for at, pair in enumerate(region.shares.items())
        if at == 0 or (at < 3 and pair[1] >= 0.15 and len(region.shares) > 2)
    ]
    return ", ".join(f"{_percent(share)} {class_label(target, label)}" for label, share in leaders)


def _percent(share: float) -> str:
    return f"{min(share, 0.99 if share < 1 else 1):.0%}"


def number_in_words(number: float) -> str:
    return f"{number:,.0f}" if 1000 <= abs(number) < 1e15 else f"{number:.3g}"


def name_regions(regions: list[Region], target: Target | None) -> list[str]:
    """Name each by its class if it alone has that, and else by its rule or its columns."""
    classes = [_by_class(region, target) for region in regions]
    counts = Counter(classes)
    names: list[list[str]] = []
    # Among a few classes, it is the columns that tell the regions apart.
    many = len(counts) > 3 and len(set().union(*(one.shares for one in regions))) > 3
    for region, label in zip(regions, classes, strict=True):
        fits = region.rule.fits
        words = [term.label for term in region.rule.terms] if fits else [*region.marks.values()][:2]
        is_alone = counts[label] == 1 and (len(regions) == len(counts) or not fits)
        if label and (is_alone or (many and [label] not in names)):
            names.append([label])
        else:
            names.append([label, *words[:1]] if label and (many or not fits) else words)

    # A name takes as many of its words as fit, and more if it would be another's.
    lengths = [
        max(sum(len(", ".join(own[: at + 1])) <= _LETTERS for at in range(len(own))), 2)
        for own in names
    ]
    for _ in range(3):
        joined = [
            ", ".join(own[:length] + ["…"] * (length < len(own)))
            for own, length in zip(names, lengths, strict=True)
        ]
        lengths = [n + (joined.count(one) > 1) for n, one in zip(lengths, joined, strict=True)]
    return distinct_names(one or "region" for one in joined)


def _by_class(region: Region, target: Target | None) -> str:
    if target is None or target.classes is None or not region.shares:
        return ""
    label, share = next(iter(region.shares.items()))
    if share >= _MOSTLY:
        return class_label(target, label)
    return (
        f"{class_label(target, label)} and others"
        if len(target.classes) > 3 and share > 0.3
        else ""
    )
