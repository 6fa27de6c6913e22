"""Running out of threads or memory gives a message, and threads are counted anywhere."""

import errno
import multiprocessing
import threading
import warnings

import joblib
import pytest
from sklearn.datasets import load_wine
from typer.testing import CliRunner

import overstory as ov
from overstory.cli import app
from overstory.runtime import parallel
from overstory.runtime.shortages import explaining_shortages

X, y = load_wine(return_X_y=True, as_frame=True)


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


@pytest.mark.parametrize("n_allowed", [0, 1])
def test_a_thread_that_cannot_start_gives_a_way_out_that_works(n_allowed, monkeypatch):
    start, started = threading.Thread.start, []

    def start_few(thread):
        if len(started) == n_allowed:
            raise RuntimeError("can't start new thread")
        started.append(start(thread))

    monkeypatch.setattr(threading.Thread, "start", start_few)
    model = ov.RFPHATE(n_estimators=60, refine=False, n_jobs=4)
    with pytest.raises(ov.InputError, match="n_jobs=1") as caught:
        model.fit(X, y)
    assert isinstance(caught.value, RuntimeError)
    assert model.set_params(n_jobs=1).fit(X, y).oob_score_ > 0.9


@pytest.mark.parametrize("method", ["transform", "predict", "fit"])
def test_a_lack_of_memory_is_explained_and_is_still_a_memory_error(method, monkeypatch):
    model = ov.RFPHATE(n_estimators=30, refine=False).fit(X, y)
    fail = raising(MemoryError("Unable to allocate 80. GiB"))
    monkeypatch.setattr("overstory.tables.schema.numbers_of", fail)
    with pytest.raises(ov.InputError, match=r"memory ran out.*80\. GiB.*fewer rows") as caught:
        getattr(model, method)(*([X, y] if method == "fit" else [X]))
    assert isinstance(caught.value, MemoryError)


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (MemoryError(), "--sample"),
        (OSError(errno.ENOMEM, "Cannot allocate memory"), "--sample"),
        (RuntimeError("DefaultCPUAllocator: can't allocate memory"), "--sample"),
        (RuntimeError("can't start new thread"), "--jobs 1"),
    ],
)
def test_the_command_prints_one_line(error, words, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("overstory.cli.mapping.run_map", raising(error))
    result = CliRunner().invoke(app, ["map", "table.csv"], catch_exceptions=False)
    assert (result.exit_code, result.stderr.count("\n"), words in result.stderr) == (2, 1, True)


@pytest.mark.parametrize("error", [RuntimeError("a bug"), FileNotFoundError(errno.ENOENT, "No")])
def test_other_errors_pass_through(error):
    with pytest.raises(type(error)) as caught, explaining_shortages():
        raise error
    assert caught.value is error


def test_a_pools_worker_has_its_threads_and_no_warning(monkeypatch):
    monkeypatch.setitem(multiprocessing.current_process()._config, "daemon", True)
    with warnings.catch_warnings(action="error"), parallel.threads(2):
        assert parallel.width() == 2


def test_threads_are_counted_as_in_scikit_learn():
    for n_jobs in (None, 1, 3, -1, -2, -1000):
        assert parallel.count_threads(n_jobs) == joblib.effective_n_jobs(n_jobs)
    with joblib.parallel_config(n_jobs=3):
        assert parallel.count_threads(None) == 3
    with pytest.raises(ov.InputError, match="cannot be 0"):
        parallel.count_threads(0)
