"""A log, from the dropped file to the workbook and the report."""

import io

import openpyxl
import pytest

from tests.explorer.browser import PAPER, curves, downloaded, drop_log, expect, settled
from tests.helpers import eventually
from tests.servers import ROOT
from tests.tables.logs import DEAD_ZONE

pytestmark = pytest.mark.slow

LOG = "<i>Stop</i>,km,Speed,SINR\n<b>Ash</b>,0,10,25\nBeech,4.5,30,12\nCherry,9,33,oops\n"
MAST = "tx_power_dbm=40&propagation=rma_los&noise_figure_db=7&bandwidth_mhz=10&min_rate=2"


def calculated(page):
    page.locator("#log-run").click()
    expect(page.locator("#route-readout")).not_to_be_empty()
    settled(page, "#log-panel")
    return curves(page, "route")["PA-HARQ"]


def rate(client, query, metric="average_rate"):
    return pytest.approx(client.get(f"/optimize?{query}").json()[metric], rel=1e-5)


def test_a_log_is_confirmed_drawn_and_downloaded(page, client):
    page.goto(PAPER)
    settled(page)
    drop_log(page, LOG, "<u>trip</u>.csv")
    expect(page.locator("#log-name")).to_have_text("<u>trip</u>.csv, 3 rows")
    expect(page.locator("#log-columns th")).to_have_text(["<i>Stop</i>", "km", "Speed", "SINR"])
    expect(page.get_by_label("What SINR is")).to_have_value("snr_db")
    page.locator("#log-run").click()
    expect(page.get_by_label("What Speed is")).to_be_focused()
    page.get_by_label("What Speed is").select_option("speed_mps")

    first = rate(client, "snr_db=25&speed_kmh=36&min_rate=2")
    second = rate(client, "snr_db=12&speed_kmh=108&min_rate=2")
    assert calculated(page) == {0: first, 4.5: second, 9: None}
    expect(page.locator("#log-summary")).to_contain_text("2 of 3")
    expect(page.locator("#log-remarks")).to_contain_text("Line 4")

    workbook = openpyxl.load_workbook(io.BytesIO(downloaded(page, "#log-workbook")))
    header, row, *_ = workbook.worksheets[0].values
    assert row[header.index("average_rate")] == first
    assert "&lt;u&gt;trip" in downloaded(page, "#log-report").decode()
    assert downloaded(page, "#log-image").startswith(b"\x89PNG")

    page.locator("#route-x").select_option("<i>Stop</i>")
    expect(page.locator("#route .xtitle")).to_have_text("<i>Stop</i>")
    expect(page.locator("#route .xtick").first).to_have_text("<b>Ash</b>")
    expect(page.locator("i, u")).to_have_count(0)

    page.locator("#snr_db").fill("5")  # the log gives this, so nothing is outdated
    expect(page.locator("#log-panel .outdated")).to_be_hidden()
    page.locator("#bandwidth_mhz").fill("10")
    expect(page.locator("#log-panel .outdated")).to_be_visible()


def test_a_measured_sinr_or_a_distance_replaces_the_scenarios_own(page, client):
    page.goto(f"?ask=get&{MAST}&distance_m=500&speed_kmh=110")
    settled(page)
    drop_log(page, "SINR,distance_m\n18,9000\n")
    measured = "snr_db=18&speed_kmh=110&min_rate=2&bandwidth_mhz=10"
    assert calculated(page) == {1: rate(client, measured, "average_rate_mbps")}
    drop_log(page, "distance_m\n3000\n")
    planned = f"{MAST}&distance_m=3000&speed_kmh=110"
    assert calculated(page) == {1: rate(client, planned, "average_rate_mbps")}


def test_rates_in_a_log_keep_their_unit(page, client):
    page.goto(f"{PAPER}&rate_unit=bpcu")
    settled(page)
    drop_log(page, "snr_db,Min rate (npcu)\n20,1.5\n")
    assert calculated(page) == {1: rate(client, "snr_db=20&speed_kmh=110&min_rate=1.5")}
    expect(page.locator("#log-summary")).to_contain_text("npcu")


@pytest.mark.parametrize(
    ("text", "has_header", "choices"),
    [
        ("a,b\n7,18\n", True, {"b": "snr_db"}),
        ("7,18\n", False, {"column_2": "snr_db"}),
        ("SINR,SINR\n7,18\n", True, {"SINR": "ignore", "SINR_2": "snr_db"}),
    ],
)
def test_columns_with_strange_or_no_names_can_be_used(page, client, text, has_header, choices):
    page.goto(PAPER)
    settled(page)
    drop_log(page, text)
    page.get_by_label("No header line").set_checked(not has_header)
    settled(page, "#log-panel")
    for header, field in choices.items():
        page.get_by_label(f"What {header} is").select_option(field)
    assert calculated(page) == {1: rate(client, "snr_db=18&speed_kmh=110&min_rate=2")}


