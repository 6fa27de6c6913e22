"""Where a command's rows are: in this process, or spread over a Dask cluster."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any

from overstory.arrays import Array
from overstory.cli import outputs
from overstory.cli.loading import Loaded, load
from overstory.cli.request import Request
from overstory.methods.base import MapEstimator


@dataclass(frozen=True)
class TableSource:
    """`loaded` is what this process holds of the table's `n_rows`: here, all of it."""

    request: Request
    loaded: Loaded
    n_rows: int

    def growing(self) -> AbstractContextManager[Any]:
        """Return the context in which to grow trees."""
        return nullcontext()

    def write_rows(self, model: MapEstimator, points: Array) -> None:
        """Write every row with its coordinates, given of those that are loaded."""
        outputs.write_rows(self.request, self.loaded, model, points)


@contextmanager
def opened(request: Request, most: int) -> Iterator[TableSource]:
    """From a cluster, a sample is loaded: `most` rows, and some more on which to score."""
    if request.scheduler is None:
        loaded = load(request)
        yield TableSource(request, loaded, loaded.n_rows)
        return
    from overstory.cli.clustered import on_cluster

    with on_cluster(request, most) as source:
        yield source
