"""The docs page sends its requests under the path prefix at which it was opened."""

import shutil

import pytest

from tests.servers import UVICORN, running_server

pytestmark = pytest.mark.slow

playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
PREFIX = "/radio/paharq"


@pytest.mark.skipif(not CHROMIUM, reason="the page tests need chromium on the PATH")
@pytest.mark.parametrize(
    ("prefix", "options"),
    [("", ()), (PREFIX, ()), (PREFIX, ("--root-path", PREFIX))],
    ids=["no prefix", "a prefix that the service is not told of", "a root path"],
)
def test_try_it_out(tmp_path, prefix, options):
    with (
        running_server(tmp_path, (*UVICORN, *options)) as server,
        playwright.sync_playwright() as driver,
    ):
        page = driver.chromium.launch(executable_path=CHROMIUM, args=FLAGS).new_page()
        page.set_default_timeout(60_000)
        published = server.url + prefix

        def as_a_proxy(route):
            if route.request.url.startswith(f"{published}/"):
                route.continue_(url=route.request.url.replace(published, server.url, 1))
            else:
                route.abort()

        page.route("**/*", as_a_proxy)
        page.goto(f"{published}/docs#/calculations/optimize")
        page.get_by_role("button", name="Try it out").click()
        page.get_by_role("button", name="Execute").click()
        assert page.locator(".request-url pre").inner_text() == f"{published}/optimize"
        assert "2.92994" in page.locator(".live-responses-table").inner_text()
