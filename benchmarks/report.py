"""Size and speed of the report at 13,000 hashtags and 200 events, or a picture of a result's.

python benchmarks/report.py
python benchmarks/report.py --picture DIR docs/report.png
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

from mmfa_spark.report import report_html

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "report"))
from report_browser import drawn, launch
from report_samples import large


@contextmanager
def timed(name: str) -> Iterator[None]:
    began = time.perf_counter()
    yield
    print(f"{name:24}{time.perf_counter() - began:6.2f} s")


def measure(page: Page) -> None:
    result = large()
    with timed("build"):
        html = report_html(**result).encode()
    print(f"{'size':24}{len(html) / 1e6:6.2f} MB")
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "report.html")
        path.write_bytes(html)
        with timed("open, with the map"):
            page.goto(path.as_uri())
            drawn(page, "#overview-where")
        for name, query in (("first search", "hashtag_1"), ("next search", "hashtag_200_64")):
            with timed(name):
                page.fill("#search", query)
                page.locator("#found").get_by_text(query).wait_for()
        with timed("select, with the map"):
            page.locator("#list a").first.click()
            drawn(page, "#event-where")


def picture(page: Page, folder: Path, out: Path) -> None:
    page.goto((folder / "report.html").resolve().as_uri())
    for toggle in page.locator("#list > li > .row button").all()[:2]:
        toggle.click()
    page.mouse.move(0, 0)
    page.locator("#overview .chart[aria-busy]").first.wait_for(state="detached")
    page.screenshot(path=out)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--picture", nargs=2, type=Path, metavar=("DIR", "PNG"))
    arguments = parser.parse_args()
    with sync_playwright() as playwright:
        page = launch(playwright).new_page(viewport={"width": 1440, "height": 900})
        if arguments.picture:
            picture(page, *arguments.picture)
        else:
            measure(page)


if __name__ == "__main__":
    main()
