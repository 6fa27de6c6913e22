"""AnnData, the form in which single-cell data is kept. It needs `overstory[anndata]`."""

import io
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from overstory.errors import InputError, listing, missing_extra
from overstory.files.write import replacing
from overstory.support.arrays import Matrix
from overstory.tables import limits
from overstory.tables.frames import Columns, labelled, names_or_positions
from overstory.tables.names import distinct_names

MAGIC = b"\x89HDF"


def library() -> Any:
    try:
        import anndata
    except ModuleNotFoundError:
        raise missing_extra("An .h5ad file", "the anndata package", "anndata") from None
    return anndata


def read(source: Path | bytes) -> Any:
    anndata = library()
    import h5py

    opened = source if isinstance(source, Path) else io.BytesIO(source)
    try:
        with h5py.File(opened, "r") as file:
            if "obs" not in file:
                raise InputError(f"it is {_kind(file)}, but not AnnData. Save it as .h5ad.")
            sizes: list[int] = []
            file.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
            limits.require_unpacked(sum(sizes))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of older layouts, and of names that repeat
            return anndata.read_h5ad(opened)
    except InputError:
        raise
    except Exception as error:  # h5py and anndata raise many kinds
        raise InputError(f"the .h5ad file is damaged or cut short ({error}).") from None


def _kind(file: Any) -> str:
    if "row_attrs" in file:
        return "a Loom file"
    return "a 10x HDF5 file" if "matrix/barcodes" in file else "an HDF5 file"


def observations(adata: Any) -> pd.DataFrame:
    """Return `obs`, with `obs_names` as its first column."""
    table = adata.obs.reset_index(drop=True)
    table = table.set_axis(distinct_names(map(str, table.columns)), axis=1)
    name = distinct_names([*table.columns, str(adata.obs_names.name or "obs_names")])[-1]
    table.insert(0, name, adata.obs_names.astype(str))
    return table


def matrix(adata: Any, layer: str | None) -> pd.DataFrame | Matrix:
    """Return X, a layer, `raw` or a representation in `obsm`, with names for its columns."""
    if layer in (None, "X") and adata.X is not None:
        return labelled(adata.X, adata.var_names)
    if layer is not None and layer in adata.layers:
        return labelled(adata.layers[layer], adata.var_names)
    if layer == "raw" and adata.raw is not None:
        return labelled(adata.raw.X, adata.raw.var_names)
    for key in (layer, f"X_{layer}"):
        if key in adata.obsm:
            found = adata.obsm[key]
            if isinstance(found, pd.DataFrame):
                return found.reset_index(drop=True)
            stem = str(key).removeprefix("X_")
            return labelled(found, (f"{stem}_{at + 1}" for at in range(found.shape[1])))
    choices = [*filter(None, adata.layers), *adata.obsm, *["raw"] * (adata.raw is not None)]
    way_out = f"Set --layer to one of {listing(choices, 12)}." if choices else "It has no layers."
    raise InputError(f"the data has no '{layer or 'X'}'. {way_out}")


def from_table(table: pd.DataFrame, measured: pd.DataFrame | Matrix | None) -> Any:
    """Return AnnData whose `obs` is the table, as far as the format can hold it."""
    obs = pd.DataFrame(index=pd.Index(np.arange(len(table)).astype(str), dtype=object))
    names = distinct_names(["_index", *(name.replace("/", "|") for name in table.columns)])[1:]
    columns = {
        name: column.to_numpy()
        if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf"
        else pd.Categorical(column.astype(object).map(str, na_action="ignore"))
        for name, (_, column) in zip(names, table.items(), strict=True)
    }
    adata = library().AnnData(
        None if measured is None else sparse.csr_matrix(measured), pd.DataFrame(columns, obs.index)
    )
    if measured is not None:
        adata.var_names = names_or_positions(measured)
    return adata


def write(adata: Any, path: Path) -> None:
    with (
        replacing(path) as temporary,
        library().settings.override(allow_write_nullable_strings=True),
    ):
        adata.write_h5ad(temporary)


def genes(adata: Any, names: Iterable[str]) -> pd.DataFrame:
    """Return those of some variables that X has, or else `raw`."""
    found = pd.DataFrame(index=pd.RangeIndex(adata.n_obs))
    for name in names:
        for source in (adata, adata.raw):
            if source is not None and source.X is not None and name in source.var_names:
                at = list(source.var_names).index(name)
                found[name] = Columns(labelled(source.X[:, at : at + 1], [name]))[name]
                break
    return found
