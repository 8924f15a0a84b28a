"""The simulation's panel."""

import pytest

from tests.explorer.browser import PAPER, expect

pytestmark = pytest.mark.slow


def test_a_simulation_shows_its_loss_and_is_dimmed_once_the_inputs_change(page, client):
    page.goto(f"{PAPER}&trials=20000&seed=3")
    expect(page.locator("#snr_db")).to_have_value("20")
    page.locator("#start").click()
    expect(page.locator("#job-status")).to_have_text("succeeded")
    request = {"snr_db": 20, "speed_kmh": 110, "min_rate": 2, "trials": 20000, "seed": 3}
    job = client.post("/simulate", json=request).json()
    result = client.get(f"/jobs/{job['id']}?wait=60").json()["result"]
    expect(page.locator("#estimate .value")).to_have_text(
        [f"{result['average_rate']:#.6g}", f"{100 * result['outage_probability']:#.3g} %", "20,000"]
    )
    page.locator("#snr_db").fill("21")
    expect(page.locator("#simulated")).to_have_css("opacity", "0.35")
    page.locator("#snr_db").fill("20")
    expect(page.locator("#simulated")).to_have_css("opacity", "1")


def test_a_range_of_speeds_is_simulated_at_the_worst(page, client):
    scenario = "snr_db=20&max_speed_kmh=100&min_rate=2"
    page.goto(f"?ask=get&{scenario}&trials=1000")
    expect(page.locator("#snr_db")).to_have_value("20")
    with page.expect_request("**/simulate") as sent:
        page.locator("#start").click()
    worst = client.get(f"/optimize?{scenario}").json()["worst_speed_kmh"]
    assert sent.value.post_data_json["speed_kmh"] == worst
    expect(page.locator("#estimate")).to_contain_text("At the worst speed")


def test_a_simulation_is_started_and_cancelled_by_keyboard(page):
    page.goto("?trials=1e11")
    expect(page.locator("#trials")).to_have_value("1e11")
    page.locator("#start").press("Enter")
    expect(page.locator("#estimate")).to_contain_text("95 % interval")
    expect(page.locator("#cancel")).to_be_focused()
    page.keyboard.press("Enter")
    expect(page.locator("#job-status")).to_have_text("cancelled")
    expect(page.locator("#start")).to_be_focused()
    assert 0 < float(page.locator("#progress").get_attribute("value")) < 1
