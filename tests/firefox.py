"""Drive the explorer in the system's Firefox, by Mozilla's own client.

Playwright needs either its own build of Firefox, or commands that Firefox ESR does not have yet.
"""

import gc
import io
import os
import shutil
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import pandas as pd

from tests.extras import require, unavailable

PREFERENCES = {
    # With no host names to look up, none of Firefox's own services can reach the network.
    "network.dns.disabled": True,
    "network.proxy.type": 0,
    "network.trr.mode": 5,
    # Files are saved in `browser.download.dir`, and nothing opens over the page.
    "browser.download.folderList": 2,
    "browser.download.alwaysOpenPanel": False,
    "browser.download.viewableInternally.enabledTypes": "",
    # The client loosens this, but people open the page under the rule that Firefox ships with.
    "security.fileuri.strict_origin_policy": True,
}
#: With this, Firefox stops at once if it is about to connect to another machine.
ENVIRONMENT = {"MOZ_DISABLE_NONLOCAL_CONNECTIONS": "1"}
SECONDS = 30
ENTER = "\ue007"
#: The errors that pages have logged.
ERRORS = """
    const errors = Services.console.getMessageArray().filter(message =>
        message instanceof Ci.nsIScriptError && message.flags === message.errorFlag
        && /^(file|data|blob):/.test(message.sourceName));
    Services.console.reset();
    return errors.map(error => error.errorMessage);
"""


@contextmanager
def running_firefox(folder):
    """Start Firefox with no window. Its profile, log and downloads go in `folder`."""
    path = shutil.which("firefox-esr") or shutil.which("firefox")
    if path is None:
        unavailable("Firefox is not installed, so the explorer was not tested in it")
    downloads = folder / "downloads"
    downloads.mkdir()
    with patch.dict(os.environ, ENVIRONMENT):
        driver = require("marionette_driver.marionette").Marionette(
            app="fxdesktop",
            bin=path,
            port=0,
            headless=True,
            prefs=PREFERENCES | {"browser.download.dir": str(downloads)},
            workspace=str(folder),
            gecko_log=str(folder / "firefox.log"),
        )
    try:
        driver.start_session()
        driver.set_window_rect(width=1280, height=800)
        driver.timeout.implicit = SECONDS
        yield Firefox(driver, downloads)
    finally:
        driver.cleanup()
        # Its profile complains if it is finalised only as Python shuts down.
        driver.instance = None
        gc.collect()


class Firefox:
    """One tab, with the steps that `tests.browser.Explorer` has for Chromium."""

    def __init__(self, driver, downloads):
        self.driver = driver
        self.downloads = downloads

    def open(self, path):
        self.driver.navigate(Path(path).resolve().as_uri())

    def faults(self):
        """Return the errors that pages have logged since this was last asked."""
        with self.driver.using_context("chrome"):
            return self.driver.execute_script(ERRORS)

    def until(self, condition):
        return require("marionette_driver").Wait(self.driver, SECONDS).until(lambda _: condition())

    def run(self, script):
        return self.driver.execute_script(script, sandbox=None)

    def settle(self):
        """Wait until the page is open, and has drawn what it was asked to."""
        self.driver.find_element("css selector", "main")
        self.driver.execute_async_script(
            "requestAnimationFrame(() => requestAnimationFrame(() => arguments[0]()))"
        )

    def find(self, selector):
        self.settle()
        return self.driver.find_element("css selector", selector)

    def click(self, path):
        self.settle()
        self.driver.find_element("xpath", path).click()
        self.settle()

    def press(self, name):
        self.click(f'//button[normalize-space() = "{name}" or @aria-label = "{name}"]')

    def colour_by(self, name):
        self.click(f'//select[@aria-label = "Colour by"]//option[. = "{name}"]')

    def enter(self, label, text):
        box = self.find(f'input[aria-label="{label}"]')
        box.clear()
        box.send_keys(text + ENTER)
        self.settle()

    def drag(self, corners):
        first, *rest = [(int(x), int(y)) for x, y in corners]
        mouse = self.driver.actions.sequence("pointer", "mouse", {"pointerType": "mouse"})
        mouse.pointer_move(*first).pointer_down()
        for corner in rest:
            mouse.pointer_move(*corner)
        mouse.pointer_up().perform()
        self.settle()

    def scroll(self, x, y, pixels):
        self.driver.actions.sequence("wheel", "wheel").scroll(x, y, 0, pixels).perform()
        self.settle()

    def saved(self, name):
        """Press a button, and return the file that it saves."""
        before = set(self.downloads.iterdir())

        def finished():
            # Firefox holds the name with an empty file while it writes a ".part" beside it.
            new = list(set(self.downloads.iterdir()) - before)
            return len(new) == 1 and new[0].suffix != ".part" and new[0].read_bytes()

        self.press(name)
        return self.until(finished)

    def selected(self, **options):
        return pd.read_csv(io.BytesIO(self.saved("Save CSV")), **options)
