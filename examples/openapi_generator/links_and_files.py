"""A real link, a plan, logs and every format, through OpenAPI Generator's Python client.

A log is CSV or a workbook, with the columns `SINR` in dB and `v` in m/s. The replies are saved in
the current folder. Usage: python links_and_files.py URL [LOG ...]
"""

import sys
from pathlib import Path

import openapi_client as paharq

COLUMNS = ["snr_db:SINR", "speed_mps:v"]


def one_link(api: paharq.CalculationsApi) -> None:
    link = paharq.OptimizeRequest(
        snr_db=20,
        speed_kmh=110,
        min_rate=1,
        bandwidth_mhz=5,
        fading=paharq.Fading.TDL_A,
        modem=paharq.Modem.NR_64QAM,
    )
    best = api.optimize(link)
    print(f"real link: MCS {best.mcs}, {best.modulation}, {best.average_rate_mbps:.3f} Mbit/s")
    print(f"one number: {api.optimize_value(paharq.OptimizeValue.AVERAGE_RATE_MBPS, link):.3f}")
    Path("link.html").write_text(api.optimize_report(link, title="Line 7"), encoding="utf-8")

    plan = api.plan(paharq.PlanRequest(snr_db=20, sigma=0.1, min_rate=2)).plan
    print(f"plan: {len(plan)} rows, the last at {plan[-1].first_round_snr_db:.3f} dB")


def rows_and_logs(api: paharq.TablesApi, logs: list[str]) -> None:
    row = paharq.BatchRow(snr_db=20, speed_kmh=108, additional_properties={"train": "IC 5"})
    table = paharq.BatchRequest(defaults=paharq.Scenario(min_rate=2), rows=[row])
    (answer,) = api.batch(table).rows
    print(f"row: {answer.additional_properties['train']}, {answer.average_rate:.4f}")
    Path("rows.csv").write_bytes(api.export_batch(paharq.FileFormat.CSV, table))

    for log in logs:
        rows = api.batch_file(log, column=COLUMNS, min_rate=2).rows
        print("log:", *(f"{row.average_rate:.4f}" for row in rows))
        for form in paharq.FileFormat:
            reply = api.export_batch_file(form, log, column=COLUMNS, min_rate=2)
            Path(f"{log}.{form.value}").write_bytes(reply)


def curves(api: paharq.TablesApi) -> None:
    sweep = paharq.SweepRequest(
        scenario=paharq.Scenario(sigma=0.1, min_rate=2),
        x=paharq.SweepAxis(field=paharq.SweepField.SNR_DB, start=10, stop=30, points=5),
    )
    print(f"sweep: {api.sweep(sweep).rows[2].average_rate:.6f}")
    Path("sweep.png").write_bytes(api.export_sweep(paharq.FileFormat.PNG, sweep))
    Path("figure.svg").write_bytes(api.export_figure("rate-vs-snr", paharq.FileFormat.SVG))


if __name__ == "__main__":
    client = paharq.ApiClient(paharq.Configuration(host=sys.argv[1]))
    one_link(paharq.CalculationsApi(client))
    rows_and_logs(paharq.TablesApi(client), sys.argv[2:])
    curves(paharq.TablesApi(client))
