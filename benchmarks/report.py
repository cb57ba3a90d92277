"""Size and speed of the report at 200 stories and 5,000 episodes, or a picture of a result's.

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
from report_browser import drag, drawn, launch, spot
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
        for name, query in (("first search", "hashtag_1"), ("next search", "hashtag_199_64")):
            with timed(name):
                page.fill("#search", query)
                page.locator("#chosen").get_by_text(query).wait_for()
        page.fill("#search", "")
        for name, figure in (
            ("brush a period", "#overview-when"),
            ("brush an area", "#overview-where"),
        ):
            start, end = spot(page, figure, 0.3, 0.2), spot(page, figure, 0.7, 0.8)
            with timed(name):
                drag(page, start, end)
                drawn(page, "#overview-where")
        with timed("select, with the map"):
            page.locator("#list a").first.click()
            drawn(page, "#event-where")


def picture(page: Page, folder: Path, out: Path) -> None:
    page.goto((folder / "report.html").resolve().as_uri())
    drawn(page, "#overview-where")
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
