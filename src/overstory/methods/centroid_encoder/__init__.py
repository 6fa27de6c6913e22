"""The Centroid-Encoder. PyTorch trains its network, and NumPy runs it."""

from overstory.methods.centroid_encoder.estimator import CentroidEncoder

__all__ = ["CentroidEncoder"]
