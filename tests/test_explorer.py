"""The explorer page and the API docs, in a real browser."""

import contextlib
import csv
import json
import re
import shlex
import shutil

import pytest

from tests.servers import running_server

playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
expect = playwright.expect
expect.set_options(timeout=60_000)

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="the page tests need chromium on the PATH")


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=CHROMIUM, args=FLAGS)
        yield chromium
        chromium.close()


@contextlib.contextmanager
def open_page(browser, base_url):
    """A page that fails its test on a script error or a request to another origin."""
    context = browser.new_context(base_url=base_url)
    context.set_default_timeout(60_000)
    faults = []

    def refuse(route):
        faults.append(route.request.url)
        route.abort()

    context.route(re.compile(f"^(?!{re.escape(base_url)}/)http"), refuse)
    tab = context.new_page()
    tab.on("pageerror", lambda error: faults.append(error))
    yield tab
    context.close()
    assert faults == []


@pytest.fixture
def page(browser, base_url):
    with open_page(browser, base_url) as tab:
        yield tab


def test_results_follow_typing_and_can_be_taken_away(page, client):
    page.goto("/")
    matched_kmh = 1.5 * 299_792_458 / 2.68e9 / 5e-3 * 3.6
    expect(page.locator("#matched-speed")).to_have_text(f"{matched_kmh:.1f} km/h")
    page.locator("#snr_db").fill("27")
    best = client.get("/optimize?snr_db=27&speed_kmh=110&min_rate=2").json()
    expect(page.locator("#schemes td").first).to_have_text(f"{best['average_rate']:#.4g}")
    expect(page.locator("#sigma-value")).to_have_text(f"{best['sigma']:#.4g}")
    expect(page.locator("#chart .series")).to_have_count(6)

    page.get_by_text("Copy as curl").click()
    command = shlex.split(page.locator("#copied").inner_text())
    rows = client.post(command[1], json=json.loads(command[-1])).json()["rows"]
    assert rows[0]["average_rate"] == pytest.approx(best["average_rate"])

    with page.expect_download() as download:
        page.get_by_text("Download CSV").click()
    table = csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines())
    point = next(row for row in table if float(row["x"]) == pytest.approx(27))
    assert float(point["average_rate"]) == pytest.approx(best["average_rate"])

    page.get_by_label("Curve over").select_option("speed_kmh")
    page.get_by_text("Copy link").click()
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto(page.locator("#copied").inner_text())
    expect(page.locator("#snr_db")).to_have_value("27")
    expect(page.locator("#chart")).to_contain_text("Speed (km/h)")
    assert page.evaluate("() => document.documentElement.scrollWidth") <= 360


def test_an_error_stands_by_its_field_as_text(page):
    page.goto("/?snr_db=<i>x</i>")
    expect(page.locator("#snr_db-error")).to_contain_text("<i>x</i>")
    expect(page.locator("i")).to_have_count(0)
    page.locator("#snr_db").fill("20")
    page.locator("#carrier_ghz").fill("2.68e9")
    expect(page.locator("#carrier_ghz-error")).to_contain_text("1e9")
    expect(page.locator("#snr_db-error")).to_be_empty()


def test_a_simulation_is_started_and_cancelled_by_keyboard(page):
    page.goto("/?trials=1e11")
    page.locator("#start").press("Enter")
    expect(page.locator("#estimate")).to_contain_text("95 % interval")
    expect(page.locator("#cancel")).to_be_focused()
    page.keyboard.press("Enter")
    expect(page.locator("#job-status")).to_have_text("cancelled")
    expect(page.locator("#start")).to_be_focused()
    assert 0 < float(page.locator("#progress").get_attribute("value")) < 1


def test_the_docs_render_with_no_outside_request(page):
    page.goto("/docs")
    expect(page.locator('[data-path="/sweep"]').first).to_be_visible()


def test_the_api_key_works_from_both_pages(browser, tmp_path):
    with (
        running_server(tmp_path, PAHARQ_API_KEY="s3cret") as server,
        open_page(browser, server.url) as page,
    ):
        page.goto("/")
        page.get_by_label("API key").fill("s3cret")
        expect(page.locator("#chart .series")).to_have_count(6)
        assert "s3cret" not in page.url

        page.goto("/docs")
        page.get_by_role("button", name="Authorize").first.click()
        page.locator(".modal-ux input").fill("s3cret")
        page.locator(".modal-ux button.authorize").click()
        page.locator(".modal-ux button.btn-done").click()
        route = page.locator("#operations-calculations-optimize")
        route.locator(".opblock-summary-control").click()
        route.get_by_text("Try it out").click()
        route.get_by_text("Execute").click()
        expect(route.locator(".live-responses-table")).to_contain_text("2.929942")
