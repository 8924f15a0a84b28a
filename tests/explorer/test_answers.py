"""The questions, the presets and the form."""

import math
import re

import pytest

from tests.explorer.browser import PAPER, curves, expect, metric, scenario_in_link, settled, unfold
from tests.servers import ROOT

pytestmark = pytest.mark.slow


def without_chart(page):
    """A real link's curve takes many seconds, which a test of the answer need not spend."""
    page.route("**/sweep", lambda route: route.abort())


def three_digits(value):
    return f"{value:#.3g}".rstrip(".")


@pytest.mark.parametrize("preset", ["railway", "train", "bus", "array"])
def test_a_real_preset_leads_with_the_apis_metrics_beside_fixed_harq(page, client, preset):
    without_chart(page)
    page.goto(PAPER)
    page.locator(f"#preset-{preset}").click()
    scenario = scenario_in_link(page)
    link = {name: value for name, value in scenario.items() if name != "target_rate_mbps"}
    for part, scheme in [("value", "pa_harq_optimal"), ("rival", "fixed_harq")]:
        best = client.get("/optimize", params=link | {"scheme": scheme}).json()
        need = client.get("/required-snr", params=scenario | {"scheme": scheme}).json()
        rate = three_digits(best["throughput_mbps"])
        expect(metric(page, "throughput_mbps", part)).to_have_text(rate)
        expect(metric(page, "mcs", part)).to_have_text(str(best["mcs"]))
        expect(metric(page, "margin_db", part)).to_contain_text(f"+{need['margin_db']:.1f}")
        if part == "value":
            loss = three_digits(100 * best["outage_probability"])
            expect(metric(page, "outage_probability")).to_have_text(loss)
    expect(page.locator("#warnings li")).to_have_count(0)
    expect(page.locator(f"#preset-{preset}")).to_have_attribute("aria-pressed", "true")


def test_it_opens_on_the_railway_and_tells_its_need_and_range(page, client):
    without_chart(page)
    page.goto("")
    expect(page.locator("#preset-railway")).to_have_attribute("aria-pressed", "true")
    need = client.get("/required-snr", params=scenario_in_link(page)).json()
    page.get_by_label("What do I need?").check()
    expect(metric(page, "required_snr_db")).to_have_text(f"{need['required_snr_db']:.1f}")
    page.keyboard.press("ArrowRight")
    expect(metric(page, "max_distance_m")).to_have_text(three_digits(need["max_distance_m"] / 1e3))
    guide = client.post("/line", content=(ROOT / "examples/line.json").read_bytes()).json()
    expect(page.locator("#headline")).to_have_text(guide["summary"]["verdict"])
    page.locator("#mast_spacing_m").fill("20000")
    expect(page.locator("#headline")).to_contain_text("leave a gap")
    settled(page)
    drawn = curves(page)
    assert list(drawn) == ["Downlink", "Uplink", "Gap", "Target", "Mast"]
    assert list(drawn["Mast"]) == [0, 20] and min(drawn["Uplink"].values()) < 5
    page.locator("#uplink_noise_figure_db").fill("")
    expect(page.locator("#uplink_noise_figure_db-error")).to_contain_text("the mast receives")


def test_the_plan_is_a_table_for_a_few_bits_and_a_plot_for_exact_feedback(page, client):
    without_chart(page)
    page.goto("")
    link = {name: value for name, value in scenario_in_link(page).items() if "target" not in name}
    speed = client.get("/optimize", params=link).json().get("worst_speed_kmh")
    link |= {} if speed is None else {"speed_kmh": speed, "max_speed_kmh": ""}
    plan = client.get("/plan", params=link).json()["plan"]
    uses = [f"{math.ceil(row['second_round_channel_uses']):,}" for row in plan[::2]]
    expect(page.locator("#plan-rows td:nth-child(4)")).to_have_text(uses)
    expect(page.locator("#plan-version")).to_be_visible()
    page.goto(PAPER)
    expect(page.locator("#plan")).to_be_visible()
    expect(page.locator("#plan-table")).to_be_hidden()
    expect(page.locator("#plan-version")).to_be_hidden()


def test_a_range_from_an_snr_offers_the_missing_transmitter(page, client):
    page.goto(PAPER.replace("get", "reach") + "&target_rate=3")
    page.locator("#add-transmitter").click()
    need = client.get("/required-snr", params=scenario_in_link(page)).json()
    expect(metric(page, "max_distance_m")).to_have_text(three_digits(need["max_distance_m"] / 1e3))
    expect(page.locator("#problem")).to_be_empty()


