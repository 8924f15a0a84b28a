"""Chromium, and what the tests of the page ask of it."""

import contextlib
import re
import shutil
from urllib.parse import parse_qsl, urlsplit

import pytest

playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
expect = playwright.expect
PATIENCE_MS = 120_000
expect.set_options(timeout=PATIENCE_MS)

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
PROXY_NAME = "radio.test"
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--no-proxy-server",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    f"--host-resolver-rules=MAP {PROXY_NAME} 127.0.0.1",
]
PAPER = "?ask=get&snr_db=20&speed_kmh=110&min_rate=2"


@contextlib.contextmanager
def open_page(browser, base_url):
    """A page that fails its test on a script error, a breach of its policy or a request outside."""
    context = browser.new_context(base_url=f"{base_url}/")
    context.set_default_timeout(PATIENCE_MS)
    faults = []

    def refuse(route):
        faults.append(route.request.url)
        route.abort()

    context.route(re.compile(f"^(?!{re.escape(base_url)}/)http"), refuse)
    tab = context.new_page()
    tab.on("pageerror", lambda error: faults.append(error))
    tab.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
    try:
        yield tab
    finally:
        context.close()
    assert faults == []


def settled(page, panel="section"):
    expect(page.locator(f"{panel}[aria-busy=true]")).to_have_count(0)


def metric(page, name, part="value"):
    return page.locator(f"#tiles [data-metric={name}] .{part} b")


def curves(page, chart="chart"):
    """What the chart library holds: each curve's points, by its name."""
    traces = page.locator(f"#{chart}").evaluate("node => node.data")
    return {trace["name"]: dict(zip(trace["x"], trace["y"], strict=True)) for trace in traces}


def scenario_in_link(page):
    page.locator("#share").click()
    fields = dict(parse_qsl(urlsplit(page.locator("#copied").inner_text()).query))
    return {name: value for name, value in fields.items() if name != "ask"}


def unfold(page, group):
    page.locator("#scenario summary b").get_by_text(group, exact=True).click()


def downloaded(page, button):
    with page.expect_download() as download:
        page.locator(button).click()
    return download.value.path().read_bytes()


def drop_log(page, text, name="log.csv"):
    """As from a file manager."""
    files = page.evaluate_handle(
        """([text, name]) => {
            const files = new DataTransfer();
            files.items.add(new File([text], name));
            return files;
        }""",
        [text, name],
    )
    page.dispatch_event("#drop", "drop", {"dataTransfer": files})
    settled(page, "#log-panel")
