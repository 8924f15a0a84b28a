"""What the logs of phones and routers have: other names, older networks, marks and map formats."""

import gzip
import io
import json
import re
import zipfile

import numpy as np
import pytest

from tests.tables.logs import NOISE, answered, column, counts, send, warnings_of
from tests.tables.test_link_columns import BY_RSRP_DB

STILL = "scheme=fixed_harq&objective=throughput&max_outage=0.1"
MOVING = f"{STILL}&speed_kmh=100"
NOISE_DBM = -95 - BY_RSRP_DB  # in one subcarrier


def log_of(header, *rows):
    return "\n".join(",".join(map(str, row)) for row in [header.split(","), *rows]) + "\n"


@pytest.mark.parametrize(
    "header",
    ["rssnr", "RSSNR", "RS-SNR", "ssSinr", "SS-SINR", "SSSINR", "csiSinr", "CINR", "LTE CINR (dB)"],
)
def test_each_name_of_the_sinr_is_read(client, header):
    table = answered(client, f"n,{header}\n1,13\n2,24\n", MOVING)
    assert column(table, "snr_db") == [13, 24] and "required_snr_db" not in table["summary"]


def test_a_rarer_name_serves_after_the_usual_one_and_before_the_rsrp(client):
    body = log_of("RSRP,SINR,rssnr", (-80, 11, 30), (-80, "-", 12), (-80, "-", "-"))
    table = answered(client, body, MOVING, NOISE)
    assert column(table, "snr_db")[:2] == [11, 12] and column(table, "rssnr") == ["30", "12", "-"]
    assert "snr_from_rsrp" in warnings_of(table["rows"][2])
    two = answered(client, "rssnr,CINR\n11,12\n", MOVING)
    assert re.findall(r"column=snr_db:(\w+)", warnings_of(two)["no_link_column"]) == [
        "rssnr",
        "CINR",
    ]


@pytest.mark.parametrize(
    "words",
    [
        "No Signal",
        "NO_SERVICE",
        "out of service",
        "Kein Netz",
        "Pas de réseau",
        "sin senal",
        "Нет сети",
        "无服务",
        "圏外",
    ],
)
def test_words_for_no_service_count_as_a_rate_of_zero(client, words):
    rows = [("LTE", -90, 15), ("LTE", words, ""), ("LTE", -90, words), (words, "-", "-")]
    rows += [(words, -90, 15), ("LTE", words, 15), ("LTE", "-", "-")]
    for body in (
        log_of("Art,RSRP,SINR", *rows),
        [dict(zip(("network", "RSRP", "SINR"), row, strict=True)) for row in rows],
    ):
        table = answered(client, body, MOVING, NOISE, "column=snr_db:SINR")
        assert counts(table) == [2, 4, 1] and table["summary"]["throughput"]["least"] == 0
        assert list(table["stretches"][0].values()) == ["no_service", 2, 5]
    assert send(client, body, MOVING, NOISE, "format=html").status_code == 200


@pytest.mark.parametrize("header", ["NetworkTech", "Netz", "x"])
@pytest.mark.parametrize(
    "old",
    [
        *("3G", "HSPA+", "UMTS", "3G (HSDPA)", "EDGE", "NETWORK_TYPE_GSM"),
        *("UMTS 2100", "GSM900", "WCDMA FDD", "WCDMA Band 1", "H+"),
    ],
)
def test_the_rows_of_2g_and_3g_have_no_data_and_teach_the_fit_nothing(client, header, old):
    rows = [("LTE", -100, 14), ("5G NSA", -100, "-"), (old, -60, "-"), (old, -60, 0), (old, -61, 0)]
    body = log_of(f"{header},RSRP,SINR", *rows)
    table = answered(client, body, MOVING, NOISE)
    assert column(table, "snr_db") == pytest.approx([14, 14, None, None, None])
    assert counts(table) == [2, 0, 3]
    remark = table["remarks"][0]
    assert remark["rows"] == 3 and "2G or 3G" in remark["message"]
    cure = re.search(r"column=ignore:\w+", remark["message"])[0]
    assert counts(answered(client, body, MOVING, NOISE, cure))[2] == 0


@pytest.mark.parametrize(
    "body",
    [
        "SINR,server\n15,edge\n16,edge\n",
        "SINR,server\n15,edge-100\n16,edge-200\n",
        "SINR,networkType\n15,4\n16,5\n",
        "SINR,ServiceState\n15,IN_SERVICE\n16,OUT_OF_SERVICE\n",
        "SINR,wifi band\n15,2G\n16,5G\n",
        "SINR,NetworkTech,NTech1\n15,4G,2G\n16,4G,3G\n",
        "SINR,note\n15,3G\n16,a bridge\n17,a station\n",
    ],
)
def test_a_column_of_something_else_takes_no_row_out(client, body):
    assert counts(answered(client, body, MOVING))[1:] == [0, 0]