def test_a_limit_that_cannot_be_met_still_has_its_margin(page, client):
    page.goto(f"{PAPER}&max_outage=0.001")
    need = client.get("/required-snr", params=scenario_in_link(page)).json()
    expect(metric(page, "margin_db")).to_have_text(f"−{-need['margin_db']:.1f}")
    expect(page.locator("#max_outage-error")).to_contain_text("Cannot be met")
    expect(metric(page, "average_rate")).to_have_text("–")


def test_every_field_is_there_with_its_unit_and_help(page, client):
    schemas = client.get("/openapi.json").json()["components"]["schemas"]
    fields = schemas["RequiredSnrRequest"]["properties"] | schemas["SimulateRequest"]["properties"]
    page.goto(PAPER)
    page.get_by_label("Show all help").check()
    settled(page)
    page.locator("#scenario details").evaluate_all("all => all.forEach(one => one.open = true)")
    for name, field in fields.items():
        if quantity := field.get("x-way-to-give"):
            page.locator(f"#way-{quantity.replace(' ', '-')}").select_option(name)
        expect(page.locator(f"#{name}")).to_be_visible()
        expect(page.locator(f"#{name}-help")).to_be_visible()
        expect(page.locator(f"#{name}-help")).to_contain_text(field["description"])
        if unit := field.get("x-unit"):
            short = {"rate_unit": "npcu", "wavelengths": "λ"}.get(unit, unit)
            expect(page.locator(f"#{name}-unit")).to_have_text(short)


def test_another_unit_converts_the_value_and_keeps_the_answer(page, client):
    best = client.get("/optimize?snr_db=20&speed_kmh=110&min_rate=2").json()
    page.goto(f"{PAPER}&separation_wavelengths=1.5&bandwidth_mhz=10&target_rate=3")
    for group in ("Scheme", "Antennas and prediction"):
        unfold(page, group)
    page.locator("#rate_unit").select_option("bpcu")
    expect(page.locator("#min_rate")).to_have_value(f"{2 / math.log(2):.6g}")
    page.locator("#way-separation").select_option("separation_m")
    expect(page.locator("#separation_m")).to_have_value(f"{1.5 * 0.299792458 / 2.68:.6g}")
    page.locator("#way-target").select_option("target_rate_mbps")
    expect(page.locator("#target_rate_mbps")).to_have_value(f"{10 * 4.32809:.6g}")
    page.locator("#way-channel").select_option("sigma")
    expect(page.locator("#sigma")).not_to_have_value("")
    assert float(page.locator("#sigma").input_value()) == pytest.approx(best["sigma"], rel=1e-4)
    expect(metric(page, "initial_rate")).to_have_text(f"{best['initial_rate'] / math.log(2):#.4g}")
    page.locator("#rate_unit").select_option("npcu")
    expect(page.locator("#min_rate")).to_have_value("2")


def test_a_speed_becomes_a_sigma_without_counting_the_floor_twice(page, client):
    scenario = "snr_db=20&speed_kmh=120&min_rate=2&nmse_floor_db=-10"
    page.goto(f"?ask=get&{scenario}")
    page.locator("#way-channel").select_option("sigma")
    expect(page.locator("#sigma")).not_to_have_value("")
    settled(page)
    sigma = client.get(f"/optimize?{scenario}").json()["sigma"]
    expect(page.locator("#sigma-value")).to_have_text(f"{sigma:#.4g}")


def test_the_drawing_shows_the_miss_at_the_speed_or_at_the_worst_one(page, client):
    page.goto(PAPER)
    geometry = client.get("/sigma?speed_kmh=110").json()
    expect(page.locator("#drawing")).to_contain_text(f"miss {100 * geometry['mismatch_m']:.2f} cm")
    expect(page.locator("#matched-speed")).to_have_text(f"{geometry['matched_speed_kmh']:.1f} km/h")
    expect(page.locator("#sigma-value")).to_have_text(f"{geometry['sigma']:#.4g}")
    page.locator("#way-channel").select_option("max_speed_kmh")
    expect(page.locator("#max_speed_kmh")).to_have_value("110")
    page.locator("#max_speed_kmh").fill("200")
    worst = client.get("/optimize?snr_db=20&max_speed_kmh=200&min_rate=2").json()
    expect(page.locator("#geometry-title")).to_contain_text(f"{worst['worst_speed_kmh']:.1f} km/h")
    expect(metric(page, "average_rate")).to_have_text(f"{worst['average_rate']:#.4g}")


