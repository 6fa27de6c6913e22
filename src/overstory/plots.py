"""Pictures. Each function returns a matplotlib figure, and needs no display."""

from overstory.views.held_out import voronoi
from overstory.views.variance import variance

__all__ = ["variance", "voronoi"]
