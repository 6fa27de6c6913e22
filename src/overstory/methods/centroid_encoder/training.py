"""Gradient descent on a stack of layers, with PyTorch."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from overstory.errors import InputError
from overstory.methods.centroid_encoder.batches import BatchLoader
from overstory.methods.centroid_encoder.network import Activation
from overstory.methods.centroid_encoder.recipe import Recipe, noise_by_input
from overstory.runtime import progress
from overstory.runtime.blas import SharedSetting
from overstory.runtime.parallel import each
from overstory.support.arrays import Array, Matrix

#: Each row's loss, from the network's outputs, the rows' positions and their inputs.
Loss = Callable[[Tensor, Array, Matrix], Tensor]

_WARM_UP = 0.1
_PATIENCE = 10
#: Weights times rows. A smaller share of a batch is not worth a thread.
_SHARD_WORK = 15_000_000
_MOST_SHARDS = 4


@dataclass
class Layer:
    """`jitter` is noise added to the outputs in training, as a share of their spread."""

    weight: Tensor
    bias: Tensor
    activation: Activation | None
    jitter: float = 0.0


def rate_at(done: float, anneal: bool = True) -> float:
    """Return the share of the learning rate to use: it warms up, and then falls to 0."""
    return min(0.04 + done / _WARM_UP, (1 - done) / (1 - _WARM_UP) if anneal else 1)


def find_device(name: str) -> torch.device:
    if name == "auto":
        name = "cuda" if torch.cuda.is_available() else "mps" if torch.mps.is_available() else "cpu"
    try:
        device = torch.device(name)
        torch.ones(1, device=device).item()
    except (RuntimeError, AssertionError, ImportError):
        raise InputError(f"PyTorch cannot use device '{name}' here. Try 'auto' or 'cpu'.") from None
    return device


@contextmanager
def _limiting_threads() -> Iterator[None]:
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)


_limited = SharedSetting(_limiting_threads)


@contextmanager
def one_thread() -> Iterator[None]:
    """PyTorch's own threads change the order of its sums. Fixed shards of a batch do not."""
    with _limited, torch.enable_grad():
        torch.set_num_threads(1)  # a thread that has already used PyTorch keeps its own number
        yield


