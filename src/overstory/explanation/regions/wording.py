"""Regions in plain words, for the summary and the page."""

from overstory.explanation.regions.region import Region
from overstory.tables.targets.base import Target


def region_in_words(region: Region, target: Target | None) -> str:
    """Return a line with a region's size, its target, and its rule or its distinctive columns."""
    heading = f"{region.size:,} rows"
    if target is not None and (mix := target.mix_in_words(region.mix)):
        heading += f" ({mix})"
    rule = region.rule
    if rule.fits:
        return f"{heading}: {rule} (precision {rule.precision:.0%}, recall {rule.recall:.0%})"
    if region.distinctive:
        return f"{heading}: no short rule fits; {region.distinctive}"
    return f"{heading}: no short rule fits"


def atlas_in_words(
    regions: list[Region], names: list[str], target: Target | None, are_cuts: bool, most: int | None
) -> list[str]:
    """Return a line for each region, or for the `most` largest."""
    lines = [region_in_words(region, target) for region in regions[:most]]
    if n_smaller := len(regions) - len(lines):
        lines.append(f"and {n_smaller:,} smaller")
    return lines or ["none: the table shows no clear groups"]
