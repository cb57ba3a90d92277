"""Headless Chromium, for the tests and the benchmark of the report."""

import shutil

_NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")


def launch(playwright):
    """The browser on PATH, or else the one that `playwright install chromium` fetched."""
    path = next(filter(None, map(shutil.which, _NAMES)), None)
    return playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])


def drawn(page, figure):
    """A figure, scrolled to and with its chart drawn."""
    page.locator(figure).scroll_into_view_if_needed()
    page.locator(f"{figure} .chart:not([aria-busy]) .main-svg").first.wait_for()
    return page.locator(figure)