def test_a_file_that_cannot_be_read_is_refused_in_words(page):
    page.goto(PAPER)
    settled(page)
    page.locator("#log-file").set_input_files({"name": "a.csv", "mimeType": "", "buffer": b" "})
    expect(page.locator("#log-problem")).to_contain_text("Is empty")
    expect(page.locator("#log-run")).to_be_hidden()


def test_the_railway_answers_every_row_of_our_own_example_over_its_time(page):
    page.goto("")
    settled(page)
    drop_log(page, (ROOT / "examples/drive_test.tsv").read_text())
    expect(page.get_by_label("What RSRP is")).to_have_value("rsrp_dbm")
    page.get_by_label("What Speed is").select_option("speed_kmh")
    page.locator("#log-run").click()
    expect(page.locator("#log-summary")).to_contain_text("120 of 120")
    expect(page.locator("#log-remarks li", has_text="RSRP")).to_contain_text(["17 rows"])
    expect(page.locator("#route-x")).to_have_value("Time")


def test_a_dead_zone_is_drawn_at_zero_and_apart_from_missing_data(page, client):
    goal = "sigma=1&min_rate=1&max_outage=0.1"
    page.goto(f"?ask=get&snr_db=20&{goal}")
    settled(page)
    drop_log(page, DEAD_ZONE)
    good = rate(client, f"snr_db=20&{goal}")
    assert calculated(page) == {0: good, 1: 0, 2: 0, 3: None, 4: good}
    bands = curves(page, "route")
    assert {0.5, 2.5} <= bands["No service, 40 %"].keys() and 3.5 in bands["No data, 20 %"]
    expect(page.locator("#log-summary")).to_contain_text("2 of 5, 40 %")
    expect(page.locator("#log-remarks li", has_text="Cannot be met")).to_contain_text(["2 rows"])


def test_a_table_with_our_own_fields_keeps_the_rest_of_the_form(page, client):
    form = "sigma=1&min_rate=1&bandwidth_mhz=20&delay_spread_ns=30"
    page.goto(f"?ask=get&snr_db=20&{form}&fading=tdl_c")
    settled(page)
    drop_log(page, "snr_db,fading,rx_antennas\n5,tdl_a,2\n")
    own = f"snr_db=5&fading=tdl_a&rx_antennas=2&{form}"
    assert calculated(page) == {1: rate(client, own, "average_rate_mbps")}


def test_a_linear_snr_is_cured_in_the_list(page, client):
    page.goto(PAPER)
    settled(page)
    drop_log(page, "sinr\n10\n1000\n")
    calculated(page)
    expect(page.locator("#log-remarks")).to_contain_text("read it as “SNR (linear)”")
    page.get_by_label("What sinr is").select_option("snr_linear")
    page.locator("#log-run").click()
    expect(page.locator("#log-summary")).to_contain_text("2 of 2")
    assert calculated(page)[2] == rate(client, "snr_db=30&speed_kmh=110&min_rate=2")


def test_a_long_log_becomes_a_job_with_a_progress_bar(page, client):
    def tables():
        return {job["id"] for job in client.get("/jobs?kind=table&limit=1000").json()["jobs"]}

    query = "max_speed_kmh=300&min_rate=1&scheme=fixed_harq"
    page.goto(f"?ask=get&snr_db=20&{query}")
    settled(page)
    before = tables()
    drop_log(page, "SINR,k_factor_db\n" + "".join(f"20,{row / 4}\n" for row in range(60)))
    page.locator("#log-run").click()
    expect(page.locator("#log-done")).to_contain_text("of 60 rows, about")
    assert 0 < page.locator("#log-bar").evaluate("bar => bar.value") < 1
    expect(page.locator("#route-readout")).not_to_be_empty()
    expect(page.locator("#log-progress")).to_be_hidden()
    last = rate(client, f"snr_db=20&k_factor_db=14.75&{query}")
    header, *rows = openpyxl.load_workbook(
        io.BytesIO(downloaded(page, "#log-workbook"))
    ).active.values
    assert rows[-1][header.index("average_rate")] == last
    (kept,) = tables() - before

    page.locator("#log-run").click()
    expect(page.locator("#log-progress")).to_be_visible()
    page.locator("#log-stop").click()
    eventually(lambda: tables() - before == {kept})


def test_a_log_with_a_target_shows_what_its_link_delivers(page, client):
    goal = "sigma=1&min_rate=1&max_outage=0.1"
    page.goto(f"?ask=get&snr_db=20&{goal}")
    settled(page)
    rows = ["LTE,25,2", "LTE,-50,2", "No Signal,-,2", "UMTS,30,2", "LTE,22,"]
    drop_log(page, "\n".join(["Network,rssnr,target_rate", *rows]))
    first, last = (rate(client, f"snr_db={snr_db}&{goal}") for snr_db in (25, 22))
    assert calculated(page) == {1: first, 2: 0, 3: 0, 4: None, 5: last}
    expect(page.locator("#log-summary")).to_contain_text("Least average rate of the link")
    expect(page.locator("#log-remarks")).to_contain_text("2G or 3G")
    expect(page.locator("#log-remarks")).not_to_contain_text("column=")
