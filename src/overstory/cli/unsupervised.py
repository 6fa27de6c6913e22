"""`overstory map` by a method that sees no labels. A target only colours and scores the map."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from overstory import progress, quality
from overstory.cli import findings
from overstory.cli.request import MapRequest
from overstory.cli.summary import Outcome
from overstory.errors import InputError
from overstory.kernels.geometric import GeometricKernel
from overstory.methods.geodesic import DiffusionGeodesic
from overstory.methods.kernel_map import KernelMap
from overstory.methods.phate import PHATE
from overstory.methods.tsne import TSNE, IsolationTSNE
from overstory.quality.visible import visibility
from overstory.tables.target import read_target

_METHODS: dict[str, tuple[Callable[..., KernelMap], str]] = {
    "isolation-tsne": (IsolationTSNE, "Isolation t-SNE"),
    "tsne": (TSNE, "t-SNE"),
    "phate": (PHATE, "PHATE"),
    "diffusion-geodesic": (DiffusionGeodesic, "Diffusion geodesic"),
    "heat-geodesic": (partial(DiffusionGeodesic, distance="heat"), "Heat geodesic"),
    "condensation": (partial(DiffusionGeodesic, distance="condensation"), "Condensation geodesic"),
}
_ROWS_RANKED = 300


def map_without_labels(
    request: MapRequest, features: pd.DataFrame, labels: pd.Series | None
) -> Outcome:
    kind, title = _METHODS[request.method]
    if kind in (TSNE, IsolationTSNE) and request.dims > 3:
        raise InputError(f"{request.method} makes maps of up to 3 dimensions. Lower --dims.")
    target = None if labels is None else read_target(labels, len(features), request.task)
    n_jobs, scale = request.jobs or -1, request.scale or "range"
    model = kind(request.dims, scale=scale, n_jobs=n_jobs, random_state=request.seed)
    given = {"epsilon": request.epsilon, "n_pca": request.pca}
    model.set_params(**{name: value for name, value in given.items() if value}).fit(features)
    points, kernel = model.embedding_, model.kernel_
    assert isinstance(kernel, GeometricKernel)
    findings.announce(request, model.schema_, labels, target)

    k = min(10, max(1, len(points) // 4))
    with progress.bar("Scoring the map", 2) as advance:
        kept = quality.neighbors_kept(kernel.points_, points, k, n_jobs=n_jobs)
        advance(1)
        order = quality.distance_rank_correlation(
            kernel.points_, points, max_rows=_ROWS_RANKED, n_jobs=n_jobs
        )
    near = f"{kept.mean():.0%} of a row's {k} nearest on the map are its nearest in the table"
    far = f"their order agrees with the table's at {order:.2f} (1 is fully, 0 is not at all)"
    scores = {"neighbors_kept": float(kept.mean()), "distance_rank_correlation": order}
    verdicts = [
        ("Neighbours", f"{near}, where chance is {100 * k / (len(points) - 1):.2g}%"),
        ("Distances", far),
    ]
    if target is not None:
        scores["map_score"], on_the_map = findings.map_score(points, target)
        scores["chance_score"] = float(target.chance)
        verdicts.append(on_the_map)

    chosen = {
        "psi": getattr(model, "psi_", None),
        "perplexity": getattr(kernel, "perplexity_", None),
        "t": getattr(model, "t_", None),
        "bandwidth": getattr(kernel, "bandwidth_", None),
        "epsilon": getattr(model, "epsilon_", None),
        "scales": getattr(model, "n_scales_", None),
        "pca": request.pca,
        "scale": scale,
    }
    return Outcome(
        points=points,
        schema=model.schema_,
        target=target,
        scores=scores,
        verdicts=verdicts,
        caption=f"{title} of {len(points):,} rows. {near}.",
        top_variables=findings.top_variables(
            model.schema_, visibility(kernel.points_, kernel.space_.sources, points)
        ),
        ranked_by="visibility",
        ranking_unit="share that can be read from the map",
        settings={name: value for name, value in chosen.items() if value is not None},
        kept=kept,
    )
