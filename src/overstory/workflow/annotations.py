"""What AnnData says of its rows, beside the matrix that is mapped."""

from collections.abc import Collection

import pandas as pd

from overstory.files.formats import h5ad
from overstory.support.arrays import Matrix, Table
from overstory.tables.frames import is_anndata, names_or_positions


def annotations_of(
    table: Table, features: pd.DataFrame | Matrix, wanted: Collection[str]
) -> list[pd.DataFrame]:
    """Return `obs` and the genes that are wanted, in one frame. Any other table has none."""
    if not is_anndata(table):
        return []
    taken = set(names_or_positions(features))
    obs = h5ad.observations(table)
    genes = h5ad.genes(table, [name for name in wanted if name not in taken and name not in obs])
    return [obs[[name for name in obs if name not in taken]].join(genes)]
