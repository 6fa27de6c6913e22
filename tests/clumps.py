"""A map on which a name could hide a group."""

import numpy as np
import pandas as pd


def clumps(rng):
    """Tight groups: one alone, one in three islands, and one in a gap in a wide group."""
    wide = rng.uniform(0, 60, (1500, 2))
    parts = [("wide", wide[np.linalg.norm(wide - 30, axis=1) > 2])]
    for kind, centre in [
        ("HEMMED IN", (30, 30)),
        ("F9", (90, 10)),
        ("islands", (75, 55)),
        ("islands", (100, 58)),
        ("islands", (100, 35)),
        ("WWWWWW", (70, 30)),
        ("MMMMMM", (76, 30.5)),
    ]:
        parts.append((kind, rng.normal(centre, 0.15, (40, 2))))
    frames = [
        pd.DataFrame(points, columns=["x", "y"]).assign(kind=kind, clump=clump)
        for clump, (kind, points) in enumerate(parts)
    ]
    return pd.concat(frames, ignore_index=True)
