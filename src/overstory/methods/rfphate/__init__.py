"""RF-PHATE, and the refinement of its map."""

from overstory.methods.rfphate.estimator import RFPHATE

__all__ = ["RFPHATE"]
