import pandas as pd
import pytest

from overstory.methods.registry import make
from overstory.tables import schema
from overstory.tables.columns import roles
from overstory.workflow.dataset import Dataset
from overstory.workflow.fitting import fit_map

COLUMNS = ["town", "age", "height", "joined"]


@pytest.fixture
def with_copies(people):
    """Copies make `fit_map` encode the table before the fit does."""
    table = pd.concat([people, people[:30]] * 2, ignore_index=True)
    return Dataset.of(table[COLUMNS], table["outcome"], None, "auto")


def watch(monkeypatch, module, name):
    """Return a list that gathers the arguments of each call to a function."""
    calls = []
    function = getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given: calls.append(given) or function(*given))
    return calls


@pytest.mark.parametrize("method", ["rf-phate", "isolation-tsne", "phate"])
def test_a_fit_types_and_encodes_its_table_once(method, with_copies, monkeypatch):
    typed = watch(monkeypatch, roles, "recognise")
    encoded = watch(monkeypatch, schema, "numbers_of")
    result = fit_map(make(method, n_estimators=20, max_iter=20), with_copies)
    assert result.target.groups is not None
    assert len(result.as_points()) == with_copies.n_rows
    assert [name for name, *_ in typed] == COLUMNS
    assert sum(len(table) == with_copies.n_rows for table, *_ in encoded) == 1


def test_a_sample_is_typed_with_its_whole_table(with_copies, monkeypatch):
    typed = watch(monkeypatch, roles, "recognise")
    fit_map(make("rf-phate", n_estimators=20), with_copies, sample=200)
    assert [name for name, *_ in typed] == COLUMNS
