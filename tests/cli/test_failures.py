"""Real processes that are killed, interrupted, or refused the room to write."""

import signal
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

# The system stops a process at the first byte past this limit: by a signal that kills it, or, if
# the signal is ignored, by an error as from a full disk.
LIMITED = """
import resource, signal, sys
from overstory.cli import main, mapping
report = mapping.Analysis.doubts_of_learnt.func
def then_limit(*given):
    found = report(*given)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
    signal.signal(signal.SIGXFSZ, signal.{})
    return found
mapping.Analysis.doubts_of_learnt = property(then_limit)
sys.dont_write_bytecode = True
main()
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "killed"),
    [("a.model", True), ("a.csv", True), ("a.model", False), ("a.parquet", False)],
)
def test_a_write_that_stops_midway_leaves_the_old_file_whole(command, name, killed):
    options = f"--save {name} --out b.csv" if name == "a.model" else f"--out {name}"
    arguments = f"map people.csv --target outcome --trees 20 {options}"
    command(arguments)
    old = Path(name).read_bytes()
    script = LIMITED.format("SIG_DFL" if killed else "SIG_IGN")
    run = subprocess.run(
        [sys.executable, "-c", script, *arguments.split(), "--seed", "1"],
        capture_output=True,
        text=True,
    )
    assert Path(name).read_bytes() == old
    parts = [path.stat().st_size for path in Path().glob(".overstory-*")]
    if killed:
        assert (run.returncode, parts) == (-signal.SIGXFSZ, [2000])
    else:
        assert (run.returncode, parts) == (2, [])
        assert f"Cannot write {name}" in run.stderr


def test_ctrl_c_stops_a_long_fit_without_a_traceback():
    arguments = "map people.csv --target outcome --trees 200000 --sample 200"
    with subprocess.Popen(
        [sys.executable, "-m", "overstory", *arguments.split()],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:
        assert "Fitting on" in run.stderr.readline()
        run.send_signal(signal.SIGINT)
        assert "Traceback" not in run.stderr.read()
    assert run.returncode == 130
    assert [path.name for path in Path().iterdir()] == ["people.csv"]
