"""A file whose checksum holds, but whose arrays do not fit, is refused or does no harm."""

import json
import subprocess
import sys
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import overstory as ov
from overstory.errors import silenced
from overstory.store.migrations import migrate
from overstory.store.values import Reader
from tests.store.test_released_formats import FILES, OLD, new_rows

FORMAT_1_FILES = [file for file in FILES if OLD in file.parents]

CHANGES = {
    "shorter": lambda array, rng: array[:-1],
    "longer": lambda array, rng: np.concatenate([array, array]),
    "wider": lambda array, rng: np.concatenate([array] * 50, axis=-1),
    "deeper": lambda array, rng: array[..., None],
    "half precision": lambda array, rng: array.astype(np.float16),
    "far": lambda array, rng: np.where(
        rng.random(array.shape) < 0.3, 10**9, array.astype(float)
    ).astype(array.dtype),
    "negative": lambda array, rng: (-7 - array.astype(float)).astype(array.dtype),
    "shuffled": lambda array, rng: rng.permutation(array),
}
MISSHAPEN = list(CHANGES)[:5]


def changed_models(file, changes):
    """Yield each array's number and each change to it, with the model if that still loads."""
    with zipfile.ZipFile(file) as archive:
        index = json.loads(archive.read("model.json"))
        arrays = [np.load(archive.open(f"{at}.npy")) for at in range(len(archive.namelist()) - 1)]
    migrate(index["records"], index["format"])
    rng = np.random.default_rng(0)
    for at, array in enumerate(arrays):
        for name in changes if array.ndim and array.size and array.dtype.kind in "biuf" else ():
            with np.errstate(all="ignore"):
                reader = Reader(
                    [*arrays[:at], CHANGES[name](array, rng), *arrays[at + 1 :]].__getitem__
                )
            try:
                for record in index["records"]:
                    reader.build(record)
            except (ValueError, TypeError, AttributeError, IndexError):  # `load` words these
                continue
            yield at, name, reader.built[-1]


@pytest.fixture(scope="module")
def newer_files(tmp_path_factory):
    """Files with what format 1 could not hold."""
    folder, rng = tmp_path_factory.mktemp("newer"), np.random.default_rng(0)
    X = rng.normal(size=(60, 12))
    X[0, 1:] = np.nan
    np.save(folder / "rows.npy", X)
    models = (
        ov.RFPHATE(n_estimators=30, refine=True),
        ov.IsolationTSNE(metric="manhattan", max_iter=20),
    )
    with silenced():
        for at, model in enumerate(models):
            ov.save(
                model.fit(X, np.where(X[:, 0] > 1, "a", "b"), np.arange(60) // 2),
                folder / f"{at}.overstory",
            )
    return sorted(folder.glob("*.overstory"))


def test_an_array_of_another_shape_or_type_is_refused(newer_files):
    loaded = [
        (file.name, at, name)
        for file in [*FORMAT_1_FILES, *newer_files]
        for at, name, model in changed_models(file, MISSHAPEN)
        if not is_only_shown(name, model)
    ]
    assert loaded == []


def is_only_shown(change, model):
    """The history of a loss may have any precision. Only its map says how many rows MDS had."""
    if isinstance(model, ov.CentroidEncoder):
        return (model.loss_history_.dtypes == np.float16).any()
    return (
        isinstance(model, ov.MDS)
        and change in ("shorter", "longer")
        and len(model.embedding_) != 60
    )


def place_with_every_change(files):
    count = 0
    for file in map(Path, files):
        own = file.parent / "rows.npy"
        rows = np.load(own) if own.exists() else new_rows(file)[0]
        for _, _, model in changed_models(file, [one for one in CHANGES if one not in MISSHAPEN]):
            with np.errstate(all="ignore"), suppress(ov.InputError):
                count += len(model.set_params(n_jobs=1).transform(rows[:3])) == 3
    print(count)


@pytest.mark.slow
def test_no_values_that_load_crash_the_process(newer_files):
    code = f"import sys, {__name__} as own; own.place_with_every_change(sys.argv[1:])"
    files = [*(one for one in FILES if one.parent.name == "every-type"), *newer_files]
    done = subprocess.run(
        [sys.executable, "-c", code, *files],
        capture_output=True,
        text=True,
        cwd=Path(__file__).parents[2],
    )
    assert done.returncode == 0, done.stderr
    assert int(done.stdout) > 200
