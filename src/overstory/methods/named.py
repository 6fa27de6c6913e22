"""The methods as the command and `compare` name them."""

from importlib import import_module
from typing import Any, NamedTuple

from overstory.errors import InputError, listing
from overstory.methods.base import MapEstimator


class Named(NamedTuple):
    title: str
    estimator: str
    supervised: bool = False
    distance: str | None = None

    @property
    def kind(self) -> type[MapEstimator]:
        return getattr(import_module("overstory"), self.estimator)

    @property
    def most_rows(self) -> int:
        return self.kind._most_rows


METHODS = {
    "rf-phate": Named("RF-PHATE", "RFPHATE", supervised=True),
    "centroid-encoder": Named("Centroid-Encoder", "CentroidEncoder", supervised=True),
    "isolation-tsne": Named("Isolation t-SNE", "IsolationTSNE"),
    "tsne": Named("t-SNE", "TSNE"),
    "phate": Named("PHATE", "PHATE"),
    "diffusion-geodesic": Named("Diffusion geodesic", "DiffusionGeodesic", distance="diffusion"),
    "heat-geodesic": Named("Heat geodesic", "DiffusionGeodesic", distance="heat"),
    "condensation": Named("Condensation geodesic", "DiffusionGeodesic", distance="condensation"),
}


def make(method: str, **settings: Any) -> MapEstimator:
    """Return a method's estimator, with those of the settings that it has and that are given."""
    if method not in METHODS:
        raise InputError(f"There is no method '{method}'. Choose from {listing(METHODS, 12)}.")
    model = METHODS[method].kind()
    settings["distance"] = METHODS[method].distance
    known = model.get_params()
    return model.set_params(
        **{name: one for name, one in settings.items() if name in known and one is not None}
    )


def name_of(model: MapEstimator) -> str:
    kind = type(model).__name__, getattr(model, "distance", None)
    names = {(one.estimator, one.distance): name for name, one in METHODS.items()}
    return names.get(kind, kind[0].lower())


def title_of(model: MapEstimator) -> str:
    name = name_of(model)
    title = METHODS[name].title if name in METHODS else type(model).__name__
    if getattr(model, "refined_", False):
        return f"Refined {title}"
    return f"Anchored {title}" if getattr(model, "anchor_", 0) else title
