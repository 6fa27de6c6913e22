"""What every map estimator has in common."""

import copy
from abc import ABCMeta, abstractmethod
from collections.abc import Callable, Iterator
from functools import partial
from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from overstory import errors
from overstory.distributed import lazy, workers
from overstory.files.formats import h5ad
from overstory.forests.runs import warn_of_runs
from overstory.kernels.base import draw_seed
from overstory.layouts.territory import Territory
from overstory.methods.fit_info import FitInfo, Predictions
from overstory.methods.registry import METHODS, name_of
from overstory.novelty.reference import Reference, rows_to_keep
from overstory.runtime import parallel, progress
from overstory.store.pickling import RecordPickling
from overstory.store.records import stored_by_subclasses
from overstory.store.shapes import Sizes, require
from overstory.support.arrays import Array, Matrix, Table
from overstory.support.former_attributes import FormerAttributes
from overstory.support.sklearn_internals import (
    Interval,
    check_feature_names_in,
    take_rows,
    validate_params,
)
from overstory.tables import stream
from overstory.tables.frames import as_table, is_anndata
from overstory.tables.groups import groups_of, read_groups
from overstory.tables.schema import PassthroughSchema, Schema
from overstory.tables.targets.base import Target
from overstory.tables.targets.pairing import warn_of_order
from overstory.tables.targets.reading import as_labels, is_plain
from overstory.tables.targets.weights import read_weights
from overstory.tables.texts.choice import TEXT_CONSTRAINTS, TextChoice
from overstory.tables.training import TrainingTable, with_batch

_CHUNK_VALUES = 2**24


