import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.browser import FLAGS, Explorer
from tests.extras import unavailable


@pytest.fixture(scope="package")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        unavailable("Chromium is not installed, so the explorer was not tested")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=FLAGS)


@pytest.fixture
def visit(browser, tmp_path):
    """Open a page. The test fails if the page logs a fault or asks the network for anything."""
    context = browser.new_context(viewport={"width": 1366, "height": 720}, offline=True)
    context.set_default_timeout(15_000)
    opened = []

    def visit(page):
        path = page
        if hasattr(page, "save"):
            path = tmp_path / f"page {len(opened)}.html"
            page.save(path)
        opened.append(Explorer(context.new_page(), path))
        return opened[-1]

    yield visit
    context.close()
    assert [fault for explorer in opened for fault in explorer.faults] == []
