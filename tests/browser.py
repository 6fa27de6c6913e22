"""Drive the explorer as a person would. The browser benchmark uses this too."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.image import imread

FLAGS = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
MARGIN = 22


def on_stage(box, points):
    """Where the points of a 2-D map are, if it fills a box and has not been moved."""
    size = np.array([box["width"], box["height"]])
    centred = points - (points.min(axis=0) + points.max(axis=0)) / 2
    scale = ((size - 2 * MARGIN) / np.ptp(points, axis=0)).min()
    return [box["x"], box["y"]] + size / 2 + centred * [scale, -scale]


class Explorer:
    """An open page. Its errors, and any request to the network, are listed in `faults`."""

    def __init__(self, page, path):
        self.page = page
        self.find = page.locator
        self.faults = []
        address = Path(path).resolve().as_uri()

        def requested(request):
            if not request.url.startswith((address, "data:", "blob:")):
                self.faults.append(f"requested {request.url}")

        def logged(message):
            if message.type == "error":
                self.faults.append(message.text)

        page.on("request", requested)
        page.on("pageerror", lambda error: self.faults.append(error.stack))
        page.on("console", logged)
        page.goto(address)
        self._wait_until_open()

    def reload(self):
        self.page.reload()
        self._wait_until_open()

    def _wait_until_open(self):
        try:
            self.page.wait_for_selector("main, iframe")
        except Exception:
            raise AssertionError(self.faults) from None
        self.settle()

    def settle(self):
        """Wait until the page has drawn what it was asked to."""
        self.page.evaluate(
            "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
        )

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()
        self.settle()

    def open_forest(self):
        """Show the forest, if the page has a map too and so opens without it."""
        if self.find("#middle").count() and self.find("#middle").is_hidden():
            self.press("Forest")
        return self

    def search(self, query):
        self.page.get_by_label("Search").fill(query)
        self.page.keyboard.press("Enter")
        self.settle()

    def on_screen(self, points, pane=0):
        """Where the points of a 2-D map are, if it has not been moved."""
        return on_stage(self.find(".pane .stage").nth(pane).bounding_box(), points)

    def drag(self, corners):
        mouse = self.page.mouse
        mouse.move(*corners[0])
        mouse.down()
        for corner in corners[1:]:
            mouse.move(*corner)
        mouse.up()
        self.settle()

    def pixels(self):
        self.settle()
        return imread(io.BytesIO(self.find("canvas").first.screenshot()))[..., :3]

    def tooltip(self):
        names = self.find("#tooltip dt").all_text_contents()
        values = self.find("#tooltip dd").all_text_contents()
        return self.find("#tooltip strong").inner_text(), dict(zip(names, values, strict=True))

    def marks(self, kind):
        """Return the count that each block or link shows under the pointer."""
        return self.page.evaluate(
            """kind => Object.fromEntries([...document.querySelectorAll(`[data-mark=${kind}]`)].map(
                mark => {
                    mark.dispatchEvent(new PointerEvent("pointermove"));
                    const count = document.querySelector("#tooltip dd").textContent;
                    return [mark.ariaLabel, Number(count.replaceAll(",", ""))];
                }))""",
            kind,
        )

    def click_mark(self, name):
        """Click, with the real pointer, some place where the mark lies on top."""
        place = self.page.get_by_label(name, exact=True).evaluate(
            """mark => {
                const {left, top, width, height} = mark.getBoundingClientRect();
                const hits = (x, y) => mark.contains(document.elementFromPoint(x, y));
                for (let x = Math.ceil(left) + 2; x < left + width; x += 3)
                    for (let y = Math.ceil(top) + 1; y < top + height; y++)
                        if (hits(x, y - 1) && hits(x, y) && hits(x, y + 1)) return [x, y];
            }"""
        )
        self.page.mouse.click(*place)
        self.settle()

    def saved(self, name):
        """Press a button, and return the file that it saves."""
        with self.page.expect_download() as download:
            self.press(name)
        return Path(download.value.path()).read_bytes()

    def selected(self, **options):
        return pd.read_csv(io.BytesIO(self.saved("Save CSV")), **options)
