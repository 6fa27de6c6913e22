"""A seeded table of the values that are hardest to show: skewed, alike, zoned and awkward."""

from datetime import timedelta, timezone

import numpy as np
import pandas as pd

AWKWARD_TEXT = [
    *("+", "-", "+/-", "--", "-2.5", "-5%", "a,b", "a;b", 'say "hi"', "two\nlines"),
    *(" padded ", "padded", "missing", "São Paulo", "🌲", "<b>"),
]
#: What a spreadsheet would run.
FORMULAS = ["=1+1", "@a", "-2+3", "+cmd", "\t=1"]
ONE_BEGINNING = "Patients who were referred by a doctor to the department of "


def mixed_table(seed, n=400):
    rng = np.random.default_rng(seed)

    def times(start, unit, span):
        return pd.Series(pd.Timestamp(start) + pd.to_timedelta(rng.integers(span, size=n), unit))

    offsets = [timezone(timedelta(hours=hours)) for hours in rng.choice([9, -5, 5.5, 0], n)]
    local = times("2024-02-27", "min", 7000)
    departments = [
        f"{name} in ward {ward}" for name in ("neurology", "oncology") for ward in (1, 12)
    ]
    table = pd.DataFrame(
        {
            "normal": rng.normal(size=n) * 10.0 ** rng.integers(-6, 7),
            "skewed": rng.lognormal(3, 2, n).round(2),
            "mostly zero": rng.lognormal(size=n) * (rng.random(n) < 0.2),
            "year": rng.integers(1880, 2011, n),
            "count": rng.geometric(0.45, n) - 1,
            "debt": -rng.lognormal(9, 1.5, n).round(),
            "alike": (-122.4 + rng.normal(size=n) / 300).round(4),
            "single": (rng.integers(9, size=n) / 10).astype(np.float32),
            "eighths": 1_234_567 + rng.integers(40, size=n) / 8,
            "unbounded": np.r_[np.inf, -np.inf, rng.normal(size=n - 2)],
            "day": times("2007-11-11", "D", rng.integers(300, 3000)),
            "moment": times("2024-03-01", "h", 60),
            "instant": times("2024-03-01 09:00", "us", 10**8),
            "tokyo": times("2024-02-28", "h", 120).dt.tz_localize("Asia/Tokyo"),
            # The clocks go back at 01:00 UTC, so the hour from 02:00 comes twice.
            "paris": times("2024-10-26 22:00Z", "min", 360).dt.tz_convert("Europe/Paris"),
            "offsets": [time.tz_localize(zone) for time, zone in zip(local, offsets, strict=True)],
            "wait": pd.to_timedelta(rng.lognormal(7, 2.5, n).round() - 60, "s"),
            "lap": pd.to_timedelta(rng.integers(58_000, 62_000, n), "ms"),
            "note": rng.choice(AWKWARD_TEXT + FORMULAS, n),
            "clinic": [ONE_BEGINNING + name for name in rng.choice(departments, n)],
            "code": [f"code {code}" for code in rng.integers(100, size=n)],
        }
    )
    for name in ("skewed", "debt", "day", "paris", "offsets", "wait", "note"):
        table[name] = table[name].mask(rng.random(n) < 0.06)
    return table


def on_their_clocks(times):
    """Return times as their own clocks show them, with no zone."""
    return pd.to_datetime(times.map(lambda time: time.replace(tzinfo=None), na_action="ignore"))
