import doctest
import inspect
import re
import warnings
from operator import attrgetter

import pytest

import overstory as ov
from docs.public import NAMES, RESULTS
from tests.extras import require

EXTRAS = {"CentroidEncoder": "torch", "anndata": "anndata", "widget": "anywidget"}
#: A method that several classes inherit is tried once.
PUBLIC = {}
for name, methods in NAMES.items():
    owner = attrgetter(name)(ov)
    PUBLIC |= {} if name in RESULTS else {name: owner}
    for method in methods:
        if (own := getattr(owner, method)).__doc__ not in [one.__doc__ for one in PUBLIC.values()]:
            PUBLIC[f"{name}.{method}"] = own


@pytest.mark.parametrize("name", PUBLIC)
def test_help_is_whole_and_its_example_runs(name, tmp_path, monkeypatch):
    public = PUBLIC[name]
    text = inspect.getdoc(public)
    assert "See Also\n" in text and "As for" not in text
    if not name.endswith(("Error", "Warning")):
        signature = inspect.signature(public)
        for parameter in signature.parameters.values():
            default = "" if parameter.default is parameter.empty else ".*, default="
            listed = re.search(rf"^(\*\*)?{parameter.name} : {default}.*\n    \S", text, re.M)
            assert listed or parameter.name == "self", parameter.name
        if inspect.isclass(public) or signature.return_annotation is not None:
            assert ("Attributes\n" if inspect.isclass(public) else "Returns\n") in text

    for word, extra in EXTRAS.items():
        if word in name:
            require(extra)
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings():
        result = doctest.DocTestRunner().run(
            doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
        )
    assert result.attempted and not result.failed
