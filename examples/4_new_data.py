"""
Watching new data
=================

**Are this month's rows like those that the map learnt from?** A model places any row somewhere,
even one that makes no sense. Here a second batch of wines (Forina and others) has one column in
other units.
"""

import matplotlib.pyplot as plt
from sklearn.datasets import load_wine
from sklearn.model_selection import train_test_split

import overstory as ov

X, y = load_wine(return_X_y=True, as_frame=True)
X, batch, y, _ = train_test_split(X, y.rename("cultivar"), random_state=0)
faulty = batch.assign(magnesium=batch["magnesium"] / 1000)

model = ov.RFPHATE().fit(X, y)
figure, axes = plt.subplots(1, 2, figsize=(11, 4.4), layout="constrained")
ov.plots.scatter(model, X, color="magnesium", new=batch, ax=axes[0])
ov.plots.scatter(model, X, color="magnesium", new=faulty, ax=axes[1])

# %%
# The faulty rows, on the right, land about where the sound ones do. Their locations alone would not
# have shown the fault. Novelty does: it is a p-value, so about 5% of sound rows fall under 0.05.

for name, rows in {"sound": batch, "faulty": faulty}.items():
    print(f"{name}: {(model.novelty(rows) <= 0.05).mean():.0%} are unlike the training rows")

# %%
# Novelty judges each row. To test the batch as a whole and name the columns that changed, use
# ``ov.drift``, as in the guide :doc:`/guides/what-changed`. ``overstory apply`` makes both checks.

print(ov.drift(model, faulty))
