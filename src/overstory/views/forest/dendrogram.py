"""One tree, drawn outwards from its root."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from overstory.forests.flat import LEAF
from overstory.forests.paths.forest_paths import require_count
from overstory.views.figures import HALO, heading, panel_grid, shorten, style
from overstory.views.forest.flows import PLAIN, arrange, as_paths, feature_colours

_MOST_NODES = 20_000
# In inches.
_RADIUS = 4.0
_LETTER_WIDTH = 0.062
_LINE_HEIGHT = 0.125


def dendrogram(paths: Any, tree: int = 0, *, ranks: int | None = None) -> Figure:
    """Draw a tree with its root in the middle, down to `ranks`. Splits are named where they fit.

    Parameters
    ----------
    paths : ForestPaths or fitted forest
        What `overstory.forest_paths` returns, or anything that it takes.
    tree : int, default=0
        The tree's position.
    ranks : int or None, default=None
        How many ranks to draw. None is as many as fit.

    Returns
    -------
    matplotlib.figure.Figure
        The picture. It needs no display, and shows itself in a notebook.

    See Also
    --------
    overstory.plots.sankey

    Examples
    --------
    >>> import overstory as ov
    >>> from sklearn.datasets import load_wine
    >>> X, y = load_wine(return_X_y=True, as_frame=True)
    >>> model = ov.RFPHATE().fit(X, y)
    >>> figure = ov.plots.dendrogram(model)
    """
    if ranks is not None:
        require_count("ranks", ranks, 2)
    paths = as_paths(paths).of_tree(tree)
    flat = paths.ensemble.flat
    feature_names = paths.ensemble.names
    rings = [flat.roots[[tree]]]
    while len(rings) != ranks and sum(map(len, rings)) < _MOST_NODES:
        splits = rings[-1][flat.feature[rings[-1]] != LEAF]
        if not len(splits):
            break
        rings.append(flat.children[splits].ravel())
    splitting = [flat.feature[ring] != LEAF for ring in rings]
    angles = _angles(splitting)
    # The first rings hold the splits that matter most, so they get the most room.
    radii = _RADIUS * (np.arange(len(rings)) / max(len(rings) - 1, 1)) ** 0.75
    points = [
        radius * np.column_stack([np.cos(ring_angles), np.sin(ring_angles)])
        for radius, ring_angles in zip(radii, angles, strict=True)
    ]
    colours = feature_colours([arrange(paths, max(len(rings), 2), 40, 0)])

    with style():
        figure, (axes,) = panel_grid(1, (2 * _RADIUS + 0.8, 2 * _RADIUS + 1.1), 1)
        written: list[tuple[np.ndarray, int]] = []
        for at, (ring, spots, is_split) in enumerate(zip(rings, points, splitting, strict=True)):
            if at:
                parents = np.repeat(points[at - 1][splitting[at - 1]], 2, axis=0)
                lines = list(np.stack([parents, spots], axis=1))
                axes.add_collection(LineCollection(lines, colors="#B8BDC2", lw=max(2.2 / at, 0.5)))
            names = [feature_names[feature] for feature in flat.feature[ring[is_split]]]
            fills = [colours.get(name, PLAIN) for name in names]
            x, y = spots.T
            axes.scatter(
                x[is_split], y[is_split], c=fills, s=max(110 / (at + 1), 9), lw=0, zorder=2
            )
            axes.scatter(x[~is_split], y[~is_split], c="#444444", s=4, marker="s", lw=0, zorder=2)
            for spot, name in zip(spots[is_split][:200], names, strict=False):
                name = shorten(name, 16)
                if not _overlaps(spot, len(name), written):
                    written.append((spot, len(name)))
                    axes.text(spot[0], spot[1] + 0.06, name, ha="center", size=7, path_effects=HALO)
        reach = _RADIUS + 0.3
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
        axes.set_axis_off()
        cut = f", down to rank {len(rings)}" if splitting[-1].any() else ""
        heading(axes, f"Tree {tree}", f"The root is in the middle, and squares are leaves{cut}")
    return figure


def _overlaps(spot: np.ndarray, n_letters: int, written: list[tuple[np.ndarray, int]]) -> bool:
    """Tell whether a name would touch any in `written`, which has their spots and lengths."""
    for written_spot, n_written_letters in written:
        least_across = _LETTER_WIDTH * (n_letters + n_written_letters) / 2 + 0.06
        if (np.abs(spot - written_spot) < (least_across, _LINE_HEIGHT)).all():
            return True
    return False


def _angles(splitting: list[np.ndarray]) -> list[np.ndarray]:
    """Give each tip an equal wedge, and put each node in the middle of its tips' wedges."""
    tips = [np.ones(len(ring)) for ring in splitting]
    for at in range(len(tips) - 2, -1, -1):
        tips[at][splitting[at]] = tips[at + 1][::2] + tips[at + 1][1::2]
    starts = [np.zeros(1)]
    for split, below in zip(splitting, tips[1:], strict=False):
        starts.append(np.repeat(starts[-1][split], 2))
        starts[-1][1::2] += below[::2]
    all_tips = tips[0][0]
    return [
        2 * np.pi * (start + n_tips / 2) / all_tips
        for start, n_tips in zip(starts, tips, strict=True)
    ]
