"""Targets that no column can tell, in the shapes that mislead a careless score."""

import numpy as np
import pandas as pd

import overstory as ov

#: Each takes a random generator and a number of rows.
NOISE = {
    "bell": lambda rng, n: pd.Series(rng.normal(size=n)),
    "one wild value": lambda rng, n: pd.Series(np.append(1e9, rng.normal(size=n - 1))),
    "two long tails": lambda rng, n: pd.Series(rng.standard_cauchy(n)),
    "skewed": lambda rng, n: pd.Series(rng.lognormal(0, 3, n)),
    "mostly zero": lambda rng, n: pd.Series(rng.pareto(1, n) * (rng.random(n) < 0.1)),
    "even classes": lambda rng, n: pd.Series(rng.choice(list("abc"), n)),
    "a rare class": lambda rng, n: pd.Series(rng.choice(list("ab"), n, p=[0.95, 0.05])),
    "times": lambda rng, n: ov.survival(rng.exponential(size=n), rng.random(n) < 0.7),
}
