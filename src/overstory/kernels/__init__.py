"""Kernels: how alike two rows are. Any of them can feed any layout."""

from overstory.kernels.diffusion import DiffusionKernel
from overstory.kernels.forest import ForestKernel
from overstory.kernels.isolation import IsolationKernel
from overstory.kernels.neighbors import (
    AdaptiveGaussianKernel,
    AlphaDecayKernel,
    GaussianKernel,
    KNNKernel,
)
from overstory.kernels.precomputed import PrecomputedKernel

__all__ = [
    "AdaptiveGaussianKernel",
    "AlphaDecayKernel",
    "DiffusionKernel",
    "ForestKernel",
    "GaussianKernel",
    "IsolationKernel",
    "KNNKernel",
    "PrecomputedKernel",
]
