"""Which columns of a log are read as what, and what the reply says about it."""

import csv
import io
import re

import pytest

from tests.helpers import PAPER


def post(client, body, **query):
    sent = {"content": body} if isinstance(body, str) else {"json": body}
    return client.post("/batch", params={"min_rate": 1} | query, **sent)


def codes(reply):
    return {warning["code"]: warning["message"] for warning in reply["warnings"]}


def rate_at(client, **fields):
    return client.post("/optimize", json={"min_rate": 1} | fields).json()["average_rate"]


@pytest.mark.parametrize(
    ("header", "value", "unit"),
    [
        ("velocity(m/s)", 25, "m/s"),
        ("GPS speed (mph)", 90 / 1.609344, "mph"),
        ("Speed [knots]", 90 / 1.852, "knots"),
        ("speedKmh", 90, "km/h"),
        ("Speed_km_h_", 90, "km/h"),
        ("groundSpeedMps", 25, "m/s"),
    ],
)
@pytest.mark.parametrize("as_json", [False, True])
def test_a_speed_with_a_unit_is_converted(client, header, value, unit, as_json):
    row = {header: value, "sinr(db)": 12, "delay(ms)": 31, "Distance": 2, "MCS": 9}
    body = [row] if as_json else f"{','.join(row)}\n{','.join(map(str, row.values()))}\n"
    reply = post(client, body).json()
    assert reply["rows"][0]["average_rate"] == pytest.approx(
        rate_at(client, snr_db=12, speed_kmh=90)
    )
    assert reply["columns"] == [
        {"header": header, "field": "speed_kmh", "unit": unit},
        {"header": "sinr(db)", "field": "snr_db", "unit": "dB"},
    ]
    assert {"delay(ms)", "Distance", "MCS"} <= reply["rows"][0].keys()


def test_rsrp_is_the_power_of_one_subcarrier_and_gives_way_to_sinr(client):
    noise = {"noise_figure_db": 7, "subcarrier_spacing_khz": 15}
    header = "Referenzsignal-Empfangsleistung (RSRP) [dBm]"
    (row,) = post(client, f"{header},sigma\n-95,1\n", **noise).json()["rows"]
    assert row["snr_db"] == pytest.approx(-95 + 173.975 - 41.761 - 7, abs=1e-3)
    reply = post(client, "RSRP,SINR,sigma\n-95,3,1\n-95,-,1\n").json()
    assert reply["rows"][0]["snr_db"] == 3 and "no SNR" in reply["rows"][1]["error"]["detail"]
    assert "'SINR'" in codes(reply)["assumed_unit"]
    assert "column=rsrp_dbm:RSRP" in codes(reply)["column_not_used"]


@pytest.mark.parametrize(
    ("body", "offered"),
    [
        ("Time,Speed,SNR\n1,80,12\n", ["speed_kmh:Speed", "speed_mps:Speed"]),
        ("movingSpeed,SNR\n80,12\n", ["speed_kmh:movingSpeed", "speed_mps:movingSpeed"]),
        ("nr_ssSinr,speed_kmh\n12,80\n", ["snr_db:nr_ssSinr"]),
        ("SNR,SINR,speed_kmh\n12,12,80\n", ["snr_db:SNR", "snr_db:SINR"]),
        ("SNR,SNR,speed_kmh\n12,12,80\n", ["snr_db:1", "snr_db:2"]),
        ([{"Speed": 80, "SNR": 12}], ["speed_kmh:Speed"]),
    ],
)
def test_an_ambiguous_header_is_refused_with_the_option_that_mends_it(client, body, offered):
    refusal = post(client, body)
    assert refusal.status_code == 422 and "The headers are" in refusal.json()["detail"]
    assert set(offered) <= set(re.findall(r"column=(\w+:\w+)", refusal.json()["detail"]))
    (row,) = post(client, body, column=offered[0]).json()["rows"]
    assert row["average_rate"] == rate_at(client, snr_db=12, speed_kmh=80)


def test_columns_by_position_and_in_a_json_body(client):
    expected = rate_at(client, snr_db=12, speed_kmh=90, carrier_ghz=3.5)
    named = ["snr_db:2", "speed_mps:3", "carrier_mhz:4"]
    for body, more in (
        ("a 12 25 3500\nb 12 25 3500\n", {"header": "none"}),
        ("k;x;y;z\na;12;25;3500\n", {}),
    ):
        assert (
            post(client, body, column=named, **more).json()["rows"][0]["average_rate"] == expected
        )
    body = {"rows": [{"a": 12, "speed_kmh": 90, "sigma": "?"}], "defaults": {"carrier_ghz": 3.5}}
    (row,) = post(client, body | {"columns": ["snr_db:a", "ignore:sigma"]}).json()["rows"]
    assert (row["average_rate"], row["input_sigma"]) == (expected, "?")


@pytest.mark.parametrize(
    ("column", "words"),
    [
        ("snr_db", "FIELD:HEADER"),
        ("snr:a", "Did you mean snr_db"),
        ("a:snr_db", "column=snr_db:a"),
        ("snr_db:c", "'a', 'b'"),
        (["snr_db:a", "snr_db:b"], "two columns"),
        (["snr_db:a", "sigma:1"], "twice"),
    ],
)
def test_a_bad_column_option_says_how_to_mend_it(client, column, words):
    assert words in post(client, "a,b\n1,1\n", column=column).json()["detail"]


