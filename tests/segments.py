"""A table of two plain groups, and fixed subregions, for the tests of how regions are shown."""

from dataclasses import replace

import numpy as np
import pandas as pd

from overstory.explanation.regions.atlas import Atlas, Subregions

SUBREGION_NAMES = ["plan in (basic, family, student, senior), depth < 0", "depth > 0"]


def two_groups(rng):
    """The first 180 rows are one group, of which a third left. Of the other 120, all did."""
    is_second = np.arange(300) >= 180
    table = pd.DataFrame(rng.normal(size=(300, 2)), columns=["spend", "depth"])
    table["spend"] += 12 * is_second
    table["left"] = np.where(is_second | (np.arange(300) % 3 == 0), "yes", "no")
    return table.set_axis(np.arange(300)[::-1] + 1000)


def halve_the_first_region(monkeypatch, table):
    """Give the largest region two subregions by `depth`, and return each row's."""
    labels = np.where(np.arange(300) < 180, table["depth"] > 0, -1)

    def subregions(atlas):
        parts = [
            replace(
                atlas.regions[0],
                size=len(rows),
                share=len(rows) / 300,
                separate=False,
                stability=0.5,
                parent=0,
                examples=tuple(rows[:2].tolist()),
            )
            for rows in (np.flatnonzero(labels == 0), np.flatnonzero(labels == 1))
        ]
        return Subregions(labels, parts, SUBREGION_NAMES)

    monkeypatch.setattr(Atlas, "subregions", property(subregions))
    return labels
