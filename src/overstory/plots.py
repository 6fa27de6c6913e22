"""Pictures. Each function returns a matplotlib figure, and needs no display."""

from overstory.api.scatter import scatter
from overstory.views.forest.dendrogram import dendrogram
from overstory.views.forest.effects import ice, partial_dependence, prototypes
from overstory.views.forest.parallel import parallel_coordinates
from overstory.views.forest.sankey import sankey
from overstory.views.forest.splits import importance, interactions, thresholds
from overstory.views.maps.held_out import voronoi
from overstory.views.variance import variance

__all__ = [
    "dendrogram",
    "ice",
    "importance",
    "interactions",
    "parallel_coordinates",
    "partial_dependence",
    "prototypes",
    "sankey",
    "scatter",
    "thresholds",
    "variance",
    "voronoi",
]
