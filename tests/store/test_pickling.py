import copy
import io
import pickle
import subprocess
import sys
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
from sklearn.compose import make_column_transformer
from sklearn.ensemble import RandomForestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

import overstory as ov
from overstory.store import migrations, pickling
from overstory.store.moved_names import MOVED
from tests.extras import require_for

COLUMNS = ["town", "age", "joined"]


class Subclass(ov.MDS):
    def _fit(self, table, y, groups):
        self.n_seen_ = len(table.rows)
        return super()._fit(table, y, groups)


def names_of_ours(content):
    """Return what a pickle would import from Overstory."""
    names = set()

    class Listing(pickle.Unpickler):
        def find_class(self, module, name):
            if module.startswith("overstory"):
                names.add(f"{module}.{name}")
            return super().find_class(module, name)

    Listing(io.BytesIO(content)).load()
    return names


def pipeline_forest():
    encoder = make_column_transformer((OneHotEncoder(), ["town"]), ("passthrough", ["age"]))
    return make_pipeline(encoder, RandomForestClassifier(20))


@pytest.mark.parametrize(
    "model",
    [
        ov.RFPHATE(n_estimators=30, refine=True),
        ov.RFPHATE(forest=pipeline_forest()),
        ov.TSNE(kernel=ov.kernels.ForestKernel(30), max_iter=20),
        ov.IsolationTSNE(max_iter=20),
        ov.PHATE(),
        ov.DiffusionGeodesic(scale="standard"),
        ov.MDS(),
        ov.CentroidEncoder(epochs=2),
    ],
    ids=lambda model: type(model).__name__,
)
def test_a_pickle_names_no_module_of_ours_and_is_whole(model, people):
    require_for(model)
    rows = people[COLUMNS]
    content = pickle.dumps(model.fit(rows, people["outcome"]))
    assert names_of_ours(content) == {"overstory._blank_estimator"}
    unpickled = pickle.loads(content)
    assert vars(unpickled).keys() == vars(model).keys()
    np.testing.assert_array_equal(unpickled.transform(rows), model.transform(rows))
    np.testing.assert_array_equal(unpickled.novelty(rows), model.novelty(rows))


def test_a_pickle_keeps_what_a_file_cannot(people):
    rows = people[COLUMNS]
    model = ov.RFPHATE(n_estimators=30, random_state=np.random.RandomState(1))
    model.set_output(transform="pandas").fit(rows, people["outcome"])
    model.notes = {"itself": model, "period": pd.Period("2024-01")}
    unpickled = pickle.loads(pickle.dumps(model))
    assert unpickled.notes == {"itself": unpickled, "period": pd.Period("2024-01")}
    assert unpickled.random_state.rand() == model.random_state.rand()
    assert list(unpickled.transform(rows)) == ["map_1", "map_2"]
    np.testing.assert_array_equal(unpickled.feature_importances_, model.feature_importances_)
    matrix = model.schema_.encode(rows)
    np.testing.assert_array_equal(unpickled.forest_.predict(matrix), model.forest_.predict(matrix))


def test_a_users_subclass_keeps_its_class_and_its_attributes(people):
    model = Subclass(scale="standard").fit(people[COLUMNS])
    unpickled = pickle.loads(pickle.dumps(model))
    assert (type(unpickled), unpickled.n_seen_, unpickled.scale) == (Subclass, 240, "standard")
    np.testing.assert_array_equal(unpickled.transform(people), model.transform(people))


def test_a_pickle_opens_in_a_process_that_has_imported_nothing(people, tmp_path):
    model = ov.RFPHATE(n_estimators=30).fit(people[COLUMNS], people["outcome"])
    (tmp_path / "model").write_bytes(pickle.dumps(model))
    code = "import pickle; print(len(pickle.load(open('model', 'rb')).embedding_))"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path).strip() == b"240"


def test_a_pickle_is_migrated_as_a_file_is(people, monkeypatch):
    content = pickle.dumps(ov.MDS().fit(people[COLUMNS]))

    def next_step(records):
        records[-1]["fields"]["scale"] = "migrated"

    monkeypatch.setattr(migrations, "_STEPS", [*migrations._STEPS, next_step])
    assert pickle.loads(content).scale == "migrated"


def test_a_pickle_of_a_later_format_is_refused(monkeypatch):
    monkeypatch.setattr(pickling, "FORMAT", migrations.FORMAT + 1)
    with pytest.raises(ov.InputError, match=r"Cannot unpickle the MDS.*Upgrade Overstory"):
        pickle.loads(pickle.dumps(ov.MDS()))


def test_copies_are_shallow_or_deep_as_usual(people):
    model = ov.MDS().fit(people[COLUMNS])
    assert copy.copy(model).embedding_ is model.embedding_
    deep = copy.deepcopy(model)
    assert not np.shares_memory(deep.embedding_, model.embedding_)
    assert deep._reference.schema is deep.schema_


@pytest.mark.parametrize(("former", "current"), MOVED.items())
def test_every_moved_name_is_found_from_where_it_was(former, current):
    def imported(name):
        module, _, attribute = f"overstory.{name}".rpartition(".")
        return getattr(import_module(module), attribute)

    assert imported(former) is imported(current)


def test_other_missing_modules_are_still_missing():
    with pytest.raises(ModuleNotFoundError):
        import_module("overstory.no_such_module")
