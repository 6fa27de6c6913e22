"""The stages of Ghosh and Kirby's Algorithm 1: pre-training, training, and the softmax head."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd
import torch
from torch import Tensor
from torch.nn import functional

from overstory.methods.centroid_encoder.batches import MOST_VARIANCE, BatchLoader
from overstory.methods.centroid_encoder.centroids import Centroids
from overstory.methods.centroid_encoder.labels import Labels
from overstory.methods.centroid_encoder.network import Dense, Network, Networks
from overstory.methods.centroid_encoder.recipe import Recipe
from overstory.methods.centroid_encoder.training import (
    Layer,
    Loss,
    Trainer,
    find_device,
    one_thread,
)
from overstory.support.arrays import Array, Matrix

_SMALL_DECODER = (64, 64)
_HEAD_WIDTH = 64
_HEAD_STEPS = 600
_HEAD_ROWS = 100_000


@dataclass(frozen=True)
class Plan:
    """What to build. With `n_centers` of None, it is an autoencoder."""

    recipe: Recipe
    n_components: int | None
    n_centers: int | None
    l1: float
    device: str
    seed: int


def fit_networks(
    loader: BatchLoader,
    labels: Labels | None,
    weights: Array | None,
    plan: Plan,
    rows: Array | None = None,
) -> tuple[Networks, Array, pd.DataFrame]:
    """Return the trained networks, each row's centroid, and the loss at every epoch.

    `weights` says how much each row counts in the loss. An autoencoder learns from `rows`, by
    default all, and a Centroid-Encoder from those with a label.
    """
    recipe = plan.recipe
    rows = np.arange(loader.n_rows) if rows is None else rows
    assignments = np.full(loader.n_rows, -1)
    targets = None
    final_layers = []
    if labels is not None and plan.n_centers is not None:
        centroids = Centroids.of(loader, labels, plan.n_centers, plan.seed)
        rows = np.flatnonzero(labels.codes >= 0)
        assignments = centroids.assignments
        targets = centroids.means
        if not recipe.plain:
            targets, basis, mean = centroids.in_basis(labels.binned)
            final_layers = [Dense(basis, mean, None)]

    groups = None if labels is None else labels.groups
    with one_thread():
        trainer = Trainer(loader, recipe, weights, plan.l1, find_device(plan.device), plan.seed)
        encoder, decoder = _new_coder(trainer, plan.n_components, targets)
        if recipe.class_noise and targets is not None:
            means = centroids.means.astype(np.float32)
            trainer.centroids_of = lambda batch: means[assignments[batch]]
        loss = _squared_error(trainer, targets, assignments)
        _train_coder(trainer, encoder, decoder, loss, rows, groups)
        trainer.centroids_of = None
        head = None if labels is None else _train_head(trainer, encoder, labels.codes)

    exported = _export(encoder, trainer.gate)
    openings = np.linalg.norm(exported.layers[0].weight, axis=1) * loader.inputs.spreads
    networks = Networks(
        exported,
        Network((*_export(decoder).layers, *final_layers)),
        None if head is None else _export(head, trainer.gate),
        openings if plan.l1 else None,
    )
    columns = ["stage", "epoch", "loss", "validation_loss"]
    return networks, assignments, pd.DataFrame(trainer.history, columns=columns)


def _squared_error(trainer: Trainer, targets: Array | None, assignments: Array) -> Loss:
    """Return the loss against each row's target, or with none, against the row itself."""
    target_tensor = None if targets is None else trainer.tensor(targets)

    def loss(outputs: Tensor, rows: Array, inputs: Matrix) -> Tensor:
        if target_tensor is None:
            wanted = trainer.tensor(inputs if isinstance(inputs, np.ndarray) else inputs.toarray())
        else:
            wanted = target_tensor[torch.as_tensor(assignments[rows], device=trainer.device)]
        return (outputs - wanted).square().mean(dim=1)

    return loss


def _new_coder(
    trainer: Trainer, n_components: int | None, targets: Array | None
) -> tuple[list[Layer], list[Layer]]:
    """Return an encoder and a decoder, yet to be trained."""
    recipe = trainer.recipe
    width = len(trainer.loader.inputs.spreads)
    mirror = recipe.plain or targets is None or recipe.pretrain_epochs > 0
    n_outputs = width if targets is None else targets.shape[1]
    sizes = list(recipe.hidden)
    if n_components:
        sizes.append(n_components)
    encoder = _stack(trainer, [width, *sizes], linear_end=n_components is not None)
    decoder_sizes = sizes[::-1] if mirror else [sizes[-1], *_SMALL_DECODER]
    decoder = _stack(trainer, [*decoder_sizes, n_outputs])
    if not recipe.plain:
        encoder[0].weight *= math.sqrt(width / min(width, MOST_VARIANCE))
        if recipe.noise and n_components and targets is not None:
            # Noise in the bottleneck leaves margins on the map. More classes have less room.
            encoder[-1].jitter = min(0.1, 0.28 / len(targets) ** (1 / n_components))
    return encoder, decoder


