"""A trained network, which needs only NumPy."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from scipy.special import expit, softmax

from overstory.methods.centroid_encoder.calibration import Calibration
from overstory.store.records import stored
from overstory.store.shapes import Sizes
from overstory.support.arrays import Array, Matrix

Activation: TypeAlias = Literal["silu", "relu", "tanh"]

_ACTIVATIONS: dict[str, Callable[[Array], Array]] = {
    "silu": lambda x: x * expit(x),
    "relu": lambda x: np.maximum(x, 0),
    "tanh": np.tanh,
}


@stored("Dense", "weight bias activation")
class Dense(NamedTuple):
    weight: Array
    bias: Array
    activation: Activation | None


@stored("Network", "layers")
@dataclass(frozen=True)
class Network:
    """Layers in float64, so that rounding does not make a row's location depend on its batch."""

    layers: tuple[Dense, ...]

    def __call__(self, inputs: Matrix) -> Array:
        values = inputs
        for weight, bias, activation in self.layers:
            values = values @ weight + bias
            if activation:
                values = _ACTIVATIONS[activation](values)
        return values

    def checked_width(self, n_inputs: int) -> int:
        """Check that loaded layers fit together, and return the number of their outputs."""
        width = n_inputs
        for layer in self.layers:
            width = Sizes().chain([layer.weight], width)
            Sizes().array(layer.bias, "float", width)
        return width


@stored("Networks", "encoder decoder classifier openings calibration")
@dataclass(frozen=True)
class Networks:
    """All that a fit leaves. `openings` is how much of each input passes its gate, if any."""

    encoder: Network
    decoder: Network
    classifier: Network | None
    openings: Array | None
    #: What makes the classifier's chances hold on new rows. An older model has none.
    calibration: Calibration | None = None

    def chances(self, scores: Array) -> Array:
        """Return the chance of each class, from the classifier's scores."""
        return softmax(scores, axis=1) if self.calibration is None else self.calibration(scores)
