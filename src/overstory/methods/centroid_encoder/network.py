"""A trained network, which needs only NumPy."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from scipy.special import expit

from overstory.support.arrays import Array, Matrix

Activation: TypeAlias = Literal["silu", "relu", "tanh"]

_ACTIVATIONS: dict[str, Callable[[Array], Array]] = {
    "silu": lambda x: x * expit(x),
    "relu": lambda x: np.maximum(x, 0),
    "tanh": np.tanh,
}


class Dense(NamedTuple):
    weight: Array
    bias: Array
    activation: Activation | None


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


@dataclass(frozen=True)
class Networks:
    """All that a fit leaves. `openings` is how much of each input passes its gate, if any."""

    encoder: Network
    decoder: Network
    classifier: Network | None
    openings: Array | None
