"""Let the tests of the core run without the extras, and never skip in CI."""

import os
from importlib import import_module
from importlib.util import find_spec

import pytest


def unavailable(reason):
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason, allow_module_level=True)


def installed(package):
    return find_spec(package) is not None


def require(module):
    if not installed(module.split(".")[0]):
        unavailable(f"{module} is not installed")
    return import_module(module)


def require_for(method):
    """`method` is an estimator, or its name in the command."""
    if method == "centroid-encoder" or type(method).__name__ == "CentroidEncoder":
        require("torch")
