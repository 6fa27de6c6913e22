import numpy as np
import pandas as pd
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

#: A test that needs one of these fixtures starts Chromium or a Dask cluster.
SLOW_FIXTURES = {"browser", "client"}


@pytest.hookimpl(tryfirst=True)  # The marks must be there before -m selects by them.
def pytest_collection_modifyitems(items):
    for item in items:
        if SLOW_FIXTURES & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def people():
    """A mixed table in which `outcome` follows `town` and then `age`, and nothing else."""
    rng = np.random.default_rng(1)
    n = 240
    table = pd.DataFrame(
        {
            "row": np.arange(1, n + 1),
            "name": [f"person {i}" for i in range(n)],
            "town": rng.choice(["Ayr", "Bath", "Cork", "Derby"], n),
            "age": rng.uniform(18, 80, n).round(1),
            "height": rng.normal(170, 9, n).round(1),
            "joined": pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(900, size=n), "D"),
            "planet": "Earth",
        }
    )
    likely = table["town"].isin(["Ayr", "Cork"]) | (table["age"] > 68)
    table["outcome"] = np.where(likely, "yes", "no")
    table.loc[::12, "height"] = np.nan
    return table
