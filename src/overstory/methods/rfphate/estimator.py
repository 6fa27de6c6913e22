"""RF-PHATE: a map of what matters to a label."""

import copy
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.utils import ClassifierTags, Tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from overstory.distributed import lazy
from overstory.errors import InputError
from overstory.forests.contributions import Attribution
from overstory.forests.ensemble import NO_BAGS
from overstory.forests.objectives import Classification
from overstory.forests.sources import columns_of
from overstory.kernels.base import Kernel, draw_seed
from overstory.kernels.forest import ForestKernel
from overstory.methods.papers import PAPERS
from overstory.methods.phate import BasePHATE
from overstory.methods.rfphate.predicting import Predictor, bare_trees
from overstory.methods.rfphate.refined_map import MOST_DIMENSIONS, RefinedMap
from overstory.methods.rfphate.refinement import refine_map
from overstory.runtime import parallel, progress
from overstory.store.records import stored
from overstory.store.shapes import Sizes
from overstory.support.arrays import Array, Matrix, Table
from overstory.support.sklearn_internals import Interval, StrOptions
from overstory.support.unused_settings import warn_of_unused
from overstory.tables.targets.base import Target, Task
from overstory.tables.texts.choice import Text, TextModel
from overstory.tables.training import TrainingTable

_LEAVES_AT_ONCE = 10_000_000


