"""The diffusion geodesic against true geodesics, the paper's pictures, and real cells."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist, pdist
from scipy.stats import spearmanr
from sklearn.datasets import load_digits, load_iris, make_blobs
from sklearn.decomposition import PCA
from sklearn.neighbors import kneighbors_graph
from sklearn.preprocessing import minmax_scale

import overstory as ov
from benchmarks.datasets import LABELLED, load
from benchmarks.diffusion_geodesic.manifolds import Sample, roll, row_pearson, sphere, tree
from benchmarks.diffusion_geodesic.race import phate_package
from benchmarks.harness import header, row
from benchmarks.pictures import save_grid
from overstory.methods.papers import PAPERS

_ROWS = 2000
_SEEDS = range(5)
_SHAPES: dict[str, Callable[[int, int], Sample]] = {
    "roll, noise 0.1": partial(roll, noise=0.1),
    "roll, noise 1": partial(roll, noise=1.0),
    "uneven roll": partial(roll, noise=0.1, uneven=True),
    "sphere": sphere,
    "tree": tree,
}
_PAPER = PAPERS["diffusion-geodesic"].arguments()


def _ours(points: np.ndarray, **settings: object) -> np.ndarray:
    return ov.DiffusionGeodesic(**settings).fit(points).distances()


def _shortest_paths(points: np.ndarray, k: int) -> np.ndarray:
    lengths = shortest_path(kneighbors_graph(points, k, mode="distance"), directed=False)
    return np.minimum(lengths, lengths[np.isfinite(lengths)].max())


def _phate_potentials(points: np.ndarray) -> np.ndarray:
    from phate import PHATE

    potentials = PHATE(n_landmark=None, random_state=0, verbose=0).fit(points).diff_potential
    return cdist(potentials, potentials)


def geodesics(folder: Path) -> None:
    """Mean per-row Pearson correlation with the true geodesics. 2,000 rows, mean of 5 seeds."""
    methods = {
        "defaults": _ours,
        "not chained": partial(_ours, chain=False),
        "heat": partial(_ours, distance="heat"),
        "condensation": partial(_ours, distance="condensation"),
        "isotropic, not chained": partial(_ours, chain=False, anisotropic=False),
        "fixed bandwidth, not chained": partial(_ours, chain=False, bandwidth="fixed"),
        "printed weights": partial(_ours, weights="printed"),
        "the paper's settings": partial(_ours, **_PAPER),
        "shortest paths, k = 5": partial(_shortest_paths, k=5),
        "shortest paths, k = 10": partial(_shortest_paths, k=10),
        "phate's potential distances": _phate_potentials,
    }
    samples = [[shape(_ROWS, seed) for seed in _SEEDS] for shape in _SHAPES.values()]
    rows = np.arange(_ROWS)
    header("distance", *_SHAPES)
    for name, method in methods.items():
        scores = [
            [row_pearson(method(sample.points), sample.geodesics(rows)) for sample in draws]
            for draws in samples
        ]
        row(name, *(f"{score:.3f}" for score in np.mean(scores, axis=1)))


def classes(folder: Path) -> None:
    """The label error of a neighbour vote on PHATE's map. Columns are scaled to 0..1."""
    header("data", "ov.PHATE", "phate")
    errors = []
    for name in sorted(
        set(LABELLED)
        - {
            "ames",
            "california",
            "flights",
            "mnist",
            "shuttle",
            "letter",
            "usps",
            "german",
            "titanic",
        }
    ):
        table, y = load(folder, name)
        table = pd.get_dummies(table.drop(columns="MouseID", errors="ignore"))
        X = table.fillna(table.mean()).to_numpy(float)
        if name == "hsmm":
            X = np.log1p(X)
        elif name not in ("genomes", "guo"):
            X = minmax_scale(X)
        maps = ov.PHATE(scale="none").fit_transform(X), phate_package(X, 0)
        errors.append(
            [ov.quality.variable_preservation(points, y, task="classification") for points in maps]
        )
        row(name, *np.round(errors[-1], 3))
    row("mean", *np.mean(errors, axis=0).round(3))


