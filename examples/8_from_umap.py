"""
Coming from UMAP
================

**How do I do here what I did with UMAP, and is the map any better?** The estimators follow
scikit-learn, as UMAP's does. To keep a UMAP that you already have and explain it, see the guide
:doc:`/guides/umap`.

==================================== ===================================================
with umap-learn                      with Overstory
==================================== ===================================================
``UMAP().fit_transform(X)``          ``ov.IsolationTSNE().fit_transform(X)``
``UMAP().fit_transform(X, y)``       ``ov.RFPHATE().fit_transform(X, y)``
``reducer.transform(X_new)``         ``model.transform(X_new)``
``metric="cosine"``                  the same, for a map with no label
``n_neighbors``, ``min_dist``        nothing to tune; ``anchor`` keeps more of the shape
``umap.plot.points(reducer, y)``     ``ov.plots.scatter(model, X, color=y)``
a seed limits it to one thread       seeded by default, and uses every core
==================================== ===================================================
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import load_digits

import overstory as ov

X, y = load_digits(return_X_y=True)
shuffled = np.random.default_rng(0).permutation(y)

figure, axes = plt.subplots(1, 2, figsize=(11, 4.4), layout="constrained")
for own, labels, title in zip(axes, (y, shuffled), ("true labels", "shuffled labels"), strict=True):
    ov.plots.scatter(ov.RFPHATE().fit(X, labels), X, ax=own)
    own.set_title(title, loc="left")

# %%
# This is the difference that matters most. A supervised method that places each row by its own
# label draws clean classes even from shuffled labels. RF-PHATE places each row by trees that never
# saw it, so it draws a mixed cloud, and warns that the forest is no better than chance.
#
# To choose on your own table, score the methods on one split. With umap-learn installed, add
# ``reducers={"UMAP": umap.UMAP()}``, and ``supervised=["UMAP"]`` to give it the labels.

print(ov.compare(X, y, methods=["rf-phate", "isolation-tsne"]))
