import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from overstory.cli import rehearsal, startup
from overstory.layouts import gradient
from overstory.support.ranking import mean_ranks, row_modes

DEFERRED = """
import sys
from overstory.cli.startup import defer_statistics
defer_statistics()
import overstory.cli.mapping, overstory.methods.rfphate
assert "scipy.stats.distributions" not in sys.modules
{use}
assert norm.cdf(0) == 0.5
"""


@pytest.mark.parametrize(
    "use", ["from scipy.stats import norm", "import scipy.stats; norm = scipy.stats.norm"]
)
def test_statistics_are_imported_only_when_used(use):
    subprocess.run([sys.executable, "-c", DEFERRED.format(use=use)], check=True)


def test_our_ranks_and_modes_are_scipys(rng):
    values = rng.integers(5, size=(200, 7))
    np.testing.assert_array_equal(row_modes(values), stats.mode(values, axis=1).mode)
    np.testing.assert_array_equal(mean_ranks(values[:, 0]), stats.rankdata(values[:, 0]))


def test_a_rehearsal_compiles_the_loop_that_marks_a_first_run():
    rehearsal.rehearse()
    assert gradient._forces.signatures
    assert not startup._is_first_run()


@pytest.mark.parametrize(("n_jobs", "expected"), [(None, ["start", "kill", "wait"]), (1, [])])
def test_a_first_run_has_a_helper_that_never_outlives_it(tmp_path, monkeypatch, n_jobs, expected):
    events = []

    class Helper:
        def __init__(self, *_, **__):
            events.append("start")

        def kill(self):
            events.append("kill")

        def wait(self):
            events.append("wait")

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(os, "cpu_count", lambda: 2)
    monkeypatch.setattr(subprocess, "Popen", Helper)
    with pytest.raises(KeyboardInterrupt), startup.compiling_ahead(n_jobs):
        raise KeyboardInterrupt
    assert events == expected
