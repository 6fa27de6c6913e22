"""The paper's landsat case, and whether chains find what was planted."""

from itertools import product
from pathlib import Path

import numpy as np
from sklearn.ensemble import RandomForestClassifier

import overstory as ov
from benchmarks.datasets import load
from benchmarks.harness import header, row
from benchmarks.pictures import IMAGES
from overstory.methods.papers import PAPERS

_PAPER = PAPERS["forest-paths"].arguments()


def papers_forest(seed: int) -> RandomForestClassifier:
    return RandomForestClassifier(**_PAPER, n_jobs=-1, random_state=seed)


def _our_forest(seed: int) -> ov.kernels.ForestKernel:
    return ov.kernels.ForestKernel(**_PAPER, random_state=seed)


def landsat(folder: Path) -> None:
    """500 trees, 8 features a split: the leading blocks, with their shares of the paths.

    The command grows our forest. scikit-learn's is nearer to the paper's, and is the one drawn.
    """
    forests = {"ours": _our_forest, "scikit-learn": papers_forest}
    header("forest", "seed", "root", "rank 3")
    X, y = load(folder, "landsat")
    for forest, seed in product(forests, (2, 1, 0)):
        paths = ov.forest_paths(forests[forest](seed).fit(X, y))
        leaders = (paths.blocks.query(f"rank == {rank}")[:most] for rank, most in ((1, 6), (3, 3)))
        row(
            forest,
            seed,
            *(
                ", ".join(
                    f"{feature} {count / paths.total:.0%}" for _, feature, count in top.values
                )
                for top in leaders
            ),
        )
    for name, figure in {
        "sankey": ov.plots.sankey(paths),
        "parallel": ov.plots.parallel_coordinates(paths, colour=True),
        "dendrogram": ov.plots.dendrogram(paths),
        "importance": ov.plots.importance(paths),
        "classes": ov.plots.sankey(paths, ranks=3, max_blocks=7, by_class=True),
        "ice": ov.plots.ice(paths, X, "x.17", "x.18"),
    }.items():
        figure.savefig(IMAGES / f"paths-{name}.png", dpi=90)


def planted(folder: Path) -> None:
    """In how many of 10 seeds the planted three lead, among 17 noise columns; 100 trees."""
    header("the class is", "by gain", "by places", "by paths")
    for name, rule in {
        "all three above a level": lambda S: (S > -0.3).all(axis=1),
        "their product above a level": lambda S: np.prod(S + 1, axis=1) > 0.5,
        "an odd number above a level": lambda S: np.prod(S + 0.3, axis=1) > 0,
    }.items():
        wins = np.zeros(3, int)
        for seed in range(10):
            rng = np.random.default_rng(seed)
            X = rng.uniform(-1, 1, (1500, 20))
            y = rule(X[:, [3, 8, 15]]) ^ (rng.random(1500) < 0.05)
            chains = ov.forest_paths(RandomForestClassifier(random_state=seed).fit(X, y)).chains()
            firsts = (chains.nlargest(1, by).iloc[0, :3] for by in ("gain", "places", "count"))
            wins += [set(first) == {"x3", "x8", "x15"} for first in firsts]
        row(name, *wins)


TABLES = {table.__name__: table for table in (landsat, planted)}
