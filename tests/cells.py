"""Generated counts of genes in cells."""

import numpy as np


def raw_counts(rng, plate_effect=0.0):
    """Return 240 cells by 300 genes, at very unlike depths, with each cell's type and plate."""
    types, plates = np.arange(240) % 3, np.arange(240) // 3 % 2
    log_rates = rng.normal(0, 1.2, 300) + rng.normal(0, 0.6, (3, 300))[types]
    log_rates += plate_effect * rng.normal(size=(2, 300))[plates]
    counts = rng.poisson(np.exp(log_rates) * rng.lognormal(0, 0.6, (240, 1)))
    return counts.astype(float), types, np.array(["p1", "p2"])[plates]
