"""The methods, as the command and `compare` know them. It imports nothing heavy."""

from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from overstory.errors import InputError, listing

#: The options of `overstory map` that only some methods take, and the parameter that each sets.
PARAMETERS = {
    "trees": "n_estimators",
    "refine": "refine",
    "scale": "scale",
    "metric": "metric",
    "batch": "batch",
    "equal_weights": "column_weights",
    "anchor": "anchor",
    "chain": "chain",
    "epsilon": "epsilon",
    "pca": "n_pca",
    "centers": "n_centers",
    "proximity": "proximity",
    "restart": "restart",
    "psi": "psi",
    "exact": "exact",
    "doublings": "n_scales",
    "walk_weights": "weights",
    "recipe": "recipe",
}
#: The options of every method that measures distances.
DISTANCE_OPTIONS = ("scale", "metric", "batch", "equal_weights")


@dataclass(frozen=True)
class MethodSpec:
    """A method's entry. `module` is under `methods`, and `options` are keys of `PARAMETERS`.

    `fixed` holds the parameters that tell it from other methods of the same estimator.
    """

    title: str
    module: str
    estimator: str
    options: tuple[str, ...]
    supervised: bool = False
    most_dims: int | None = None
    compared: bool = True
    extra: str | None = None
    fixed: dict[str, Any] = field(default_factory=dict)


def _geodesic(title: str, distance: str, compared: bool = False) -> MethodSpec:
    options: tuple[str, ...] = (*DISTANCE_OPTIONS, "chain", "epsilon", "pca", "doublings")
    if distance != "heat":  # Heat is read at one time, so it has no walks to weigh.
        options += ("walk_weights",)
    fixed = {"distance": distance}
    return MethodSpec(
        title, "geodesic", "DiffusionGeodesic", options, compared=compared, fixed=fixed
    )


METHODS = {
    "rf-phate": MethodSpec(
        "RF-PHATE",
        "rfphate",
        "RFPHATE",
        ("trees", "refine", "proximity", "restart", "exact"),
        supervised=True,
    ),
    "centroid-encoder": MethodSpec(
        "Centroid-Encoder",
        "centroid_encoder",
        "CentroidEncoder",
        ("scale", "centers", "recipe"),
        supervised=True,
        extra="torch",
    ),
    "isolation-tsne": MethodSpec(
        "Isolation t-SNE",
        "tsne",
        "IsolationTSNE",
        (*DISTANCE_OPTIONS, "anchor", "exact", "psi"),
        most_dims=3,
    ),
    "tsne": MethodSpec("t-SNE", "tsne", "TSNE", (*DISTANCE_OPTIONS, "anchor"), most_dims=3),
    "phate": MethodSpec("PHATE", "phate", "PHATE", (*DISTANCE_OPTIONS, "pca")),
    "diffusion-geodesic": _geodesic("Diffusion geodesic", "diffusion", compared=True),
    "heat-geodesic": _geodesic("Heat geodesic", "heat"),
    "condensation": _geodesic("Condensation geodesic", "condensation"),
}


def flag_for(parameter: str, value: Any) -> str:
    """Return what to type for the command, to give an estimator's parameter a value."""
    options = {name: option for option, name in PARAMETERS.items()} | {"max_features": "per_split"}
    flag = options[parameter].replace("_", "-")
    if isinstance(value, bool):
        return f"--{flag}" if value else f"--no-{flag}"
    return f"--{flag} {value}"


def default_method(has_target: bool) -> str:
    return "rf-phate" if has_target else "isolation-tsne"


def spec_of(method: str) -> MethodSpec:
    if method not in METHODS:
        raise InputError(f"There is no method '{method}'. Choose from {listing(METHODS, 12)}.")
    return METHODS[method]


def make(method: str, **settings: Any) -> Any:
    """Return a method's estimator, ignoring settings that it lacks and those that are None."""
    spec = spec_of(method)
    module = import_module(f"overstory.methods.{spec.module}")
    model = getattr(module, spec.estimator)(**spec.fixed)
    known = model.get_params()
    return model.set_params(
        **{name: value for name, value in settings.items() if name in known and value is not None}
    )


def name_of(model: Any) -> str:
    """Return the name of a model's method or, if it has none here, that of its class."""
    class_name = type(model).__name__
    parameters = model.get_params(deep=False)
    for name, spec in METHODS.items():
        if spec.estimator != class_name:
            continue
        if all(parameters[key] == value for key, value in spec.fixed.items()):
            return name
    return class_name.lower()