def test_an_error_stands_by_its_field_as_text(page):
    page.goto("?snr_db=<i>x</i>&carrier_ghz=2.68e9")
    expect(page.locator("#snr_db-error")).to_contain_text("<i>x</i>")
    expect(page.locator("i")).to_have_count(0)
    page.locator("#snr_db").fill("20")
    expect(page.locator("#snr_db-error")).to_be_empty()
    expect(page.locator("#carrier_ghz-error")).to_contain_text("1e9")
    expect(page.locator("#carrier_ghz")).to_be_visible()


def test_a_slow_answer_shows_that_it_is_coming_and_a_newer_one_aborts_it(page, client):
    page.goto(PAPER)
    expect(page.locator("#chart-readout")).not_to_be_empty()
    page.route("**/batch", lambda route: None, times=1)  # never answered
    with page.expect_request("**/batch"):
        page.locator("#snr_db").fill("25")
    expect(page.locator("#results .working")).to_be_visible()
    expect(page.locator("#results .outcome")).to_have_css("opacity", "0.35")
    with page.expect_event("requestfailed", lambda request: request.url.endswith("/batch")):
        page.locator("#snr_db").fill("27")
    best = client.get("/optimize?snr_db=27&speed_kmh=110&min_rate=2").json()
    expect(metric(page, "average_rate")).to_have_text(f"{best['average_rate']:#.4g}")
    expect(page.locator("#results .outcome")).to_have_css("opacity", "1")
    expect(page.locator("#results .working")).to_be_hidden()


def test_the_question_of_worth_has_the_apis_verdict_and_its_four_vehicles(page, client):
    scenario = "snr_db=20&speed_kmh=110&min_rate=1&max_outage=0.01"
    reply = client.get(f"/compare?{scenario}").json()
    page.goto(f"?ask=worth&{scenario}&from=100&to=120")
    expect(page.locator("#headline")).to_have_text(reply["verdict"])
    expect(page.locator("#tiles .best")).to_have_attribute("data-option", reply["best"])
    settled(page)
    drawn = [curve[110] for name, curve in curves(page).items() if name != "Now"]
    assert drawn == [option["average_rate"] for option in reply["options"][::-1]]
    expect(page.locator("#schemes-panel")).to_be_hidden()


def test_the_loss_limit_is_typed_in_per_cent_and_its_cure_works_as_typed(page):
    without_chart(page)
    page.goto(f"{PAPER}&max_outage=0.07")
    expect(page.locator("#max_outage")).to_have_value("7")
    page.locator("#max_outage").fill("0.1 %")
    assert scenario_in_link(page)["max_outage"] == "0.001"
    error = page.locator("#max_outage-error")
    expect(error).to_contain_text("Cannot be met")
    least, cure = re.findall(r"([\d.]+)\s%", error.inner_text())
    assert float(least) == pytest.approx(float(cure), rel=0.03)
    page.locator("#max_outage").fill(cure)
    expect(metric(page, "outage_probability")).to_have_text(cure)
    page.locator("#max_outage").fill("150")
    expect(error).to_have_text("Give a percentage above 0 and below 100.")


def test_a_loss_below_the_accuracy_is_shown_as_a_bound(page):
    without_chart(page)
    page.goto("")
    expect(metric(page, "outage_probability", "rival")).to_have_text("< 0.0001 %")
    expect(page.locator("#schemes tr", has_text="Fixed HARQ")).to_contain_text("< 0.0001 %")


def test_the_open_groups_have_what_counts_and_the_folded_ones_say_what_they_hold(page):
    without_chart(page)
    page.goto("")
    for name in ("distance_m", "carrier_ghz"):
        expect(page.locator(f"#{name}")).to_be_visible()
    expect(page.locator(".idle").filter(visible=True)).to_have_count(0)
    summary = page.locator("summary", has_text="Transmitter and path")
    expect(summary).to_contain_text("Transmit gain 18 dBi · Other losses 6 dB")
    page.locator("#way-channel").select_option("max_speed_kmh")
    expect(page.locator("#min_speed_kmh")).to_be_visible()
