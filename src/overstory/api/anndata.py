"""Map AnnData, and put the map where scanpy looks for it."""

from numbers import Real
from typing import Any, Literal

import pandas as pd

from overstory.errors import InputError, listing
from overstory.explanation.analysis import Analysis
from overstory.files.formats import h5ad
from overstory.files.options import Saved
from overstory.files.write import named_beside
from overstory.methods import internals
from overstory.methods.base import MapEstimator
from overstory.methods.registry import default_method, name_of
from overstory.reports.batch_effects import may_name_batches
from overstory.runtime import progress
from overstory.support.arrays import Array
from overstory.tables.blocks import asks_for_blocks
from overstory.workflow.dataset import part
from overstory.workflow.fitting import Policy, fit_map, make_model
from overstory.workflow.roles import Roles


def map_anndata(
    adata: Any,
    model: MapEstimator | None = None,
    *,
    target: str | None = None,
    group: str | None = None,
    layer: str | None = None,
    counts: bool | Literal["auto"] = "auto",
    batch: str | None = None,
    key: str | None = None,
    max_rows: int | None = None,
    explain: bool = False,
) -> MapEstimator:
    """Map AnnData as `overstory map` does, store the map in `adata.obsm`, and return the model.

    Parameters
    ----------
    adata : AnnData
        It is changed in place.
    model : estimator or None, default=None
        None is `RFPHATE()` with a target, and `IsolationTSNE()` without.
    target : str or None, default=None
        A column of `obs`.
    group : str or None, default=None
        A column of `obs` that names each row's subject, such as its donor, or "blocks:N".
    layer : str or None, default=None
        In place of AnnData's X: a layer, "raw", or a key of `obsm` such as "X_pca".
    counts : bool or "auto", default="auto"
        Whether the matrix holds raw counts, which a method that measures distances then normalises,
        logs and reduces. "auto" tells from the values, unless the model has another `scale`.
    batch : str or None, default=None
        A column of `obs`, such as the plate. A method that measures distances removes each batch's
        shift. New rows then need that column too.
    key : str or None, default=None
        The map goes to `obsm["X_" + key]`, and its settings to `uns[key]`. None is the method's
        name, such as "rf_phate".
    max_rows : int or None, default=None
        The most rows to learn from, if not the method's own number. The others are placed on their
        map, and `model.sample_` has the positions of those learnt.
    explain : bool, default=False
        Add to `obs` the columns that `overstory map --explain` writes, such as `region_name`.

    Returns
    -------
    estimator
        The fitted model.

    See Also
    --------
    overstory.plots.scatter : Draw the map by any gene.

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> import anndata
    >>> adata = anndata.AnnData(X.to_numpy(), obs={"kind": y.to_numpy()})
    >>> model = ov.map_anndata(adata, target="kind")
    >>> adata.obsm["X_rf_phate"].shape
    (178, 2)
    """
    if counts not in (True, False, "auto"):
        raise InputError(f"counts is True, False or 'auto', and not {counts!r}.")
    if batch is None and model is not None:
        batch = internals.batch_name(model)
    # Columns that may name batches come along, so that a map which follows one gets a warning.
    group_column = None if asks_for_blocks(group) and group not in adata.obs else group
    wanted = [target, group_column, batch, *filter(may_name_batches, adata.obs.columns)]
    obs_names = [name for name in dict.fromkeys(wanted) if name is not None]
    if absent := [name for name in obs_names if name not in adata.obs]:
        raise InputError(f"obs has no column {listing(absent)}. It has {listing(adata.obs, 12)}.")
    if max_rows is not None and max_rows < 10:
        raise InputError(f"max_rows must be 10 or more, and is {max_rows}.")
    saved = Saved(
        table=adata.obs[obs_names].reset_index(drop=True),
        matrix=h5ad.matrix(adata, layer),
        adata=adata,
        reading={"layer": layer},
    )
    task: Any = "auto" if model is None else model.get_params().get("task", "auto")
    data = part(saved, Roles(target=target, group=group, batch=batch, task=task))
    if model is None:
        model = make_model(default_method(target is not None), data, Policy())
    _set_preparation(model, counts, batch)
    with progress.shown(model.verbose):
        result = fit_map(model, data, max_rows)
        measures = Analysis(result).measures.written() if explain else None
        store_map(adata, model, result.points, key, measures)
    return model


def _set_preparation(model: MapEstimator, counts: bool | str, batch: str | None) -> None:
    """Set the parameters of a model, or of its kernel, that `counts` and `batch` stand for."""
    parameters = model.get_params()
    prefix = "" if parameters.get("kernel") is None else "kernel__"
    if f"{prefix}batch" not in parameters:
        if counts is True or batch is not None:
            raise InputError(
                f"counts and batch are for methods that measure distances, and this "
                f"{type(model).__name__} does not. Pass a model such as IsolationTSNE()."
            )
        return
    model.set_params(**{f"{prefix}batch": batch})
    if counts is True:
        model.set_params(**{f"{prefix}scale": "counts"})
    elif counts is False and parameters[f"{prefix}scale"] in ("auto", "counts"):
        model.set_params(**{f"{prefix}scale": "none"})


def store_map(
    adata: Any,
    model: MapEstimator,
    points: Array,
    key: str | None = None,
    more: pd.DataFrame | None = None,
) -> None:
    """Put the points in `obsm`, the settings in `uns`, and any `more` columns in `obs`."""
    key = (key or name_of(model).replace("-", "_")).removeprefix("X_")
    settings = model.get_params(deep=False) | internals.fit_info(model).reading
    adata.obsm[f"X_{key}"] = points
    # A second run replaces the columns that the first one wrote, and never the user's.
    written_before = list(adata.uns.get(key, {}).get("columns", ()))
    params = {name: value for name, value in settings.items() if isinstance(value, str | Real)}
    adata.uns[key] = {"params": params}
    for name in adata.obs.columns.intersection(written_before):
        del adata.obs[name]
    if more is not None:
        measures = named_beside(more, adata.obs.columns)
        adata.uns[key]["columns"] = list(measures.columns)
        for name, values in measures.items():
            adata.obs[name] = values.array
