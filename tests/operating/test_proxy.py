"""The service under a path prefix, behind a real nginx."""

import shutil
import sys

import pytest

from tests.helpers import ENDLESS, PAPER, own_server
from tests.operating.nginx import RECIPE, proxy
from tests.servers import SERVE, UVICORN

TINY = PAPER | {"trials": 1}
STRIPPING = "location /paharq/ { proxy_pass http://127.0.0.1:8000/; }"
KEEPING = "location /paharq/ { proxy_pass http://127.0.0.1:8000; }"
# The 55 s of silence are cut to 1, so that a proxy's 60 s can be cut to 5.
HASTY = "import service.routes.jobs as j, service.cli as c; j._LONGEST_SILENCE_S = 1; c.main()"


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    command = [*SERVE, "--root-path", "paharq/"]
    with own_server(tmp_path_factory.mktemp("jobs"), command=command) as (client, _):
        yield client


def assert_links_lead_back(client, prefix="/paharq"):
    reply = client.post(f"{prefix}/simulate", json=TINY)
    job = reply.json()
    assert reply.headers["location"] == job["url"] == f"{prefix}/jobs/{job['id']}"
    assert client.get(job["url"]).json()["url"] == job["url"]
    assert client.get(f"{prefix}/jobs").json()["jobs"][0]["url"] == job["url"]
    assert client.post(job["url"] + "/cancel").json()["url"] == job["url"]
    for asked, meant in (("/jobs/?limit=1", "/jobs?limit=1"), ("/docs/", "/docs"), ("", "/")):
        reply = client.get(prefix + asked, follow_redirects=True)
        assert (reply.status_code, reply.url) == (200, client.base_url.join(prefix + meant))
    assert client.get(f"{prefix}/static/main.js").status_code == 200
    assert client.get(f"{prefix}/openapi.json").json()["servers"][0]["url"] == prefix


@pytest.mark.parametrize("location", [RECIPE, STRIPPING, KEEPING], ids=["recipe", "strip", "keep"])
def test_links_and_redirects_have_the_prefix_once(service, location):
    with proxy(location, service) as client:
        assert_links_lead_back(client)


def test_the_prefix_also_works_with_no_proxy(service):
    assert_links_lead_back(service)


@pytest.mark.parametrize(
    ("options", "setting"), [([], "/paharq"), (["--root-path", "/paharq"], "")]
)
def test_plain_uvicorn_takes_the_setting_or_its_own_option(tmp_path, options, setting):
    settings = {"PAHARQ_ROOT_PATH": setting, "PAHARQ_API_KEY": "k"}
    with own_server(tmp_path, command=[*UVICORN, *options], **settings) as (service, _):
        for location in (STRIPPING, KEEPING):
            with proxy(location, service) as client:
                assert client.get("/paharq/healthz").status_code == 200
                assert client.get("/paharq/jobs").status_code == 401
                client.headers["Authorization"] = "Bearer k"
                assert_links_lead_back(client)


def test_a_prefix_may_be_the_name_of_a_route(tmp_path):
    with (
        own_server(tmp_path, PAHARQ_ROOT_PATH="/jobs") as (service, _),
        proxy(STRIPPING.replace("paharq", "jobs"), service) as client,
    ):
        assert_links_lead_back(client, "/jobs")


def test_the_recipe_lets_a_large_table_through(service):
    table = "snr_db,sigma,note\n" + f"20,0.1,{'x' * 2000}\n" * 1000
    with proxy(RECIPE, service) as client:
        reply = client.post("/paharq/batch?min_rate=2&format=csv", content=table)
    assert reply.text.count("\n") == 1001


def test_our_own_pages_are_told_from_another_sites(service):
    def status(client, **headers):
        headers = {"Origin": str(client.base_url).rstrip("/")} | headers
        return client.post("/paharq/simulate", json=TINY, headers=headers).status_code

    forwarding = KEEPING.replace("}", "proxy_set_header X-Forwarded-Host $http_host; }")
    for location in (RECIPE, forwarding):
        with proxy(location, service) as client:
            assert (status(client), status(client, Origin="http://other.test")) == (202, 403)
    with proxy(STRIPPING, service) as client:
        assert (status(client, **{"X-Requested-With": "fetch"}), status(client)) == (202, 403)
        asking = {"Origin": "http://other.test", "Access-Control-Request-Method": "POST"}
        reply = client.options("/paharq/simulate", headers=asking)
        assert "access-control-allow-origin" not in reply.headers


def test_the_longest_wait_ends_before_the_proxy_gives_up(tmp_path):
    with (
        own_server(tmp_path, command=[sys.executable, "-c", HASTY, "serve"]) as (service, _),
        proxy(
            "location / { proxy_pass http://127.0.0.1:8000; proxy_read_timeout 5s; }", service
        ) as client,
    ):
        service.get("/readyz")
        reply = client.post("/simulate?wait=60", json=ENDLESS)
        assert reply.status_code == 202
        assert client.get(reply.json()["url"] + "?wait=60").json()["finished_at"] is None


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_try_it_out_starts_a_job_through_the_recipe(service):
    playwright = pytest.importorskip("playwright.sync_api")
    # By a name, since a browser treats loopback addresses as it does HTTPS.
    flags = [
        "--host-resolver-rules=MAP paharq.test 127.0.0.1, MAP * ~NOTFOUND",
        "--no-proxy-server",
    ]
    with proxy(RECIPE, service) as client, playwright.sync_playwright() as driver:
        site = f"http://paharq.test:{client.base_url.port}/paharq"
        page = driver.chromium.launch(
            executable_path=shutil.which("chromium"), args=flags
        ).new_page()
        page.set_default_timeout(90_000)
        page.goto(f"{site}/docs")
        page.locator("#operations-simulation-simulate .opblock-summary-control").click()
        page.get_by_role("button", name="Try it out").click()
        with page.expect_response("**/simulate*") as reply:
            page.get_by_role("button", name="Execute").click()
        assert (reply.value.url, reply.value.status) == (f"{site}/simulate", 202)
