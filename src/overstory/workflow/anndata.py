"""Map AnnData, and put the map where scanpy looks for it."""

from numbers import Real
from typing import Any

from overstory import progress
from overstory.arrays import Array
from overstory.errors import InputError, listing
from overstory.files import h5ad
from overstory.files.options import Saved
from overstory.methods.base import MapEstimator
from overstory.registry import default_method, name_of
from overstory.workflow.dataset import Roles, part
from overstory.workflow.fitting import Policy, fit_map, make_model


def map_anndata(
    adata: Any,
    model: MapEstimator | None = None,
    *,
    target: str | None = None,
    group: str | None = None,
    layer: str | None = None,
    key: str | None = None,
    max_rows: int | None = None,
) -> MapEstimator:
    """Map AnnData as `overstory map` does, store the map in `adata.obsm`, and return the model.

    Parameters
    ----------
    model : by default, `RFPHATE()` with a target and `IsolationTSNE(scale="none")` without.
    target : a column of `obs`.
    group : a column of `obs` that names each row's subject, such as its donor.
    layer : in place of X, a layer, "raw" or a key of `obsm`, such as "X_pca".
    key : the map goes to `obsm["X_" + key]`, and its settings to `uns[key]`
        By default it is the method's name, such as "rf_phate".
    max_rows : the most rows to learn from, if not the method's own number
        The others are placed on their map, and `model.sample_` has the positions of those learnt.
    """
    named = [name for name in dict.fromkeys([target, group]) if name is not None]
    if lacking := [name for name in named if name not in adata.obs]:
        raise InputError(f"obs has no column {listing(lacking)}. It has {listing(adata.obs, 12)}.")
    if max_rows is not None and max_rows < 10:
        raise InputError(f"max_rows must be 10 or more, and is {max_rows}.")
    saved = Saved(
        adata.obs[named].reset_index(drop=True), h5ad.matrix(adata, layer), adata, {"layer": layer}
    )
    task: Any = "auto" if model is None else model.get_params().get("task", "auto")
    data = part(saved, Roles(target, group, task=task))
    if model is None:
        model = make_model(default_method(target is not None), data, Policy())
    with progress.shown(model.verbose):
        store_map(adata, model, fit_map(model, data, max_rows).points, key)
    return model


def store_map(adata: Any, model: MapEstimator, points: Array, key: str | None = None) -> None:
    key = (key or name_of(model).replace("-", "_")).removeprefix("X_")
    settings = model.get_params(deep=False) | model.fit_info().reading
    adata.obsm[f"X_{key}"] = points
    adata.uns[key] = {
        "params": {name: one for name, one in settings.items() if isinstance(one, str | Real)}
    }
