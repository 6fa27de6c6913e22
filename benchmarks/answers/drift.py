"""Drift: planted changes, false alarms and speed, beside evidently.

evidently must be installed in another environment, whose Python EVIDENTLY_PYTHON names. Without
that, its columns are empty.
"""

import json
import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import overstory as ov
from benchmarks.harness import header, row

Pair = tuple[pd.DataFrame, pd.DataFrame]
ROWS = 2000
_SPLITS = 50
_SPLITS_FOR_EVIDENTLY = 5
#: Prints the columns that evidently's preset calls drifted, for each pair of files in a folder.
_EVIDENTLY = """
import json, sys
import pandas as pd
from evidently import Report
from evidently.presets import DataDriftPreset

for at in range(int(sys.argv[2])):
    old, new = (pd.read_csv(f"{sys.argv[1]}/{at}-{side}.csv") for side in (0, 1))
    drifted = []
    for metric in Report([DataDriftPreset()]).run(new, old).dict()["metrics"]:
        config, value = metric["config"], metric["value"]
        if "column" in config:
            is_p_value = "p_value" in config["method"]
            if value < config["threshold"] if is_p_value else value >= config["threshold"]:
                drifted.append(config["column"])
    print(json.dumps(drifted))
"""


def _evidently(pairs: list[Pair]) -> list[list[str]] | None:
    if (python := os.environ.get("EVIDENTLY_PYTHON")) is None:
        return None
    with tempfile.TemporaryDirectory() as folder:
        for at, pair in enumerate(pairs):
            for side, table in enumerate(pair):
                table.to_csv(Path(folder, f"{at}-{side}.csv"), index=False)
        command = [python, "-W", "ignore", "-c", _EVIDENTLY, folder, str(len(pairs))]
        environment = os.environ | {"DO_NOT_TRACK": "1"}
        done = subprocess.run(command, capture_output=True, text=True, check=True, env=environment)
    return [json.loads(line) for line in done.stdout.splitlines()]


def _flights(folder: Path) -> pd.DataFrame:
    return pd.read_csv(folder / "flights.csv.gz").drop(columns=["time_hour", "tailnum", "year"])


def _halves(table: pd.DataFrame, rng: np.random.Generator) -> Pair:
    rows = rng.choice(len(table), min(2 * ROWS, len(table)), replace=False)
    return table.iloc[rows[::2]], table.iloc[rows[1::2]]


def drift_found(folder: Path) -> None:
    """Planted changes in 2,000 flights a side, from January to March: the columns named."""
    rng = np.random.default_rng(0)
    flights = _flights(folder)
    old, new = _halves(flights[flights["month"] <= 3], rng)
    in_km = np.where(rng.random(ROWS) < 0.3, 1.609, 1)
    cases = {
        "none": ("", new),
        "July": ("air_time", flights[flights["month"] == 7].sample(ROWS, random_state=0)),
        "dep_delay stuck at 0": ("dep_delay", new.assign(dep_delay=0.0)),
        "30% of distances in km": ("distance", new.assign(distance=new["distance"] * in_km)),
        "air_time shuffled": ("air_time", new.assign(air_time=rng.permutation(new["air_time"]))),
    }
    for name in ("dep_time", "dep_delay", "arr_delay", "air_time", "distance"):
        shifted = new.assign(**{name: new[name] + old[name].std() / 2})
        cases[f"{name} up by half an SD"] = (name, shifted)
    theirs = _evidently([(old, table) for _, table in cases.values()])
    header("change", "p-value", "first named", "names it", "others", "evidently names it", "others")
    for at, (title, (name, table)) in enumerate(cases.items()):
        change = ov.drift(old, table, n_jobs=1)
        ours = change.columns.index[change.columns["drifted"]].tolist()
        cells = []
        for named in (ours, None if theirs is None else theirs[at]):
            names_it = "" if not name or named is None else "yes" if name in named else "no"
            cells += [names_it, "" if named is None else len(set(named) - {name})]
        row(title, f"{change.p_value:.1g}", ours[0] if ours else "", *cells)


def drift_false_alarms(folder: Path) -> None:
    """The share of splits with no change that raise an alarm. For evidently, on any column."""
    flights = _flights(folder)
    mice = pd.read_csv(folder / "mice_protein.csv.gz").iloc[:, :21]
    mice["MouseID"] = mice["MouseID"].str.split("_").str[0]
    churn = pd.read_csv(folder / "telco_churn.csv")
    questions = pd.read_csv(folder / "banking77.csv.gz")

    def by_mouse(rng: np.random.Generator) -> Pair:
        is_old = mice["MouseID"].isin(rng.permutation(mice["MouseID"].unique())[::2])
        return mice[is_old], mice[~is_old]

    def with_copies(rng: np.random.Generator) -> Pair:
        old, new = (
            side[:400].sample(ROWS, replace=True, random_state=rng) for side in _halves(churn, rng)
        )
        return old, new

    def in_time(rng: np.random.Generator) -> Pair:
        noise = rng.normal(size=(2 * ROWS + 500, 6))
        memories = (0, 0.5, 0.8, 0.9, 0.95, 0.98)
        series = [lfilter([1], [1, -memory], noise[:, at]) for at, memory in enumerate(memories)]
        table = pd.DataFrame(np.transpose(series)[500:]).add_prefix("v")
        return table[:ROWS], table[ROWS:]

    splitters: dict[str, tuple[Callable[[np.random.Generator], Pair], str | None]] = {
        "flights": (lambda rng: _halves(flights, rng), None),
        "churn": (lambda rng: _halves(churn, rng), None),
        "banking questions (text)": (lambda rng: _halves(questions, rng), None),
        "mice, by mouse, with groups": (by_mouse, "MouseID"),
        "churn, each row about 5 times": (with_copies, None),
        "autoregressive series, cut in two": (in_time, None),
    }
    header("rows", f"ours, of {_SPLITS}", f"evidently, of {_SPLITS_FOR_EVIDENTLY}")
    for title, (split, groups) in splitters.items():
        pairs = [split(np.random.default_rng(seed)) for seed in range(_SPLITS)]
        alarms = sum(ov.drift(*pair, groups=groups, n_jobs=1).drifted for pair in pairs)
        theirs = None
        if "text" not in title:  # evidently reads a text only if it is told of it.
            aside = [] if groups is None else [groups]
            few = pairs[:_SPLITS_FOR_EVIDENTLY]
            theirs = _evidently([(a.drop(columns=aside), b.drop(columns=aside)) for a, b in few])
        row(title, alarms, "" if theirs is None else sum(map(bool, theirs)))


def drift_speed(folder: Path) -> None:
    """A million flights a side, drawn with replacement, with 30% of new distances in km."""
    flights = pd.read_csv(folder / "flights.csv.gz")
    old, new = (flights.sample(1_000_000, replace=True, random_state=seed) for seed in (0, 1))
    new["distance"] = new["distance"] * np.where(np.arange(len(new)) % 10 < 3, 1.609, 1)
    ov.drift(old[:ROWS], new[:ROWS], n_jobs=1)
    start = time.process_time()
    change = ov.drift(old, new, n_jobs=1)
    header("columns", "seconds of one core", "named")
    named = change.columns.index[change.columns["drifted"]]
    row(old.shape[1], time.process_time() - start, ", ".join(named))
