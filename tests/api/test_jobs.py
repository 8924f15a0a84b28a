"""Background jobs, on real servers."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from paharq_core.schemes.registry import SCHEMES
from tests.helpers import (
    ENDLESS,
    PAPER,
    finished,
    own_server,
    under_way,
)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_every_scheme_agrees_with_its_formula_in_bits(client, scheme):
    request = PAPER | {"scheme": scheme, "rate_unit": "bpcu", "bandwidth_mhz": 20}
    result = finished(client, request | {"seed": 3})["result"]
    exact = client.post("/optimize", json=request).json()
    assert result["exact_average_rate"] == exact["average_rate"]
    assert result["initial_rate"] == exact["initial_rate"]
    assert (
        abs(result["average_rate"] - exact["average_rate"]) < 4 * result["average_rate_std_error"]
    )
    assert result["average_rate_mbps"] == pytest.approx(20 * result["average_rate"])
    assert (result["trials"], result["stopped_by"]) == (1_000_000, "trials")


def test_a_precision_that_the_trials_cannot_give_is_warned_of(client):
    for target, codes in ((1e-4, ["target_missed"]), (1e-2, [])):
        result = finished(client, PAPER | {"target_relative_error": target})["result"]
        assert [warning["code"] for warning in result["warnings"]] == codes


def test_posting_the_request_again_repeats_the_run(client):
    first = finished(client, PAPER)
    assert first["request"]["seed"] == first["result"]["seed"]
    assert finished(client, first["request"])["result"] == first["result"]


def test_the_result_does_not_depend_on_the_number_of_workers(client, tmp_path):
    request = ENDLESS | {"seed": 9, "target_relative_error": 3e-4}
    result = finished(client, request)["result"]
    assert result["stopped_by"] == "target_relative_error"
    width = result["average_rate_ci_high"] - result["average_rate_ci_low"]
    assert width / 2 <= 3e-4 * result["average_rate"]
    for workers in ("1", "3"):
        with own_server(tmp_path / workers, PAHARQ_WORKERS=workers) as (other, _):
            assert finished(other, request)["result"] == result


@pytest.mark.parametrize(
    "effect", [{"speed_std_kmh": 8}, {"decoder": "finite_blocklength", "payload_bits": 32}]
)
def test_an_effect_without_a_formula_costs_rate_and_has_no_exact_value(client, effect):
    request = {"snr_db": 20, "speed_kmh": 120.8, "min_rate": 2, "scheme": "pa_harq_adaptive"}
    request |= {"initial_rate": 5, "seed": 1}
    ideal, result = (finished(client, request | extra)["result"] for extra in ({}, effect))
    assert result["exact_average_rate"] is None
    assert result["average_rate_ci_high"] < ideal["average_rate_ci_low"]


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"trials": 0}, "trials"),
        ({"trials": 1.5}, "trials"),
        ({"seed": 2**53}, "seed"),
        ({"initial_rate": 1}, "initial_rate"),
        ({"speed_std_kmh": 3}, "speed_kmh"),
        ({"decoder": "finite_blocklength"}, "payload_bits"),
        ({"decoder": "finite_blocklength", "payload_bits": 99, "scheme": "basic_arq"}, "decoder"),
    ],
)
def test_what_cannot_run_is_refused_at_once(client, change, field):
    reply = client.post("/simulate", json=PAPER | change)
    assert (reply.status_code, reply.json()["errors"][0]["field"]) == (422, field)


def test_a_long_job_reports_shares_the_workers_and_can_be_cancelled(client):
    job = under_way(client, ENDLESS)
    assert job["status"] == "running" and 0 < job["progress"] < 1 and job["eta_s"] > 0
    assert job["result"]["stopped_by"] is None
    assert finished(client, PAPER | {"trials": "1e3"})["trials_done"] == 1000
    assert client.get("/optimize", params=PAPER).status_code == 200
    cancelled = client.post(f"{job['url']}/cancel").json()
    assert cancelled["status"] == cancelled["result"]["stopped_by"] == "cancelled"
    finished(client, PAPER)
    assert client.get(job["url"]).json() == cancelled
    assert client.delete(job["url"]).status_code == 204
    assert client.get(job["url"]).json()["code"] == "not_found"


def test_jobs_are_listed_newest_first_in_pages(client):
    ids = [finished(client, PAPER | {"trials": 1})["id"] for _ in range(3)]
    page = client.get("/jobs?limit=2&status=Succeeded").json()
    after = client.get(f"/jobs?limit=1&status=succeeded&cursor={page['next_cursor']}").json()
    assert [job["id"] for job in page["jobs"] + after["jobs"]] == ids[::-1]
    assert client.get("/jobs?cursor=x").status_code == 422


def test_concurrent_retries_with_one_key_make_one_job(client):
    def post(request):
        return client.post("/simulate", json=request, headers={"Idempotency-Key": "k"}).json()

    with ThreadPoolExecutor(6) as threads:
        assert len({job["id"] for job in threads.map(post, [PAPER] * 6)}) == 1
    assert post(PAPER | {"seed": 1})["code"] == "idempotency_conflict"
