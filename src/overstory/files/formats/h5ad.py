"""Read and write AnnData, the usual format of single-cell data. It needs `overstory[anndata]`."""

import io
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from overstory.errors import InputError, listing, missing_extra
from overstory.files.options import Saved
from overstory.files.source import Source
from overstory.files.write import replacing
from overstory.support.arrays import Matrix
from overstory.tables import limits
from overstory.tables.frames import Columns, is_anndata, labelled, names_or_positions
from overstory.tables.names import distinct_names

_MAGIC = b"\x89HDF"


def library() -> Any:
    """Import anndata, or say how to install it."""
    try:
        import anndata
    except ModuleNotFoundError:
        raise missing_extra("An .h5ad file", "the anndata package", "anndata") from None
    return anndata


def is_hdf5(source: Source) -> bool:
    return source.starts_with(_MAGIC)


def read(source: Source) -> Saved:
    adata = _load(source.data)
    layer = source.options.layer or source.options.remembered.get("layer")
    return Saved(observations(adata), matrix(adata, layer), adata, {"layer": layer})


def _load(data: Path | bytes) -> Any:
    anndata = library()
    import h5py

    opened = data if isinstance(data, Path) else io.BytesIO(data)
    try:
        with h5py.File(opened, "r") as file:
            if "obs" not in file:
                raise InputError(f"it is {_kind(file)}, but not AnnData. Save it as .h5ad.")
            sizes: list[int] = []
            file.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
            limits.require_unpacked(sum(sizes))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # anndata warns of old layouts and of repeated names
            return anndata.read_h5ad(opened)
    except InputError:
        raise
    except Exception as error:  # h5py and anndata raise many kinds
        raise InputError(f"the .h5ad file is damaged or cut short ({error}).") from None


def _kind(file: Any) -> str:
    """Describe an HDF5 file that is not AnnData."""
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
            representation = adata.obsm[key]
            if isinstance(representation, pd.DataFrame):
                return representation.reset_index(drop=True)
            stem = str(key).removeprefix("X_")
            names = (f"{stem}_{at + 1}" for at in range(representation.shape[1]))
            return labelled(representation, names)
    choices = [*filter(None, adata.layers), *adata.obsm]
    if adata.raw is not None:
        choices.append("raw")
    way_out = f"Set --layer to one of {listing(choices, 12)}." if choices else "It has no layers."
    raise InputError(f"the data has no '{layer or 'X'}'. {way_out}")


def is_embedding(adata: Any, layer: str | None) -> bool:
    """Tell whether `matrix` would take a layer from `obsm`."""
    return layer not in (None, "X", "raw", *adata.layers)


def genes_beside(adata: Any, layer: str | None) -> pd.DataFrame | Matrix | None:
    """Return all the genes, if `layer` is a representation of them and they are in memory."""
    if adata is None or not is_embedding(adata, layer):
        return None
    for source in (adata, adata.raw):
        if source is not None and (isinstance(source.X, np.ndarray) or sparse.issparse(source.X)):
            return labelled(source.X, source.var_names)
    return None


def added_columns(adata: Any) -> tuple[str, ...]:
    """Return the columns of `obs` in which Overstory explained an earlier map, as `uns` lists."""
    if not is_anndata(adata):
        return ()
    records = [record for key, record in adata.uns.items() if f"X_{key}" in adata.obsm]
    ours = [record for record in records if isinstance(record, Mapping) and "params" in record]
    return tuple(str(name) for record in ours for name in record.get("columns", ()))


def from_table(table: pd.DataFrame, measured: pd.DataFrame | Matrix | None) -> Any:
    """Return AnnData whose `obs` is the table, as far as the format can hold it."""
    index = pd.Index(np.arange(len(table)).astype(str), dtype=object)
    # The format reserves "_index", and takes a slash for a path inside the file.
    names = distinct_names(["_index", *(name.replace("/", "|") for name in table.columns)])[1:]
    columns = {}
    for name, (_, column) in zip(names, table.items(), strict=True):
        if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
            columns[name] = column.to_numpy()
        else:
            columns[name] = pd.Categorical(column.astype(object).map(str, na_action="ignore"))
    X = None if measured is None else sparse.csr_matrix(measured)
    adata = library().AnnData(X, pd.DataFrame(columns, index))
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
    """Return the named genes as columns, from X or else from `raw`, skipping any in neither."""
    table = pd.DataFrame(index=pd.RangeIndex(adata.n_obs))
    for name in names:
        for source in (adata, adata.raw):
            if source is not None and source.X is not None and name in source.var_names:
                at = list(source.var_names).index(name)
                table[name] = Columns(labelled(source.X[:, at : at + 1], [name]))[name]
                break
    return table
