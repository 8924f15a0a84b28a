"""The chart, and the ways to take a scenario elsewhere."""

import csv
import json
import shlex

import pytest

from tests.explorer.browser import PAPER, curves, downloaded, expect, metric, settled

pytestmark = pytest.mark.slow

# As the first release's "Copy link" wrote it.
RELEASED_LINK = (
    "?snr_db=27&speed_kmh=110&carrier_ghz=2.68&feedback_delay_ms=5&separation_wavelengths=1.5"
    "&nmse_floor_db=&min_rate=2&initial_rate=&rate_unit=bpcu&scattering=jakes&sigma_model=paper"
    "&sigma=0.1&over=speed_kmh&scheme=pa_harq&trials=1e8&seed="
)


def drawn(page):
    expect(page.locator("#chart-readout")).not_to_be_empty()
    settled(page)
    return curves(page)


def test_any_metric_is_drawn_over_any_field_with_the_present_point(page, client):
    page.goto(f"{PAPER}&target_rate=3")
    page.get_by_label("Result", exact=True).select_option("required_snr_db")
    page.get_by_label("Curve over").select_option("min_rate")
    page.get_by_label("From", exact=True).fill("1")
    page.get_by_label("To", exact=True).fill("2.5")
    lines = drawn(page)
    ask = "/required-snr?speed_kmh=110&target_rate=3"
    now = client.get(f"{ask}&min_rate=2").json()["required_snr_db"]
    end = client.get(f"{ask}&min_rate=1&scheme=fixed_harq").json()["required_snr_db"]
    assert lines["Now"] == {2: pytest.approx(now)}
    assert lines["Fixed HARQ"][1] == pytest.approx(end)
    assert max(lines["PA-HARQ"]) == 2.5
    expect(page.locator("#chart")).to_contain_text("Required SNR (dB)")


def test_a_peak_far_narrower_than_the_grid_is_resolved(page, client):
    scenario = "snr_db=20&min_rate=2&carrier_ghz=28&separation_m=0.2&scheme=pa_harq_adaptive"
    page.goto(f"?ask=get&{scenario}&speed_kmh=50&to=500")
    rates = drawn(page)["PA-HARQ, adaptive"]
    peak = client.get(f"/optimize?{scenario}&speed_kmh=144").json()["average_rate"]
    near = {"field": "speed_kmh", "start": 140, "stop": 148, "points": 401}
    fields = dict(pair.split("=") for pair in scenario.split("&"))
    fine = client.post("/sweep", json={"scenario": fields, "x": near}).json()["summary"]
    assert max(rates.values()) == pytest.approx(peak)
    assert min(rates.values()) == pytest.approx(fine["average_rate"]["least"], rel=2e-3)


def test_the_readout_follows_the_pointer_and_the_arrow_keys(page):
    page.goto(f"{PAPER}&over=snr_db")
    rates = drawn(page)["PA-HARQ"]
    readout = page.locator("#chart-readout")
    expect(readout).to_contain_text(f"SNR 20 dB: PA-HARQ {rates[20]:#.4g} npcu")
    page.locator("#chart .nsewdrag").hover(force=True)
    expect(readout).to_contain_text(f"SNR 22.5 dB: PA-HARQ {rates[22.5]:#.4g} npcu")
    expect(page.locator("#chart .hoverlayer")).to_contain_text(f"{rates[22.5]:.4g}")
    page.locator("#chart").press("End")
    page.keyboard.press("ArrowLeft")
    expect(readout).to_contain_text(f"SNR 44.25 dB: PA-HARQ {rates[44.25]:#.4g} npcu")


def test_a_metric_that_the_scenario_lacks_is_explained(page):
    page.goto(f"{PAPER}&y=throughput_mbps")
    expect(page.locator("#curve-problem")).to_contain_text("needs bandwidth_mhz")


