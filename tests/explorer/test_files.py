"""How the pages' files are served."""

import subprocess
import sys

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


def test_the_chart_package_is_never_imported():
    check = "import sys, service.main; assert 'plotly' not in sys.modules"
    subprocess.run([sys.executable, "-c", check], cwd=ROOT, check=True)
