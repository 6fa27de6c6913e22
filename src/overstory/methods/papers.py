"""Each paper's settings, which the summary, the benchmarks and docs/papers.md all follow."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from overstory.methods.registry import flag_for


@dataclass(frozen=True)
class Paper:
    """The parameters that make one of our methods what its paper describes.

    `settings` are those of its definition that differ from our defaults. `example` has the values
    that the paper gives, for one experiment, of what it chooses for each data set. `kept` are
    defaults that must not be changed. `placeholders` marks those of `example` for which the user
    must choose a number too, since our "auto" does more than choose one.
    """

    settings: dict[str, Any] = field(default_factory=dict)
    example: dict[str, Any] = field(default_factory=dict)
    kept: dict[str, Any] = field(default_factory=dict)
    placeholders: dict[str, str] = field(default_factory=dict)
    #: Up to this many rows, `exact=True` is affordable and leaves nothing approximated.
    most_exact_rows: int = 0

    def arguments(self, **chosen: Any) -> dict[str, Any]:
        """Return the estimator's arguments, with any chosen values in place of the example's."""
        return self.example | self.settings | chosen

    def is_followed(self, used: Mapping[str, Any]) -> bool:
        """Tell whether the parameters that took effect in a fit are the paper's."""
        has_numbers = all(not isinstance(used[name], str | list) for name in self.placeholders)
        required = self.settings | self.kept
        return has_numbers and all(used[name] == value for name, value in required.items())

    def in_words(
        self, title: str, otherwise: str, used: Mapping[str, Any], n_rows: int, is_exact: bool
    ) -> str:
        """Say that a map is the paper's, or else what it is and which flags give the paper's."""
        can_be_exact = is_exact or n_rows <= self.most_exact_rows
        if self.is_followed(used):
            if is_exact:
                return f"{title} as in its paper"
            advice = ". For the paper's map, add --exact" if can_be_exact else ""
            return f"{title} with its paper's settings, approximated for so many rows{advice}"
        wanted = self.placeholders | self.settings
        if used.get("metric", "euclidean") != "euclidean":
            wanted["metric"] = "euclidean"
        if can_be_exact and not is_exact:
            wanted["exact"] = True
        aim = "the paper's map" if can_be_exact else "the paper's settings"
        without = "" if used.get("batch") is None else ", and no --batch"
        return f"{otherwise}. For {aim}: {as_flags(wanted)}{without}"


def as_flags(arguments: Mapping[str, Any]) -> str:
    """Return an estimator's arguments as they are typed for the command."""
    return " ".join(flag_for(parameter, value) for parameter, value in arguments.items())


_PLAIN_DISTANCES = {"metric": "euclidean", "batch": None, "column_weights": None}

PAPERS = {
    # Definition 3.1 and Algorithm 1. The trees are those of the Titanic data, in section 5.1.
    "rf-phate": Paper(
        settings={"refine": False, "proximity": "oob", "restart": 0},
        example={"n_estimators": 5000},
        most_exact_rows=10_000,
    ),
    # Table 4 and the min-max scaling beside it. The psi is that of Figure 1.
    "isolation-tsne": Paper(
        settings={"anchor": 0, "scale": "minmax"},
        example={"psi": 250},
        kept=_PLAIN_DISTANCES | {"n_partitions": 200},
        placeholders={"psi": "N"},
        most_exact_rows=12_000,
    ),
    # Definition 2. The example is that of the toy data, in appendix A.1.
    "diffusion-geodesic": Paper(
        settings={"weights": "printed", "chain": False, "scale": "none"},
        example={"epsilon": 10, "n_scales": 2},
        kept=_PLAIN_DISTANCES | {"bandwidth": "fixed", "alpha": 0.5, "anisotropic": True},
        placeholders={"epsilon": "X"},
    ),
    # Sections 3.1 and 4.2.
    "centroid-encoder": Paper(
        settings={"recipe": "paper"},
        kept={"noise": 0, "class_noise": 0, "l1": 0, "class_weight": None},
    ),
    # The forest of the landsat data.
    "forest-paths": Paper(example={"n_estimators": 500, "max_features": 8}),
}

#: The Centroid-Encoder's networks that differ from its paper's recipe, from the paper's Table 1.
#: MNIST's rate and batch size are in the authors' code.
NETWORKS: dict[str, dict[str, Any]] = {
    "mnist": {
        "hidden": (1000, 500, 125),
        "activation": "tanh",
        "learning_rate": 0.0008,
        "batch_size": 512,
    },
    "usps": {"hidden": (2000, 1000, 500)},
    "sonar": {"hidden": (500, 250)},
    "iris": {"hidden": (100,)},
}
