"""A method that is written as docs/contributing.md says works everywhere, with no other change."""

import json
import pickle
import sys
from types import ModuleType

import numpy as np
import pytest
from typer.testing import CliRunner

import overstory as ov
from docs.running import ROOT, examples
from overstory.cli import app
from overstory.methods import registry
from overstory.store import records
from tests.pages import content_of

COLUMNS = ["town", "age", "height", "joined"]


@pytest.fixture
def method(monkeypatch):
    """Return the guide's class, from a module among the methods, with an entry in the registry."""
    module = ModuleType("overstory.methods.random_projection")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    (example,) = examples((ROOT / "docs/contributing.md").read_text(encoding="utf-8"))
    exec(example.code, vars(module))
    spec = registry.MethodSpec("Random projection", "random_projection", "RandomProjection", ())
    monkeypatch.setitem(registry.METHODS, "random-projection", spec)
    yield module.RandomProjection
    del records.RECORDS[records.NAMES.pop(module.RandomProjection)]


def test_it_saves_loads_and_pickles(method, people, tmp_path):
    model = method().fit(people[COLUMNS][:200])
    placed = model.transform(people[200:])
    ov.save(model, tmp_path / "model")
    for copy in (ov.load(tmp_path / "model"), pickle.loads(pickle.dumps(model))):
        assert type(copy) is method
        np.testing.assert_array_equal(copy.transform(people[200:]), placed)


def test_its_own_check_refuses_a_damaged_model(method, people, tmp_path):
    model = method().fit(people[COLUMNS])
    model.axes_ = model.axes_[:-1]
    ov.save(model, tmp_path / "model")
    with pytest.raises(ov.InputError, match="RandomProjection do not fit together"):
        ov.load(tmp_path / "model")


def test_it_words_its_own_report(method, people):
    page = content_of(ov.explore(method().fit(people[COLUMNS]), people[COLUMNS]))
    assert page["subtitle"] == "Random projection of 240 rows"
    assert page["verdicts"][0][1].startswith("a random projection")


def test_the_commands_run_it(method, people, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    people[COLUMNS].to_csv("people.csv", index=False)
    compared = ov.compare(people[COLUMNS], methods=["random-projection"])
    assert compared.table.index.tolist() == ["random-projection", "pca"]
    ov.save(method().fit(people[COLUMNS]), "model")
    applied = CliRunner().invoke(app, ["apply", "model", "people.csv", "--json"])
    assert json.loads(applied.stdout)["rows"] == 240


def test_a_method_that_does_not_say_what_it_stores_is_told_to(method, people, tmp_path):
    unlisted = type("Unlisted", (method,), {"__module__": method.__module__})
    with pytest.raises(ov.InputError, match=r"Unlisted.*@stored"):
        ov.save(unlisted().fit(people[COLUMNS]), tmp_path / "model")
    assert not list(tmp_path.iterdir())