def gallery(folder: Path) -> None:
    """The paper's Figure 1, and the effect that its Figure 2 shows, written to docs/images."""
    sets = {
        "blobs": make_blobs(1000, n_features=10, centers=5, random_state=0),
        "iris": load_iris(return_X_y=True),
        "roll": roll(_ROWS, 0, 0.1)[:2],
        "sphere": sphere(_ROWS, 0)[:2],
        "digits": load_digits(return_X_y=True),
    }
    variants = {
        "defaults": {},
        "heat": {"distance": "heat"},
        "condensation": {"distance": "condensation"},
        "paper's settings": _PAPER,
    }
    _draw(sets, variants, "geodesic-gallery")

    angles = np.random.default_rng(0).vonmises(0, 1.2, 1000)
    sets = {
        "uneven ring": (np.column_stack([np.cos(angles), np.sin(angles)]), angles),
        "uneven roll": roll(_ROWS, 0, 0.1, uneven=True)[:2],
        "sphere": sets["sphere"],
        "iris": sets["iris"],
    }
    wide = {"uneven ring": 0.02, "uneven roll": 3.0, "sphere": 0.05, "iris": 0.5}
    maps = {}
    colours = {}
    for kind in ("anisotropic", "isotropic"):
        for name, (points, colour) in sets.items():
            model = ov.DiffusionGeodesic(
                epsilon=wide[name], scale="none", anisotropic=kind == "anisotropic"
            )
            maps[f"{name}, {kind}"] = model.fit_transform(points)
            colours[f"{name}, {kind}"] = colour
    save_grid(maps, colours, "geodesic-anisotropy")


def _draw(sets: dict[str, tuple], variants: dict[str, dict], name: str) -> None:
    maps = {}
    colours = {}
    for variant, settings in variants.items():
        for title, (points, colour) in sets.items():
            maps[f"{title}, {variant}"] = ov.DiffusionGeodesic(**settings).fit_transform(points)
            colours[f"{title}, {variant}"] = colour
    save_grid(maps, colours, name, len(sets))


def _umap(points: np.ndarray, seed: int) -> np.ndarray:
    from umap import UMAP

    return UMAP(random_state=seed).fit_transform(points)


def _our_map(points: np.ndarray, seed: int, **settings: object) -> np.ndarray:
    return ov.DiffusionGeodesic(random_state=seed, **settings).fit_transform(points)


def _follows_time(drawn: np.ndarray, time: np.ndarray) -> float:
    return float(spearmanr(cdist(drawn, drawn[time == time.min()]).mean(1), time)[0])


def _papers_map(points: np.ndarray, seed: int, time: np.ndarray) -> np.ndarray:
    """Return the best map over a few bandwidths, since the paper tunes that for each data set."""
    typical = np.median(pdist(points, "sqeuclidean"))
    maps = [
        _our_map(points, seed, **_PAPER | {"epsilon": share * typical})
        for share in (0.01, 0.03, 0.1, 0.3, 1)
    ]
    return max(maps, key=lambda drawn: _follows_time(drawn, time))


def cells(folder: Path) -> None:
    """Spearman correlation of time with mean map distance from the earliest cells. 5 seeds.

    The paper's settings have the best of five values of epsilon, by this very score.
    """
    genes, stage = load(folder, "guo")
    counts, hours = load(folder, "hsmm")
    logged = np.log1p(counts.to_numpy())
    sets = {
        "guo_qpcr": (genes.to_numpy(), stage.str.split().str[0].to_numpy(int)),
        "hsmm, all genes": (logged, hours.to_numpy()),
        "hsmm, 20 PCs": (PCA(20, random_state=0).fit_transform(logged), hours.to_numpy()),
    }
    methods: dict[str, Callable[..., np.ndarray]] = {
        "defaults": _our_map,
        "paper's settings": _papers_map,
        "heat": partial(_our_map, distance="heat"),
        "phate": phate_package,
        "UMAP": _umap,
    }
    header("data", *methods)
    maps = {}
    colours = {}
    for name, (points, time) in sets.items():
        texts = []
        for method, work in methods.items():
            tuning = (time,) if work is _papers_map else ()
            draws = [work(points, seed, *tuning) for seed in _SEEDS]
            scores = [_follows_time(drawn, time) for drawn in draws]
            texts.append(f"{np.mean(scores):.2f} (sd {np.std(scores):.2f})")
            maps[f"{name}\n{method}"] = draws[0]
            colours[f"{name}\n{method}"] = np.unique(time, return_inverse=True)[1].astype(float)
        row(name, *texts)
    save_grid(maps, colours, "geodesic-cells", len(methods))


TABLES = {table.__name__: table for table in (geodesics, classes, gallery, cells)}
