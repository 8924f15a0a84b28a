"""The pages by keyboard, on a phone, with an API key and behind a proxy."""

import contextlib
import http.server
import threading

import pytest

from tests.explorer.browser import (
    PAPER,
    PROXY_NAME,
    drop_log,
    expect,
    metric,
    open_page,
    settled,
)
from tests.servers import running_server

pytestmark = pytest.mark.slow

# Whatever reaches beyond its panel, or holds more than it shows.
CUT_OFF = """() =>
    [...document.querySelectorAll("section :is(table, th, td, .tile, .field, button)")]
    .filter((node) => node.checkVisibility())
    .filter((node) => node.scrollWidth > node.clientWidth + 1 ||
        node.getBoundingClientRect().right > node.closest("section").getBoundingClientRect().right)
    .map((node) => node.textContent)"""


@pytest.mark.parametrize("question", ["get", "need"])
def test_nothing_is_cut_off_on_a_phone(page, question):
    page.set_viewport_size({"width": 390, "height": 800})
    link = PAPER.replace("get", question)
    page.goto(f"{link}&bandwidth_mhz=400&target_rate=3&trials=1000")
    settled(page)
    page.locator("#scenario details").evaluate_all("all => all.forEach(one => one.open = true)")
    drop_log(page, "a_header_that_goes_on_and_on_without_a_space,snr_db\n2031-01-01T10:00:00Z,20\n")
    page.locator("#log-run").click()
    page.locator("#start").click()
    expect(page.locator("#route-readout")).not_to_be_empty()
    expect(page.locator("#job-status")).to_have_text("succeeded")
    expect(page.locator("#schemes tr")).to_have_count(8)
    assert page.evaluate(CUT_OFF) == []
    assert page.evaluate("() => document.documentElement.scrollWidth") <= 390


def test_the_keyboard_reaches_a_preset_and_a_folded_field(page, client):
    def tab_to(selector):
        for _ in range(60):
            page.keyboard.press("Tab")
            if page.locator(selector).evaluate("node => node === document.activeElement"):
                return
        pytest.fail(f"Tab does not reach {selector}")

    page.goto(PAPER.replace("20", "5"))
    settled(page)
    tab_to("#preset-paper")
    page.keyboard.press("Enter")
    tab_to("summary:has-text('Packet and delay limit')")
    page.keyboard.press("Enter")
    tab_to("#min_rate")
    expect(page.locator("#min_rate-help")).to_be_visible()
    page.keyboard.type("1")
    best = client.get("/optimize?snr_db=20&speed_kmh=110&min_rate=1").json()
    expect(metric(page, "average_rate")).to_have_text(f"{best['average_rate']:#.4g}")
    tab_to("#chart")
    tab_to("#log-file")
    tab_to("#start")


@contextlib.contextmanager
def proxy_with_prefix(client, prefix):
    """As nginx does it: the prefix is taken off, and the Host header is passed on."""

    class Forward(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            path = self.path.removeprefix(prefix)
            reply = client.request(self.command, path, content=body, headers=dict(self.headers))
            with contextlib.suppress(OSError):  # the page aborts what it no longer needs
                self.send_response(reply.status_code)
                for name in ("Content-Type", "Content-Security-Policy"):
                    self.send_header(name, reply.headers.get(name, ""))
                self.end_headers()
                self.wfile.write(reply.content)

        def do_POST(self):
            self.do_GET()

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Forward) as server:
        threading.Thread(target=server.serve_forever).start()
        try:
            yield f"http://{PROXY_NAME}:{server.server_port}{prefix}"
        finally:
            server.shutdown()


def test_it_works_under_a_prefix_on_plain_http(browser, client):
    with proxy_with_prefix(client, "/tools/paharq") as url, open_page(browser, url) as page:
        page.goto(f"{PAPER}&trials=1000")
        expect(page.locator("#chart")).to_contain_text("Speed (km/h)")
        assert not page.evaluate("() => isSecureContext")
        page.get_by_text("Copy link").click()
        expect(page.locator("#copy-status")).to_have_text("Copy the selected text.")
        expect(page.locator("#copied")).to_contain_text(f"{url}/?ask=get")
        page.locator("#start").click()
        expect(page.locator("#job-status")).to_have_text("succeeded")
        settled(page)


def test_the_docs_render_with_no_outside_request(page):
    page.goto("docs")
    expect(page.locator('[data-path="/sweep"]').first).to_be_visible()


def test_the_api_key_works_from_both_pages(browser, tmp_path):
    with (
        running_server(tmp_path, PAHARQ_API_KEY="s3cret") as server,
        open_page(browser, server.url) as page,
    ):
        page.goto(PAPER)
        page.get_by_label("API key").fill("s3cret")
        expect(page.locator("#chart")).to_contain_text("Speed (km/h)")
        assert "s3cret" not in page.url

        page.goto("docs")
        page.get_by_role("button", name="Authorize").first.click()
        page.locator(".modal-ux input").fill("s3cret")
        page.locator(".modal-ux button.authorize").click()
        page.locator(".modal-ux button.btn-done").click()
        route = page.locator("#operations-calculations-optimize")
        route.locator(".opblock-summary-control").click()
        route.get_by_text("Try it out").click()
        route.get_by_text("Execute").click()
        expect(route.locator(".live-responses-table")).to_contain_text("2.929942")
