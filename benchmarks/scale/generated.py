"""Any number of rows of one made-up table, written a part at a time."""

from pathlib import Path

import numpy as np
import pandas as pd

COLUMNS = 50
CLASSES = 10
LATENT = 8
PART = 100_000


def part(number: int, n_rows: int = PART) -> pd.DataFrame:
    """Return ten overlapping classes in 8 dimensions, bent into 50 and blurred.

    The last class has 1 row in 10,000. All parts share the classes' centres and the bend.
    """
    shared_rng = np.random.default_rng(0)
    rng = np.random.default_rng([1, number])
    centres = 1.6 * shared_rng.normal(size=(CLASSES, LATENT))
    mixing = shared_rng.normal(size=(LATENT, COLUMNS))
    kinds = np.where(rng.random(n_rows) < 1e-4, CLASSES - 1, rng.integers(CLASSES - 1, size=n_rows))
    latent = centres[kinds] + rng.normal(size=(n_rows, LATENT))
    values = np.tanh(latent @ mixing / 6) + 0.1 * rng.normal(size=(n_rows, COLUMNS))
    return pd.DataFrame(values).add_prefix("x").assign(kind=np.array(list("ABCDEFGHIJ"))[kinds])


def write(folder: Path, n_rows: int) -> Path:
    folder.mkdir()
    for number, start in enumerate(range(0, n_rows, PART)):
        rows = part(number, min(PART, n_rows - start))
        rows.to_parquet(folder / f"part-{number:04}.parquet", index=False)
    return folder
