"""The experiments of the Isolation t-SNE paper, and the evidence for our defaults."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.linalg import block_diag
from sklearn.preprocessing import minmax_scale

import overstory as ov
from benchmarks.datasets import load
from benchmarks.harness import header, row
from benchmarks.pictures import save_grid
from overstory import quality
from overstory.kernels.isolation import ladder
from overstory.kernels.sparsify import KEPT
from overstory.layouts.gradient import KLGradient
from overstory.layouts.tsne import joint_probabilities
from overstory.methods.papers import PAPERS

# Table 5 as printed: AUC, DB and CH, each for the Gaussian and then the Isolation kernel.
PRINTED = {
    "wine": ((0.65, 0.67), (0.52, 0.43), (625, 853)),
    "dermatology": ((0.68, 0.684), (0.47, 0.38), (3679, 8171)),
    "wdbc": ((0.65, 0.67), (0.68, 0.58), (876, 1167)),
    "pima": ((0.70, 0.72), (2.97, 2.87), (67, 76)),
    "mice": ((0.79, 0.82), (0.32, 0.15), (8326, 50067)),
    "coil20": ((0.75, 0.79), (3.10, 2.67), (2352, 3730)),
    "isolet": ((0.80, 0.81), (1.83, 1.41), (1746, 2812)),
    "segment": ((0.68, 0.72), (1.30, 1.51), (7363, 8337)),
    "spam": ((0.67, 0.70), (1.36, 1.33), (1832, 1874)),
    "mnist": ((0.66, 0.64), (1.13, 0.93), (6452, 8024)),
    "pendigits": ((0.69, 0.693), (1.14, 1.10), (6944, 6777)),
}

# The paper scales the columns to 0..1 itself, and its scores are against those columns.
_tsne = partial(ov.TSNE, scale="none")
_isolation_tsne = partial(ov.IsolationTSNE, scale="none")


def _papers(psi: int | list[int], **changes: str) -> ov.IsolationTSNE:
    return ov.IsolationTSNE(**PAPERS["isolation-tsne"].arguments(psi=psi, **changes))


def _scaled(folder: Path, name: str) -> tuple[np.ndarray, pd.Series]:
    X, y = load(folder, name)
    if name == "dermatology":
        X = X.dropna()
    X = pd.get_dummies(X.drop(columns="MouseID", errors="ignore"))
    X = X[:10_000] if name == "mnist" else X
    return minmax_scale(X.fillna(X.mean()).to_numpy(float)), y[X.index]


def _grid(n_rows: int, most: int) -> list[int]:
    values = {5, 17, 49, 97, *(round(share * n_rows) for share in (0.05, 0.13, 0.25, 0.49, 0.73))}
    return sorted(value for value in values if value <= most)


def table_5(folder: Path) -> None:
    """Gaussian / Isolation, seed 0. Grid: 5, 17, 49, 97 and 5, 13, 25, 49 and 73% of the rows.

    Perplexity stops at 2,000,000 / rows on sets of over 2,500 rows. Each score has its own best.
    """
    forms = ("printed", "best", "untuned")
    header("data", *(f"{score}, {form}" for score in ("AUC", "DB", "CH") for form in forms))
    for name, printed in PRINTED.items():
        X, y = _scaled(folder, name)
        n = len(X)
        gaussians = [_tsne(perplexity=p) for p in _grid(n, n if n <= 2500 else 2_000_000 // n)]
        isolations = [_papers(psi) for psi in _grid(n, n)]
        best = []
        defaults = []
        untuned = _papers(ladder(n))
        for models in ([_tsne(), *gaussians], [untuned, *isolations]):
            maps = (model.fit_transform(X) for model in models)
            scores = np.array(
                [
                    (
                        quality.rnx_auc(X, points, grid="paper", max_rows=1000, scale="none"),
                        quality.davies_bouldin(points, y),
                        quality.calinski_harabasz(points, y),
                    )
                    for points in maps
                ]
            )
            defaults.append(scores[0])
            best.append((scores[1:, 0].max(), scores[1:, 1].min(), scores[1:, 2].max()))
        pairs = zip(printed, np.transpose(best), np.transpose(defaults), strict=True)
        row(
            name,
            *(
                f"{gaussian:.{digits}f} / {isolation:.{digits}f}"
                for digits, by_form in zip((3, 2, 0), pairs, strict=True)
                for gaussian, isolation in by_form
            ),
        )


def anchored(folder: Path) -> None:
    """Table 5's scores for `ov.IsolationTSNE()`, and the highest R(k) of its paper's form."""
    header("data", "AUC", "DB", "CH", "AUC, printed", "highest R(k), psi untuned")
    for name, printed in PRINTED.items():
        X, y = _scaled(folder, name)
        points = _isolation_tsne().fit_transform(X)
        plain = _isolation_tsne(psi=ladder(len(X)), anchor=0).fit_transform(X)
        curve = quality.rnx_curve(X, plain, max_rows=1000, scale="none")[
            round(0.01 * len(X)) - 1 : round(0.99 * len(X))
        ]
        row(
            name,
            f"{quality.rnx_auc(X, points, grid='paper', max_rows=1000, scale='none'):.3f}",
            f"{quality.davies_bouldin(points, y):.2f}",
            f"{quality.calinski_harabasz(points, y):.0f}",
            printed[0][1],
            f"{curve.max():.2f}",
        )


def _subspace_tables() -> dict[str, tuple[np.ndarray, list[int]]]:
    rng = np.random.default_rng(0)
    shapes = ((0, 1), (0, 4), (0, 9), (400, 16), (500, 25))
    five = block_diag(*(rng.normal(mean, sd, (250, 10)) for mean, sd in shapes))
    shared = np.zeros((1020, 100))
    for rows, columns in (np.s_[:500, :51], np.s_[500:1000, 49:], np.s_[1000:, 49:51]):
        shared[rows, columns] = rng.normal(size=shared[rows, columns].shape)
    return {
        "five-subspaces": (five, [250] * 5),
        "two-subspaces": (block_diag(*rng.normal(size=(2, 500, 100))), [500, 500]),
        "shared-subspaces": (shared, [500, 500, 20]),
    }


def subspaces(folder: Path) -> None:
    """Tables 1, 2 and 9, drawn to docs/images/.

    The figure is the origin's distance from the centre of the clusters that meet at it, over
    their mean distance from each other. Under 0.5 is between them.

    No map scales the columns, which would remove the differences in spread that Table 1 is about.
    """
    header("data", "setting", "origin off centre")
    for name, (X, sizes) in _subspace_tables().items():
        X = np.vstack([X, np.zeros(X.shape[1])])
        labels = np.repeat(np.arange(len(sizes)), sizes)
        models = {f"Gaussian, perplexity {p}": _tsne(perplexity=p) for p in (10, 30, 100, 250)}
        models |= {f"Isolation, psi {psi}": _papers(psi, scale="none") for psi in (10, 50, 250)}
        models["Isolation, defaults"] = _isolation_tsne()
        maps = {setting: model.fit_transform(X) for setting, model in models.items()}
        for setting, points in maps.items():
            centres = np.array(
                [
                    points[:-1][labels == at].mean(axis=0)
                    for at in range(3 if len(sizes) == 5 else 2)
                ]
            )
            apart = np.linalg.norm(centres - np.roll(centres, 1, axis=0), axis=1).mean()
            row(name, setting, f"{np.linalg.norm(points[-1] - centres.mean(axis=0)) / apart:.2f}")
        save_grid(maps, labels, name)


def large_path(folder: Path) -> None:
    """KL divergence from the exact P of maps made exactly, from a sample, or from the strongest."""
    header("data", "psi", "exact", "sampled (ours)", "strongest only")
    for name in ("segment", "spam"):
        X, _ = _scaled(folder, name)
        for psi in (16, 128, "auto"):
            exact = _isolation_tsne(psi=psi, anchor=0, exact=True).fit(X)
            K = exact.kernel_.affinities(exact=True)
            P = joint_probabilities(K)
            dense = K.toarray()
            np.put_along_axis(dense, np.argsort(-dense)[:, KEPT:], 0, axis=1)
            others = (
                _isolation_tsne(psi=psi, anchor=0).fit_transform(X),
                ov.TSNE(kernel="precomputed").fit_transform(
                    sparse.csr_array(dense) + sparse.eye_array(len(X))
                ),
            )
            fields = [KLGradient(P, points.astype(np.float32), exact=True) for points in others]
            for field in fields:
                field.update()
            row(
                name,
                psi,
                *(
                    f"{kl:.3f}"
                    for kl in (exact.kl_divergence_, *(field.divergence() for field in fields))
                ),
            )


TABLES = {table.__name__: table for table in (subspaces, large_path, table_5, anchored)}
