"""Weak slices that are planted in a table, and errors at random, beside sliceline."""

import time
from collections.abc import Callable
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import overstory as ov
from benchmarks.harness import header, row

N_ROWS = 5000
N_SEEDS = 3
N_RUNS = 20
#: The kinds of planted slice, and how many terms each has.
KINDS = {
    "number": 1,
    "category": 1,
    "2 numbers": 2,
    "number, category": 2,
    "2 numbers, category": 3,
}


def _table(rng: np.random.Generator, n_rows: int) -> pd.DataFrame:
    numbers = {f"n{at}": rng.normal(size=n_rows) for at in range(4)}
    skewed = {f"s{at}": rng.lognormal(size=n_rows) for at in range(3)}
    levels = {f"c{k}": rng.choice([f"v{at}" for at in range(k)], n_rows) for k in (3, 5, 50)}
    return pd.DataFrame(numbers | skewed | levels)


def _planted(table: pd.DataFrame, share: float, terms: str) -> np.ndarray:
    """Return a mask of about `share` of the rows."""

    def highest(name: str, part: float) -> pd.Series:
        return table[name] > table[name].quantile(1 - part)

    if terms == "number":
        mask = highest("s0", share)
    elif terms == "category":
        mask = table["c50"].isin([f"v{at}" for at in range(round(50 * share))])
    elif terms == "2 numbers":
        mask = highest("n0", share**0.5) & ~highest("s1", 1 - share**0.5)
    elif terms == "number, category":
        mask = (table["c5"] == "v1") & highest("n1", 5 * share)
    else:
        part = (3 * share) ** 0.5
        mask = (table["c3"] == "v2") & highest("n2", part) & ~highest("s2", 1 - part)
    return mask.to_numpy()


def _outcomes(rng: np.random.Generator, weak: np.ndarray, task: str) -> tuple[np.ndarray, ...]:
    """Return true values, predictions and losses."""
    if task == "classes":
        y = rng.integers(2, size=len(weak))
        is_wrong = rng.random(len(weak)) < np.where(weak, 0.6, 0.1)
        return y, y ^ is_wrong, is_wrong * 1.0
    y = rng.normal(0, 10, len(weak))
    misses = rng.normal(0, np.where(weak, 4, 1))
    return y, y + misses, np.abs(misses)


def _ours(
    table: pd.DataFrame, y: np.ndarray, guesses: np.ndarray, groups: Any = None
) -> np.ndarray:
    """Return a mask of the rows of the first slice."""
    slices = ov.failures(guesses, table, y, groups=groups, n_jobs=1).slices
    return slices["rule"][0].matches(table) if len(slices) else np.zeros(len(table), bool)


def _sliceline(table: pd.DataFrame, losses: np.ndarray, n_bins: int, n_terms: int) -> np.ndarray:
    from sliceline import Slicefinder

    codes = np.column_stack(
        [
            pd.qcut(column, n_bins, labels=False)
            if column.dtype == float
            else column.factorize()[0]
            for _, column in table.items()
        ]
    )
    finder = Slicefinder(alpha=0.95, k=1, max_l=n_terms, min_sup=len(table) // 100, verbose=False)
    finder.fit(codes, losses)
    if not len(finder.top_slices_):
        return np.zeros(len(table), bool)
    return finder.transform(codes)[:, 0].astype(bool)


def _timed_f1(
    weak: np.ndarray, find: Callable[..., np.ndarray], *given: Any
) -> tuple[float, float]:
    start = time.process_time()
    matched = find(*given)
    return 2 * (matched & weak).sum() / (matched.sum() + weak.sum()), time.process_time() - start


def planted_slices(folder: Path) -> None:
    """The first slice's F1 against the planted rows: the mean of 3 tables of 5,000 rows by 10.

    60% of the planted rows are wrong, against 10%, or their errors are 4 times as large. sliceline
    must be installed. It is told the number of terms. It takes binned numbers, and gets the better
    of 4 and 10 bins on each table.
    """
    has_peer = find_spec("sliceline") is not None
    shares = (0.02, 0.05, 0.1)
    kinds = list(KINDS)
    header("target", "terms", *(f"{share:.0%}: ours, sliceline" for share in shares))
    seconds = []
    for task, terms in product(("classes", "numbers"), kinds):
        cells = []
        for share in shares:
            runs = []
            for seed in range(N_SEEDS):
                rng = np.random.default_rng([seed, kinds.index(terms), shares.index(share)])
                table = _table(rng, N_ROWS)
                weak = _planted(table, share, terms)
                y, guesses, losses = _outcomes(rng, weak, task)
                peer = [
                    _timed_f1(weak, _sliceline, table, losses, n_bins, KINDS[terms])
                    for n_bins in (4, 10)
                    if has_peer
                ]
                best = max(peer, default=(np.nan, np.nan))
                runs.append([_timed_f1(weak, _ours, table, y, guesses), best])
            scores, times = np.mean(runs, axis=0).T
            cells.append(f"{scores[0]:.2f}, {scores[1]:.2f}")
            seconds.append(times)
        row(task, terms, *cells)
    ours, theirs = np.mean(seconds, axis=0)
    print(f"\nMean process time for a table: ours {ours:.2f} s, sliceline {theirs:.2f} s.")


def errors_at_random(folder: Path) -> None:
    """In how many of 20 runs of 2,000 rows no slice is given, where errors follow no column.

    sliceline ranks slices and has no test, so it is silent only if none scores above 0.
    """
    has_peer = find_spec("sliceline") is not None
    header("errors", "ours", "sliceline")
    cases = ("classes", "numbers", "skewed", "one wild", "5 copies of each row", "100 groups")
    for at, case in enumerate(cases):
        n_silent = np.zeros(2, int)
        for seed in range(N_RUNS):
            table, y, guesses, groups = _at_random(np.random.default_rng([seed, at]), case)
            n_silent[0] += not _ours(table, y, guesses, groups).any()
            n_silent[1] += has_peer and not _sliceline(table, np.abs(y - guesses) * 1.0, 4, 2).any()
        row(case, n_silent[0], n_silent[1] if has_peer else "not installed")


def _at_random(rng: np.random.Generator, case: str, n_rows: int = 2000) -> tuple:
    table = _table(rng, n_rows)
    task = "numbers" if case in ("numbers", "skewed", "one wild") else "classes"
    y, guesses, _ = _outcomes(rng, np.zeros(n_rows, bool), task)
    groups = None
    if case == "skewed":
        guesses = y + rng.lognormal(0, 2, n_rows)
    elif case == "one wild":
        guesses[0] = 1e6
    elif case == "5 copies of each row":
        rows = np.arange(n_rows) // 5
        table, y, guesses = table.iloc[rows], y[rows], guesses[rows]
    elif case == "100 groups":  # A group shares half its columns, and its own rate of errors.
        groups = rng.integers(100, size=n_rows)
        for name in table.columns[::2]:
            table[name] = table[name].to_numpy()[groups]
        guesses = y ^ (rng.random(n_rows) < rng.beta(0.4, 2, 100)[groups])
    return table, y, guesses, groups
