"""What a command does on Windows, which is simulated."""

import errno
import shlex
from pathlib import Path
from types import SimpleNamespace

import pytest

from overstory.cli.request import DriftRequest, MapRequest
from overstory.support import shell


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(shell, "sys", SimpleNamespace(platform="win32"))
    for name in ("SHELL", "MSYSTEM", "PROMPT"):
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize("option", ["--out", "--save"])
def test_an_output_that_is_open_in_excel_is_found_before_the_fit(option, command, monkeypatch):
    Path("rows.csv").write_text("kept")
    real_open = Path.open

    def locking_open(path, mode="r", *others, **options):
        if path.name == "rows.csv" and mode not in ("r", "rb"):
            raise PermissionError(errno.EACCES, "Permission denied")
        return real_open(path, mode, *others, **options)

    monkeypatch.setattr(Path, "open", locking_open)
    monkeypatch.setattr("overstory.cli.mapping.run_map", lambda *_: pytest.fail("It went on."))
    result = command(f"map people.csv --target outcome {option} rows.csv")
    assert (result.exit_code, "open in another program" in result.stderr) == (2, True)
    assert Path("rows.csv").read_text() == "kept"


def test_a_recipe_has_double_quotes_on_windows(windows):
    request = MapRequest(file=Path("my cells.csv"), target=("cell type",), drop=("größe",))
    expected = 'overstory map "my cells.csv" --target "cell type" --drop größe --seed 0'
    assert request.as_typed() == expected
    request = DriftRequest(old=Path("Ann's old.csv"), file=Path("new (2).csv"))
    assert request.as_typed() == 'overstory drift "Ann\'s old.csv" "new (2).csv" --seed 0'


@pytest.mark.parametrize(
    ("word", "expected"),
    [
        ("R&D", '"R&D"'),
        ("a,b", '"a,b"'),
        ("", '""'),
        ('size 5"', '"size 5"""'),
        ("my folder\\", '"my folder\\\\"'),
        ("cost $us", '"cost $us"'),
    ],
)
def test_words_are_quoted_for_cmd(word, expected, windows, monkeypatch):
    monkeypatch.setenv("PROMPT", "$P$G")
    assert shell.quoted(word) == expected


def test_powershell_is_given_no_variable_to_expand(windows):
    assert shell.quoted("Ann's $us") == "'Ann''s $us'"


def test_git_bash_gets_posix_quotes(windows, monkeypatch):
    monkeypatch.setenv("MSYSTEM", "MINGW64")
    words = ["cell type", "Ann's $us"]
    assert shell.command_line(words) == shlex.join(words)