@pytest.mark.parametrize("mark", ["", "-", "NA", "N/A", "#N/A", "null", "NaN", "[]", "2147483647"])
def test_no_value_falls_back_and_a_built_in_default_is_warned_of(client, mark):
    body = (
        f"snr_db,speed_kmh,carrier_ghz,max_outage\n20,120,3.5,{mark}\n20,120,{mark},\n{mark},9,1,\n"
    )
    given, blank, lost = post(client, body).json()["rows"]
    assert (given["warnings"], list(codes(blank))) == ([], ["default_used"])
    assert blank["average_rate"] == rate_at(client, snr_db=20, speed_kmh=120)
    assert "no SNR" in lost["error"]["detail"]
    assert post(client, body, carrier_ghz=2).json()["rows"][1]["warnings"] == []


def test_a_measured_column_beside_a_default_is_warned_of(client):
    body = "min_rate,SINR,GPS speed (km/h)\n1,3,40\n"
    reply = post(client, body, snr_db=15, speed_kmh=60).json()
    assert reply["rows"][0]["snr_db"] == 15
    for option in ("column=snr_db:SINR", "column=speed_kmh:GPS speed (km/h)"):
        assert option in codes(reply)["column_not_used"]
    assert "column_not_used" in post(client, body, snr_db=15, speed_kmh=60, format="csv").text


def test_a_new_fields_column_is_read_only_beside_a_new_default(client):
    body = "snr_db,sigma,overhead,mcs,MCS,modem,distance_m\n20,1,0.5,9,3,Quectel,50\n"
    before = post(client, body, bandwidth_mhz=10).json()
    assert "column=overhead:overhead" in codes(before)["column_not_used"]
    assert [column["field"] for column in before["columns"]] == ["snr_db", "sigma"]
    (row,) = post(client, body, bandwidth_mhz=10, modem="nr_64qam", min_rate=0.5).json()["rows"]
    assert (row["mcs"], row["MCS"], row["modem"], row["distance_m"]) == (9, "3", "Quectel", "50")
    assert row["average_rate_mbps"] == pytest.approx(5 * row["average_rate"] / 0.6931471805599453)
    (row,) = post(client, body, modem="nr_64qam", initial_rate=2).json()["rows"]
    assert (row["mcs"], row["result_mcs"]) == ("9", 18)


def test_a_column_of_the_newest_field_is_read_only_if_all_its_values_suit_it(client):
    best = {"scheme": "pa_harq_optimal"}
    for other, bits in (("2", 1), ("11", None), ("many", None)):
        reply = post(client, f"snr_db,sigma,feedback_bits\n20,1,1\n20,1,{other}\n", **best).json()
        expected = rate_at(client, snr_db=20, sigma=1, feedback_bits=bits, **best)
        assert reply["rows"][0]["average_rate"] == pytest.approx(expected)
        assert ("column_not_used" in codes(reply)) == (bits is None)


def test_a_generated_client_may_send_a_field_under_two_names(client):
    same, other = post(
        client, [{"snr_db": 9, "speedKmh": v, "speed_kmh": 80} for v in (80, 70)]
    ).json()["rows"]
    assert same["average_rate"] == rate_at(client, snr_db=9, speed_kmh=80)
    assert "column=speed_kmh:speedKmh" in other["error"]["detail"]


@pytest.mark.parametrize("form", ["csv", "xlsx", "json"])
def test_a_reply_that_is_sent_in_again_says_what_it_kept(client, form):
    first = post(client, "snr_db,speed_kmh\n20,100\n", format=form)
    again = client.post("/batch?scheme=fixed_harq", content=first.content).json()
    assert again["rows"][0]["average_rate"] == pytest.approx(
        rate_at(client, snr_db=20, speed_kmh=100)
    )
    drop = re.search(r"column=\S+rate", codes(again)["resent_reply"])[0]
    anew = client.post(f"/batch?scheme=fixed_harq&{drop}", content=first.content).json()
    expected = rate_at(client, snr_db=20, speed_kmh=100, scheme="fixed_harq")
    assert anew["rows"][0]["average_rate"] == pytest.approx(expected)


def test_an_edited_speed_replaces_the_sigma_of_a_reply(client):
    (row,) = csv.DictReader(
        io.StringIO(post(client, "snr_db,speed_kmh\n20,100\n", format="csv").text)
    )
    body = f"{','.join(row)}\n{','.join((row | {'speed_kmh': '120'}).values())}\n"
    assert (
        post(client, body).json()["rows"][0]["sigma"]
        == client.get("/sigma?speed_kmh=120").json()["sigma"]
    )


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("carier_ghz", "carrier_ghz"),
        ("SINR", "snr_db"),
        ("txPower", "tx_power_dbm"),
        ("k_factor", "k_factor_db"),
        ("max_rate", None),
        ("min_outage", None),
        ("rx_gain_offset_db", None),
        ("tx_ports", None),
        ("foliage_db", None),
    ],
)
def test_a_suggestion_means_the_same_thing(client, name, meant):
    detail = client.post("/optimize", json=PAPER | {name: 1}).json()["detail"]
    assert re.findall(r"Did you mean (\w+)", detail) == ([meant] if meant else [])
