"""A network that maps each row, through a bottleneck, to the centroid of its class."""

import warnings
from dataclasses import fields, replace
from numbers import Integral, Real
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
from sklearn.base import ClassifierMixin
from sklearn.exceptions import DataConversionWarning
from sklearn.metrics import accuracy_score, r2_score
from sklearn.utils import Tags
from sklearn.utils.validation import check_array, check_is_fitted

from overstory.distributed import lazy
from overstory.errors import InputError, missing_extra, warn
from overstory.kernels.base import draw_seed
from overstory.methods.base import MapEstimator
from overstory.methods.centroid_encoder.batches import BatchLoader, Inputs
from overstory.methods.centroid_encoder.chance import warn_of_chance
from overstory.methods.centroid_encoder.labels import Labels
from overstory.methods.centroid_encoder.recipe import PAPER, Recipe, sized_recipe
from overstory.methods.fit_info import Predictions
from overstory.methods.papers import PAPERS
from overstory.runtime import parallel
from overstory.store.records import stored
from overstory.store.shapes import Sizes, require
from overstory.support.arrays import Array, Matrix, Table
from overstory.support.sklearn_internals import Interval, StrOptions
from overstory.support.unused_settings import warn_of_unused
from overstory.tables.frames import as_table
from overstory.tables.groups import grouped, read_groups
from overstory.tables.preprocessing.restore import constants, restore
from overstory.tables.preprocessing.scaling import Scale
from overstory.tables.schema import require_rows
from overstory.tables.targets.base import Task
from overstory.tables.targets.classes import ClassTarget
from overstory.tables.targets.curves import concordance
from overstory.tables.targets.leaks import warn_of_labels
from overstory.tables.targets.outcomes import times_and_events
from overstory.tables.targets.pairing import warn_of_order
from overstory.tables.targets.reading import as_series, is_plain, read_target
from overstory.tables.targets.weights import read_weights
from overstory.tables.texts.choice import Text, TextModel
from overstory.tables.texts.teaching import teach_texts
from overstory.tables.training import TrainingTable

_AUTO = StrOptions({"auto"})
_COUNT = Interval(Integral, 1, None, closed="left")
_AMOUNT = Interval(Real, 0, None, closed="left")


