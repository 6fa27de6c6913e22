"""Short names for regions, and words for what they hold."""

from collections import Counter
from dataclasses import dataclass

from overstory.explanation.rules.rule import Rule
from overstory.tables.names import distinct_names
from overstory.tables.targets.base import Mix, Target

_LETTERS = 34


@dataclass(frozen=True)
class Region:
    """`mix` is of its labelled rows. `marks` has words like "high age", by column."""

    size: int
    rule: Rule
    marks: dict[str, str]
    mix: Mix

    @property
    def distinctive(self) -> str:
        return ", ".join(self.marks.values())

    @property
    def columns(self) -> list[str]:
        """Those of which its name may tell."""
        return [one.column.source for one in self.rule.terms] if self.rule.fits else [*self.marks]


def region_in_words(region: Region, target: Target | None) -> str:
    rule, mix = region.rule, target and target.mix_in_words(region.mix)
    said = f"{rule} (precision {rule.precision:.0%}, recall {rule.recall:.0%})"
    if not rule.fits:
        said = "; ".join(filter(None, ["no short rule fits", region.distinctive]))
    return f"{region.size:,} rows{f' ({mix})' if mix else ''}: {said}"


def name_regions(regions: list[Region], target: Target | None) -> list[str]:
    """Name each by its class if it alone has that, and else by its rule or its columns."""
    classes = ["" if target is None else target.name_for(region.mix) for region in regions]
    counts = Counter(classes)
    names: list[list[str]] = []
    # Among a few classes, it is the columns that tell the regions apart.
    many = len(counts) > 3 and len(set().union(*(one.mix.shares for one in regions))) > 3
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
