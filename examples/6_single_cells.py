"""
Single cells with AnnData
=========================

**Does Overstory find the true marker genes?** The counts here are generated, so the answer is
known: there are four types of cell, each with ten genes of its own among 400. For real cells, raw
counts and batches, see the guide :doc:`/guides/single-cells`.
"""

import anndata
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import overstory as ov

rng = np.random.default_rng(0)
types = rng.integers(4, size=600)
rates = 0.5 + 2.5 * (np.arange(400) // 10 == types[:, None])
adata = anndata.AnnData(np.log1p(rng.poisson(rates)).astype(np.float32))
adata.var_names = [f"GENE{at}" for at in range(400)]
adata.obs["cell type"] = pd.Categorical.from_codes(types, ["B", "Monocyte", "NK", "T"])

model = ov.map_anndata(adata, target="cell type", explain=True)
figure, axes = plt.subplots(1, 2, figsize=(11, 4.4), layout="constrained")
ov.plots.scatter(model, adata, color=["cell type", "GENE3"], regions=True, ax=axes)

# %%
# The 360 genes that mark nothing hardly move the map. Each region lists the genes that set it
# apart, which are those that were planted: 0 to 9 for B cells, 10 to 19 for monocytes, and so on.
# Noise can still split a small region off a type, and its ``stability`` is then low.

regions = ov.explain(model, adata).regions
print(regions[["name", "size", "stability", "distinctive"]].round(2).to_string())

# %%
# The map is in ``obsm``, where scanpy looks for it, and the explanation is in ``obs``.

print(adata)
