"""Sending a small log with a query, as the guides do."""

from urllib.parse import parse_qsl

REAL = "modem=nr_256qam&fading=tdl_a&bandwidth_mhz=20&scheme=fixed_harq&objective=throughput"
REAL += "&max_outage=0.01"
NOISE = "subcarrier_spacing_khz=15&noise_figure_db=7"
DEAD_ZONE = "km,snr_db\n0,20\n1,-15\n2,-15\n3,-\n4,20\n"


def send(client, body, *query):
    sent = {"content": body} if isinstance(body, str | bytes) else {"json": body}
    return client.post("/batch", params=parse_qsl("&".join(query)), **sent)


def answered(client, body, *query):
    reply = send(client, body, *query)
    assert reply.status_code == 200, reply.text
    return reply.json()


def warnings_of(table_or_row):
    return {warning["code"]: warning["message"] for warning in table_or_row["warnings"]}


def column(table, name):
    return [row.get(name) for row in table["rows"]]


def counts(table):
    return [table["summary"][name] for name in ("answered", "no_service", "no_data")]
