"""A log's SNR, RSRP and MCS, and a table with our own fields."""

import csv
import io
import math

import pytest

from tests.tables.logs import NOISE, REAL, answered, column, counts, send, warnings_of

BY_RSRP_DB = -95 - (10 * math.log10(1.380649e-23 * 290 * 15e3 * 1e3) + 7)
PLAIN = "min_rate=1&speed_kmh=100"
EXACT = {"snr_db": 5, "speed_kmh": 100, "bandwidth_mhz": 20, "fading": "tdl_a", "rx_antennas": 4}
EXACT |= {
    "modem": "nr_256qam",
    "scheme": "fixed_harq",
    "objective": "throughput",
    "max_outage": 0.01,
}


def as_csv(row):
    return f"{','.join(row)}\n{','.join(map(str, row.values()))}\n"


@pytest.mark.parametrize("snr", ["SNR", "SINR", "snr_db", "SINR (dB)"])
@pytest.mark.parametrize(
    "named", ["", "column=rsrp_dbm:RSRP", "column=snr_db:2", "column=rsrp_dbm:RSRP&column=snr_db:2"]
)
def test_the_snr_goes_first_and_shows_by_how_much_the_rsrp_flatters(client, snr, named):
    body = f"RSRP,{snr}\n-95,3\n-93,-\n-95,4\n-95,20\n"
    table = answered(client, body, PLAIN, NOISE, named)
    assert column(table, "snr_db") == pytest.approx([3, 6, 4, 20])
    assert [list(warnings_of(row)) for row in table["rows"]] == [[], ["snr_from_rsrp"], [], []]


def test_choosing_one_of_two_rsrps_keeps_the_measured_snr(client):
    body = "RSRP,SNR,NRxRSRP\n-95,3,-99\n-95,-,-90\n"
    assert (
        "column=rsrp_dbm:RSRP" in answered(client, body, PLAIN, NOISE)["rows"][1]["error"]["detail"]
    )
    for choice, expected in (("RSRP", [3, 3]), ("NRxRSRP", [3, 12])):
        table = answered(client, body, PLAIN, NOISE, f"column=rsrp_dbm:{choice}")
        assert column(table, "snr_db") == pytest.approx(expected)


@pytest.mark.parametrize(
    "body", ["RSRP,SINR\n-95,-\n-95,40\n", "RSRP\n-95\n", "RSRP,SINR\n-95,-\n"]
)
def test_an_rsrp_is_never_raised_and_always_warned_of(client, body):
    row = answered(client, body, PLAIN, NOISE)["rows"][0]
    assert row["snr_db"] == pytest.approx(BY_RSRP_DB) and "snr_from_rsrp" in warnings_of(row)


def test_the_excess_counts_each_rows_own_noise(client):
    body = "RSRP,SINR,subcarrier_spacing_khz\n-95,3,15\n-95,-,30\n"
    table = answered(client, body, PLAIN, "noise_figure_db=7")
    assert column(table, "snr_db") == pytest.approx([3, 3 - 10 * math.log10(2)])


@pytest.mark.parametrize(
    "body", ["RSRP (dBm)\n-95\n0\n", "RSRP\n-95\n-0.0\n", [{"rsrp_dbm": -95}, {"rsrp_dbm": "0"}]]
)
def test_an_rsrp_of_zero_has_no_value(client, body):
    table = answered(client, body, PLAIN, NOISE)
    assert counts(table) == [1, 0, 1] and "no SNR" in table["rows"][1]["error"]["detail"]


@pytest.mark.parametrize("header", ["SINR (linear)", "snr_lin", "Linear SINR", "SNR [lin]"])
def test_a_linear_snr_is_converted(client, header):
    table = answered(client, f"time,{header}\n0.1,50\n0.2,400\n", PLAIN)
    assert column(table, "snr_db") == pytest.approx([16.99, 26.02], abs=0.005)


@pytest.mark.parametrize(("header", "cell"), [("RSRP (W)", 10**-12.5), ("RSRP [mW]", 10**-9.5)])
def test_an_rsrp_in_watts_is_converted(client, header, cell):
    assert column(answered(client, f"{header}\n{cell}\n", PLAIN, NOISE), "snr_db") == [
        pytest.approx(BY_RSRP_DB)
    ]