@stored("RFPHATE", "n_estimators_ oob_score_ chance_score_ task_ refined_")
class RFPHATE(BasePHATE):
    """A supervised map, from random forest proximities and diffusion.

    A forest learns `y`, its proximities become a random walk P, and metric MDS lays out the
    distances between the rows of `-log(P^t)` (Rhodes, Cutler, Wolf and Moon, "Supervised
    visualization for data exploration", 2020). That map is then refined, where it helps.

    `fit_transform` places each row by the trees that never saw it. `transform` uses all the
    trees, so on the training rows it differs, and makes the classes look cleaner than they are.

    Parameters
    ----------
    n_components : int, default=2
        The dimensions of the map.
    refine : bool or "auto", default="auto"
        Keep the map's large shape, and sort out its detail by the forest's out-of-bag evidence.
        The paper has no such step. "auto" refines a map of up to three dimensions if the forest
        beats chance, and a vote of neighbours on the unrefined map does not match the forest's.
    n_estimators : int or "auto", default="auto"
        The number of trees. "auto" grows more for wide tables and fewer for long ones.
    proximity : {"oob-kerf", "gap", "oob", "all", "kerf"}, default="oob-kerf"
        How shared leaves are counted. "oob" is the paper's. "all" and "kerf" memorise the labels,
        and warn of it.
    restart : float, default=0.1
        The chance, from 0 to 0.5, that a step of the walk jumps to a random row. It keeps separate
        groups from being drawn very far apart. The paper has 0.
    t : int or "auto", default="auto"
        Steps of diffusion. "auto" is the knee of the walk's von Neumann entropy, or twice that
        among the landmarks of a kernel of near neighbours.
    potential : {"log", "sqrt"}, default="log"
        The transform of the walk's chances, between whose rows distances are measured.
    max_features : int, float, "sqrt", "log2" or "auto", default="auto"
        Columns tried at each split. "auto" is the square root for classes, and a third for numbers.
        For classes in a wide table of 2,001 to 10,000 rows, it is twice the square root.
    forest : tree ensemble or None, default=None
        Your own model, of any kind that `overstory.forest_paths` reads. An unfitted one is copied
        and fitted. A fitted one is used as it is: if it has out-of-bag rows, it must have learnt
        from the labelled rows in their order. If it has none, as a booster does, the proximity is
        "kerf".
    task : {"auto", "classification", "regression"}, default="auto"
        Whether the target holds classes or numbers.
    n_landmarks : int or "auto", default="auto"
        The groups of rows that stand for a long table. "auto" is exact up to 2,000 rows, and uses
        1,000 landmarks above that, or as few as 256 above 10,000 rows. As many as there are rows
        is exact.
    exact : bool, default=False
        Use no landmarks, however long the table. Memory grows with the square of the rows.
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
    oob_score_ : float
        The forest's out-of-bag accuracy, R² or concordance. Of several targets, this and the other
        attributes are the first one's, but for `feature_importances_`, which is their mean.
    oob_scores_ : Series
        The same score for each target, by its name.
    chance_score_ : float
        The same score for always guessing the commonest class, or the mean.
    feature_importances_ : array
        The out-of-bag permutation importance of each input column.
    refined_ : bool
        Whether the map was refined.
    classes_ : array
        The classes, if the target has any.
    n_estimators_ : int
        The number of trees.
    forest_ : estimator
        The trees as a fitted scikit-learn forest, or your own model.
    t_ : int
        The steps of diffusion that were taken.
    n_landmarks_ : int
        The number of landmarks, or of rows if nothing was approximated.
    task_ : str
        "classification", "regression" or "survival".
    kernel_ : kernel
        The fitted kernel.
    schema_ : Schema
        What became of each column. Its `left_out` says why any took no part.

    See Also
    --------
    overstory.explain : Regions, rules and doubtful labels.
    overstory.CentroidEncoder : A supervised map from a network.

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> model = ov.RFPHATE().fit(X, y)
    >>> model.embedding_.shape
    (178, 2)
    >>> print(model.oob_score_ > 0.95)
    True
    """

    _parameter_constraints: ClassVar[dict[str, list[Any]]] = {
        **BasePHATE._parameter_constraints,
        **ForestKernel._parameter_constraints,
        "refine": ["boolean", StrOptions({"auto"})],
        "restart": [Interval(Real, 0, 0.5, closed="both")],
        "exact": ["boolean"],
    }

    def __init__(
        self,
        n_components: int = 2,
        *,
        refine: bool | str = "auto",
        n_estimators: int | str = "auto",
        proximity: str = "oob-kerf",
        restart: float = 0.1,
        t: int | str = "auto",
        potential: str = "log",
        max_features: int | float | str = "auto",
        forest: Any = None,
        task: Task = "auto",
        n_landmarks: int | str = "auto",
        exact: bool = False,
        text: Text = "auto",
        text_model: TextModel = None,
        n_jobs: int | None = -1,
        random_state: Any = 0,
        verbose: bool = False,
    ) -> None:
        self.n_components = n_components
        self.refine = refine
        self.n_estimators = n_estimators
        self.proximity = proximity
        self.restart = restart
        self.t = t
        self.potential = potential
        self.max_features = max_features
        self.forest = forest
        self.task = task
        self.n_landmarks = n_landmarks
        self.exact = exact
        self.text = text
        self.text_model = text_model
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def _fit(self, table: TrainingTable, y: Any, groups: Any) -> Array:
        always_refine = not isinstance(self.refine, str) and bool(self.refine)
        if always_refine and self.n_components > MOST_DIMENSIONS:
            raise InputError(
                f"A refined map has at most {MOST_DIMENSIONS} dimensions. Lower n_components, or "
                "leave refine at 'auto'."
            )
        if self.exact:
            warn_of_unused(self, ["n_landmarks"], "exact=True uses no landmarks")
        kernel = self._fit_kernel(self._kernel_or(ForestKernel), table, y, groups)
        self.n_estimators_ = kernel.n_trees_
        self.oob_score_ = kernel.oob_score_
        self.chance_score_ = kernel.target_.chance_of(kernel.fitted_.scored_positions)
        self.task_ = kernel.target_.task
        points = self._lay_out(kernel)
        refined = None
        if self.refine and self.n_components <= MOST_DIMENSIONS:
            refined = refine_map(kernel, points, always_refine, draw_seed(self.random_state))
        self.refined_ = refined is not None
        if refined is None:
            return points
        self._map = refined
        return refined.points

    def _landmarks_and_restart(self, kernel: Kernel) -> tuple[int | str, float]:
        return kernel.n_rows if self.exact else self.n_landmarks, self.restart

    def _rows_at_once(self) -> int:
        """Place many rows at once, since those that share leaves then find them in cache."""
        return max(_LEAVES_AT_ONCE // self.n_estimators_, 4096)

    def _fitted_params(self) -> dict[str, Any]:
        usual = RFPHATE().get_params()
        changed = {
            name: getattr(self, name)
            for name in ("proximity", "restart")
            if getattr(self, name) != usual[name]
        }
        return super()._fitted_params() | {"refined": self.refined_} | changed

    def _title(self) -> str:
        return f"Refined {super()._title()}" if self.refined_ else super()._title()

    def _drawn_as(self) -> str:
        drawn = "RF-PHATE with no refinement"
        if self.refined_:
            drawn = "RF-PHATE, then refined by the trees' votes"
        if not _is_in_the_paper(self.kernel_.target_):
            return f"{drawn}. Its paper has only one unweighted target, of classes or numbers"
        used = self.get_params(deep=False) | {"refine": self.refined_}
        n_rows = len(self.embedding_)
        is_exact = self.n_landmarks_ == n_rows
        return PAPERS["rf-phate"].in_words("RF-PHATE", drawn, used, n_rows, is_exact)

    def _place(self, matrix: Matrix) -> Array:
        return self._place_by(self.kernel_.leaves(matrix))

    def _place_by(self, leaves: Array) -> Array:
        if isinstance(self._map, RefinedMap):
            return self._map.place(self.kernel_, leaves)
        return self._map.place(self.kernel_.query_of(leaves))

    def _placed_with_leaves(self, X: Table) -> tuple[Array, Array | None]:
        with parallel.threads(self.n_jobs):
            leaves = np.concatenate([self.kernel_.leaves(matrix) for matrix in self._encoded(X)])
            first_leaves, _ = next(self.kernel_.by_forest(leaves, NO_BAGS))
            return self._place_by(leaves).astype(np.float64), first_leaves

    def predict(self, X: Table) -> Array:
        """Return the forest's class, or number, for each row. All the trees vote.

        Parameters
        ----------
        X : table
            A pandas or Polars frame, an array, a sparse matrix or AnnData. A frame may hold
            categories, dates and missing values.

        Returns
        -------
        array of shape (rows,)
            A class, or a number, for each row. For times to an event it is a risk, and higher is
            sooner. For several targets it is a frame, with a column for each. For a Dask array or
            frame, it is lazy.

        See Also
        --------
        overstory.RFPHATE.predict_proba

        Examples
        --------
        >>> import overstory as ov
        >>> from sklearn.datasets import load_wine
        >>> X, y = load_wine(return_X_y=True, as_frame=True)
        >>> model = ov.RFPHATE().fit(X, y)
        >>> model.predict(X[:3]).tolist()
        [0, 0, 0]
        """
        check_is_fitted(self)
        predictor = self._predictor(X)
        if lazy.is_lazy(X):
            return lazy.predicted(predictor.labels, X, predictor.no_labels())
        return predictor.labels(X)

    @available_if(lambda self: vars(self).get("task_", self.task) in ("auto", "classification"))
    def predict_proba(self, X: Table) -> Array:
        """Return the chance of each of `classes_`, for each row.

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
        overstory.RFPHATE.predict

        Examples
        --------
        >>> import overstory as ov
        >>> from sklearn.datasets import load_wine
        >>> X, y = load_wine(return_X_y=True, as_frame=True)
        >>> model = ov.RFPHATE().fit(X, y)
        >>> model.predict_proba(X[:5]).shape
        (5, 3)
        """
        check_is_fitted(self)
        predictor = self._predictor(X)
        if lazy.is_lazy(X):
            classes = self.classes_.tolist()
            return lazy.predicted(predictor.chances, X, np.empty((0, len(classes))), classes)
        return predictor.chances(X)

    def contributions(self, X: Table) -> pd.DataFrame:
        """Return what each column adds to each new row's prediction. All the trees vote.

        Parameters
        ----------
        X : table
            A pandas or Polars frame, an array, a sparse matrix or AnnData. A frame may hold
            categories, dates and missing values.

        Returns
        -------
        pandas.DataFrame
            Rows x the model's columns. With `attrs["baseline"]`, a row adds up to `predict` or, for
            classes, to the largest of `predict_proba`. The baseline is then a dict, by class. Of
            several targets, they are the first's.

        See Also
        --------
        overstory.explain : Those of the training rows, from trees that never saw them.

        Examples
        --------
        >>> import overstory as ov
        >>> from sklearn.datasets import load_wine
        >>> X, y = load_wine(return_X_y=True, as_frame=True)
        >>> model = ov.RFPHATE().fit(X, y)
        >>> model.contributions(X[:5]).shape
        (5, 13)
        """
        check_is_fitted(self)
        if lazy.is_lazy(X):
            raise InputError(
                "Contributions need rows in memory. Compute the Dask rows first, or pass each "
                "partition in turn."
            )
        forest = self.kernel_.fitted_
        attribution = Attribution(forest, columns_of(forest.ensemble, self.schema_))
        with parallel.threads(self.n_jobs):
            values = np.concatenate([attribution.of(matrix).values for matrix in self._encoded(X)])
        frame = attribution.frame(values, X.index if isinstance(X, pd.DataFrame) else None)
        frame.attrs["baseline"] = attribution.overall_baseline()
        return frame

    def _predictor(self, X: Table) -> Predictor:
        """Return what predicts these rows, either here or on Dask's workers."""
        if not lazy.is_lazy(X):
            return Predictor(self.kernel_.forests, self._encoded, self.n_jobs)
        forests = [bare_trees(forest) for forest in self.kernel_.forests]
        return Predictor(forests, self._for_placing()._encoded, 1)

    @property
    def oob_scores_(self) -> pd.Series:
        """Each target's out-of-bag score, by its name."""
        check_is_fitted(self)
        return pd.Series({forest.target.name: forest.score for forest in self.kernel_.forests})

    @property
    def classes_(self) -> Array:
        """The classes, in the order of `predict_proba`'s columns."""
        check_is_fitted(self)
        objective = self.kernel_.fitted_.objective
        if not isinstance(objective, Classification):
            raise AttributeError("The target holds numbers, so there are no classes.")
        return objective.class_labels(self.ensemble())

    @property
    def forest_(self) -> Any:
        """The trees as a fitted scikit-learn forest, built on first use, or the user's model."""
        check_is_fitted(self)
        return self.kernel_.forest_

    @property
    def feature_importances_(self) -> Array:
        """The fall in out-of-bag score when each column is shuffled, computed on first use."""
        check_is_fitted(self)
        with progress.shown(self.verbose):
            return self.kernel_.feature_importances_

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.classifier_tags = ClassifierTags()
        return tags

    def _for_file(self) -> Self:
        """A file holds the trees as arrays, and not as the objects of the user's library."""
        return copy.copy(self).set_params(forest=None)

    def _check_layout(self, sizes: Sizes) -> None:
        if not isinstance(self._map, RefinedMap):
            return super()._check_layout(sizes)
        leaf_counts = [forest.ensemble.flat.n_leaves for forest in self.kernel_.forests]
        return self._map.check_against(sizes, leaf_counts)


def _is_in_the_paper(target: Target) -> bool:
    return not target.others and target.weights is None and target.task != "survival"