def test_results_can_be_taken_away(page, client):
    page.goto(f"{PAPER}&over=snr_db")
    page.locator("#snr_db").fill("27")
    rate = client.get("/optimize?snr_db=27&speed_kmh=110&min_rate=2").json()["average_rate"]
    expect(page.locator("#schemes td").first).to_have_text(f"{rate:#.4g}")
    settled(page)

    page.get_by_text("Copy as curl").click()
    command = shlex.split(page.locator("#copied").inner_text())
    rows = client.post(command[1], json=json.loads(command[-1])).json()["rows"]
    assert rows[0]["average_rate"] == pytest.approx(rate)

    table = csv.DictReader(downloaded(page, "#download").decode("utf-8-sig").splitlines())
    point = next(row for row in table if float(row["x"]) == 27)
    assert float(point["average_rate"]) == pytest.approx(rate)
    assert downloaded(page, "#save-image").startswith(b"\x89PNG")
    assert f"{rate:.4g}" in downloaded(page, "#report").decode()

    page.get_by_label("Curve over").select_option("sigma")
    page.get_by_text("Copy link").click()
    page.goto(page.locator("#copied").inner_text())
    expect(metric(page, "average_rate")).to_have_text(f"{rate:#.4g}")
    expect(page.locator("#chart")).to_contain_text("Prediction error σ")


def test_a_link_from_the_first_release_opens_as_it_did(page, client):
    page.goto(RELEASED_LINK)
    best = client.get("/optimize?snr_db=27&sigma=0.1&min_rate=2&rate_unit=bpcu").json()
    expect(metric(page, "average_rate")).to_have_text(f"{best['average_rate']:#.4g}")
    assert {"Open loop", "Basic ARQ", "Diversity"} <= drawn(page).keys()
    expect(page.locator("#chart")).to_contain_text("Speed (km/h)")
    expect(page.locator("#trials")).to_have_value("1e8")

    page.goto("?snr_db=27&min_rate=")
    best = client.get("/optimize?snr_db=27&speed_kmh=110&scheme=open_loop").json()
    row = page.locator("#schemes tr", has_text="Open loop")
    expect(row).to_contain_text(f"{best['average_rate']:#.4g}")
    expect(page.locator("#min_rate")).to_have_value("")


def test_the_user_chooses_the_schemes_and_a_link_keeps_them(page):
    page.goto(PAPER)
    page.get_by_text("Schemes", exact=True).click()
    page.get_by_role("checkbox", name="Open loop").check()
    page.get_by_role("checkbox", name="Fixed HARQ").uncheck()
    assert list(drawn(page)) == ["PA-HARQ", "Open loop", "Now"]
    page.reload()
    assert list(drawn(page)) == ["PA-HARQ", "Open loop", "Now"]
    page.get_by_text("Schemes", exact=True).click()
    page.get_by_role("checkbox", name="Open loop").uncheck()
    expect(page.locator("#show-pa_harq")).to_be_disabled()
    page.get_by_label("All schemes").check()
    assert len(drawn(page)) == 9

    page.goto(f"{PAPER}&rx_antennas=2&over=snr_db&schemes=open_loop,diversity")
    expect(page.locator("#curve-problem")).to_contain_text("Diversity has no curve here.")


def test_losses_are_drawn_in_per_cent_and_linked_as_shares(page, client):
    scenario = "snr_db=30&sigma=0.5&min_rate=1&max_outage=0.02"
    page.goto(f"?ask=get&{scenario}&over=max_outage&y=outage_probability&from=0.01")
    expect(page.locator("#from")).to_have_value("1")
    page.locator("#to").fill("5")
    loss = client.get(f"/optimize?{scenario}").json()["outage_probability"]
    lines = drawn(page)
    assert lines["Now"] == {2: pytest.approx(100 * loss)}
    assert (min(lines["PA-HARQ"]), max(lines["PA-HARQ"])) == (1, 5)
    assert "from=0.01&to=0.05" in page.url


@pytest.mark.parametrize("preset", ["paper", "railway", "train", "bus", "array"])
def test_the_charts_axis_is_in_view_on_a_laptop(page, preset):
    page.set_viewport_size({"width": 1440, "height": 900})
    page.goto(PAPER)
    page.locator(f"#preset-{preset}").click()
    settled(page)
    expect(page.locator("#chart .xtitle")).to_be_in_viewport(ratio=1, timeout=1000)
