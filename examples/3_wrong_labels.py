"""
Finding wrong labels
====================

**Which labels should someone check again?** We swap 40 of the labels of 1,797 handwritten digits
(Alpaydin and Kaynak), and see whether they come to light.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import load_digits

import overstory as ov

X, truth = load_digits(return_X_y=True, as_frame=True)
rng = np.random.default_rng(0)
swapped = rng.choice(len(X), 40, replace=False)
labels = truth.rename("digit")
labels[swapped] = (truth[swapped] + rng.integers(1, 10, 40)) % 10

model = ov.RFPHATE().fit(X, labels)
figure, axes = plt.subplots(1, 2, figsize=(11, 4.4), layout="constrained")
ov.plots.scatter(model, X, color=["digit", "suspicion"], ax=axes)

# %%
# A swapped row lies among the digits that it looks like, as a dot of another colour. Its suspicion
# is near 1: the trees that never saw it nearly all vote for another class.

worst = ov.explain(model, X).rows.nlargest(40, "suspicion")
print(worst.assign(label=labels)[["label", "prediction", "suspicion"]].head())
print(f"{worst.index.isin(swapped).sum()} of the 40 most suspect rows had been swapped.")

# %%
# With your own data, work down that list until the labels stop being wrong. The guide
# :doc:`/guides/wrong-labels` says how far to trust it.
