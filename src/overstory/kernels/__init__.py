"""Kernels: how alike two rows are."""

from overstory.kernels.forest import ForestKernel

__all__ = ["ForestKernel"]
