"""How the pages' files are served."""

import re
import subprocess
import sys
from urllib.parse import urljoin

from tests.servers import ROOT, running_server

# What Python makes of a Windows registry in which an editor has claimed these endings.
WITH_WRONG_TYPES = """
import mimetypes, runpy
for ending in (".js", ".css", ".svg", ".html"):
    mimetypes.add_type("text/plain", ending)
runpy.run_module("service", run_name="__main__")
"""
MEDIA_TYPES = {
    "/": "text/html",
    "/static/main.js": "text/javascript",
    "/static/plotly/plotly.min.js": "text/javascript",
    "/static/explorer.css": "text/css",
    "/static/icon.svg": "image/svg+xml",
    "/docs-assets/swagger-ui.css": "text/css",
}


def test_media_types_do_not_depend_on_the_system(tmp_path, client):
    with running_server(tmp_path, (sys.executable, "-c", WITH_WRONG_TYPES, "serve")) as server:
        for path, media_type in MEDIA_TYPES.items():
            assert client.get(server.url + path).headers["content-type"].startswith(media_type)


def test_the_page_allows_nothing_inline_or_from_outside(client):
    policy = client.get("/").headers["content-security-policy"]
    assert policy.startswith("default-src 'self';") and "unsafe" not in policy


def test_a_browser_checks_its_copy_of_a_script(client):
    first = client.get("/static/main.js")
    again = client.get("/static/main.js", headers={"If-None-Match": first.headers["etag"]})
    assert (first.headers["cache-control"], again.status_code) == ("no-cache", 304)


def test_the_chart_script_is_compressed_for_those_who_ask(client):
    path = "/static/plotly/plotly.min.js"
    plain, packed = (client.get(path, headers={"Accept-Encoding": e}) for e in ("identity", "gzip"))
    assert packed.content == plain.content
    assert packed.num_bytes_downloaded < 0.4 * plain.num_bytes_downloaded


def test_every_link_of_the_manual_leads_somewhere(client):
    waiting = {urljoin("/", to) for to in re.findall('href="(manual.*?)"', client.get("/").text)}
    seen = set()
    while waiting - seen:
        seen.add(link := min(waiting - seen))
        path, _, anchor = link.partition("#")
        reply = client.get(path)
        assert reply.status_code == 200, link
        assert not anchor or f'id="{anchor}"' in reply.text, link
        if path.endswith(".md"):
            targets = re.findall('(?:href|src)="((?!https?:).*?)"', reply.text)
            waiting |= {urljoin(path, target) for target in targets}
    assert {f"/manual/docs/{page.name}" for page in (ROOT / "docs").glob("*.md")} <= seen


def test_the_manual_shows_nothing_else(client):
    not_linked = ("docs/draw_figures.py", "service/settings.py")
    for name in ("pyproject.toml", "docs/%2E%2E/Makefile", "docs", *not_linked):
        assert client.get(f"/manual/{name}").json()["code"] == "not_found"


def test_the_chart_package_is_never_imported():
    check = "import sys, service.main; assert 'plotly' not in sys.modules"
    subprocess.run([sys.executable, "-c", check], cwd=ROOT, check=True)
