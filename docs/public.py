"""The public names and their methods, for the site's reference and the test of the docstrings."""

import overstory as ov

#: The classes of what public functions return. Users do not call them.
RESULTS = ("Comparison", "Drift", "Explanation", "Failures", "ForestPaths", "Page", "Rule")
_METHODS = """
fit fit_transform transform novelty predict predict_proba score inverse_transform distances
get_feature_names_out similarities rule similar matches save explore weighted_by of_class of_tree
chains thresholds rows_through interactions partial_dependence prototypes contributions why
"""
_MODULES = {"kernels": ov.kernels, "quality": ov.quality, "plots": ov.plots}
_OBJECTS = {name: getattr(ov, name) for name in ov.__all__ if name not in _MODULES}
for prefix, module in _MODULES.items():
    _OBJECTS |= {f"{prefix}.{name}": getattr(module, name) for name in module.__all__}

NAMES = {
    name: [method for method in _METHODS.split() if callable(getattr(public, method, None))]
    for name, public in _OBJECTS.items()
}
