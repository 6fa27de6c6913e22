"""Short names for regions."""

from collections import Counter

from overstory.explanation.regions.region import Region
from overstory.tables.names import distinct_names
from overstory.tables.targets.base import Target

#: The length to which a name is held, unless it needs more to be distinct.
_MOST_LETTERS = 34


def name_regions(regions: list[Region], target: Target | None) -> list[str]:
    """Name each region by its class if no other has that, and else by its rule or its columns."""
    names = _join_phrases(_choose_phrases(regions, target))
    return distinct_names(name or "region" for name in names)


def _choose_phrases(regions: list[Region], target: Target | None) -> list[list[str]]:
    """Return, for each region, the phrases that its name may use."""
    labels = ["" if target is None else target.name_for(region.mix) for region in regions]
    label_counts = Counter(labels)
    are_labels_distinct = len(label_counts) == len(regions)
    classes = set().union(*(region.mix.shares for region in regions))
    # Among a few classes, it is the columns that tell the regions apart.
    has_many_classes = len(label_counts) > 3 and len(classes) > 3

    chosen: list[list[str]] = []
    for region, label in zip(regions, labels, strict=True):
        fits = region.rule.fits
        label_suffices = label_counts[label] == 1 and (are_labels_distinct or not fits)
        is_first_of_class = has_many_classes and [label] not in chosen
        if label and (label_suffices or is_first_of_class):
            chosen.append([label])
        elif label and (has_many_classes or not fits):
            chosen.append([label, *region.phrases[:1]])
        else:
            chosen.append(region.phrases)
    return chosen


def _join_phrases(phrases_by_region: list[list[str]]) -> list[str]:
    """Give each name the phrases that fit, at least two, and more if it would be another's."""
    counts = [max(_n_fitting(phrases), 2) for phrases in phrases_by_region]
    for _ in range(3):
        names = list(map(_abridged, phrases_by_region, counts))
        for region, name in enumerate(names):
            if names.count(name) > 1:
                counts[region] += 1
    return names


def _n_fitting(phrases: list[str]) -> int:
    lengths = [len(", ".join(phrases[:count])) for count in range(1, len(phrases) + 1)]
    return sum(length <= _MOST_LETTERS for length in lengths)


def _abridged(phrases: list[str], count: int) -> str:
    return ", ".join([*phrases[:count], "…"] if count < len(phrases) else phrases)
