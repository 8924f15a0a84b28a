"""Retakes docs/figures/explorer.png from a running service.

Run it with `python docs/shoot_explorer.py [ADDRESS]`. It needs Playwright and Chromium.
"""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

PICTURE = Path(__file__).parent / "figures" / "explorer.png"
FLAGS = ["--disable-background-networking", "--disable-component-update"]


def main(address: str = "http://127.0.0.1:8000") -> None:
    with sync_playwright() as driver:
        chromium = shutil.which("chromium") or shutil.which("chromium-browser")
        browser = driver.chromium.launch(executable_path=chromium, args=FLAGS)
        page = browser.new_page(viewport={"width": 1360, "height": 993}, device_scale_factor=1.5)
        page.goto(address)
        page.wait_for_selector("#curve-panel[aria-busy=false]", timeout=120_000)
        page.screenshot(path=PICTURE, animations="disabled")
        browser.close()
    print(PICTURE)


if __name__ == "__main__":
    main(*sys.argv[1:])
