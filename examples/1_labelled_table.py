"""
A table with a label
====================

**Which measurements tell a malignant tumour from a benign one?** The table has 30 measurements of
569 tumours (Wolberg, Street and Mangasarian). RF-PHATE grows a forest that predicts the diagnosis,
and puts two rows close when the forest treats them alike. The guide :doc:`/guides/label` explains
how to read the results.
"""

import matplotlib.pyplot as plt
from sklearn.datasets import load_breast_cancer

import overstory as ov

data = load_breast_cancer(as_frame=True)
X, y = data.data, data.target.map({0: "malignant", 1: "benign"}).rename("diagnosis")

model = ov.RFPHATE().fit(X, y)
print(f"Out of bag: {model.oob_score_:.1%}. Chance: {model.chance_score_:.1%}.")

# %%
# The score is far above chance, so the map is worth reading. Colour it by the diagnosis, and by
# the column that matters most.

found = ov.explain(model, X)
figure, axes = plt.subplots(1, 2, figsize=(11, 4.4), layout="constrained")
ov.plots.scatter(model, X, color=["diagnosis", found.importance.index[0]], ax=axes)

# %%
# Each row is placed by trees that never saw its label. The forest is unsure of the rows where the
# two colours meet, and a row that lies among the other colour is usually one that it gets wrong.
#
# Each region has a rule, and figures that say how well the rule fits.

print(found)

# %%
# Many of these columns measure size, and so move together. They are counted as one.

print(found.importance.head(3))
