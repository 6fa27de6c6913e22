"""How far a map can be trusted. Every score takes plain coordinates, from any method."""

from overstory.quality.classes import calinski_harabasz, davies_bouldin, neighbor_vote_error
from overstory.quality.neighborhoods import neighbors_kept
from overstory.quality.preservation import variable_preservation
from overstory.quality.ranks import (
    continuity,
    distance_rank_correlation,
    rnx_auc,
    rnx_curve,
    trustworthiness,
)
from overstory.quality.variance import variance_by_dimension

__all__ = [
    "calinski_harabasz",
    "continuity",
    "davies_bouldin",
    "distance_rank_correlation",
    "neighbor_vote_error",
    "neighbors_kept",
    "rnx_auc",
    "rnx_curve",
    "trustworthiness",
    "variable_preservation",
    "variance_by_dimension",
]
