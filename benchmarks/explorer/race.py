"""The explorer in headless Chromium, with no GPU."""

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
from playwright.sync_api import sync_playwright

import overstory as ov
from benchmarks.harness import header, row
from benchmarks.pictures import IMAGES
from benchmarks.scale import generated
from tests.browser import FLAGS, Explorer

#: Notes the time from each event until the frame that answers it has been painted.
_STOPWATCH = """
window.laps = [];
for (const kind of ["pointermove", "pointerup", "wheel"])
    addEventListener(kind, () => {
        const start = performance.now();
        requestAnimationFrame(() => setTimeout(() => laps.push(performance.now() - start)));
    }, true);
"""


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Explorer, float]]:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        page = browser.new_page(viewport={"width": 1440, "height": 800}, offline=True)
        page.add_init_script(_STOPWATCH)
        start = time.perf_counter()
        yield Explorer(page, path), time.perf_counter() - start


def _laps(explorer: Explorer) -> list[float]:
    """Return the milliseconds that each event has taken since the last call."""
    explorer.settle()
    return explorer.page.evaluate("laps.splice(0)")


def large(folder: Path) -> None:
    """300,000 generated rows with a forest of 100 trees. Frames and lassos: median (worst), ms."""
    header("page, MB", "first picture, s", "pan", "zoom", "lasso")
    table = pd.concat(map(generated.part, range(3)), ignore_index=True)
    X, y = table.drop(columns="kind"), table["kind"]
    cut = 20_000
    model = ov.RFPHATE(n_estimators=100).fit(X[:cut], y[:cut])
    with tempfile.TemporaryDirectory() as name:
        path = Path(name, "page.html")
        ov.explore(model, X[:cut], new=(X[cut:], y[cut:])).save(path)
        with _opened(path) as (explorer, first):
            angles = np.linspace(0, 2 * np.pi, 60)
            circle = np.column_stack([np.cos(angles), np.sin(angles)])
            lassos = []
            for radius in (280, 240, 200, 160, 120):
                explorer.drag([500, 410] + radius * circle)
                lassos.append(_laps(explorer)[-1])
            explorer.page.keyboard.press("Escape")
            explorer.press("Move")
            _laps(explorer)
            explorer.drag([500, 410] + 40 * circle)
            pans = _laps(explorer)[1:-1]
            zooms = []
            for scroll in [-60] * 15 + [60] * 15:
                explorer.page.mouse.wheel(0, scroll)
                zooms += _laps(explorer)
        times = (f"{np.median(laps):.0f} ({max(laps):.0f})" for laps in (pans, zooms, lassos))
        row(path.stat().st_size / 1e6, first, *times)


def titanic(folder: Path) -> None:
    """The page of `overstory map titanic.csv --target Survived`, which the README shows."""
    header("page, MB", "first picture, s")
    with tempfile.TemporaryDirectory() as name:
        path = Path(name, "page.html")
        arguments = ["map", folder / "titanic.csv", "--target", "Survived", "--out", path]
        subprocess.run(
            [sys.executable, "-m", "overstory", *arguments], capture_output=True, check=True
        )
        with _opened(path) as (explorer, first):
            explorer.drag([(470, 90), (650, 90), (650, 345), (470, 345)])
            explorer.page.screenshot(path=IMAGES / "explorer.png")
        row(path.stat().st_size / 1e6, first)


TABLES = {table.__name__: table for table in (large, titanic)}
