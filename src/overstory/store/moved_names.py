"""Keep the pickles of release 0.2 opening, though the classes that they name have moved.

Such a pickle names each class by its module. A module that is gone is stood in for by one that
forwards those names. A module that is still there sets its `__getattr__` to `forwarder(__name__)`.
Later pickles of models name no module of ours: see `pickling`.
"""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

#: Where each name was in release 0.2, and where it is now. Both are under `overstory`.
MOVED = {
    "_sklearn.ParameterError": "support.sklearn_internals.ParameterError",
    "explanation.atlas.Atlas": "store.former_classes.Discarded",
    "explanation.judging.Judge": "store.former_classes.Discarded",
    "explanation.naming.Region": "store.former_classes.Discarded",
    "explanation.rule.Rule": "explanation.rules.rule.Rule",
    "explanation.terms.Term": "explanation.rules.terms.Term",
    "forests.explained.explained_shares": "forests.importance.explained_shares.explained_shares",
    "forests.hist.forest.Grown": "forests.hist.bagging.Grown",
    "forests.hist.forest.Settings": "forests.hist.bagging.Settings",
    "forests.importance.PermutationImportance": (
        "forests.importance.permutation.PermutationImportance"
    ),
    "forests.paths.ForestPaths": "forests.paths.forest_paths.ForestPaths",
    "forests.readers._After": "forests.features.PipelineEncoder",
    "methods.refined_map.RefinedMap": "methods.rfphate.refined_map.RefinedMap",
    "neural.batches.Inputs": "methods.centroid_encoder.batches.Inputs",
    "neural.network.Dense": "methods.centroid_encoder.network.Dense",
    "neural.network.Network": "methods.centroid_encoder.network.Network",
    "neural.network.Networks": "methods.centroid_encoder.network.Networks",
    "neural.recipe.Recipe": "methods.centroid_encoder.recipe.Recipe",
    "tables.blanks.Blanks": "tables.preprocessing.blanks.Blanks",
    "tables.columns.Column": "store.former_classes.Column",
    "tables.preprocessor.Preprocessor": "tables.preprocessing.preprocessor.Preprocessor",
    "tables.roles._Settled": "tables.columns.roles.SettledRoles",
    "tables.target.Target": "store.former_classes.Target",
    "views.explorer.content.Content": "explorer.payload.content.Content",
    "views.explorer.findings.Findings": "explorer.payload.findings.Findings",
    "views.explorer.forest.FlowView": "explorer.payload.tree_tops.FlowView",
    "views.explorer.page.Page": "explorer.page.Page",
}
_FORMER_NAMES = [f"overstory.{name}" for name in MOVED]


def forwarder(module: str) -> Callable[[str], Any]:
    """Return a `__getattr__` that finds the names that have left a module."""

    def find(name: str) -> Any:
        moved_to = MOVED.get(f"{module}.{name}".removeprefix("overstory."))
        if moved_to is None:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        new_module, _, new_name = moved_to.rpartition(".")
        return getattr(import_module(f"overstory.{new_module}"), new_name)

    return find


class _FormerModules:
    """An import hook. It is asked last, so it answers only for modules that no longer exist."""

    def find_spec(self, module: str, *_: Any) -> ModuleSpec | None:
        if not any(name.startswith(f"{module}.") for name in _FORMER_NAMES):
            return None
        loader: Any = self
        return ModuleSpec(module, loader, is_package=True)

    def create_module(self, spec: ModuleSpec) -> None:
        return None  # Python then makes an ordinary, empty module.

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = forwarder(module.__name__)


def install() -> None:
    """Let `import` find the modules that are gone."""
    sys.meta_path.append(_FormerModules())
