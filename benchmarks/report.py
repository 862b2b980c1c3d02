"""The page's size, and the time to write and to open it: `python -m benchmarks.report DATABASE [SCREENSHOT]`."""

import argparse
import statistics
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Browser, ViewportSize

from benchmarks.markets import print_table
from cevt.alerts.rules import RULE_TITLES
from cevt.reporting.page import write_report
from tests.reporting.browser import chromium, wait_for_charts

OPENINGS = 3
SCREENSHOT = ViewportSize(width=1280, height=2400)


def seconds_to_write(database: Path, page: Path) -> float:
    start = time.perf_counter()
    write_report(database, page, rule_titles=RULE_TITLES)
    return time.perf_counter() - start


def seconds_to_open(browser: Browser, page: Path) -> tuple[float, float]:
    """Return the seconds until the first screen is painted, and until every chart is drawn, with nothing cached."""
    with browser.new_page(viewport={"width": 1440, "height": 900}) as tab:
        tab.goto(page.as_uri())
        wait_for_charts(tab)
        painted = tab.evaluate("performance.getEntriesByName('first-contentful-paint')[0].startTime")
        return painted / 1000, tab.evaluate("performance.now()") / 1000


def save_screenshot(browser: Browser, page: Path, picture: Path) -> None:
    with browser.new_page(viewport=SCREENSHOT) as tab:
        tab.goto(page.as_uri())
        wait_for_charts(tab)
        tab.locator("#outdated").evaluate("notice => notice.remove()")
        tab.locator("#alerts > details").evaluate_all("topics => topics.forEach(topic => topic.open = false)")
        bottom = tab.evaluate("document.querySelector('#detail figure').getBoundingClientRect().bottom")
        tab.screenshot(path=picture, clip={"x": 0, "y": 0, "width": SCREENSHOT["width"], "height": bottom + 20})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("database", type=Path)
    parser.add_argument("screenshot", type=Path, nargs="?", help="also save the top of the page as this PNG file")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder) / "report.html"
        written = seconds_to_write(arguments.database, page)
        with chromium() as browser:
            first_screen, charts = zip(*(seconds_to_open(browser, page) for _ in range(OPENINGS)), strict=True)
            opened = (f"{statistics.median(seconds):.2f} s" for seconds in (first_screen, charts))
            row = [f"{page.stat().st_size / 1e6:.2f} MB", f"{written:.1f} s", *opened]
            print_table(["size", "to write", "to the first screen", "to every chart"], [row])
            if arguments.screenshot:
                save_screenshot(browser, page, arguments.screenshot)


if __name__ == "__main__":
    main()
