"""Put a map into AnnData, where scanpy looks for it."""

from numbers import Real
from typing import Any

from overstory.arrays import Array
from overstory.errors import InputError, listing
from overstory.files import h5ad
from overstory.methods.base import MapEstimator
from overstory.methods.named import make, name_of


def map_anndata(
    adata: Any,
    model: MapEstimator | None = None,
    *,
    target: str | None = None,
    layer: str | None = None,
    key: str | None = None,
) -> MapEstimator:
    """Fit a model on AnnData, store its map in `adata.obsm`, and return the model.

    Parameters
    ----------
    model : by default, `RFPHATE()` with a target and `IsolationTSNE()` without.
    target : a column of `obs`.
    layer : in place of X, a layer, "raw" or a key of `obsm`, such as "X_pca".
    key : the map goes to `obsm["X_" + key]`, and its settings to `uns[key]`
        By default it is the method's name, such as "rf_phate".
    """
    if target is not None and target not in adata.obs:
        raise InputError(f"obs has no column '{target}'. It has {listing(adata.obs, 12)}.")
    if model is None:
        model = make("isolation-tsne" if target is None else "rf-phate")
    model.fit(h5ad.matrix(adata, layer), None if target is None else adata.obs[target])
    store_map(adata, model, model.embedding_.copy(), key)
    return model


def store_map(adata: Any, model: MapEstimator, points: Array, key: str | None = None) -> None:
    key = (key or name_of(model).replace("-", "_")).removeprefix("X_")
    settings = model.get_params(deep=False)
    adata.obsm[f"X_{key}"] = points
    adata.uns[key] = {
        "params": {name: one for name, one in settings.items() if isinstance(one, str | Real)}
    }
