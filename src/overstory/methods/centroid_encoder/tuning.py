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

#: Past this many rows, a network has too little to memorise for the choice to matter.
_MOST_ROWS, _FEWEST_ROWS = 5000, 30
#: Each is a multiple of the recipe's `noise`, and a `class_noise`. The first is the recipe's own.
_CANDIDATES = np.array([(1, 0), (1, 0.5), (1, 1), (3, 1), (1, 2), (0.3, 1), (0.3, 2)])
_LONG, _SHORT = 600, 120
#: The real network is deeper, and needs this many steps to learn what a small one does in `_SHORT`.
_STEPS_IF_SHORT = 250
_FOLDS, _BATCH, _HIDDEN, _MOST_INPUTS = 3, 48, 48, 256


def tuned(recipe: Recipe, loader: BatchLoader, labels: Labels, seed: int) -> Recipe:
    rows = np.flatnonzero(labels.codes >= 0)
    groups = np.arange(len(rows)) if labels.groups is None else labels.groups[rows]
    if labels.binned or loader.inputs.is_sparse or len(rows) > _MOST_ROWS:
        return recipe
    if len(distinct := np.unique(groups)) < _FEWEST_ROWS:
        return recipe
    inputs, noise = np.asarray(loader.take(rows)), noise_by_input(recipe, loader)
    if inputs.shape[1] > _MOST_INPUTS:
        axes = principal_axes(inputs, min(_MOST_INPUTS, len(rows) - 1), seed)
        assert axes is not None
        inputs, noise = inputs @ axes, np.sqrt(noise**2 @ axes**2)
    folds = folds_of(np.searchsorted(distinct, groups), _FOLDS, seed)

    def doubts(n_steps: int) -> Array:
        with one_thread():
            return _cross_validated(inputs, labels.codes[rows], folds, noise, n_steps, seed)

    with progress.bar("Choosing the noise", 1):
        found = np.array(each(doubts, (_LONG, _SHORT)))
    is_short, best = np.unravel_index(found.argmin(), found.shape)
    steps_an_epoch = math.ceil(len(rows) / recipe.batch_size)
    return replace(
        recipe,
        noise=float(recipe.noise * _CANDIDATES[best, 0]),
        class_noise=float(_CANDIDATES[best, 1]),
        epochs=math.ceil(_STEPS_IF_SHORT / steps_an_epoch) if is_short else recipe.epochs,
    )


def _cross_validated(
    inputs: Array, codes: Array, folds: Array, noise: Array, n_steps: int, seed: int
) -> Array:
    """Return each candidate's error, with near misses counted in part so that it is smooth."""
    dice, (n_rows, width) = torch.Generator().manual_seed(seed), inputs.shape
    X, truth = torch.tensor(inputs, dtype=torch.float32), torch.eye(codes.max() + 1)[codes].float()
    learnt = [np.flatnonzero(folds != fold) for fold in range(_FOLDS)]
    means = [truth[own].T @ X[own] / truth[own].sum(dim=0).clamp(min=1)[:, None] for own in learnt]
    residuals, across = torch.stack([X - truth @ one for one in means]), np.arange(_FOLDS)[:, None]
    amounts = torch.tensor(_CANDIDATES, dtype=torch.float32)[:, :, None, None, None]
    spread = torch.tensor(noise, dtype=torch.float32)

    # Candidates share their starts, batches and dice, so that they differ only in the noise.
    layers = []
    for n_in, n_out in ((width, _HIDDEN), (_HIDDEN, _HIDDEN), (_HIDDEN, truth.shape[1])):
        weight = torch.rand(_FOLDS, n_in, n_out, generator=dice, dtype=torch.float32) * 2 - 1
        weight = (weight / math.sqrt(n_in)).repeat(len(_CANDIDATES), 1, 1)
        layers.append((weight.requires_grad_(), torch.zeros_like(weight[:, :1]).requires_grad_()))

    def outputs(values: Tensor) -> Tensor:
        values = values.flatten(0, 1)
        for at, (weight, bias) in enumerate(layers):
            values = torch.baddbmm(bias, functional.silu(values) if at else values, weight)
        return values.unflatten(0, (-1, _FOLDS))

    free, rng = [one for layer in layers for one in layer], np.random.default_rng(seed)
    optimiser = torch.optim.AdamW(free, betas=(0.9, 0.99), weight_decay=0.02, fused=True)
    drawn = np.stack([rng.choice(own, (n_steps, 2, _BATCH)) for own in learnt], axis=2)
    for step, (batch, others) in enumerate(drawn):
        optimiser.param_groups[0]["lr"] = 0.01 * rate_at(step / n_steps)
        normal = torch.randn(_FOLDS, _BATCH, width + 1, generator=dice, dtype=torch.float32)
        noisy = X[batch] + amounts[:, 0] * (spread * normal[..., 1:])
        noisy = noisy + amounts[:, 1] * (residuals[across, others] * normal[..., :1])
        optimiser.zero_grad()
        (outputs(noisy) - truth[batch]).square().mean(dim=(2, 3)).sum().backward()
        optimiser.step()

    with torch.no_grad():
        scores = outputs(X.expand(len(_CANDIDATES), _FOLDS, -1, -1))[:, folds, np.arange(n_rows)]
        margins = (scores * truth).sum(dim=2) - (scores - 1e9 * truth).amax(dim=2)
        softness = 0.15 * margins.abs().mean(dim=1, keepdim=True) + 1e-12
        return torch.sigmoid(-margins / softness).mean(dim=1).nan_to_num(1).numpy()
