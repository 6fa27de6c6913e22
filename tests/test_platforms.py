"""What other systems and browsers need, simulated where it cannot run here."""

import ctypes
import math
import os
import re
import stat
from importlib.resources import files
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

import overstory as ov
from overstory.files import write
from overstory.runtime import memory


def on_windows(monkeypatch, answer):
    windll = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=answer))
    monkeypatch.setattr(memory, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(ctypes, "windll", windll, raising=False)


def test_windows_is_asked_for_its_memory(monkeypatch):
    def answer(pointer):
        # MEMORYSTATUSEX is 64 bytes. It starts with its length, and has ullTotalPhys at byte 8.
        assert ctypes.cast(pointer, ctypes.POINTER(ctypes.c_uint32))[0] == 64
        ctypes.cast(pointer, ctypes.POINTER(ctypes.c_uint64))[1] = 8 * 10**9
        return 1

    on_windows(monkeypatch, answer)
    with pytest.raises(ov.InputError, match="this machine has 8 GB"):
        memory.require_memory(9e9, "This", "Do less.")
    on_windows(monkeypatch, lambda pointer: 0)
    assert memory.machine_memory() == math.inf


def test_times_are_written_where_arrow_has_no_time_zones(tmp_path, monkeypatch):
    assert (write._knows_zone("UTC"), write._knows_zone("No/Such_Zone")) == (True, False)
    times = pd.to_datetime(["2021-01-05 10:00:00.25", None, "2021-07-05 10:00:00.00"])
    table = pd.DataFrame({"n": [1, 2, 3], "when": times.tz_localize("Europe/Paris")})
    monkeypatch.setattr(write, "_knows_zone", lambda zone: False)
    write.write_table(table, tmp_path / "out.csv")
    written = pd.read_csv(tmp_path / "out.csv")["when"]
    assert written.fillna("").tolist() == [
        "2021-01-05 10:00:00.250000+0100",
        "",
        "2021-07-05 10:00:00.000000+0200",
    ]


def test_saving_over_a_read_only_file_on_windows_says_so_and_leaves_nothing(tmp_path, monkeypatch):
    def refusing(action):
        def act(*paths):
            if not Path(paths[-1]).stat().st_mode & stat.S_IWUSR:
                raise PermissionError(13, "Access is denied")
            return action(*paths)

        return act

    path = tmp_path / "kept.txt"
    path.write_text("old")
    path.chmod(0o444)
    with monkeypatch.context() as windows:
        windows.setattr(os, "replace", refusing(os.replace))
        windows.setattr(os, "unlink", refusing(os.unlink))
        with pytest.raises(ov.InputError, match="Access is denied"), write.replacing(path) as new:
            new.write_text("new")
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")
    with write.replacing(path) as new:
        new.write_text("new")
    assert (path.read_text(), stat.S_IMODE(path.stat().st_mode)) == ("new", 0o444)


def test_safari_gets_its_own_spelling_of_user_select():
    style = (files("overstory.explorer") / "static" / "page.css").read_text("utf-8")
    assert len(re.findall(r"(?<!-)user-select:", style)) == style.count("-webkit-user-select:") > 0