@pytest.mark.parametrize(
    ("body", "is_suspect"),
    [
        ("% time\trsrp\tsinr\n0.1\t2.1e-13\t50\n0.2\t9.4e-13\t412.5\n", True),
        ("rsrp,sinr\n2.1e-13,50\n9.4e-13,4\n", True),
        ("sinr\n50\n72\n", True),
        ("sinr\n50\n255\n", False),
        ("sinr\n50\n412\n-3\n", False),
        ("rsrp,sinr\n-95,50\n0,4\n", False),
    ],
)
def test_an_snr_that_looks_linear_is_suspect(client, body, is_suspect):
    said = warnings_of(answered(client, body, PLAIN))
    assert ("column=snr_linear:sinr" in said.get("suspect_column", "")) == is_suspect
    assert ("column=snr_db:sinr" in said["assumed_unit"]) != is_suspect
    cured = answered(client, body, PLAIN, "column=snr_linear:sinr")
    assert column(cured, "snr_db")[0] == pytest.approx(16.99, abs=0.005)
    assert "suspect_column" not in warnings_of(cured)


@pytest.mark.parametrize(
    ("body", "is_suspect"),
    [
        ("SINR\n" + "0\n" * 50, True),
        ("RSRP\n" + "-85\n-\n" * 50, True),
        ("SINR\n" + "0\n" * 3, False),
        ("SINR\n" + "0\n" * 50 + "1\n", False),
    ],
)
def test_a_link_that_never_changes_is_suspect(client, body, is_suspect):
    assert ("suspect_column" in warnings_of(answered(client, body, PLAIN, NOISE))) == is_suspect


def test_a_logged_mcs_overrides_the_goal_and_the_table_says_so(client):
    body, query = "mcs,SINR(dB)\n28,12\n27,11\n", f"{REAL.replace('256', '64')}&speed_kmh=100"
    table = answered(client, body, query)
    assert table["rows"][0]["outage_probability"] == pytest.approx(0.55, abs=0.01)
    assert "column=ignore:mcs" in warnings_of(table)["suspect_column"]
    cured = answered(client, body, query, "column=ignore:mcs")
    assert max(column(cured, "outage_probability")) <= 0.01


@pytest.mark.parametrize("form", [as_csv, lambda row: [row]], ids=["csv", "json"])
@pytest.mark.parametrize(
    "row",
    [
        EXACT,
        {"snr_db": 9, "sigma": 1, "min_rate": 1, "rx_antennas": 2, "scheme": "fixed_harq"},
        {"snr_db": 9, "sigma": 1, "min_rate": 1, "modem": "NR 64QAM", "mcs": 20},
        {"tx_power_dbm": 40, "propagation": "rma_los", "distance_m": 900, "noise_figure_db": 7}
        | {"bandwidth_mhz": 5, "max_speed_kmh": 80, "payload_bits": 4000, "max_latency_ms": 6},
    ],
)
def test_a_table_written_for_us_is_answered_as_a_single_request(client, row, form):
    single = client.post("/rate" if "mcs" in row else "/optimize", json=row).json()
    assert answered(client, form(row))["rows"] == [single]
    assert answered(client, form(row), "snr_db=0&sigma=0.3")["rows"] == [single]


def test_common_words_do_not_make_a_log_ours(client):
    row = {"snr_db": 9, "sigma": 1, "fading": "flat", "modem": "Quectel", "rx_antennas": 4}
    table = answered(client, as_csv(row | {"scheme": "diversity"}))
    assert [reading["field"] for reading in table["columns"]] == ["snr_db", "sigma", "scheme"]


def test_our_own_table_is_told_what_it_lacks_and_what_conflicts(client):
    (row,) = answered(client, "snr_db,sigma,fading\n9,1,tdl_a\n")["rows"]
    assert row["error"]["errors"][0]["field"] == "bandwidth_mhz"
    body = "snr_db,sigma,fading,k_factor_db,modem\n9,1,tdl_a,5,Quectel\n9,1,flat,5,Quectel\n"
    said = warnings_of(answered(client, body, "bandwidth_mhz=20"))["column_not_used"]
    assert "'k_factor_db' does not go with the other fields in 1 of" in said and "'modem'" in said


def test_the_modulation_follows_the_released_columns(client):
    for extra, name in (({}, "modulation"), ({"modulation": "logged"}, "result_modulation")):
        (row,) = csv.DictReader(io.StringIO(send(client, as_csv(EXACT | extra), "format=csv").text))
        assert list(row)[-3:] == ["mcs", "code_rate", name] and row[name] == "16QAM"
        assert (
            answered(client, [EXACT | extra])["rows"][0].items()
            >= (extra | {name: "16QAM"}).items()
        )
