"""Made-up patients, whose risk follows their age. The late cohort was followed for less long."""

import numpy as np
import pandas as pd


def patients(n_rows, seed=0):
    rng = np.random.default_rng(seed)
    age = rng.normal(60, 10, n_rows)
    cohort = rng.choice(["early", "late"], n_rows)
    lifetimes = rng.exponential(1000 * np.exp((60 - age) / 10))
    followed = rng.uniform(300, np.where(cohort == "late", 900, 4000))
    table = pd.DataFrame({"age": age, "cohort": cohort, "height": rng.normal(170, 9, n_rows)})
    return table.assign(days=np.minimum(lifetimes, followed).round(), died=lifetimes <= followed)
