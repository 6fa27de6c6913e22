"""What the network is asked to give back for each row: the centroid of its class."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import threadpool_limits

from overstory.methods.centroid_encoder.batches import BatchLoader
from overstory.methods.centroid_encoder.labels import Labels
from overstory.support.arrays import Array

_ROWS_CLUSTERED = 5000
_LEAST_SPREAD = 0.2


@dataclass(frozen=True)
class Centroids:
    """`assignments` is each row's centroid, or -1 for a row with no label.

    `means` has the centroids, in the network's input space, `classes` the class of each, and
    `sizes` the total weight of its rows.
    """

    assignments: Array
    means: Array
    classes: Array
    sizes: Array

    @classmethod
    def of(cls, loader: BatchLoader, labels: Labels, n_centers: int, seed: int) -> "Centroids":
        assignments = labels.codes
        if n_centers > 1:
            assignments = _split_classes(loader, labels, n_centers, seed)
        labelled = np.flatnonzero(assignments >= 0)
        sizes = np.bincount(assignments[labelled], labels.weights_of(labelled))
        sums = np.zeros((len(sizes), len(loader.inputs.spreads)))
        for rows, inputs in loader.batches(labelled):
            entries = (labels.weights_of(rows), (assignments[rows], np.arange(len(rows))))
            sums += sparse.csr_array(entries, (len(sizes), len(rows))) @ inputs
        classes = np.empty(len(sizes), int)
        classes[assignments[labelled]] = labels.codes[labelled]
        return cls(assignments, sums / sizes[:, None], classes, sizes)

    def in_basis(self, ordered: bool) -> tuple[Array, Array, Array]:
        """Return targets in as many dimensions as there are centroids, with a variance of 1.

        `targets @ basis + mean` gives the centroids back, and those are the other two results.
        """
        mean = np.average(self.means, axis=0, weights=self.sizes)
        offsets = self.means - mean
        variances, axes = np.linalg.eigh(offsets @ offsets.T)
        spreads = np.sqrt(np.maximum(variances, 0) / (variances.max() or 1))
        if ordered:
            # The bins of a number keep their order even where their centroids do not show it.
            order = self.classes - self.classes.mean()
            targets = np.column_stack([axes * spreads, order / np.linalg.norm(order)])
        else:
            # The loss would neglect two classes whose centroids are close. Taking roots parts
            # them, and still leaves like classes nearer than unlike ones.
            targets = axes * np.maximum(np.sqrt(spreads), _LEAST_SPREAD)
        targets -= np.average(targets, axis=0, weights=self.sizes)
        targets /= np.sqrt(np.average(targets**2, axis=0, weights=self.sizes).mean())
        return targets, np.linalg.pinv(targets, rcond=1e-6) @ offsets, mean


def _split_classes(loader: BatchLoader, labels: Labels, n_centers: int, seed: int) -> Array:
    """Return each row's k-means cluster within its class, numbered from 0 with none empty."""
    assignments = np.full(len(labels.codes), -1, np.int32)
    rng = np.random.default_rng(seed)
    n_clusters = 0
    # One thread, since the sums of k-means depend on how many there are.
    with threadpool_limits(1, "openmp"), warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # fewer distinct rows than centres
        for label in range(len(labels.classes)):
            rows = np.flatnonzero(labels.codes == label)
            sample = rng.permutation(rows)[:_ROWS_CLUSTERED]
            k_means = KMeans(min(n_centers, len(rows)), n_init=3, random_state=seed)
            k_means.fit(loader.take(sample), sample_weight=labels.weights_of(sample))
            clusters = np.concatenate(
                [k_means.predict(inputs) for _, inputs in loader.batches(rows)]
            )
            assignments[rows] = n_clusters + np.unique(clusters, return_inverse=True)[1]
            n_clusters = assignments.max() + 1
    return assignments
