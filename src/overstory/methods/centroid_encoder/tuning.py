"""Choose how much noise to train with, and for how long, by cross-validating small networks.

All the candidates and folds train at once, as one batch of matrix products.
"""

import math
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from overstory.kernels.principal import principal_axes
from overstory.methods.centroid_encoder.batches import BatchLoader
from overstory.methods.centroid_encoder.labels import Labels
from overstory.methods.centroid_encoder.recipe import Recipe, noise_by_input
from overstory.methods.centroid_encoder.training import one_thread, rate_at
from overstory.runtime import progress
from overstory.runtime.parallel import each
from overstory.support.arrays import Array
from overstory.tables.groups import folds_of

#: Past this many rows, no noise is chosen. A sample of them still sets the epochs for bins.
_MOST_ROWS = 5000
_FEWEST_ROWS = 30
#: Each is a multiple of the recipe's `noise`, and a `class_noise`. The first is the recipe's own.
_CANDIDATES = np.array([(1, 0), (1, 0.5), (1, 1), (3, 1), (1, 2), (0.3, 1), (0.3, 2)])
_NOISE, _CLASS_NOISE = 0, 1
#: The steps of the two lengths of training that are compared.
_LONG, _SHORT = 600, 120
#: The real network is deeper, and needs this many steps to learn what a small one does in `_SHORT`.
_STEPS_IF_SHORT = 250
#: Bins that are all noise train for this many epochs, or for `_LONG` steps if that is more.
_EPOCHS_IF_NOISE = 10
_FOLDS = 3
_BATCH = 48
_HIDDEN = 48
_MOST_INPUTS = 256


def tuned(recipe: Recipe, loader: BatchLoader, labels: Labels, seed: int) -> Recipe:
    """Return the recipe with the noise and epochs that do best, if the table suits tuning."""
    rows = np.flatnonzero(labels.codes >= 0)
    steps_per_epoch = math.ceil(len(rows) / recipe.batch_size)
    is_large = len(rows) > _MOST_ROWS
    if loader.inputs.is_sparse or (is_large and not labels.binned):
        return recipe
    if is_large:
        rows = np.sort(np.random.default_rng(seed).choice(rows, _MOST_ROWS, replace=False))
    groups = np.arange(len(rows)) if labels.groups is None else labels.groups[rows]
    if len(distinct := np.unique(groups)) < _FEWEST_ROWS:
        return recipe
    inputs = np.asarray(loader.take(rows))
    noise = noise_by_input(recipe, loader)
    if inputs.shape[1] > _MOST_INPUTS:
        axes = principal_axes(inputs, min(_MOST_INPUTS, len(rows) - 1), seed)
        assert axes is not None
        inputs = inputs @ axes
        noise = np.sqrt(noise**2 @ axes**2)
    folds = folds_of(np.searchsorted(distinct, groups), _FOLDS, seed)

    def cross_validate(n_steps: int) -> Array:
        with one_thread():
            return _cross_validated(inputs, labels.of_rows(rows), folds, noise, n_steps, seed)

    with progress.bar("Choosing the noise", 1):
        errors = np.array(each(cross_validate, (_LONG,) if is_large else (_LONG, _SHORT)))
    is_short, best = np.unravel_index(errors.argmin(), errors.shape)
    epochs = recipe.epochs
    if is_short:
        epochs = math.ceil(_STEPS_IF_SHORT / steps_per_epoch)
    elif labels.binned:
        # What the columns leave unexplained is noise, which a long run would learn by heart.
        unexplained = np.clip(errors.min(), 0.01, 1)
        least = max(_LONG / steps_per_epoch, _EPOCHS_IF_NOISE)
        epochs = min(epochs, math.ceil(least / unexplained))
    if is_large:
        return replace(recipe, epochs=epochs)
    return replace(
        recipe,
        noise=float(recipe.noise * _CANDIDATES[best, _NOISE]),
        class_noise=float(_CANDIDATES[best, _CLASS_NOISE]),
        epochs=epochs,
    )


