"""The paths through a forest (Fitzpatrick and Mengersen 2017), and the effects of its features."""

from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from overstory.errors import InputError
from overstory.forests.ensemble import SEE_WORDS, Ensemble
from overstory.forests.flat import LEAF
from overstory.forests.paths import counting, effects
from overstory.support.arrays import Array, Table


def forest_paths(model: Any, max_rank: int | None = None) -> "ForestPaths":
    """Count the paths from root to leaf in a fitted tree ensemble.

    Parameters
    ----------
    model : fitted tree ensemble
        A scikit-learn tree, forest or gradient booster, an XGBoost or LightGBM model, a Pipeline
        that ends in one of those, or `RFPHATE`.
    max_rank : int or None, default=None
        The last rank in the frames. The root has rank 1.

    Returns
    -------
    ForestPaths
        Its `links` and `blocks` have the counts.

    See Also
    --------
    overstory.plots.sankey : Draw them.

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> model = ov.RFPHATE().fit(X, y)
    >>> ov.forest_paths(model).links.columns.tolist()
    ['rank', 'source', 'target', 'count']
    """
    from overstory.forests.readers import read_ensemble

    if max_rank is not None:
        require_count("max_rank", max_rank)
    return paths_of(read_ensemble(model), max_rank)


def paths_of(ensemble: Ensemble, max_rank: int | None = None) -> "ForestPaths":
    return ForestPaths(ensemble, np.ones(len(ensemble.leaf_nodes), int), max_rank, "paths")


def require_count(name: str, value: Any, least: int = 1) -> None:
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of {least} or more, and is {value!r}.")