class Trainer:
    """Runs the stages of one fit, and keeps their `history`: stage, epoch, loss, validation loss.

    With `l1`, inputs pass through a `gate`, whose sum is added to the loss. `weights` gives the
    weights of rows.
    """

    def __init__(
        self,
        loader: BatchLoader,
        recipe: Recipe,
        weights: Callable[[Array], Array] | None,
        l1: float,
        device: torch.device,
        seed: int,
    ) -> None:
        self.loader, self.recipe, self.weights, self.l1 = loader, recipe, weights, l1
        self.device, self.rng = device, np.random.default_rng(seed)
        self.history: list[tuple[str, int, float, float]] = []
        spreads = loader.inputs.spreads
        self.gate = self.tensor(np.ones(len(spreads))) if l1 else None
        self._noise = self.tensor(noise_by_input(recipe, loader))
        #: Gives the centroids of some rows, while `class_noise` is to be added.
        self.centroids_of: Callable[[Array], Array] | None = None
        self._dice = [torch.Generator(device).manual_seed(seed + at) for at in range(_MOST_SHARDS)]

    def tensor(self, values: Array) -> Tensor:
        return torch.as_tensor(values, dtype=torch.float32, device=self.device)

    def run(
        self,
        stage: str,
        layers: list[Layer],
        free: list[Tensor],
        loss: Loss,
        rows: Array,
        epochs: int,
        held_out: Array | None = None,
    ) -> int:
        """Train the `free` tensors, and return the number of epochs whose work was kept.

        With `held_out` rows, stop once their loss no longer falls, and go back to its lowest.
        """
        optimiser = self._optimiser(free)
        n_steps = epochs * math.ceil(len(rows) / self.recipe.batch_size)
        rates = (self._rate(step / n_steps, held_out is None) for step in range(n_steps))
        best, least, saved, first = epochs, math.inf, [], None
        with progress.bar(stage.capitalize(), epochs) as advance, _learning(free):
            for epoch in range(1, epochs + 1):
                total = 0.0
                for batch in self.loader.batches(
                    self.rng.permutation(rows), self.recipe.batch_size
                ):
                    optimiser.param_groups[0]["lr"] = next(rates)
                    value = self._step(optimiser, layers, free, loss, *batch)
                    first = value if first is None else first
                    total += value * len(batch[0]) / len(rows)
                    if not math.isfinite(value):
                        raise self._diverged(stage, epoch)
                checked = math.nan if held_out is None else self._check(layers, loss, held_out)
                self.history.append((stage, epoch, total, checked))
                advance(1)
                if checked < least:
                    best, least, saved = epoch, checked, [one.detach().clone() for one in free]
                elif held_out is not None and epoch >= best + _PATIENCE:
                    break
        if not all(one.isfinite().all() for one in free) or total > 100 * max(first or 0, 1):
            raise self._diverged(stage, epoch)
        for one, kept in zip(free, saved, strict=False):
            one.copy_(kept)
        return best

    def _diverged(self, stage: str, epoch: int) -> InputError:
        return InputError(
            f"The loss diverged by epoch {epoch} of {stage}. Lower learning_rate from "
            f"{self.recipe.learning_rate:g}, or leave it and scale at 'auto'."
        )

    def _optimiser(self, free: list[Tensor]) -> torch.optim.Optimizer:
        decay = self.recipe.weight_decay
        if self.recipe.plain:
            return torch.optim.Adam(free, weight_decay=decay, amsgrad=True, fused=True)
        return torch.optim.AdamW(free, betas=(0.9, 0.99), weight_decay=decay, fused=True)

    def _rate(self, done: float, anneal: bool) -> float:
        if self.recipe.plain:
            return self.recipe.learning_rate
        return self.recipe.learning_rate * rate_at(done, anneal)

    def _step(
        self,
        optimiser: torch.optim.Optimizer,
        layers: list[Layer],
        free: list[Tensor],
        loss: Loss,
        rows: Array,
        inputs: Matrix,
    ) -> float:
        if self.centroids_of is not None and isinstance(inputs, np.ndarray):
            # Each row moves as another strays from its own centroid, which says nothing of class.
            strays = np.roll(inputs - self.centroids_of(rows), 1, axis=0)
            sizes = self.recipe.class_noise * self.rng.standard_normal((len(rows), 1), np.float32)
            inputs = inputs + sizes * strays
        work = len(rows) * sum(layer.weight.numel() for layer in layers)
        n_shards = 1
        divisible = self.device.type == "cpu" and isinstance(inputs, np.ndarray)
        if divisible and len(rows) >= 128 and work >= 2 * _SHARD_WORK:
            n_shards = _MOST_SHARDS if len(rows) >= 512 and work >= 8 * _SHARD_WORK else 2

        def descend(shard: int) -> tuple[float, tuple[Tensor, ...]]:
            some = slice(shard * len(rows) // n_shards, (shard + 1) * len(rows) // n_shards)
            outputs = self._forward(layers, inputs[some], self._dice[shard])
            total = self._total(loss, outputs, rows[some], inputs[some]) / len(rows)
            return total.item(), torch.autograd.grad(total, free)

        values, gradients = zip(*each(descend, range(n_shards)), strict=True)
        for one, parts in zip(free, zip(*gradients, strict=True), strict=True):
            one.grad = reduce(Tensor.add_, parts)
            if one is self.gate:
                one.grad += self.l1
        optimiser.step()
        if self.gate is not None:
            self.gate.detach().clamp_(min=0)
        return sum(values)

    def _total(self, loss: Loss, outputs: Tensor, rows: Array, inputs: Matrix) -> Tensor:
        losses = loss(outputs, rows, inputs)
        return losses.sum() if self.weights is None else losses @ self.tensor(self.weights(rows))

    def _check(self, layers: list[Layer], loss: Loss, rows: Array) -> float:
        with torch.no_grad():
            return sum(
                self._total(loss, self._forward(layers, inputs, None), some, inputs).item()
                for some, inputs in self.loader.batches(rows, 256)
            ) / len(rows)

    def _forward(self, layers: list[Layer], inputs: Matrix, dice: torch.Generator | None) -> Tensor:
        """Return the outputs. With `dice`, noise is added as in training."""
        normal = partial(torch.randn, generator=dice, dtype=torch.float32, device=self.device)
        noisy = dice is not None and self.recipe.noise > 0
        if isinstance(inputs, np.ndarray):
            values = self.tensor(inputs)
            # Noise comes after the gate, so that the first layer cannot undo a closing gate.
            values = values if self.gate is None else values * self.gate
            values = values.addcmul(normal(values.shape), self._noise) if noisy else values
            values = torch.addmm(layers[0].bias, values, layers[0].weight)
        else:
            columns, starts = (
                torch.as_tensor(one, dtype=torch.long, device=self.device)
                for one in (inputs.indices, inputs.indptr[:-1])
            )
            values = self.tensor(inputs.data)
            values = values if self.gate is None else values * self.gate[columns]
            values = layers[0].bias + functional.embedding_bag(
                columns, layers[0].weight, starts, mode="sum", per_sample_weights=values
            )
            if noisy:
                # Noise on every input would be dense, so each unit gets what it would add up to.
                variances = self._noise.square() @ layers[0].weight.square()
                values = values.addcmul(normal(values.shape), (variances + 1e-12).sqrt())
        for at, layer in enumerate(layers):
            values = torch.addmm(layer.bias, values, layer.weight) if at else values
            if layer.activation:
                values = getattr(functional, layer.activation)(values)
            if dice is not None and layer.jitter and len(values) > 1:
                # The spread stays in the gradient, or the map would swell to outgrow its noise.
                spread = (values.var(dim=0).mean() + 1e-12).sqrt()
                values = values + layer.jitter * spread * normal(values.shape)
        return values


@contextmanager
def _learning(tensors: list[Tensor]) -> Iterator[None]:
    for one in tensors:
        one.requires_grad_(True)
    yield
    for one in tensors:
        one.requires_grad_(False)
        one.grad = None