@pytest.mark.parametrize(
    ("header", "networks"),
    [("x", ("LTE 800", "NR n78", "UMTS 2100", "GSM 900")), ("dataNetworkType", (13, 20, 3, 16))],
)
def test_a_network_may_come_with_its_band_or_as_androids_number(client, header, networks):
    rows = [{header: network, "SINR": 10} for network in networks]
    for body in (rows, log_of(f"{header},SINR", *(row.values() for row in rows))):
        table = answered(client, body, MOVING)
        assert column(table, "snr_db") == [10, 10, None, None]


@pytest.mark.parametrize("state", ["OUT_OF_SERVICE", "Searching...", "Not registered"])
def test_the_modems_state_tells_an_outage_from_a_missing_level(client, state):
    body = log_of("ServiceState,SINR", ("IN_SERVICE", 10), (state, ""), ("IN_SERVICE", ""))
    assert counts(answered(client, body, MOVING)) == [1, 1, 1]


@pytest.mark.parametrize("target", ["", "target_rate=1"])
@pytest.mark.parametrize(("header", "levels"), [("SINR", (10, -45, 5)), ("RSRP", (-90, -160, -95))])
def test_a_tunnel_has_no_service_although_it_has_no_speed(client, header, levels, target):
    body = log_of(f"{header},speed_kmh", *zip(levels, (100, "", ""), strict=True))
    table = answered(client, body, STILL, NOISE, "rx_antennas=2", target)
    assert counts(table) == [1, 1, 1]
    assert table["summary"]["link_throughput" if target else "throughput"]["least"] == 0


def test_a_refusal_for_the_rsrp_also_offers_the_sinr_beside_it(client):
    body = log_of("lte_rssnr,lte_rsrp", (10, -80), (3, -90))
    errors = send(client, body, MOVING, NOISE).json()["errors"]
    cures = [re.search(r"column=\w+:\w+", error["message"])[0] for error in errors]
    assert column(answered(client, body, MOVING, NOISE, *cures), "snr_db") == [10, 3]


def test_a_line_through_a_few_db_of_rsrp_is_not_followed_far_beyond_them(client):
    measured = [(rsrp_dbm, rsrp_dbm + 86) for rsrp_dbm in (-84, -82, -80, -78)]
    body = log_of("RSRP,SINR", *measured, (-90, ""), (-112, ""), (-118, ""), (-50, ""))
    table = answered(client, body, MOVING, NOISE)
    assert column(table, "snr_db")[4:] == pytest.approx([-4, -8, -8, 18])


@pytest.mark.parametrize(("slope", "at_minus_90_db"), [(0, 6), (0.05, 4), (0.5, 12), (1, 20)])
def test_the_sinr_is_fitted_to_the_rsrp(client, slope, at_minus_90_db):
    rng = np.random.default_rng(1)
    rsrp_dbm = rng.uniform(-105, -70, 200).round()
    sinr_db = at_minus_90_db + slope * (rsrp_dbm + 90) + rng.normal(0, 2, rsrp_dbm.size)
    rows = [
        *zip(rsrp_dbm, sinr_db.round(1), strict=True),
        (-200, -20),
        (-104, ""),
        (-71, ""),
        (-160, ""),
    ]
    table = answered(client, log_of("RSRP,SINR", *rows), "sigma=1&min_rate=1", NOISE)
    expected = [at_minus_90_db + slope * step for step in (-14, 19)]
    assert column(table, "snr_db")[-3:-1] == pytest.approx(expected, abs=0.9)  # 3 standard errors
    assert table["summary"]["snr_db"]["least"] < -159.99 - NOISE_DBM  # never above the noise's own


def test_the_scatter_of_rows_at_nearly_one_rsrp_is_not_carried_far(client):
    body = log_of("RSRP,SINR", (-100, 2), (-100, 9), (-99, 10), (-99, 3), (-99, 6), (-70, ""))
    assert answered(client, body, MOVING, NOISE)["rows"][-1]["snr_db"] == pytest.approx(6, abs=1)


@pytest.mark.parametrize("sinrs", [[0] * 24, [70, 300.5, 45], [130, -20, 212]])
def test_nothing_is_fitted_to_a_suspect_snr(client, sinrs):
    rows = [(-71 - number, sinr) for number, sinr in enumerate(sinrs)]
    table = answered(client, log_of("RSRP,SNR", *rows, (-95, "-")), MOVING, NOISE)
    assert "suspect_column" in warnings_of(table)
    assert table["rows"][-1]["snr_db"] == pytest.approx(BY_RSRP_DB)


def test_an_rsrp_above_what_a_modem_reports_has_no_value(client):
    table = answered(client, "RSRP\n-31\n-30\n-1\n", MOVING, NOISE)
    assert counts(table) == [1, 0, 2]
    axis = {"field": "rsrp_dbm", "values": [-24]}
    assert (
        "error" not in client.post(f"/sweep?{MOVING}&{NOISE}", json={"x": axis}).json()["rows"][0]
    )


