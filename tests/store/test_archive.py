import hashlib
import io
import json
import pickle
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from sklearn.base import clone
from sklearn.ensemble import HistGradientBoostingClassifier

import overstory as ov
from overstory import kernels
from overstory.methods.registry import METHODS, make
from overstory.store.migrations import FORMAT
from tests.extras import installed, require, require_for

pytestmark = pytest.mark.filterwarnings("ignore::overstory.errors.OverstoryWarning")

OLD = Path(__file__).parent / "format-1"
MODELS = {name: make(name, n_estimators=20, max_iter=100, epochs=5) for name in METHODS} | {
    "mds": ov.MDS(),
    "kernel mds": ov.MDS(kernel=kernels.IsolationKernel()),
    "forest landmarks": ov.RFPHATE(n_estimators=20, n_landmarks=30),
    "phate landmarks": ov.PHATE(n_landmarks=30, n_pca=3),
    "geodesic landmarks": ov.DiffusionGeodesic(n_landmarks=30),
    "tree t-sne": ov.TSNE(kernel=kernels.KNNKernel(), exact=False, max_iter=60),
    "forest t-sne": ov.TSNE(kernel=kernels.ForestKernel(20), max_iter=60),
    "adaptive": ov.PHATE(kernel=kernels.AdaptiveGaussianKernel()),
    "gated": ov.CentroidEncoder(epochs=5, l1=0.01, n_centers=2),
    "own booster": ov.RFPHATE(forest=HistGradientBoostingClassifier(max_iter=5)),
}
PLACE = """
import sys
from pathlib import Path
import numpy as np, pandas as pd, overstory as ov
for path in Path().glob("*.overstory"):
    np.save(path.with_suffix(".npy"), ov.load(path).transform(pd.read_parquet("new.parquet")))
assert "torch" not in sys.modules
"""


def test_every_method_places_rows_alike_in_a_new_process_without_torch(people, tmp_path):
    X = people[["town", "age", "height"]].astype({"town": "category"})
    X[200:].to_parquet(tmp_path / "new.parquet")
    expected = {}
    for name, model in MODELS.items():
        if isinstance(model, ov.CentroidEncoder) and not installed("torch"):
            continue
        model = clone(model).fit(X[:200], people["outcome"][:200])
        ov.save(model, tmp_path / f"{name}.overstory")
        expected[name] = model.transform(X[200:])
        loaded = ov.load(tmp_path / f"{name}.overstory")
        np.testing.assert_array_equal(loaded.embedding_, model.embedding_)
        assert vars(loaded).keys() == vars(model).keys(), name
    subprocess.run([sys.executable, "-c", PLACE], cwd=tmp_path, check=True)
    for name, points in expected.items():
        np.testing.assert_array_equal(np.load(tmp_path / f"{name}.npy"), points, name)


@pytest.mark.parametrize("name", ["rf-phate", "isolation-tsne", "phate", "centroid-encoder"])
def test_sparse_rows_and_a_numeric_target(rng, tmp_path, name):
    require_for(name)
    X = sparse.random_array((90, 5000), density=0.01, format="csr", rng=rng)
    model = clone(MODELS[name]).fit(X, rng.normal(size=90))
    ov.save(model, tmp_path / "model")
    np.testing.assert_array_equal(ov.load(tmp_path / "model").transform(X), model.transform(X))


def test_a_loaded_model_still_explains_and_predicts(people, tmp_path):
    require("torch")
    X, y = people.drop(columns="outcome"), people["outcome"]
    forest, network = (clone(MODELS[name]).fit(X, y) for name in ("rf-phate", "gated"))
    for name, model in (("forest", forest), ("network", network)):
        ov.save(model, tmp_path / name)
    loaded = ov.load(tmp_path / "forest")
    pd.testing.assert_frame_equal(ov.forest_paths(loaded).links, ov.forest_paths(forest).links)
    np.testing.assert_array_equal(loaded.feature_importances_, forest.feature_importances_)
    assert ov.explore(loaded, X).html == ov.explore(forest, X).html
    np.testing.assert_array_equal(ov.load(tmp_path / "network").predict(X), network.predict(X))


@given(share=st.floats(0, 1, exclude_max=True), change=st.integers(0, 255))
def test_a_truncated_or_altered_file_is_refused(tmp_path_factory, share, change):
    content = bytearray((OLD / "rf-phate.overstory").read_bytes())
    at = int(share * len(content))
    content[at] ^= change
    path = tmp_path_factory.mktemp("broken") / "model"
    for broken in [content[:at], *[content] * bool(change)]:
        path.write_bytes(broken)
        with pytest.raises(ov.InputError, match=r"damaged|not an Overstory model"):
            ov.load(path)


def rewritten(path, change):
    """Write a file of format 1 with a changed index and a checksum that holds."""
    content = io.BytesIO()
    with zipfile.ZipFile(OLD / "rf-phate.overstory") as old, zipfile.ZipFile(content, "w") as new:
        index = json.loads(old.read("model.json"))
        change(index)
        for name in old.namelist():
            new.writestr(name, json.dumps(index) if name == "model.json" else old.read(name))
        new.comment = old.comment
    body = content.getvalue()[:-64]
    path.write_bytes(body + hashlib.sha256(body).hexdigest().encode())
    return path


def cross_the_trees(index):
    fields = next(one["fields"] for one in index["records"] if one["type"] == "FlatForest")
    fields["roots"] = fields["gap_side"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda index: index.update(format=FORMAT + 1), f"in format {FORMAT + 1}.*Upgrade"),
        (lambda index: index.update(format=0), "no format 0"),
        (lambda index: index["records"][0].update(type="os.system"), "not laid out"),
        (cross_the_trees, "do not fit together"),
    ],
)
def test_newer_and_foreign_content_is_refused(tmp_path, change, cause):
    assert isinstance(ov.load(rewritten(tmp_path / "same", lambda index: None)), ov.RFPHATE)
    with pytest.raises(ov.InputError, match=cause):
        ov.load(rewritten(tmp_path / "model", change))


def test_what_is_not_a_fitted_map_is_refused(tmp_path):
    (tmp_path / "pickle").write_bytes(pickle.dumps(ov.MDS()))
    with pytest.raises(ov.InputError, match="not an Overstory model"):
        ov.load(tmp_path / "pickle")
    with pytest.raises(ov.InputError, match="not fitted"):
        ov.save(ov.MDS(), tmp_path / "model")
