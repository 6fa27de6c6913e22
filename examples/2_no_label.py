"""
A table with no label
=====================

**What kinds of customer do we have?** Here three kinds are planted among columns of noise. With no
label, use Isolation t-SNE, and let the regions say what the groups are. The guide
:doc:`/guides/groups` does the same on a real table.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import overstory as ov

rng = np.random.default_rng(0)
kind = rng.integers(3, size=900)
customers = pd.DataFrame(
    {
        "plan": np.take(["free", "team", "team"], kind),
        "months": rng.normal(np.take([10, 12, 48], kind), 3).round(),
        "age": rng.normal(40, 9, 900).round(),
        "visits": rng.poisson(20, 900),
    }
)

model = ov.IsolationTSNE().fit(customers)
figure, axes = plt.subplots(figsize=(6.5, 4.6), layout="constrained")
ov.plots.scatter(model, customers, color="months", regions=True, ax=axes)
print(ov.explain(model, customers))

# %%
# The rules name the planted kinds, and leave out age and visits, which play no part. The map itself
# has set those two aside, since they are unrelated to every other column:

print(model.column_weights_.round(2))

# %%
# Any map has lumps, even a map of noise. A lump counts as a region only if it is confirmed in the
# table's own columns. Here is the same method on one cloud, with no groups:

cloud = rng.normal(size=(900, 10))
print(ov.explain(ov.IsolationTSNE().fit(cloud), cloud))