def _train_coder(
    trainer: Trainer,
    encoder: list[Layer],
    decoder: list[Layer],
    loss: Loss,
    rows: Array,
    groups: Array | None,
) -> None:
    """Train the encoder and decoder in place, after any pre-training."""
    recipe = trainer.recipe
    shuffled = trainer.rng.permutation(rows)
    held_out, learnt = _validation_split(shuffled, groups, recipe.validation_fraction)
    if recipe.pretrain_epochs:
        # Each new pair of layers learns in the middle of those before it, which are frozen.
        for depth in range(1, len(encoder) + 1):
            layers = encoder[:depth] + decoder[-depth:]
            free = _tensors([encoder[depth - 1], decoder[-depth]])
            trainer.run(f"pre-training {depth}", layers, free, loss, learnt, recipe.pretrain_epochs)

    layers = encoder + decoder
    free = _tensors(layers)
    if trainer.gate is not None:
        free.append(trainer.gate)
    best_epoch = trainer.run("training", layers, free, loss, learnt, recipe.epochs, held_out)
    if held_out is not None:
        trainer.run("training on all rows", layers, free, loss, rows, max(best_epoch // 4, 5))


def _validation_split(
    shuffled: Array, groups: Array | None, fraction: float
) -> tuple[Array | None, Array]:
    """Return the rows to hold out, if any, and the rows to learn from."""
    n_held = min(math.ceil(fraction * len(shuffled)), len(shuffled) - 1)
    if groups is not None and n_held:
        # Whole groups are held out, in the order in which they come up, but never the last.
        turns = pd.factorize(groups[shuffled])[0]
        shuffled = shuffled[np.argsort(turns, kind="stable")]
        ends = np.bincount(turns).cumsum()
        last_held = min(int(np.searchsorted(ends, n_held)), len(ends) - 2)
        n_held = int(ends[last_held]) if last_held >= 0 else 0
    held_out = shuffled[:n_held] if n_held else None
    return held_out, shuffled[n_held:]


def _train_head(trainer: Trainer, encoder: list[Layer], labels: Array) -> list[Layer]:
    """Return the layers from the inputs to class scores.

    The paper goes on training its encoder here. That is done to a copy, and the map stays put.
    """
    width = len(encoder[-1].bias)
    n_classes = int(labels.max()) + 1
    rows = trainer.rng.permutation(np.flatnonzero(labels >= 0))[:_HEAD_ROWS]
    epochs = math.ceil(_HEAD_STEPS / math.ceil(len(rows) / trainer.recipe.batch_size))
    epochs = min(epochs, trainer.recipe.epochs)
    if trainer.recipe.plain:
        encoder = [
            replace(layer, weight=layer.weight.clone(), bias=layer.bias.clone())
            for layer in encoder
        ]
        head = _stack(trainer, [width, n_classes])
        free = _tensors(encoder + head)
        epochs = max(epochs, trainer.recipe.pretrain_epochs)
    else:
        head = _stack(trainer, [width, _HEAD_WIDTH, n_classes])
        free = _tensors(head)

    def loss(outputs: Tensor, rows: Array, inputs: Matrix) -> Tensor:
        wanted = torch.as_tensor(labels[rows], dtype=torch.long, device=trainer.device)
        return functional.cross_entropy(outputs, wanted, reduction="none")

    trainer.run("training the classifier", encoder + head, free, loss, rows, epochs)
    return encoder + head


def _export(layers: list[Layer], gate: Tensor | None = None) -> Network:
    """Return the layers for NumPy, with a gate folded into the first."""
    weights = [layer.weight for layer in layers]
    if gate is not None:
        weights[0] = gate[:, None] * weights[0]
    exported = [
        Dense(weight.cpu().double().numpy(), layer.bias.cpu().double().numpy(), layer.activation)
        for weight, layer in zip(weights, layers, strict=True)
    ]
    return Network(tuple(exported))


def _stack(trainer: Trainer, sizes: list[int], linear_end: bool = True) -> list[Layer]:
    """Return new layers, drawn as PyTorch's own are, but not from its global generator."""
    layers = [
        Layer(
            trainer.tensor(trainer.rng.uniform(-1, 1, (n_in, n_out)) / math.sqrt(n_in)),
            trainer.tensor(trainer.rng.uniform(-1, 1, n_out) / math.sqrt(n_in)),
            trainer.recipe.activation,
        )
        for n_in, n_out in pairwise(sizes)
    ]
    if linear_end:
        layers[-1].activation = None
    return layers


def _tensors(layers: list[Layer]) -> list[Tensor]:
    return [tensor for layer in layers for tensor in (layer.weight, layer.bias)]
