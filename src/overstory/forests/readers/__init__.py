"""Read a fitted tree ensemble, whichever library made it. A booster is imported only if used."""

from dataclasses import replace
from typing import Any, Protocol, runtime_checkable

from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from overstory.errors import InputError
from overstory.forests.ensemble import Ensemble
from overstory.forests.features import PipelineEncoder
from overstory.forests.readers import lightgbm, scikit_learn, xgboost
from overstory.store.moved_names import forwarder
from overstory.tables.names import distinct_names

__getattr__ = forwarder(__name__)


@runtime_checkable
class HasTrees(Protocol):
    """One of our own estimators or kernels."""

    def ensemble(self) -> Ensemble: ...


def unwrapped(model: Any) -> Any:
    """Return what a `FrozenEstimator` holds, or what a search such as `GridSearchCV` found best."""
    while isinstance(model, FrozenEstimator) or "best_estimator_" in getattr(model, "__dict__", ()):
        model = model.estimator if isinstance(model, FrozenEstimator) else model.best_estimator_
    return model


def is_search(model: Any) -> bool:
    return all(name in getattr(model, "__dict__", ()) for name in ("estimator", "refit"))


def final_step(model: Any) -> Any:
    """Return the estimator that has the trees, inside any pipelines, searches and wrappers."""
    model = unwrapped(model)
    if isinstance(model, Pipeline):
        return final_step(model[-1])
    if is_search(model) and not model.refit:
        raise InputError("The search has refit=False, so it keeps no fitted model. Set refit=True.")
    return final_step(model.estimator) if is_search(model) else model


def is_fitted(model: Any) -> bool:
    model = final_step(model)
    try:
        if hasattr(model, "fit"):  # a bare Booster has none
            check_is_fitted(model)
    except NotFittedError:
        return False
    return True


def reader_of(model: Any) -> Any:
    """Return the function that reads a model, fitted or not, which is not a pipeline."""
    libraries = {kind.__module__.split(".")[0] for kind in type(model).__mro__}
    if isinstance(model, scikit_learn.KINDS):
        return scikit_learn.read
    if "xgboost" in libraries:
        return xgboost.read
    if "lightgbm" in libraries:
        return lightgbm.read
    if "overstory" in libraries and isinstance(model, HasTrees):
        return type(model).ensemble
    name = f"the class {model.__name__} itself" if isinstance(model, type) else type(model).__name__
    raise InputError(
        f"Cannot read trees from {name}. Pass a scikit-learn tree, random forest, extra trees or "
        "gradient booster, an XGBoost or LightGBM model, a Pipeline or search that ends in one, "
        "or RFPHATE."
    )


def read_ensemble(model: Any) -> Ensemble:
    model = unwrapped(model)
    if isinstance(model, Pipeline):
        return _read_pipeline(model)
    read = reader_of(final_step(model))
    if not is_fitted(model):
        raise InputError(f"This {type(model).__name__} is not fitted. Call its fit first.")
    return read(model)


def _read_pipeline(pipeline: Pipeline) -> Ensemble:
    """The features are those that reach the trees, after the pipeline's other steps."""
    ensemble = read_ensemble(pipeline[-1])
    steps = pipeline[:-1]
    if all(step in (None, "passthrough") for _, step in steps.steps):
        return ensemble
    features = ensemble.features
    if len(names := output_names(steps)) == len(features):
        features = tuple(
            replace(feature, name=name) for feature, name in zip(features, names, strict=True)
        )
    return replace(ensemble, features=features, encode=PipelineEncoder(steps, ensemble.encode))


def output_names(steps: Pipeline) -> list[str]:
    """Return the names of the columns that fitted steps give, or none if some step has no names."""
    try:
        return distinct_names(map(str, steps.get_feature_names_out()))
    except (AttributeError, ValueError):
        return []
