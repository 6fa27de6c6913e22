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
#: The least work, in weights times rows, for which a shard of a batch is worth a thread.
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
        name = _best_device()
    try:
        device = torch.device(name)
        torch.ones(1, device=device).item()
    except (RuntimeError, AssertionError, ImportError):
        raise InputError(f"PyTorch cannot use device '{name}' here. Try 'auto' or 'cpu'.") from None
    return device


def _best_device() -> str:
    if torch.cuda.is_available():
        return "cuda"
    return "mps" if torch.mps.is_available() else "cpu"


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
    """Keep PyTorch to one thread, since its own threads change the order of its sums."""
    with _limited, torch.enable_grad():
        torch.set_num_threads(1)  # a thread that has already used PyTorch keeps its own number
        yield


class Trainer:
    """Runs the stages of one fit, and keeps their `history`: stage, epoch, loss, validation loss.

    With `l1`, inputs pass through a `gate`, whose sum is added to the loss. `weights` says how
    much each row counts.
    """

    def __init__(
        self,
        loader: BatchLoader,
        recipe: Recipe,
        weights: Array | None,
        l1: float,
        device: torch.device,
        seed: int,
    ) -> None:
        self.loader = loader
        self.recipe = recipe
        self.weights = weights
        self.l1 = l1
        self.device = device
        self.rng = np.random.default_rng(seed)
        self.history: list[tuple[str, int, float, float]] = []
        spreads = loader.inputs.spreads
        self.gate = self.tensor(np.ones(len(spreads))) if l1 else None
        self._noise = self.tensor(noise_by_input(recipe, loader))
        #: Gives the centroids of some rows, while `class_noise` is to be added.
        self.centroids_of: Callable[[Array], Array] | None = None
        self._generators = [
            torch.Generator(device).manual_seed(seed + at) for at in range(_MOST_SHARDS)
        ]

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
        best_epoch = epochs
        best_loss = math.inf
        best_tensors = []
        first_loss = None
        with progress.bar(stage.capitalize(), epochs) as advance, _learning(free):
            for epoch in range(1, epochs + 1):
                epoch_loss = 0.0
                shuffled = self.rng.permutation(rows)
                for batch_rows, inputs in self.loader.batches(shuffled, self.recipe.batch_size):
                    optimiser.param_groups[0]["lr"] = next(rates)
                    batch_loss = self._step(optimiser, layers, free, loss, batch_rows, inputs)
                    if first_loss is None:
                        first_loss = batch_loss
                    epoch_loss += batch_loss * len(batch_rows) / len(rows)
                    if not math.isfinite(batch_loss):
                        raise self._diverged(stage, epoch)
                validation_loss = (
                    math.nan if held_out is None else self._validation_loss(layers, loss, held_out)
                )
                self.history.append((stage, epoch, epoch_loss, validation_loss))
                advance(1)
                if validation_loss < best_loss:
                    best_epoch = epoch
                    best_loss = validation_loss
                    best_tensors = [tensor.detach().clone() for tensor in free]
                elif held_out is not None and epoch >= best_epoch + _PATIENCE:
                    break
        is_finite = all(tensor.isfinite().all() for tensor in free)
        if not is_finite or epoch_loss > 100 * max(first_loss or 0, 1):
            raise self._diverged(stage, epoch)
        for tensor, best in zip(free, best_tensors, strict=False):
            tensor.copy_(best)
        return best_epoch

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
        """Take one step of descent on a batch, and return the batch's mean loss."""
        if self.centroids_of is not None and isinstance(inputs, np.ndarray):
            # Each row moves along another row's offset from its centroid, which tells no class.
            offsets = np.roll(inputs - self.centroids_of(rows), 1, axis=0)
            sizes = self.recipe.class_noise * self.rng.standard_normal((len(rows), 1), np.float32)
            inputs = inputs + sizes * offsets
        work = len(rows) * sum(layer.weight.numel() for layer in layers)
        n_shards = 1
        divisible = self.device.type == "cpu" and isinstance(inputs, np.ndarray)
        if divisible and len(rows) >= 128 and work >= 2 * _SHARD_WORK:
            n_shards = _MOST_SHARDS if len(rows) >= 512 and work >= 8 * _SHARD_WORK else 2

        def descend(shard: int) -> tuple[float, tuple[Tensor, ...]]:
            shard_rows = slice(shard * len(rows) // n_shards, (shard + 1) * len(rows) // n_shards)
            outputs = self._forward(layers, inputs[shard_rows], self._generators[shard])
            total = self._total(loss, outputs, rows[shard_rows], inputs[shard_rows]) / len(rows)
            return total.item(), torch.autograd.grad(total, free)

        shard_losses, gradients = zip(*each(descend, range(n_shards)), strict=True)
        for tensor, parts in zip(free, zip(*gradients, strict=True), strict=True):
            tensor.grad = reduce(Tensor.add_, parts)
            if tensor is self.gate:
                tensor.grad += self.l1
        optimiser.step()
        if self.gate is not None:
            self.gate.detach().clamp_(min=0)
        return sum(shard_losses)

    def _total(self, loss: Loss, outputs: Tensor, rows: Array, inputs: Matrix) -> Tensor:
        losses = loss(outputs, rows, inputs)
        return losses.sum() if self.weights is None else losses @ self.tensor(self.weights[rows])

    def _validation_loss(self, layers: list[Layer], loss: Loss, rows: Array) -> float:
        with torch.no_grad():
            totals = [
                self._total(loss, self._forward(layers, inputs, None), batch_rows, inputs).item()
                for batch_rows, inputs in self.loader.batches(rows, 256)
            ]
        return sum(totals) / len(rows)

    def _forward(
        self, layers: list[Layer], inputs: Matrix, generator: torch.Generator | None
    ) -> Tensor:
        """Return the outputs. With a `generator`, noise is added as in training."""
        normal = partial(torch.randn, generator=generator, dtype=torch.float32, device=self.device)
        noisy = generator is not None and self.recipe.noise > 0
        if isinstance(inputs, np.ndarray):
            values = self.tensor(inputs)
            # Noise comes after the gate, so that the first layer cannot undo a closing gate.
            if self.gate is not None:
                values = values * self.gate
            if noisy:
                values = values.addcmul(normal(values.shape), self._noise)
            values = torch.addmm(layers[0].bias, values, layers[0].weight)
        else:
            columns = torch.as_tensor(inputs.indices, dtype=torch.long, device=self.device)
            starts = torch.as_tensor(inputs.indptr[:-1], dtype=torch.long, device=self.device)
            values = self.tensor(inputs.data)
            if self.gate is not None:
                values = values * self.gate[columns]
            values = layers[0].bias + functional.embedding_bag(
                columns, layers[0].weight, starts, mode="sum", per_sample_weights=values
            )
            if noisy:
                # Noise on every input would be dense, so each unit gets what it would add up to.
                variances = self._noise.square() @ layers[0].weight.square()
                values = values.addcmul(normal(values.shape), (variances + 1e-12).sqrt())
        for at, layer in enumerate(layers):
            if at > 0:  # The first layer's product was taken above.
                values = torch.addmm(layer.bias, values, layer.weight)
            if layer.activation:
                values = getattr(functional, layer.activation)(values)
            if generator is not None and layer.jitter and len(values) > 1:
                # The spread stays in the gradient, or the map would swell to outgrow its noise.
                spread = (values.var(dim=0).mean() + 1e-12).sqrt()
                values = values + layer.jitter * spread * normal(values.shape)
        return values


@contextmanager
def _learning(tensors: list[Tensor]) -> Iterator[None]:
    """Track the gradients of these tensors inside."""
    for tensor in tensors:
        tensor.requires_grad_(True)
    yield
    for tensor in tensors:
        tensor.requires_grad_(False)
        tensor.grad = None
