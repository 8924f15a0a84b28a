"""Retakes docs/figures/explorer.png from a running service.

Run it with `python docs/shoot_explorer.py [ADDRESS]`. It needs Playwright and Chromium.
"""

import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

PICTURE = Path(__file__).parent / "figures" / "explorer.png"
CHART_IS_DRAWN = "#curve-panel[aria-busy=false]"
FLAGS = ["--disable-background-networking", "--disable-component-update"]


@contextmanager
def browser_page() -> Iterator[Page]:
    with sync_playwright() as driver:
        chromium = shutil.which("chromium") or shutil.which("chromium-browser")
        browser = driver.chromium.launch(executable_path=chromium, args=FLAGS)
        page = browser.new_page(viewport={"width": 1440, "height": 900}, device_scale_factor=1.5)
        page.set_default_timeout(120_000)
        yield page
        browser.close()


def main(address: str = "http://127.0.0.1:8000") -> None:
    with browser_page() as page:
        page.goto(address)
        page.wait_for_selector(CHART_IS_DRAWN)
        page.screenshot(path=PICTURE, animations="disabled")
    print(PICTURE)


if __name__ == "__main__":
    main(*sys.argv[1:])