@stored_by_subclasses(
    "embedding_ schema_ n_features_in_ feature_names_in_ sample_ _target _warnings _reading "
    "_reference _territory"
)
class MapEstimator(
    RecordPickling, FormerAttributes, TransformerMixin, BaseEstimator, metaclass=ABCMeta
):
    """A scikit-learn transformer from a table to coordinates.

    The rest of the package reaches its private methods through `methods.internals` alone.
    """

    _former_attributes: ClassVar[dict[str, str]] = {
        "as_learnt": "_training_layer",
        "fit_info": "_fit_info",
        "is_supervised": "_is_supervised",
        "keep_context": "_keep_context",
        "keep_regions": "_keep_regions",
        "memorises": "_memorises",
        "most_rows": "_row_limit",
        "placed_with_leaves": "_placed_with_leaves",
        "placer": "_placer",
        "sampling_seed": "_sampling_seed",
    }

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        "n_components": [Interval(Integral, 1, None, closed="left")],
        "n_jobs": [Integral, None],
        "random_state": ["random_state"],
        "verbose": ["verbose"],
        **TEXT_CONSTRAINTS,
    }

    n_jobs: int | None
    verbose: bool
    random_state: Any
    schema_: Schema
    #: What the map learnt from, if anything.
    _target: Target | None = None
    _reference: Reference | None = None
    _territory: Territory | None = None

    #: Past this many rows, more cost much and add little.
    _most_rows: ClassVar[int] = 100_000
    #: The most rows that are placed at once.
    _chunk_rows = 49_152

    def fit(self, X: Table, y: Any = None, groups: Any = None, sample_weight: Any = None) -> Self:
        """Learn the map. The rows' locations are then in `embedding_`.

        A method that needs no label ignores `y`. Of a Dask array or frame, it learns from a fair
        sample, whose positions are in `sample_`.

        Parameters
        ----------
        X : table
            A pandas or Polars frame, an array, a sparse matrix or AnnData. A frame may hold
            categories, dates and missing values.
        y : array-like or None, default=None
            Each row's class or number, with a missing value where there is no label. It may be
            `overstory.survival(time, event)`, or a frame of several targets.
        groups : array-like, str or None, default=None
            Each row's subject, if some have several rows. No row is then judged by others of its
            group. For rows in time order, "blocks:10" makes ten groups of consecutive rows.
        sample_weight : array-like or None, default=None
            How much each row counts in learning and scoring `y`. At 0, a row is placed but not
            learnt from.

        Returns
        -------
        self
            The fitted estimator.

        See Also
        --------
        overstory.explain : What the map shows.

        Examples
        --------
        >>> import overstory as ov
        >>> from sklearn.datasets import load_wine
        >>> X, y = load_wine(return_X_y=True, as_frame=True)
        >>> ov.RFPHATE().fit(X, y).embedding_.shape
        (178, 2)
        """
        if lazy.is_lazy(X):
            self._fit_on_sample(X, y, groups, sample_weight)
            return self
        validate_params(self)
        table = self._training_table(X)
        for name in ("embedding_", "sample_", "_target", "_reading", "_territory"):
            self.__dict__.pop(name, None)
        with (
            parallel.threads(self.n_jobs),
            progress.shown(self.verbose),
            errors.recorded() as raised,
        ):
            table.weights = self._weights_for(table, sample_weight)
            self.embedding_ = self._fit(table, y, groups).astype(np.float64)
            if self._memorises() and self._target is not None:  # A forest has checked its own.
                warn_of_runs(table, self.schema_, self._target)
            self._reference = self._reference_of(table, groups)
        self._warnings = raised
        self.n_features_in_ = len(self.schema_.names)
        self.__dict__.pop("feature_names_in_", None)
        if self.schema_.by_name:
            self.feature_names_in_ = np.array(self.schema_.names, dtype=object)
        return self

    def _weights_for(self, table: TrainingTable, sample_weight: Any) -> Array | None:
        warn_of_order(table.as_given, sample_weight=sample_weight)
        weights = read_weights(sample_weight, table.rows.shape[0])
        if weights is not None and not self._is_supervised():
            errors.warn("sample_weight had no effect, since this map does not learn from a target.")
            return None
        return weights

    def _fit_on_sample(self, X: Table, y: Any, groups: Any, sample_weight: Any) -> lazy.Sample:
        """Fit on a sample of a Dask collection, and return the sample."""
        validate_params(self)
        if self.__sklearn_tags__().input_tags.pairwise:
            raise errors.InputError("A precomputed kernel cannot be sampled. Call its compute().")
        if sample_weight is not None or not _is_one_plain_column(y):
            raise errors.InputError(
                "On Dask, a map takes one target of classes or numbers, and no sample_weight. Fit "
                "on a sample in memory, and pass the Dask rows to transform."
            )
        with progress.shown(self.verbose):
            task = self.get_params(deep=False).get("task", "auto")
            sample = lazy.draw(X, y, self._most_rows, self._sampling_seed(), groups, task)
        with workers.spreading():
            self.fit(sample.table, sample.labels, sample.groups)
        self.sample_ = sample.positions
        return sample

    def fit_transform(
        self, X: Table, y: Any = None, groups: Any = None, sample_weight: Any = None
    ) -> Array:
        """Learn the map, and return the rows' locations.

        Parameters
        ----------
        X : table
            A pandas or Polars frame, an array, a sparse matrix or AnnData. A frame may hold
            categories, dates and missing values.
        y : array-like or None, default=None
            Each row's class or number, with a missing value where there is no label. It may be
            `overstory.survival(time, event)`, or a frame of several targets.
        groups : array-like, str or None, default=None
            Each row's subject, if some have several rows. No row is then judged by others of its
            group. For rows in time order, "blocks:10" makes ten groups of consecutive rows.
        sample_weight : array-like or None, default=None
            How much each row counts in learning and scoring `y`. At 0, a row is placed but not
            learnt from.

        Returns
        -------
        array of shape (rows, n_components)
            A copy of `embedding_`. For a Dask array or frame, it is lazy and has every row.

        See Also
        --------
        overstory.plots.scatter : Draw the map.

        Examples
        --------
        >>> import overstory as ov
        >>> from sklearn.datasets import load_wine
        >>> X, y = load_wine(return_X_y=True, as_frame=True)
        >>> ov.RFPHATE().fit_transform(X, y).shape
        (178, 2)
        """
        if lazy.is_lazy(X):
            sample = self._fit_on_sample(X, y, groups, sample_weight)
            return self._lazily(X, (sample, self.embedding_))
        return self.fit(X, y, groups, sample_weight).embedding_.copy()

    def transform(self, X: Table) -> Array:
        """Place new rows on the map, each independently of the others.

        For the training rows use `embedding_`: treated as new, they land somewhat differently.
        A Dask array or frame gives another, which is placed a partition at a time.

        Parameters
        ----------
        X : table
            A pandas or Polars frame, an array, a sparse matrix or AnnData. A frame may hold
            categories, dates and missing values.

        Returns
        -------
        array of shape (rows, n_components)
            The rows' locations.

        See Also
        --------
        overstory.RFPHATE.novelty : Whether the rows are like the training rows.

        Examples
        --------
        >>> import overstory as ov
        >>> from sklearn.datasets import load_wine
        >>> X, y = load_wine(return_X_y=True, as_frame=True)
        >>> model = ov.RFPHATE().fit(X, y)
        >>> model.transform(X[:5]).shape
        (5, 2)
        """
        check_is_fitted(self)
        return self._lazily(X, None) if lazy.is_lazy(X) else self._placed(X)

    def _placed_with_leaves(self, X: Table) -> tuple[Array, Array | None]:
        """Return `transform` of rows in memory, and their leaves if placing computes those."""
        return self._placed(X), None

    def _batch_name(self) -> str | None:
        """Return the column whose batches' shifts are removed, if any."""
        return None

    def _training_table(self, X: Table) -> TrainingTable:
        """Return rows as this model reads them for a fit."""
        text = TextChoice.of(vars(self).get("text", "auto"), vars(self).get("text_model"))
        return TrainingTable.of(X, self._batch_name(), text)

    def _training_layer(self, X: Table, layer: str | None = None) -> Table:
        """Return a layer of an AnnData, by default the model's own, or any other table as it is."""
        if not is_anndata(X):
            return X
        layer = layer or vars(self).get("_reading", {}).get("layer")
        return with_batch(h5ad.matrix(X, layer), self._batch_name(), X)

    def _lazily(self, X: Table, known: tuple[lazy.Sample, Array] | None) -> Any:
        """Place a Dask collection's rows. Those of a `known` sample keep their fitted points."""
        return lazy.placed(self._placer(), X, list(self.get_feature_names_out()), known)

    def _placed(self, X: Table) -> Array:
        with parallel.threads(self.n_jobs), progress.shown(self.verbose):
            return self._transform(X).astype(np.float64)

    def _placer(self) -> Callable[[Table], Array]:
        """Return what a worker needs in order to place rows."""
        return self._for_placing()._placed

    def _for_placing(self) -> Self:
        """Return a shallow copy without what placing does not need, to send to a worker."""
        model = copy.copy(self)
        model.embedding_ = self.embedding_[:0]
        model._target = None
        model._reference = None
        model.n_jobs = 1
        model.verbose = False
        return model

    def _rows_at_once(self) -> int:
        return self._chunk_rows

    def _transform(self, X: Table) -> Array:
        return np.concatenate([self._place(matrix) for matrix in self._encoded(X, "Placing rows")])

    def _encoded(self, X: Table, title: str | None = None) -> Iterator[Matrix]:
        """Yield new rows as the schema's matrix, a chunk at a time."""
        X = self._training_layer(X)
        owner = type(self).__name__
        shape: tuple[int, ...] = getattr(X, "shape", ())
        if len(shape) != 2 or shape[0] <= 4096:
            yield self.schema_.encode(X, owner)
            return
        table = as_table(X)
        size = int(np.clip(_CHUNK_VALUES // stream.values_a_row(table), 4096, self._rows_at_once()))
        with progress.bar(title, shape[0]) as advance:
            for start in range(0, shape[0], size):
                yield self.schema_.encode(stream.rows_of(table, slice(start, start + size)), owner)
                advance(size)

    def novelty(self, X: Table) -> Array:
        """Return a p-value for each row, which is small if it is unlike the training rows.

        Parameters
        ----------
        X : table
            A pandas or Polars frame, an array, a sparse matrix or AnnData. A frame may hold
            categories, dates and missing values.

        Returns
        -------
        array of shape (rows,)
            The share of the training rows that are at least as strange. Of rows like them, about 5%
            get 0.05 or less. For a Dask array or frame, it is lazy.

        See Also
        --------
        overstory.explain : Outliers among the training rows.

        Examples
        --------
        >>> import overstory as ov
        >>> from sklearn.datasets import load_wine
        >>> X, y = load_wine(return_X_y=True, as_frame=True)
        >>> model = ov.RFPHATE().fit(X, y)
        >>> print(model.novelty(X[:1] * 1000) < 0.01)
        [ True]
        """
        if (reference := self._fit_info().reference) is None:
            raise errors.InputError(
                "This model was saved by a version that kept no training rows, so novelty needs a "
                "refit. It still places rows."
            )
        if lazy.is_lazy(X):
            light = self._for_placing()
            p_values = lazy.placed(partial(_novelty_column, light, reference), X, ["novelty"], None)
            return p_values["novelty"] if hasattr(p_values, "columns") else p_values[:, 0]
        return self._p_values(reference, X)

    def _p_values(self, reference: Reference, X: Table) -> Array:
        with parallel.threads(self.n_jobs):
            return np.concatenate([reference.p_values(matrix) for matrix in self._encoded(X)])

    def _reference_of(self, table: TrainingTable, groups: Any) -> Reference:
        """Return the training rows that the model keeps, to compare new rows with."""
        n_rows = table.rows.shape[0]
        rows = rows_to_keep(n_rows, stream.values_a_row(table.rows), 0)
        groups = read_groups(groups, n_rows) if self._target is None else self._target.groups
        details = self._fit_details()
        sign = 0
        if details.get("precomputed"):  # Distances have a preprocessor, and similarities have none.
            sign = 1 if details.get("preprocessor") else -1
        if (matrix := table.matrix_of(self.schema_)) is not None:
            kept = matrix[rows]
        elif isinstance(self.schema_, PassthroughSchema):
            # A user's pipeline may need the rows in the container in which they came.
            kept = self.schema_.encode(take_rows(table.as_given, rows))
        else:
            kept = self.schema_.encode(stream.rows_of(table.rows, rows))
        return Reference(self.schema_, kept, rows, groups_of(groups, rows), sign)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Return the names of the map's axes.

        Parameters
        ----------
        input_features : list of str or None, default=None
            If given, they must be the training table's.

        Returns
        -------
        array of str
            `map_1`, `map_2` and so on.

        See Also
        --------
        overstory.RFPHATE.transform

        Examples
        --------
        >>> import overstory as ov
        >>> from sklearn.datasets import load_wine
        >>> X, y = load_wine(return_X_y=True, as_frame=True)
        >>> model = ov.RFPHATE().fit(X, y)
        >>> model.get_feature_names_out().tolist()
        ['map_1', 'map_2']
        """
        check_is_fitted(self)
        check_feature_names_in(self, input_features, generate_names=False)
        return np.array([f"map_{axis + 1}" for axis in range(self.embedding_.shape[1])], object)

    def _is_supervised(self) -> bool:
        return self.__sklearn_tags__().target_tags.required

    def _row_limit(self) -> int | None:
        """Return the most rows that are worth learning from, or None if it cannot take a sample."""
        return self._most_rows

    def _memorises(self) -> bool:
        """Tell whether the map can learn labels by heart, so that only other rows can judge it."""
        return False

    def _sampling_seed(self) -> int:
        state = self.random_state
        return int(state) if isinstance(state, Integral) else draw_seed(state)

    def _keep_context(
        self, target: Target | None, sample: Array | None, reading: dict[str, Any]
    ) -> None:
        """Remember an unsupervised map's colours, a sample's positions, and how rows were read."""
        self._reading = reading
        if self._target is None:
            self._target = target
        if sample is not None:
            self.sample_ = sample

    def _keep_regions(self, territory: Territory) -> None:
        self._territory = territory

    def _fit_info(self) -> FitInfo:
        check_is_fitted(self)
        seed = self.random_state if isinstance(self.random_state, int) else "not fixed"
        settings = self._fitted_params() | {"dims": self.embedding_.shape[1], "seed": seed}
        return FitInfo(
            self._is_supervised(),
            self._target,
            {name: value for name, value in settings.items() if value is not None},
            self._warnings,
            vars(self).get("sample_"),
            vars(self).get("_reading", {}),
            self._reference,
            self._territory,
            title=self._title(),
            drawn_as=self._drawn_as(),
            **self._fit_details(),
        )

    def _title(self) -> str:
        """Return what to call the fitted map in a caption."""
        name = name_of(self)
        return METHODS[name].title if name in METHODS else type(self).__name__

    def _drawn_as(self) -> str | None:
        """Say how the map differs from its paper's, if at all, so that it can be cited rightly."""
        return None

    def _predictions(self, X: Table) -> Predictions | None:
        """Return what the model itself predicts for rows, if it predicts at all."""
        return None

    def _fitted_params(self) -> dict[str, Any]:
        """Return the method's own part of `FitInfo.settings`."""
        return {}

    def _fit_details(self) -> dict[str, Any]:
        """Return those optional fields of `FitInfo` that apply."""
        return {}

    @abstractmethod
    def _fit(self, table: TrainingTable, y: Any, groups: Any) -> Array:
        """Set `schema_`, and return the coordinates."""

    @abstractmethod
    def _place(self, matrix: Matrix) -> Array:
        """Return the coordinates of new rows that the schema has encoded."""

    def _check_stored(self, sizes: Sizes) -> None:
        """Check a loaded model, and settle its "rows" and "dims". A method adds its own arrays."""
        sizes.array(self.embedding_, "float", "rows", "dims")
        require(self.embedding_.size, "no map")
        sizes.axis(len(self.schema_.names), self.n_features_in_)
        if "feature_names_in_" in vars(self):
            require(self.feature_names_in_.tolist() == list(self.schema_.names), "other names")
        if "sample_" in vars(self):
            sizes.positions(self.sample_, 2**62, "rows")
        if self._target is not None:
            sizes.axis("rows", len(self._target.labelled))
        if self._reference is not None:
            require(self._reference.schema is self.schema_, "two schemas")
            self._reference.check_against(sizes)
        if self._territory is not None:
            self._territory.check_against(sizes)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "embedding_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.sparse = tags.input_tags.string = True
        return tags


def _is_one_plain_column(y: Any) -> bool:
    if lazy.is_lazy(y):
        return y.ndim == 1 or y.shape[1] == 1
    return y is None or is_plain(as_labels(y))


def _novelty_column(model: MapEstimator, reference: Reference, rows: Table) -> Array:
    return model._p_values(reference, rows)[:, None]
