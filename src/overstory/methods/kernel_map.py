"""What the estimators that lay out a kernel have in common."""

import copy
from typing import Any, Self

from sklearn.frozen import FrozenEstimator
from sklearn.utils import Tags
from sklearn.utils._param_validation import StrOptions

from overstory.arrays import Table
from overstory.kernels import ForestKernel, PrecomputedKernel
from overstory.kernels.base import Kernel
from overstory.methods.base import MapEstimator

KERNEL_CONSTRAINT = [Kernel, FrozenEstimator, StrOptions({"precomputed"}), None]


class KernelMap(MapEstimator):
    """An estimator with a `kernel_`. The user's own kernel object is never changed."""

    #: Whether placing new rows reads the training rows' factors.
    _places_by_factors = False

    def _given_kernel(self) -> Kernel | None:
        kernel = getattr(self, "kernel", None)
        kernel = kernel.estimator if isinstance(kernel, FrozenEstimator) else kernel
        return PrecomputedKernel() if isinstance(kernel, str) else kernel

    def _kernel_or(self, default: type[Kernel]) -> Kernel:
        """Return the user's kernel, or else a `default` with our settings of the same names."""
        ours = self.get_params(deep=False)
        shared = {name: ours[name] for name in default._get_param_names() if name in ours}
        return self._given_kernel() or default(**shared)

    def _fit_kernel(self, kernel: Kernel, X: Table, y: Any, groups: Any) -> Kernel:
        """Fit a copy of the kernel. It takes our seed, unless it was given its own."""
        kernel = copy.copy(kernel)
        kernel.n_jobs = self.n_jobs
        if getattr(kernel, "random_state", None) == 0:
            kernel.random_state = self.random_state
        self.kernel_ = kernel.for_rows(X, y, groups)
        self.schema_, self._target = self.kernel_.schema_, getattr(self.kernel_, "target_", None)
        return self.kernel_

    def _for_placing(self) -> Self:
        model = super()._for_placing()
        model.__dict__.update(dict.fromkeys({"kernel", "forest", "_distances"} & vars(self).keys()))
        if hasattr(self, "kernel_"):
            model.kernel_ = self.kernel_.for_placing(self._places_by_factors)
        return model

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        kernel = self._given_kernel()
        tags.target_tags.required = isinstance(kernel, ForestKernel)
        if isinstance(kernel, PrecomputedKernel):
            tags.input_tags.pairwise = tags.input_tags.positive_only = True
            tags.input_tags.allow_nan = tags.input_tags.string = False
        return tags