@dataclass(frozen=True, eq=False, repr=False)
class ForestPaths:
    """Paths through a forest, from `forest_paths`. A leaf is a missing value in the frames.

    `weighted_by`, `of_class` and `of_tree` return the same paths counted otherwise, and chain.

    Attributes
    ----------
    links : pandas.DataFrame
        The rank, source, target and count of each link. A path that has ended stays at the leaf.
    blocks : pandas.DataFrame
        The rank, feature and count of each block.
    total : float
        What the counts of each rank sum to.
    importances : pandas.Series
        Largest first: RFPHATE's permutation importance, or the share of the splits' gain.

    See Also
    --------
    overstory.forest_paths
    """

    ensemble: Ensemble
    _weights: Array
    max_rank: int | None
    #: What a count is of: "paths", or "rows" summed over the trees.
    unit: str

    def __repr__(self) -> str:
        return f"<ForestPaths: {self.total:,} {self.unit} through {self.n_trees:,} trees>"

    @property
    def features(self) -> list[str]:
        return list(self.ensemble.variables.names)

    @property
    def classes(self) -> Array | None:
        return self.ensemble.classes

    @property
    def n_trees(self) -> int:
        return int(np.count_nonzero(self._flows[self.ensemble.flat.roots]))

    @property
    def total(self) -> int:
        """What the counts of each rank sum to."""
        return int(self._weights.sum())

    @cached_property
    def _flows(self) -> Array:
        return self.ensemble.sum_up(self._weights)

    @cached_property
    def coded_links(self) -> pd.DataFrame:
        """As `links`, with features by position and a leaf as `LEAF`."""
        return counting.count_links(self.ensemble, self._flows, self.max_rank)

    def _named(self, frame: pd.DataFrame, *columns: str) -> pd.DataFrame:
        names = np.array([*self.features, None], object)
        return frame.assign(**{column: names[frame[column].to_numpy()] for column in columns})

    @property
    def links(self) -> pd.DataFrame:
        """rank (of the source), source, target, count. A path that has ended stays at the leaf."""
        return self._named(self.coded_links, "source", "target")

    @property
    def blocks(self) -> pd.DataFrame:
        """rank, feature, count."""
        links = self.coded_links
        roots = links[links["rank"] == 1].rename(columns={"source": "feature"})
        later = links.assign(rank=links["rank"] + 1).rename(columns={"target": "feature"})
        arrivals = pd.concat([roots, later])
        blocks = arrivals.groupby(["rank", "feature"], as_index=False)["count"].sum()
        blocks = blocks[blocks["rank"] <= (self.max_rank or np.inf)]
        blocks = blocks.sort_values(["rank", "count"], ascending=[True, False], ignore_index=True)
        return self._named(blocks, "feature")

    @property
    def importances(self) -> pd.Series:
        """Largest first: RFPHATE's permutation importance, or the share of the splits' gain."""
        ensemble = self.ensemble
        if ensemble.importances is not None:
            given = ensemble.importances
            name = "score lost when shuffled"
            scores = given() if callable(given) else given
        else:
            scores = ensemble.gain_shares()
            name = "share of the splits' gain"
        return pd.Series(ensemble.variables.totals(scores), self.features, name=name).sort_values(
            ascending=False, kind="stable"
        )

    def weighted_by(self, X: Table) -> "ForestPaths":
        """Count each path once for every row of `X` that takes it.

        Parameters
        ----------
        X : table
            A pandas or Polars frame, an array, a sparse matrix or AnnData. A frame may hold
            categories, dates and missing values.

        Returns
        -------
        ForestPaths
            The same paths, counted in that way.

        See Also
        --------
        overstory.forest_paths

        Examples
        --------
        >>> import overstory as ov
        >>> from sklearn.datasets import load_wine
        >>> X, y = load_wine(return_X_y=True, as_frame=True)
        >>> model = ov.RFPHATE().fit(X, y)
        >>> paths = ov.forest_paths(model)
        >>> print(paths.weighted_by(X).total == len(X) * paths.n_trees)
        True
        """
        visits = sum(
            np.bincount(leaves.ravel(), minlength=len(self._weights))
            for leaves in self.ensemble.leaves(self.ensemble.encode(X))
        )
        return replace(self, _weights=visits * (self._weights > 0), unit="rows")

    def of_class(self, label: Any) -> "ForestPaths":
        """Keep the paths whose leaf predicts a class or, in a booster, raises its score.

        Parameters
        ----------
        label : object
            One of the classes.

        Returns
        -------
        ForestPaths
            The same paths, counted in that way.

        See Also
        --------
        overstory.forest_paths

        Examples
        --------
        >>> import overstory as ov
        >>> from sklearn.datasets import load_wine
        >>> X, y = load_wine(return_X_y=True, as_frame=True)
        >>> model = ov.RFPHATE().fit(X, y)
        >>> paths = ov.forest_paths(model)
        >>> print(paths.of_class(0).total < paths.total)
        True
        """
        chosen = self.ensemble.leaf_classes == self.ensemble.class_position(label)
        return replace(self, _weights=self._weights * chosen)

    def of_tree(self, tree: int) -> "ForestPaths":
        """Keep the paths of one tree, counted from 0.

        Parameters
        ----------
        tree : int
            The tree's position.

        Returns
        -------
        ForestPaths
            The same paths, counted in that way.

        See Also
        --------
        overstory.plots.dendrogram

        Examples
        --------
        >>> import overstory as ov
        >>> from sklearn.datasets import load_wine
        >>> X, y = load_wine(return_X_y=True, as_frame=True)
        >>> model = ov.RFPHATE().fit(X, y)
        >>> paths = ov.forest_paths(model)
        >>> len(paths.of_tree(0).blocks.query("rank == 1"))
        1
        """
        roots = self.ensemble.flat.roots
        if not (isinstance(tree, Integral) and 0 <= tree < len(roots)):
            raise InputError(f"tree must be from 0 to {len(roots) - 1}, and is {tree!r}.")
        chosen = counting.leaves_below(self.ensemble, roots[[tree]])
        return replace(self, _weights=self._weights * chosen)

    def chains(self, length: int = 3, *, ordered: bool = True) -> pd.DataFrame:
        """Return the runs of splits on `length` different features that the trees really hold.

        `places` is how often, and `count` is the flow through those places. They are ranked by
        `gain`, in which each place counts for what its weakest split gains, so that splits on
        noise count for little. Without `ordered`, all orders count as one.

        Parameters
        ----------
        length : int, default=3
            The splits in a chain.
        ordered : bool, default=True
            Whether the same features in another order are another chain.

        Returns
        -------
        pandas.DataFrame
            The features, count, places and gain of each, strongest first.

        See Also
        --------
        overstory.plots.interactions

        Examples
        --------
        >>> import overstory as ov
        >>> from sklearn.datasets import load_wine
        >>> X, y = load_wine(return_X_y=True, as_frame=True)
        >>> model = ov.RFPHATE().fit(X, y)
        >>> paths = ov.forest_paths(model)
        >>> len(paths.chains(2).head(3))
        3
        """
        require_count("length", length, 2)
        chains = counting.count_chains(self.ensemble, self._flows, length, ordered, self.max_rank)
        columns = [f"feature_{at + 1}" for at in range(length)]
        chains = chains.set_axis([*columns, "count", "places", "gain"], axis=1)
        chains = chains.sort_values(["gain", "places"], ascending=False, ignore_index=True)
        return self._named(chains, *columns)

    def thresholds(self, rank: int, feature: str) -> pd.DataFrame:
        """Return where the splits of one block cut, as `threshold` and `count`.

        A split on categories has no threshold. Then `level` has the count of the splits that
        set it apart. In RFPHATE, those are the splits that send it to their smaller side.

        Parameters
        ----------
        rank : int
            A depth in the trees. The root has rank 1.
        feature : str
            The name of a feature.

        Returns
        -------
        pandas.DataFrame
            A row for each cut.

        See Also
        --------
        overstory.plots.thresholds

        Examples
        --------
        >>> import overstory as ov
        >>> from sklearn.datasets import load_wine
        >>> X, y = load_wine(return_X_y=True, as_frame=True)
        >>> model = ov.RFPHATE().fit(X, y)
        >>> paths = ov.forest_paths(model)
        >>> paths.thresholds(1, "proline").columns.tolist()
        ['threshold', 'count']
        """
        require_count("rank", rank)
        ensemble = self.ensemble
        at = ensemble.valued_position(feature)
        flat = ensemble.flat
        described = ensemble.features[at]
        nodes = np.concatenate([flat.roots[:0], *ensemble.nodes_by_depth[rank - 1 : rank]])
        nodes = nodes[(flat.feature[nodes] == at) & (self._flows[nodes] > 0)]
        owners, cuts = counting.cuts(ensemble, nodes, at)
        cuts, codes = np.unique(cuts, return_inverse=True)
        name = "level" if described.kind == "category" else "threshold"
        counts = np.bincount(codes, self._flows[nodes[owners]], len(cuts)).astype(int)
        return pd.DataFrame({name: described.shown(cuts), "count": counts})

    def rows_through(self, X: Table, rank: int, source: str, target: str | None) -> Array:
        """Return, for each row of `X`, the number of trees in which it goes down a link.

        Parameters
        ----------
        X : table
            A pandas or Polars frame, an array, a sparse matrix or AnnData. A frame may hold
            categories, dates and missing values.
        rank : int
            The rank of the link's source. The root has rank 1.
        source : str
            The feature that the link leaves.
        target : str or None
            The feature that it reaches, or None for a leaf.

        Returns
        -------
        array of shape (rows,)
            Counts of trees.

        See Also
        --------
        overstory.plots.ice

        Examples
        --------
        >>> import overstory as ov
        >>> from sklearn.datasets import load_wine
        >>> X, y = load_wine(return_X_y=True, as_frame=True)
        >>> model = ov.RFPHATE().fit(X, y)
        >>> paths = ov.forest_paths(model)
        >>> paths.rows_through(X, 1, "proline", "flavanoids").shape
        (178,)
        """
        require_count("rank", rank)
        ensemble = self.ensemble
        end = LEAF if pd.isna(target) else ensemble.variable(str(target))
        nodes = counting.link_nodes(ensemble, rank, ensemble.variable(source), end)
        below = counting.leaves_below(ensemble, nodes) & (self._weights > 0)
        return np.concatenate(
            [below[leaves].sum(axis=1) for leaves in ensemble.leaves(ensemble.encode(X))]
        )

    def interactions(self, max_features: int = 30) -> pd.DataFrame:
        """Return, for the most important features, how much more each gains below each other.

        The unit is a share of all the splits' gain, and the frame is symmetric.

        Parameters
        ----------
        max_features : int, default=30
            The most features to include.

        Returns
        -------
        pandas.DataFrame
            Features by features.

        See Also
        --------
        overstory.plots.interactions

        Examples
        --------
        >>> import overstory as ov
        >>> from sklearn.datasets import load_wine
        >>> X, y = load_wine(return_X_y=True, as_frame=True)
        >>> model = ov.RFPHATE().fit(X, y)
        >>> paths = ov.forest_paths(model)
        >>> paths.interactions(4).shape
        (4, 4)
        """
        require_count("max_features", max_features)
        names = self.importances.index[:max_features]
        chosen = pd.Index(self.features).get_indexer(names)
        strengths = counting.interaction_strengths(self.ensemble, self._flows, chosen)
        return pd.DataFrame(strengths, names, names)

    def partial_dependence(self, X: Table, feature: str, max_rows: int = 500) -> pd.DataFrame:
        """Return the mean prediction over the rows, with `feature` set to each value in turn.

        There is a column for each class. A booster's predictions are its raw scores.

        Parameters
        ----------
        X : table
            A pandas or Polars frame, an array, a sparse matrix or AnnData. A frame may hold
            categories, dates and missing values.
        feature : str
            The name of a feature.
        max_rows : int, default=500
            The most rows to average over.

        Returns
        -------
        pandas.DataFrame
            A row for each value.

        See Also
        --------
        overstory.plots.partial_dependence

        Examples
        --------
        >>> import overstory as ov
        >>> from sklearn.datasets import load_wine
        >>> X, y = load_wine(return_X_y=True, as_frame=True)
        >>> model = ov.RFPHATE().fit(X, y)
        >>> paths = ov.forest_paths(model)
        >>> paths.partial_dependence(X, "proline").shape[1]
        3
        """
        require_count("max_rows", max_rows)
        ensemble = self.ensemble
        at = ensemble.valued_position(feature)
        curves = effects.conditional_curves(ensemble, ensemble.encode(X), at, max_rows)
        values = pd.Index(ensemble.features[at].shown(curves.grid), name=feature)
        columns = ["prediction"] if self.classes is None else self.classes
        return pd.DataFrame(curves.scores.mean(axis=0), values, columns)

    def prototypes(self, X: Table, n_neighbors: int = 20) -> pd.DataFrame:
        """Return the quartiles of each feature among the most typical rows of each class.

        Parameters
        ----------
        X : table
            A pandas or Polars frame, an array, a sparse matrix or AnnData. A frame may hold
            categories, dates and missing values.
        n_neighbors : int, default=20
            How many of the most typical rows stand for a class.

        Returns
        -------
        pandas.DataFrame
            The quartiles, in the features' own units. Free text is left out.

        See Also
        --------
        overstory.plots.prototypes

        Examples
        --------
        >>> import overstory as ov
        >>> from sklearn.datasets import load_wine
        >>> X, y = load_wine(return_X_y=True, as_frame=True)
        >>> model = ov.RFPHATE().fit(X, y)
        >>> paths = ov.forest_paths(model)
        >>> paths.prototypes(X).empty
        False
        """
        ensemble = self.ensemble
        parts = {}
        for label, quartiles in self.prototype_quartiles(X, n_neighbors).items():
            shown = {
                feature.name: feature.shown(quartiles[:, at])
                for at, feature in enumerate(ensemble.features)
                if feature.kind != "text"
            }
            parts[label] = pd.DataFrame(shown, ["25%", "50%", "75%"])
        return pd.concat(parts, names=["class", "quartile"])

    def prototype_quartiles(self, X: Table, n_neighbors: int) -> dict[Any, Array]:
        """As `prototypes`, in the trees' own values: 3 x features for each class."""
        require_count("n_neighbors", n_neighbors)
        if self.classes is None:
            raise InputError("The forest predicts a number, so it has no class prototypes.")
        if all(feature.kind == "text" for feature in self.ensemble.features):
            raise InputError(f"The forest reads only text, which has no quartiles. {SEE_WORDS}")
        typical = effects.prototypes(self.ensemble, self.ensemble.encode(X), n_neighbors)
        labels = self.classes.tolist()
        return {labels[at]: effects.quartiles(self.ensemble, rows) for at, rows in typical.items()}
