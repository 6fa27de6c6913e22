"""The default map with no label against its peers, on neighbours and on distances."""

from pathlib import Path

import numpy as np
from scipy.spatial.distance import pdist
from scipy.stats import spearmanr
from sklearn.preprocessing import minmax_scale

import overstory as ov
from benchmarks.datasets import load
from benchmarks.harness import header, row
from benchmarks.isolation_tsne.race import neighbours, recall

_PREPARED = {
    "": np.asarray,
    "log(1 + x)": np.log1p,
    "scaled to 0..1": minmax_scale,
    "yes/no": lambda X: (np.median(X, axis=0) < X).astype(np.float32),
}
_SETS = [
    *(("genomes", ""), ("hsmm", ""), ("hsmm", "log(1 + x)"), ("hsmm", "scaled to 0..1")),
    *(("isolet", ""), ("segment", ""), ("segment", "scaled to 0..1")),
    *(("wdbc", ""), ("wdbc", "scaled to 0..1"), ("mnist 50", "")),
    *(("genomes", "yes/no"), ("isolet", "yes/no"), ("optdigits", "yes/no"), ("spam", "yes/no")),
]


def peers(folder: Path) -> None:
    """Recall of 10 neighbours / rank correlation of distances among 2,000 rows. Mean of 3 runs."""
    from pacmap import PaCMAP
    from umap import UMAP

    makers = {
        "default": lambda seed: ov.IsolationTSNE(scale="none", random_state=seed),
        "`anchor=0`": lambda seed: ov.IsolationTSNE(scale="none", anchor=0, random_state=seed),
        "UMAP": lambda seed: UMAP(compatibility_layout=False),  # a seed would hold it to one thread
        "PaCMAP": lambda seed: PaCMAP(random_state=seed),
    }
    header("data", *makers)
    for name, form in _SETS:
        X = np.ascontiguousarray(_PREPARED[form](load(folder, name)[0].to_numpy(np.float32)))
        true = neighbours(X)
        sampled_rows = np.random.default_rng(0).permutation(len(X))[:2000]
        distances = pdist(X[sampled_rows])
        cells = []
        for make in makers.values():
            maps = [make(seed).fit_transform(X) for seed in range(3)]
            correlation = np.mean(
                [spearmanr(distances, pdist(points[sampled_rows]))[0] for points in maps]
            )
            kept = np.mean([recall(true, points) for points in maps])
            cells.append(f"{kept:.3f} / {correlation:.3f}")
        row(", ".join(filter(None, (name, form))), *cells)


TABLES = {"peers": peers}