@stored(
    "CentroidEncoder",
    "classes_ task_ recipe_ assignments_ loss_history_ _inputs _constants _networks",
)
class CentroidEncoder(ClassifierMixin, MapEstimator):
    """A supervised map from a network (Ghosh and Kirby, JMLR 2022). It needs `overstory[torch]`.

    An encoder g and a decoder h learn to lower `|h(g(x)) - c|^2`, where c is the centroid of the
    row's class, and `g(x)` is the map. A network can learn even random labels by heart, so judge
    the map by rows that it never saw. Once fitted, it needs only NumPy.

    Parameters
    ----------
    n_components : int or None, default=2
        The size of the bottleneck. With None there is none, and the map is the last hidden layer.
    n_centers : int, default=1
        Centroids a class, found by k-means.
    recipe : {"fast", "paper"}, default="fast"
        What every "auto" below stands for, and which optimiser and decoder are used. On a small
        table, "fast" chooses `noise`, `class_noise` and `epochs` by cross-validation, unless one of
        them is given. For a number or a time to an event, it chooses `epochs` on a large one too.
    hidden : tuple of int or "auto", default="auto"
        The encoder's layers before the bottleneck.
    activation : {"auto", "silu", "relu", "tanh"}, default="auto"
        The function between layers.
    epochs : int or "auto", default="auto"
        Passes over the rows.
    batch_size : int or "auto", default="auto"
        Rows in a step.
    learning_rate : float or "auto", default="auto"
        The highest rate of the optimiser.
    weight_decay : float or "auto", default="auto"
        How strongly weights are drawn to 0.
    noise : float or "auto", default="auto"
        Gaussian noise added to the inputs in training, in typical standard deviations of a column.
    class_noise : float or "auto", default="auto"
        Noise in the directions in which rows vary within their classes, as a multiple of that
        spread. More of it makes the map more like that of linear discriminant analysis.
    pretrain_epochs : int or "auto", default="auto"
        Epochs for each layer of layer-freeze pre-training.
    validation_fraction : float or "auto", default="auto"
        Stop early by this share of the rows, and then train a little more on all of them.
    objective : {"centroid", "autoencoder"}, default="centroid"
        An autoencoder gives back each row itself. It needs `y` only to `predict`.
    l1 : float, default=0.0
        Above 0, each input passes through a gate with this penalty, which ranks the columns. 0.01
        is a good start.
    class_weight : dict, "balanced" or None, default=None
        How much each class counts in the loss. It multiplies any `sample_weight`.
    task : {"auto", "classification", "regression"}, default="auto"
        Whether the target holds classes or numbers.
    n_bins : int, default=10
        A numeric target, or the residuals of a time to an event, is cut into this many quantile
        bins.
    scale : {"auto", "range", "standard", "none"}, default="auto"
        What to divide each column by. "auto" is "range", or in the paper's recipe, "standard".
    device : str, default="auto"
        A PyTorch device. "auto" is a GPU if there is one.
    text : "auto", list of str or None, default="auto"
        The columns of free text. "auto" finds them, and None leaves them out.
    text_model : str, path or None, default=None
        A sentence-transformers model, or its folder, with which to read them. None reads their
        words, and downloads nothing.
    n_jobs : int or None, default=-1
        Threads; -1 is all. The result does not depend on it.
    random_state : int, RandomState or None, default=0
        The seed. One seed gives one result on one machine.
    verbose : bool, default=False
        Show progress.

    Attributes
    ----------
    embedding_ : array of shape (rows, n_components)
        The training rows' locations.
    classes_ : array
        The classes, or the mean of each bin.
    assignments_ : array
        The centroid of each training row, or -1 where it has no label.
    recipe_ : Recipe
        The settings that were used.
    loss_history_ : pandas.DataFrame
        The stage, epoch, loss and validation loss.
    feature_importances_ : array
        With `l1`, each column's share of what passes the gates.
    task_ : str
        "classification", "regression" or "survival".
    schema_ : Schema
        What became of each column. Its `left_out` says why any took no part.

    See Also
    --------
    overstory.RFPHATE : A supervised map that keeps what differs within a class.
    overstory.plots.voronoi : Training rows beside held-out rows.

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> model = ov.CentroidEncoder(epochs=30).fit(X, y)
    >>> model.transform(X[:5]).shape
    (5, 2)
    """

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        **MapEstimator._parameter_constraints,
        "n_components": [_COUNT, None],
        "n_centers": [_COUNT],
        "recipe": [StrOptions({"fast", "paper"})],
        "hidden": [tuple, list, _AUTO],
        "activation": [StrOptions({"auto", "silu", "relu", "tanh"})],
        "epochs": [_COUNT, _AUTO],
        "batch_size": [_COUNT, _AUTO],
        "learning_rate": [Interval(Real, 0, None, closed="neither"), _AUTO],
        "weight_decay": [_AMOUNT, _AUTO],
        "noise": [_AMOUNT, _AUTO],
        "class_noise": [_AMOUNT, _AUTO],
        "pretrain_epochs": [Interval(Integral, 0, None, closed="left"), _AUTO],
        "validation_fraction": [Interval(Real, 0, 1, closed="left"), _AUTO],
        "objective": [StrOptions({"centroid", "autoencoder"})],
        "l1": [_AMOUNT],
        "class_weight": [dict, StrOptions({"balanced"}), None],
        "task": [StrOptions({"auto", "classification", "regression"})],
        "n_bins": [Interval(Integral, 2, None, closed="left")],
        "scale": [StrOptions({"auto", "range", "standard", "none"})],
        "device": [str],
    }
    _most_rows = 1_000_000

    def __init__(
        self,
        n_components: int | None = 2,
        *,
        n_centers: int = 1,
        recipe: Literal["fast", "paper"] = "fast",
        hidden: tuple[int, ...] | str = "auto",
        activation: str = "auto",
        epochs: int | str = "auto",
        batch_size: int | str = "auto",
        learning_rate: float | str = "auto",
        weight_decay: float | str = "auto",
        noise: float | str = "auto",
        class_noise: float | str = "auto",
        pretrain_epochs: int | str = "auto",
        validation_fraction: float | str = "auto",
        objective: Literal["centroid", "autoencoder"] = "centroid",
        l1: float = 0.0,
        class_weight: dict[Any, float] | str | None = None,
        task: Task = "auto",
        n_bins: int = 10,
        scale: Scale = "auto",
        device: str = "auto",
        text: Text = "auto",
        text_model: TextModel = None,
        n_jobs: int | None = -1,
        random_state: Any = 0,
        verbose: bool = False,
    ) -> None:
        self.n_components = n_components
        self.n_centers = n_centers
        self.recipe = recipe
        self.hidden = hidden
        self.activation = activation
        self.epochs = epochs
        self.batch_size = batch_size
        self.learning_rate = learning_rate
        self.weight_decay = weight_decay
        self.noise = noise
        self.class_noise = class_noise
        self.pretrain_epochs = pretrain_epochs
        self.validation_fraction = validation_fraction
        self.objective = objective
        self.l1 = l1
        self.class_weight = class_weight
        self.task = task
        self.n_bins = n_bins
        self.scale = scale
        self.device = device
        self.text = text
        self.text_model = text_model
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def _fit(self, training: TrainingTable, y: Any, groups: Any) -> Array:
        try:
            from overstory.methods.centroid_encoder.stages import Plan, fit_networks
            from overstory.methods.centroid_encoder.tuning import tuned
            from overstory.methods.centroid_encoder.twins import calibration_of
        except ModuleNotFoundError as error:
            if error.name != "torch":
                raise
            raise missing_extra("Fitting a Centroid-Encoder", "PyTorch", "torch") from None

        table = training.rows
        seed = draw_seed(self.random_state)
        paper = self.recipe == "paper"
        scale = self.scale
        if scale == "auto":
            scale = "standard" if paper else "range"
        labels = self._read_labels(training, y, groups)
        has_texts = isinstance(table, pd.DataFrame) and bool(training.encoded[0].texts)
        if has_texts and self._target is not None and self._is_supervised():
            teach_texts(training, grouped(self._target, training, groups))
        self._inputs = Inputs.of(training, scale, normalise=not paper)
        self.schema_ = self._inputs.schema
        self._constants = constants(self.schema_, table)
        if self._target is not None and self._is_supervised():
            names = self.schema_.variable_names
            warn_of_order(training.as_given, y=y, groups=groups)
            warn_of_labels(training, self.schema_, names, self._target)
            warn_of_chance(table, self.schema_, self._target, seed)
        else:
            warn_of_unused(self, ["n_centers"], "an autoencoder has no centroids")
        if labels is not None and not labels.binned:
            warn_of_unused(self, ["n_bins"], "the target holds classes")
        loader = BatchLoader(table, self._inputs, type(self).__name__)
        loader.keep_if_small(training.matrix_of(self.schema_))

        codes = labels.codes if labels and self.objective == "centroid" else None
        self.recipe_ = self._overridden(PAPER if paper else sized_recipe(loader, codes, seed))
        weights = labels.loss_weights(self.class_weight) if labels else None
        is_untuned = {self.noise, self.class_noise, self.epochs} == {"auto"}
        if codes is None or self._inputs.is_sparse:
            warn_of_unused(self, ["class_noise"], "it needs centroids, and dense rows")
        elif labels and is_untuned and not (paper or self.l1):
            self.recipe_ = tuned(self.recipe_, loader, labels, seed)
        n_centers = self.n_centers if self.objective == "centroid" else None
        plan = Plan(self.recipe_, self.n_components, n_centers, self.l1, self.device, seed)
        self._networks, self.assignments_, self.loss_history_ = fit_networks(
            loader, labels, weights, plan
        )
        points = loader.apply(self._networks.encoder, "Placing rows")
        if not np.ptp(points, axis=0).any():
            raise InputError(
                "The network collapsed, and maps every row to one point. Lower learning_rate, "
                "weight_decay or l1."
            )
        if labels is not None and (classifier := self._networks.classifier) is not None:
            calibration = calibration_of(classifier, loader, labels, weights, plan)
            self._networks = replace(self._networks, calibration=calibration)
            if calibration is None:
                warn(
                    "No rows could be left out to calibrate predict_proba, so it may be too sure. "
                    "Each class needs rows in several groups."
                )
        return points

    def _read_labels(self, training: TrainingTable, y: Any, groups: Any) -> Labels | None:
        n_rows = training.rows.shape[0]
        require_rows(n_rows)
        groups = read_groups(groups, n_rows)
        if y is None and self.objective == "autoencoder":
            for name in ("classes_", "task_"):
                self.__dict__.pop(name, None)
            return None
        if isinstance(y, np.ndarray) and y.shape[1:] == (1,):
            message = "A column-vector y was passed when a 1d array was expected."
            warnings.warn(message, DataConversionWarning, stacklevel=4)
        target = read_target(y, n_rows, self.task).weighted(training.weights)
        if target.others:
            raise InputError(
                f"A Centroid-Encoder learns one target, and was given {len(target.all)}. RF-PHATE "
                "can learn several."
            )
        self._target = target = target.with_groups(groups)
        labels = Labels.of(target, self.n_bins)
        self.classes_ = labels.classes
        self.task_ = target.task
        return labels

    def _overridden(self, recipe: Recipe) -> Recipe:
        """Return a recipe with the parameters that the user did not leave at "auto"."""
        given: dict[str, Any] = {
            field.name: getattr(self, field.name, "auto") for field in fields(recipe)
        }
        overrides = {name: value for name, value in given.items() if value != "auto"}
        recipe = replace(recipe, **overrides)
        if not all(isinstance(size, Integral) and size > 0 for size in recipe.hidden):
            raise InputError(f"hidden must hold layer sizes of 1 or more, and is {self.hidden}.")
        if not recipe.hidden and self.n_components is None:
            raise InputError("With n_components=None, hidden needs at least one layer.")
        return replace(recipe, hidden=tuple(map(int, recipe.hidden)))

    def _fitted_params(self) -> dict[str, Any]:
        recipe = self.recipe_
        layers = "-".join(map(str, recipe.hidden))
        return {
            "layers": layers,
            "epochs": recipe.epochs,
            "noise": recipe.noise,
            "class noise": recipe.class_noise,
            "centers": self.n_centers,
            "scale": self._inputs.space.scale if self.recipe == "paper" else self.scale,
        }

    def _drawn_as(self) -> str | None:
        target = self._target
        if target is None or not self._is_supervised():
            return None
        drawn = "Centroid-Encoder, trained by the fast recipe"
        if self.recipe == "paper":
            drawn = "Centroid-Encoder, with additions to its paper's recipe"
        if self.task_ != "classification" or target.weights is not None:
            return f"{drawn}. Its paper has only unweighted classes"
        used = self.get_params(deep=False) | vars(self.recipe_)
        paper = PAPERS["centroid-encoder"]
        return paper.in_words("Centroid-Encoder", drawn, used, len(self.embedding_), is_exact=True)

    def _fit_details(self) -> dict[str, Any]:
        return {"preprocessor": self._inputs.space, "assignments": self.assignments_}

    def _memorises(self) -> bool:
        return self.objective == "centroid"

    def _predictions(self, X: Table) -> Predictions | None:
        if not self._is_supervised():
            return None
        if isinstance(self._target, ClassTarget):
            return Predictions.from_shares(self.predict_proba(X), self.classes_)
        return Predictions(self.predict(X))

    def _transform(self, X: Table) -> Array:
        return self._loader(X).apply(self._networks.encoder, "Placing rows")

    def _place(self, matrix: Matrix) -> Array:
        return self._networks.encoder(self._inputs(matrix))

    def _loader(self, X: Table) -> BatchLoader:
        return BatchLoader(as_table(self._training_layer(X)), self._inputs, type(self).__name__)

    def inverse_transform(self, X: Any) -> pd.DataFrame | Array:
        """Return the row for which each location on the map stands, in the table's own units.

        That is a class's centroid, or between classes a blend of theirs.

        Parameters
        ----------
        X : array of shape (rows, n_components)
            Locations on the map.

        Returns
        -------
        pandas.DataFrame or array
            Rows with the columns of the training table.

        See Also
        --------
        overstory.CentroidEncoder.transform

        Examples
        --------
        >>> import overstory as ov
        >>> from sklearn.datasets import load_wine
        >>> X, y = load_wine(return_X_y=True, as_frame=True)
        >>> model = ov.CentroidEncoder(epochs=30).fit(X, y)
        >>> model.inverse_transform([[0, 0]]).shape
        (1, 13)
        """
        check_is_fitted(self)
        points = check_array(X, dtype=float)
        if points.shape[1] != self.embedding_.shape[1]:
            raise InputError(
                f"The map has {self.embedding_.shape[1]} axes, and X has {points.shape[1]}."
            )
        points = self._inputs.undo(self._networks.decoder(points))
        return restore(points, self._inputs.space, self.schema_, self._constants)

    def predict_proba(self, X: Table) -> Array:
        """Return the chance of each of `classes_`, from a softmax head on the bottleneck.

        The chances are calibrated on rows that a twin of the network never saw.

        Parameters
        ----------
        X : table
            A pandas or Polars frame, an array, a sparse matrix or AnnData. A frame may hold
            categories, dates and missing values.

        Returns
        -------
        array of shape (rows, classes)
            Each row sums to 1. For a Dask array or frame, it is lazy.

        See Also
        --------
        overstory.CentroidEncoder.predict

        Examples
        --------
        >>> import overstory as ov
        >>> from sklearn.datasets import load_wine
        >>> X, y = load_wine(return_X_y=True, as_frame=True)
        >>> model = ov.CentroidEncoder(epochs=30).fit(X, y)
        >>> model.predict_proba(X[:5]).shape
        (5, 3)
        """
        self._require_classifier()
        if lazy.is_lazy(X):
            classes = self.classes_.tolist()
            no_chances = np.empty((0, len(classes)))
            return lazy.predicted(self._for_placing().predict_proba, X, no_chances, classes)
        assert self._networks.classifier is not None
        with parallel.threads(self.n_jobs):
            return self._networks.chances(self._loader(X).apply(self._networks.classifier))

    def _require_classifier(self) -> None:
        check_is_fitted(self)
        if self._networks.classifier is None:
            raise InputError("This autoencoder was fitted without y, so it cannot predict.")

    def predict(self, X: Table) -> Array:
        """Return the likeliest class or, for a numeric target, the expected value.

        For a time to an event, it is a risk: the higher, the sooner.

        Parameters
        ----------
        X : table
            A pandas or Polars frame, an array, a sparse matrix or AnnData. A frame may hold
            categories, dates and missing values.

        Returns
        -------
        array of shape (rows,)
            A class, or a number, for each row. For a Dask array or frame, it is lazy.

        See Also
        --------
        overstory.CentroidEncoder.predict_proba

        Examples
        --------
        >>> import overstory as ov
        >>> from sklearn.datasets import load_wine
        >>> X, y = load_wine(return_X_y=True, as_frame=True)
        >>> model = ov.CentroidEncoder(epochs=30).fit(X, y)
        >>> model.predict(X[:3]).tolist()
        [0, 0, 0]
        """
        self._require_classifier()
        if lazy.is_lazy(X):
            return lazy.predicted(self._for_placing().predict, X, self.classes_[:0])
        chances = self.predict_proba(X)
        if self.task_ != "classification":
            return chances @ self.classes_
        return self.classes_[chances.argmax(axis=1)]

    def score(self, X: Table, y: Any, sample_weight: Any = None) -> float:
        """Return the accuracy, or R² for a numeric target, or concordance for a time to an event.

        Parameters
        ----------
        X : table
            A pandas or Polars frame, an array, a sparse matrix or AnnData. A frame may hold
            categories, dates and missing values.
        y : array-like
            The true classes or numbers, or `overstory.survival(time, event)`.
        sample_weight : array-like or None, default=None
            How much each row counts.

        Returns
        -------
        float
            1 is perfect.

        See Also
        --------
        overstory.CentroidEncoder.predict

        Examples
        --------
        >>> import overstory as ov
        >>> from sklearn.datasets import load_wine
        >>> X, y = load_wine(return_X_y=True, as_frame=True)
        >>> model = ov.CentroidEncoder(epochs=30).fit(X, y)
        >>> model.score(X, y) > 0.9
        True
        """
        predictions = np.asarray(self.predict(X))
        y = y.compute() if lazy.is_lazy(y) else y
        if self.task_ == "survival":
            return _concordance(predictions, y, sample_weight)
        metric = r2_score if self.task_ == "regression" else accuracy_score
        return float(metric(y, predictions, sample_weight=sample_weight))

    @property
    def feature_importances_(self) -> Array:
        check_is_fitted(self)
        if self._networks.openings is None:
            raise AttributeError("feature_importances_ needs the input gate: set l1, say to 0.01.")
        columns = np.array(self.schema_.positions)[self._inputs.space.sources]
        passed = np.bincount(columns, self._networks.openings, self.n_features_in_)
        return passed / passed.sum()

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = self.objective == "centroid"
        return tags

    def _check_stored(self, sizes: Sizes) -> None:
        super()._check_stored(sizes)
        inputs = self._inputs
        networks = self._networks
        require(inputs.schema is self.schema_, "two schemas")
        inputs.space.check_against(sizes, inputs.schema)
        sizes.array(inputs.centre, "float", "axes")
        sizes.array(inputs.spreads, "float", "axes")
        sizes.optional(networks.openings, "float", "axes")
        sizes.positions(self.assignments_, "rows", "rows", least=-1)
        sizes.axis("dims", networks.encoder.checked_width(sizes["axes"]))
        sizes.axis("axes", networks.decoder.checked_width(sizes["dims"]))
        if networks.classifier is not None:
            require(self.classes_.ndim == 1, "classes")
            sizes.axis(len(self.classes_), networks.classifier.checked_width(sizes["axes"]))
        if networks.calibration is not None:
            sizes.axis(len(self.classes_), len(networks.calibration.slopes))


def _concordance(risks: Array, y: Any, sample_weight: Any) -> float:
    """Return the concordance of risks with the outcomes that are known."""
    outcomes = as_series(y)
    if is_plain(outcomes) or len(outcomes) != len(risks):
        raise InputError(
            f"This model predicts a time to an event, so y must be overstory.survival(time, event) "
            f"for all {len(risks):,} rows."
        )
    known = outcomes.notna().to_numpy()
    weights = read_weights(sample_weight, len(risks))
    times, events = times_and_events(outcomes[known])
    return concordance(risks[known], times, events, None if weights is None else weights[known])
