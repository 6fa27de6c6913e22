"""The widget, pictures and progress bars in a real JupyterLab, started on loopback."""

import json
import os
import secrets
import subprocess
import sys
import time

import numpy as np
import pytest
from playwright.sync_api import expect

import overstory as ov
from tests.extras import require
from tests.reviewing import give_name

CELLS = [
    """import time, numpy as np, overstory as ov
from overstory.runtime import progress
X = np.column_stack([np.arange(60) + 90 * (np.arange(60) >= 20), np.arange(60) % 7 * 9.0])
model = ov.MDS().fit(X)
ov.plots.scatter(model, X, "x0")""",
    """with progress.shown(True), progress.bar("Waiting", 2) as advance:
    advance(1)
    while not __import__("os").path.exists("seen"):
        time.sleep(0.05)""",
    """widget = ov.widget(model, X, height=420)
widget.observe(lambda change: open("heard", "w").write(str(change.new)), "selection")
widget.selection = [1, 2]
widget""",
    "widget.selection = X[:, 1] == 0",
    """widget.height = 400
open("named", "w").write(str(np.flatnonzero(widget.annotations["Sevenths"]).tolist()))""",
]


def waited_for(condition):
    deadline = time.monotonic() + 90
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return result


@pytest.fixture
def lab(tmp_path):
    require("anywidget")
    require("jupyterlab")
    blank = {"cell_type": "code", "metadata": {}, "outputs": [], "execution_count": None}
    notebook = {
        "cells": [blank | {"source": source} for source in CELLS],
        "metadata": {"kernelspec": {"name": "python3", "display_name": "Python 3"}},
        "nbformat": 4,
        "nbformat_minor": 4,
    }
    (tmp_path / "a.ipynb").write_text(json.dumps(notebook))
    homes = ("JUPYTER_RUNTIME_DIR", "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "IPYTHONDIR")
    token = secrets.token_hex(16)
    options = [
        *("--ip=127.0.0.1", "--port=0", "--no-browser", "--allow-root", "--expose-app-in-browser"),
        *(f"--IdentityProvider.token={token}", "--LabApp.extension_manager=readonly"),
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    environment = os.environ | dict.fromkeys(homes, str(tmp_path / "home"))
    with subprocess.Popen(
        [sys.executable, "-m", "jupyterlab", *options], cwd=tmp_path, env=environment
    ) as server:
        try:
            server_info = waited_for(
                lambda: "".join(file.read_text() for file in tmp_path.glob("home/jpserver-*.json"))
            )
            yield f"{json.loads(server_info)['url']}lab/tree/a.ipynb?token={token}"
        finally:
            server.terminate()


def test_in_jupyterlab(browser, lab, tmp_path):
    page = browser.new_page(viewport={"width": 1400, "height": 1700}, color_scheme="null")
    page.goto(lab)
    page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status === "
        "'idle'",
        timeout=90_000,
    )

    def run(at):
        page.evaluate(
            """at => { jupyterapp.shell.currentWidget.content.activeCellIndex = at;
                       jupyterapp.commands.execute("notebook:run-cell") }""",
            at,
        )

    run(0)
    expect(page.locator(".jp-OutputArea img")).to_be_visible(timeout=90_000)
    run(1)
    expect(page.get_by_text("Waiting: 50%")).to_be_visible(timeout=30_000)
    (tmp_path / "seen").touch()
    expect(page.get_by_text("Waiting: 100%")).to_be_visible(timeout=30_000)

    run(2)
    frame = page.frame_locator("iframe[title=Overstory]")
    expect(frame.locator("#selection h2")).to_have_text("2 rows selected", timeout=90_000)
    frame.locator("canvas").scroll_into_view_if_needed()
    box = frame.locator("canvas").bounding_box()
    corners = np.array([[0.005, 0.01], [0.5, 0.01], [0.5, 0.99], [0.005, 0.99]])
    corners = [box["x"], box["y"]] + corners * [box["width"], box["height"]]
    page.mouse.move(*corners[0])
    page.mouse.down()
    for corner in corners[1:]:
        page.mouse.move(*corner)
    page.mouse.up()
    halves = str(list(range(20))), str(list(range(20, 60)))
    assert waited_for(lambda: (tmp_path / "heard").read_text() in halves)
    run(3)
    expect(frame.locator("#selection h2")).to_have_text("9 rows selected", timeout=30_000)

    give_name(frame, "Sevenths")
    expect(frame.locator("#annotations")).to_contain_text("Sevenths")
    run(4)
    expect(page.locator("iframe[title=Overstory]")).to_have_css("height", "400px", timeout=30_000)
    named = tmp_path / "named"
    assert waited_for(lambda: named.exists() and named.read_text()) == str(list(range(0, 60, 7)))
    expect(frame.locator("html")).to_have_attribute("data-theme", "light")
    page.evaluate(
        "jupyterapp.commands.execute('apputils:change-theme', {theme: 'JupyterLab Dark'})"
    )
    expect(frame.locator("html")).to_have_attribute("data-theme", "dark", timeout=30_000)
    expect(frame.locator("#annotations")).to_contain_text("Sevenths")
    page.close()


def test_the_selection_takes_masks_and_refuses_rows_that_are_not_there(rng):
    require("anywidget")
    X = rng.normal(size=(30, 3))
    widget = ov.widget(ov.MDS().fit(X), X)
    widget.selection = np.array([7, 3])
    assert widget.selection == [3, 7]
    with pytest.raises(ov.InputError, match="30 rows"):
        widget.selection = [30]
