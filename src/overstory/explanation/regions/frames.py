"""Regions as the frames of an `Explanation`."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from overstory.explanation.regions.region import Region
from overstory.tables.targets.base import Target


def region_frame(regions: list[Region], names: list[str], target: Target | None) -> pd.DataFrame:
    """Return a row for each region. The columns and their types are the same with no regions."""
    rules = [region.rule if region.rule.fits else None for region in regions]
    columns = {
        "name": _column(names, object),
        "size": _column((region.size for region in regions), int),
        "rule": _column(rules, object),
        "precision": _column((rule.precision if rule else None for rule in rules), float),
        "recall": _column((rule.recall if rule else None for rule in rules), float),
        "distinctive": _column((region.distinctive for region in regions), object),
    }
    mixes = [region.mix for region in regions]
    of_all_rows = {}
    if target is not None:
        mix_column = target.mix_column(mixes)
        columns[str(mix_column.name)] = mix_column
        of_all_rows[f"overall_{mix_column.name}"] = target.overall_column(mixes)
    columns |= {
        "share": _column((region.share for region in regions), float),
        "separate": _column((region.separate for region in regions), bool),
        "stability": _column((region.stability for region in regions), float),
        "examples": _column((list(region.examples) for region in regions), object),
        "baseline": _column((rule.baseline if rule else None for rule in rules), float),
    }
    of_texts = {
        "keywords": _column((list(region.keywords) for region in regions), object),
        "example_texts": _column((list(region.example_texts) for region in regions), object),
    }
    return pd.DataFrame(columns | of_all_rows | of_texts)


def _column(values: Iterable[Any], dtype: type) -> pd.Series:
    return pd.Series(list(values), dtype=dtype)