def _cross_validated(
    inputs: Array, labels: Labels, folds: Array, noise: Array, n_steps: int, seed: int
) -> Array:
    """Return each candidate's error on rows that all have a label."""
    generator = torch.Generator().manual_seed(seed)
    n_rows, width = inputs.shape
    X = torch.tensor(inputs, dtype=torch.float32)
    truth = torch.eye(len(labels.classes))[labels.codes].float()
    weights = labels.weights_of(np.arange(n_rows))
    counted = torch.tensor(weights / weights.mean(), dtype=torch.float32)
    learnt = [np.flatnonzero(folds != fold) for fold in range(_FOLDS)]

    def class_means(rows: Array) -> Tensor:
        members = truth[rows] * counted[rows, None]
        return members.T @ X[rows] / members.sum(dim=0).clamp(min=1e-12)[:, None]

    # Folds x rows x inputs: each row's offset from its class's mean, as that fold learns it.
    residuals = torch.stack([X - truth @ class_means(rows) for rows in learnt])
    each_fold = np.arange(_FOLDS)[:, None]
    amounts = torch.tensor(_CANDIDATES, dtype=torch.float32)[:, :, None, None, None]
    spread = torch.tensor(noise, dtype=torch.float32)

    # Candidates share their starts, batches and draws, so that they differ only in the noise.
    layers = []
    for n_in, n_out in ((width, _HIDDEN), (_HIDDEN, _HIDDEN), (_HIDDEN, truth.shape[1])):
        weight = torch.rand(_FOLDS, n_in, n_out, generator=generator, dtype=torch.float32) * 2 - 1
        weight = (weight / math.sqrt(n_in)).repeat(len(_CANDIDATES), 1, 1)
        layers.append((weight.requires_grad_(), torch.zeros_like(weight[:, :1]).requires_grad_()))

    def outputs(values: Tensor) -> Tensor:
        """Both the inputs and the outputs are candidates x folds x rows x units."""
        values = values.flatten(0, 1)
        for at, (weight, bias) in enumerate(layers):
            values = torch.baddbmm(bias, functional.silu(values) if at else values, weight)
        return values.unflatten(0, (-1, _FOLDS))

    free = [tensor for layer in layers for tensor in layer]
    rng = np.random.default_rng(seed)
    optimiser = torch.optim.AdamW(free, betas=(0.9, 0.99), weight_decay=0.02, fused=True)
    # Each step has, for each fold, a batch to learn and a second one whose offsets are its noise.
    drawn = np.stack([rng.choice(fold_rows, (n_steps, 2, _BATCH)) for fold_rows in learnt], axis=2)
    for step, (batch, noise_batch) in enumerate(drawn):
        optimiser.param_groups[0]["lr"] = 0.01 * rate_at(step / n_steps)
        normal = torch.randn(_FOLDS, _BATCH, width + 1, generator=generator, dtype=torch.float32)
        noisy = X[batch] + amounts[:, _NOISE] * (spread * normal[..., 1:])
        noisy = noisy + amounts[:, _CLASS_NOISE] * (
            residuals[each_fold, noise_batch] * normal[..., :1]
        )
        optimiser.zero_grad()
        misses = (outputs(noisy) - truth[batch]).square() * counted[batch, None]
        loss = misses.mean(dim=(2, 3)).sum()
        loss.backward()
        optimiser.step()

    with torch.no_grad():
        # Each row is scored by the networks of the fold that left it out.
        scores = outputs(X.expand(len(_CANDIDATES), _FOLDS, -1, -1))[:, folds, np.arange(n_rows)]
        if labels.binned:
            errors = _bin_errors(scores, truth, counted)
        else:
            errors = _class_errors(scores, truth)
        return (errors * counted).mean(dim=1).nan_to_num(math.inf).numpy()


def _class_errors(scores: Tensor, truth: Tensor) -> Tensor:
    """Return candidates x rows of errors. Near misses count in part, so that the mean is smooth."""
    margins = (scores * truth).sum(dim=2) - (scores - 1e9 * truth).amax(dim=2)
    softness = 0.15 * margins.abs().mean(dim=1, keepdim=True) + 1e-12
    return torch.sigmoid(-margins / softness)


def _bin_errors(scores: Tensor, truth: Tensor, weights: Tensor) -> Tensor:
    """Return candidates x rows of squared errors in the bin's number, over its variance."""
    numbers = torch.arange(truth.shape[1], dtype=torch.float32)
    numbers = numbers - (truth @ numbers * weights).mean()
    variance = ((truth @ numbers).square() * weights).mean()
    return ((scores - truth) @ numbers).square() / variance
