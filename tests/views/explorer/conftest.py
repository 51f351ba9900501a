"""One headless Chromium, and the pages that several tests look at."""

import shutil

import pytest
from explorer_page import Page
from playwright.sync_api import sync_playwright

import tmib_cont

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-domain-reliability",
    "--disable-sync",
    "--disable-gpu",
    "--no-pings",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]


# Playwright holds an event loop while it runs, so it must not outlast its module.
@pytest.fixture(scope="module")
def chromium():
    found = [
        path for name in ("chromium", "chromium-browser", "google-chrome") if (path := shutil.which(name))
    ]
    assert found, "The explorer's tests need Chromium on PATH. On Debian: apt-get install chromium"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=found[0], args=QUIET)
        yield browser
        browser.close()


@pytest.fixture(scope="module")
def show(chromium, tmp_path_factory):
    """Opens some HTML from a file, in the module's one tab."""
    page = Page(chromium.new_page(viewport={"width": 1366, "height": 1000}))
    return lambda html, framed=False: page.open(tmp_path_factory.mktemp("page") / "page.html", html, framed)


@pytest.fixture(scope="session")
def load_sweep():
    return tmib_cont.sweep("anderson-fouad", "G_C=0:9", points=91)
