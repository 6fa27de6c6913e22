"""
Your own XGBoost model
======================

**What has my model learnt?** Give RF-PHATE a fitted booster, and two rows lie close when its trees
send them to the same leaves. LightGBM and scikit-learn's ensembles work in the same way.
"""

import matplotlib.pyplot as plt
from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split
from xgboost import XGBClassifier

import overstory as ov

X, y = load_digits(return_X_y=True, as_frame=True)
X, X_new, y, y_new = train_test_split(X, y.rename("digit"), random_state=0)
booster = XGBClassifier(n_estimators=30, max_depth=4).fit(X, y)

model = ov.RFPHATE(forest=booster).fit(X, y)
figure, axes = plt.subplots(figsize=(6.5, 5), layout="constrained")
ov.plots.scatter(model, X, new=(X_new, y_new), ax=axes)

# %%
# Every tree of a booster learnt from every row, so the training rows look cleaner than they are.
# That is what the warning says. Judge the map by the new rows, which are drawn with rims.

error = ov.quality.neighbor_vote_error(model.embedding_, y, model.transform(X_new), y_new)
print(f"The booster's accuracy: {booster.score(X_new, y_new):.1%}. The map's: {1 - error:.1%}.")

# %%
# If the two scores are close, the picture shows most of what the model has learnt. To find the
# kinds of row that a model gets wrong, see the guide :doc:`/guides/model-failures`.
