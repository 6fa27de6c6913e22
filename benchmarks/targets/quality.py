"""Survival beside scikit-survival's forest."""

from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.model_selection import KFold
from sklearn.neighbors import KNeighborsRegressor

import overstory as ov
from benchmarks.datasets import SURVIVAL, survival_table
from benchmarks.harness import header, row
from overstory.tables.targets.curves import concordance
from overstory.tables.targets.reading import read_target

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
    for name in SURVIVAL:
        X, table = survival_table(folder, name)
        encoded = pd.get_dummies(X).astype(float).to_numpy()
        shuffled = table.sample(frac=1, random_state=0)
        scores = []
        for learnt, held in _FOLDS.split(X):
            risks = []
            for outcomes in (table, shuffled):
                times, events = outcomes["time"].to_numpy(), outcomes["event"].to_numpy()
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


TABLES = {"survival": survival}
