"""How far a map can be trusted. Every score takes plain coordinates, from any method."""

from overstory.quality.preservation import variable_preservation

__all__ = ["variable_preservation"]