@pytest.mark.parametrize("named", ["", "column=snr_db:rssnr"])
@pytest.mark.parametrize(
    "tenths", [[130, 45, -20, 212], [70, 45, 2147483647], [20, -70, -85, -110]]
)
def test_tenths_of_a_db_are_suspect_and_have_a_cure(client, named, tenths):
    body = log_of("rssnr", *zip(tenths, strict=True))
    warnings = answered(client, body, "sigma=1&min_rate=1&scheme=fixed_harq", named)["warnings"]
    cure = re.search(r"tenths of a dB. If they are, add (\S+)\.", str(warnings))[1]
    cured = answered(client, body, "sigma=1&min_rate=1", cure)
    assert column(cured, "snr_db") == [None if x > 999 else x / 10 for x in tenths]
    assert "suspect_column" not in warnings_of(cured)


@pytest.mark.parametrize("sinrs", [[13, 30, -5], [13, 255], [13, -99, -140], [13.5, 72.5, -3]])
def test_an_ordinary_sinr_or_a_mark_is_not_taken_for_tenths(client, sinrs):
    assert "tenths" not in str(answered(client, log_of("SINR", *zip(sinrs, strict=True)), MOVING))


@pytest.mark.parametrize("speed", ["Speed", "speed_kmh"])
def test_the_first_reply_lists_every_cure(client, speed):
    body = log_of(f"{speed},RSRP,SNR,NRxRSRP", (50, -95, 14, -104), (50, -95, "-", -99))
    query = f"{STILL}&modem=nr_64qam"
    reply = send(client, body, query).json()
    errors = reply["errors"] if "errors" in reply else reply["rows"][1]["error"]["errors"]
    first_cures = (re.search(r"column=\w+:\w+", error["message"]) for error in errors)
    columns = [cure[0] for cure in first_cures if cure]
    assert {"subcarrier_spacing_khz", "noise_figure_db"} <= {error["field"] for error in errors}
    assert column(answered(client, body, query, NOISE, *columns), "snr_db") == [14, 14]


def test_a_refusal_of_a_header_also_says_what_the_query_lacks(client):
    errors = send(client, "SNR,SINR\n1,2\n", "fading=tdl_a").json()["errors"]
    assert [error["field"] for error in errors] == ["SINR", "speed_kmh", "bandwidth_mhz"]


@pytest.mark.parametrize("body", ["n,SINR\n1,9\n", [{"SINR": 9}]])
def test_a_log_with_no_speed_is_asked_for_one(client, body):
    error = answered(client, body, STILL)["rows"][0]["error"]
    assert error["errors"][0]["field"] == "speed_kmh" and "sigma" not in error["detail"]


@pytest.mark.parametrize(
    "body",
    [
        "[Time],[SINR (dB)]\n10:00,12\n",
        "[SINR]\n12\n",
        "[Time]\t[SINR]\r\n10:00\t12\r\n",
        "{Time};{SINR}\n10:00;12\n",
        "[2026-01-01 10:00] A title\nn,SINR\n1,12\n",
    ],
)
def test_text_that_starts_with_a_bracket_is_not_taken_for_json(client, body):
    assert column(answered(client, body, MOVING), "snr_db") == [12]


def feature(geometry, **properties):
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def test_geojson_has_a_row_for_each_feature_with_its_place(client):
    stretch = {"type": "LineString", "coordinates": [[1, 2], [3, 4]]}
    features = [
        feature({"type": "Point", "coordinates": [-31.5, 0.25, 8]}, SINR=12, latitude="own"),
        feature(stretch, SINR=17) | {"id": 4},
        feature(None, SINR=19),
    ]
    collection = {"type": "FeatureCollection", "name": "Trip", "features": features}
    lines = "\n".join(map(json.dumps, features))
    for body in (collection, gzip.compress(json.dumps(collection).encode()), features, lines):
        table = answered(client, body, MOVING)
        point, line, _ = table["rows"]
        assert column(table, "snr_db") == [12, 17, 19]
        assert (point["longitude"], point["feature_latitude"], point["altitude"]) == (
            -31.5,
            0.25,
            8,
        )
        assert (point["latitude"], line["geometry"], line["id"]) == ("own", stretch, 4)
    assert column(answered(client, features[0], MOVING), "snr_db") == [12]
    broken = answered(client, collection | {"features": [7, feature(3, SINR=9), {}]}, MOVING)
    assert counts(broken) == [1, 0, 2]


def packed_map():
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("doc.kml", "<kml/>")
    return file.getvalue()


@pytest.mark.parametrize(
    ("body", "kind"),
    [
        (
            '<?xml version="1.0"?>\n<!-- A trip -->\n<kml xmlns="x">\n<Data name="SNR">1</Data>',
            "KML",
        ),
        ("<kml>\n<SNR>12</SNR></kml>".encode("utf-16"), "KML"),
        (packed_map(), "KML"),
        ('<?xml version="1.0"?><gpx>\n<speed>3</speed></gpx>', "GPX"),
        ('<?xml version="1.0"?>\n<log>\n<SNR>12</SNR></log>', "XML"),
        ("<!DOCTYPE html>\n<html><td>SNR</td></html>", "HTML"),
    ],
)
def test_a_map_or_other_markup_is_refused_by_name_with_what_to_export(client, body, kind):
    detail = send(client, body, MOVING).json()["detail"]
    assert kind in detail and "CSV" in detail and "column=" not in detail
