"""Regions in plain words, for the summary and the page."""

from overstory.explanation.regions.region import Region
from overstory.explanation.regions.target_figures import by_target, median_of
from overstory.support.percentages import percent
from overstory.tables.names import in_prose
from overstory.tables.targets.base import Mix, Target
from overstory.tables.targets.numeric import number_in_words
from overstory.tables.targets.survival import SurvivalTarget
from overstory.tables.texts.words import without_markup

_INDENT = "  "
#: A rule and its figures share a line of up to so many letters.
_LINE_LETTERS = 83
_EXCERPT_LETTERS = 72


def standing_in_words(region: Region) -> str:
    """Say whether the rows thin out around a region, and whether it recurs when resampled."""
    shape = "an island" if region.separate else "part of a continuum"
    return f"{shape}, {'stable' if region.is_stable else 'not stable'}"


def cuts_in_words(n_cuts: int) -> str:
    if n_cuts == 1:
        return "1 cut that you asked for, which need not be a natural group"
    return f"{n_cuts:,} cuts that you asked for, which need not be natural groups"


def names_in_words(targets: list[Target]) -> str:
    """Return the targets' names, as in "water, fat and protein"."""
    return in_prose([target.name for target in targets])


def mixes_in_words(target: Target, mix: Mix) -> list[str]:
    """Return a line for each target, beside all the rows, and one for any median survival."""
    lines = []
    for each, part in by_target(target, mix):
        line = each.mix_beside_all(part)
        # Among several targets, a class alone does not say whose it is.
        is_unclear = line and target.others and each.is_categorical and each.name not in line
        lines.append(f"{each.name}: {line}" if is_unclear else line)
        if isinstance(each, SurvivalTarget) and part.curve is not None:
            median, overall = map(_median_in_words, (part, each.overall_mix()))
            lines.append(f"median {each.names.time} {median} (all rows: {overall})")
    return list(filter(None, lines))


def _median_in_words(mix: Mix) -> str:
    median = median_of(mix)
    return "not reached" if median is None else number_in_words(median)


def caution_on_curves(target: Target | None, is_supervised: bool) -> str:
    """Say that regions which were shaped by outcomes overstate how their curves differ, if so."""
    targets = target.all if target is not None and is_supervised else []
    if not any(isinstance(each, SurvivalTarget) for each in targets):
        return ""
    return "The regions were found with these outcomes, so new rows' curves may differ less."


def region_in_words(region: Region, name: str, target: Target | None) -> list[str]:
    """Return a heading, and lines for the region's target, its rule and its texts."""
    size = f"{region.size:,} {'row' if region.size == 1 else 'rows'} ({percent(region.share)})"
    details = [] if target is None else mixes_in_words(target, region.mix)
    details += _rule_in_words(region)
    details += _texts_in_words(region)
    heading = f"{name}: {size}, {standing_in_words(region)}"
    return [heading, *(_INDENT + line for line in details if line)]


def _rule_in_words(region: Region) -> list[str]:
    rule = region.rule
    if not rule.fits:
        return ["; ".join(filter(None, ["no short rule fits", region.distinctive]))]
    precision = f"precision {percent(rule.precision)}, baseline {percent(rule.baseline)}"
    lines = [f"rule: {rule}", f"({precision}; recall {percent(rule.recall)})"]
    joined = " ".join(lines)
    return [joined] if len(joined) <= _LINE_LETTERS else [lines[0], _INDENT + lines[1]]


def _texts_in_words(region: Region) -> list[str]:
    """Return the keywords, unless the line on the rule gave them, and the start of one text."""
    lines = []
    if region.keywords and region.rule.fits:
        lines.append(f"keywords: {', '.join(region.keywords)}")
    if text := next(filter(None, map(_on_one_line, region.example_texts)), None):
        excerpt = text if len(text) <= _EXCERPT_LETTERS else f"{text[: _EXCERPT_LETTERS - 3]}..."
        lines.append(f'such as: "{excerpt}"')
    return lines


def _on_one_line(text: str) -> str:
    """Return a text with no markup, and nothing that a terminal would obey."""
    letters = (letter if letter.isprintable() else " " for letter in without_markup(text))
    return " ".join("".join(letters).split())


def atlas_in_words(
    regions: list[Region], names: list[str], target: Target | None, are_cuts: bool, most: int | None
) -> list[str]:
    """Return a few lines for each region, or for the `most` largest."""
    if not regions:
        return ["none: the table shows no clear groups"]
    lines = [cuts_in_words(len(regions))] if are_cuts else []
    if target is not None and target.weights is not None:
        lines.append("figures of a target are weighted; sizes and rules count rows")
    for region, name in zip(regions[:most], names, strict=False):
        lines += region_in_words(region, name, target)
    if smaller := regions[len(regions[:most]) :]:
        share = sum(region.share for region in smaller)
        lines.append(f"and {len(smaller):,} smaller, with {percent(share)} of the rows")
    return lines
