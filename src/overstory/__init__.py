"""Turn a table into a map that can be trusted, and see why the rows lie where they do."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from overstory.errors import InputError, OverstoryWarning
from overstory.store import moved_names as _moved_names

if TYPE_CHECKING:
    from overstory import kernels, plots, quality
    from overstory.api.anndata import map_anndata
    from overstory.api.compare import compare
    from overstory.api.drift import Drift, drift
    from overstory.api.explain import explain
    from overstory.api.explore import explore
    from overstory.api.failures import Failures, failures
    from overstory.api.handout import save_report
    from overstory.api.saving import load, save
    from overstory.api.survival import survival
    from overstory.api.widget import widget
    from overstory.explanation.explanation import Explanation
    from overstory.explanation.rules.rule import Rule
    from overstory.explorer.page import Page
    from overstory.files.read import read_table
    from overstory.forests.paths.forest_paths import ForestPaths, forest_paths
    from overstory.methods.centroid_encoder.estimator import CentroidEncoder
    from overstory.methods.geodesic import DiffusionGeodesic
    from overstory.methods.mds import MDS
    from overstory.methods.phate import PHATE
    from overstory.methods.rfphate.estimator import RFPHATE
    from overstory.methods.tsne import TSNE, IsolationTSNE
    from overstory.workflow.comparing import Comparison

__all__ = [
    "MDS",
    "PHATE",
    "RFPHATE",
    "TSNE",
    "CentroidEncoder",
    "Comparison",
    "DiffusionGeodesic",
    "Drift",
    "Explanation",
    "Failures",
    "ForestPaths",
    "InputError",
    "IsolationTSNE",
    "OverstoryWarning",
    "Page",
    "Rule",
    "compare",
    "drift",
    "explain",
    "explore",
    "failures",
    "forest_paths",
    "kernels",
    "load",
    "map_anndata",
    "plots",
    "quality",
    "read_table",
    "save",
    "save_report",
    "survival",
    "widget",
]

# Names load on first use, so that `overstory --help` does not wait for scikit-learn.
_HOMES = {
    "CentroidEncoder": "overstory.methods.centroid_encoder.estimator",
    "DiffusionGeodesic": "overstory.methods.geodesic",
    "IsolationTSNE": "overstory.methods.tsne",
    "MDS": "overstory.methods.mds",
    "PHATE": "overstory.methods.phate",
    "TSNE": "overstory.methods.tsne",
    "RFPHATE": "overstory.methods.rfphate.estimator",
    "Explanation": "overstory.explanation.explanation",
    "Rule": "overstory.explanation.rules.rule",
    "Page": "overstory.explorer.page",
    "Comparison": "overstory.workflow.comparing",
    "ForestPaths": "overstory.forests.paths.forest_paths",
    "compare": "overstory.api.compare",
    "drift": "overstory.api.drift",
    "Drift": "overstory.api.drift",
    "failures": "overstory.api.failures",
    "Failures": "overstory.api.failures",
    "explain": "overstory.api.explain",
    "explore": "overstory.api.explore",
    "widget": "overstory.api.widget",
    "forest_paths": "overstory.forests.paths.forest_paths",
    "load": "overstory.api.saving",
    "map_anndata": "overstory.api.anndata",
    "save": "overstory.api.saving",
    "save_report": "overstory.api.handout",
    "survival": "overstory.api.survival",
    "read_table": "overstory.files.read",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("overstory")
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    if name in __all__:
        return import_module(f"overstory.{name}")
    raise AttributeError(f"module 'overstory' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)


def _blank_estimator(kind: str | type) -> Any:
    """Return an estimator with no state yet, given its record's name or its class.

    Pickles call this, so it must keep its name and stay in this module.
    """
    from overstory.store.records import record_named

    return object.__new__(record_named(kind).kind if isinstance(kind, str) else kind)


_moved_names.install()
