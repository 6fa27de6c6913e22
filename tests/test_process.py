"""What the library does to the process that it runs in."""

import threading

import numpy as np
import pytest
import threadpoolctl

from overstory.runtime import memory, numba_cache, parallel


def blas_threads():
    return {
        one["num_threads"] for one in threadpoolctl.threadpool_info() if one["user_api"] == "blas"
    }


def test_calls_that_overlap_give_blas_its_threads_back():
    entered, leave = threading.Event(), threading.Event()

    def first():
        with parallel.threads(1):
            entered.set()
            leave.wait()

    with threadpoolctl.threadpool_limits(3, "blas"):
        thread = threading.Thread(target=first)
        thread.start()
        entered.wait()
        with parallel.threads(1):
            leave.set()
            thread.join()
            assert 1 in blas_threads()
        assert blas_threads() == {3}


def test_a_loop_runs_when_its_cache_cannot_be_written(monkeypatch):
    tried = []

    def full(*_):
        tried.append(1)
        raise OSError("No space left on device")

    def double(values):
        values[0] *= 2

    monkeypatch.setattr(numba_cache._Files, "_save_data", full)
    values = np.ones(1)
    parallel.compiled(double)(values)
    assert (values[0], tried) == (2, [1])


@pytest.mark.parametrize(
    ("line", "file"),
    [
        ("4:cpu,memory:/jobs/7", "memory/jobs/7/memory.limit_in_bytes"),
        ("4:memory:/docker/unseen", "memory/memory.limit_in_bytes"),
        ("0::/jobs/7", "jobs/memory.max"),
    ],
)
def test_a_control_groups_limit_is_found(line, file, tmp_path, monkeypatch):
    (tmp_path / "own").write_text(f"{line}\n")
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text("123456789\n")
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    assert memory.machine_memory() == 123456789
