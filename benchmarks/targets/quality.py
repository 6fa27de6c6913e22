"""Survival beside scikit-survival's forest, and several targets on one map."""

from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import r2_score
from sklearn.model_selection import KFold
from sklearn.neighbors import KNeighborsRegressor

import overstory as ov
from benchmarks.harness import header, row
from overstory.tables.targets.curves import concordance
from overstory.tables.targets.reading import read_target

#: The time, the event with the value that marks it, and the columns to leave out.
_SURVIVAL = {
    "rotterdam": ("dtime", "death", 1, ["pid", "rtime", "recur"]),
    "pbc": ("time", "status", 2, ["id"]),
}
_FOLDS = KFold(5, shuffle=True, random_state=0)


def _on_the_map(model: ov.RFPHATE, values: np.ndarray, X_new: pd.DataFrame) -> np.ndarray:
    """Return the mean value of each new row's neighbours, of whom there are the root of n."""
    neighbors = KNeighborsRegressor(int(np.sqrt(len(values)))).fit(model.embedding_, values)
    return neighbors.predict(model.transform(X_new))


def survival(folder: Path) -> None:
    """Concordance on held-out rows, as the mean of 5 folds. Then the outcomes are shuffled."""
    from sksurv.ensemble import RandomSurvivalForest
    from sksurv.util import Surv

    header("data", "scikit-survival", "forest", "map", "forest, shuffled", "map, shuffled")
    for name, (time, event, marker, unused) in _SURVIVAL.items():
        table = pd.read_csv(folder / f"{name}.csv")
        X = table.drop(columns=[time, event, *unused])
        encoded = pd.get_dummies(X).astype(float).to_numpy()
        shuffled = table.sample(frac=1, random_state=0)
        scores = []
        for learnt, held in _FOLDS.split(X):
            risks = []
            for outcomes in (table, shuffled):
                times, events = outcomes[time].to_numpy(), outcomes[event].to_numpy() == marker
                guesses = []
                if outcomes is table:
                    peer = RandomSurvivalForest(100, min_samples_leaf=15, n_jobs=-1, random_state=0)
                    peer.fit(encoded[learnt], Surv.from_arrays(events, times)[learnt])
                    guesses.append(peer.predict(encoded[held]))
                y = ov.survival(times[learnt], events[learnt])
                model = ov.RFPHATE().fit(X.iloc[learnt], y)
                residuals = read_target(y, len(y)).values
                guesses += [
                    model.predict(X.iloc[held]),
                    _on_the_map(model, residuals, X.iloc[held]),
                ]
                risks += [concordance(guess, times[held], events[held]) for guess in guesses]
            scores.append(risks)
        row(name, *(f"{score:.3f}" for score in np.mean(scores, axis=0)))


def several(folder: Path) -> None:
    """R² of meats' three targets on held-out rows, over 5 folds, from one map and from its own."""
    table = pd.read_csv(folder / "meats.csv")
    y = table[["water", "fat", "protein"]]
    X = table.drop(columns=y.columns)
    guesses = {name: y.copy() for name in ("forest", "one map", "a map for each")}
    for learnt, held in _FOLDS.split(X):
        X_old, y_old, X_new = X.iloc[learnt], y.iloc[learnt], X.iloc[held]
        model = ov.RFPHATE().fit(X_old, y_old)
        guesses["forest"].iloc[held] = model.predict(X_new).to_numpy()
        guesses["one map"].iloc[held] = _on_the_map(model, y_old.to_numpy(), X_new)
        for at, (_, values) in enumerate(y_old.items()):
            alone = ov.RFPHATE().fit(X_old, values)
            guesses["a map for each"].iloc[held, at] = _on_the_map(alone, values.to_numpy(), X_new)
    header("target", *guesses)
    for name in y:
        row(name, *(f"{r2_score(y[name], guess[name]):.3f}" for guess in guesses.values()))


TABLES = {"survival": survival, "several": several}
