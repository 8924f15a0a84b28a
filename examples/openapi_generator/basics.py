"""An optimum, a batch, a simulation and an error, through OpenAPI Generator's Python client.

examples/README.md says how to generate it. Usage: python basics.py [URL]
"""

import sys

import openapi_client as paharq


def main(client: paharq.ApiClient) -> None:
    calculations, simulation = paharq.CalculationsApi(client), paharq.SimulationApi(client)

    request = paharq.OptimizeRequest(snr_db=20, sigma=0.1, min_rate=2)
    best = calculations.optimize(request)
    print(f"optimum: {best.average_rate:.6f} {best.rate_unit.value}")

    table = paharq.BatchRequest(
        defaults=paharq.Scenario(snr_db=20, sigma=0.1, min_rate=2),
        rows=[
            paharq.BatchRow(scheme=paharq.Scheme.PA_HARQ_ADAPTIVE),
            paharq.BatchRow(initial_rate=1),
        ],
    )
    for row in paharq.TablesApi(client).batch(table).rows:
        print("row:", row.error.code if row.error else f"{row.average_rate:.4f}")

    run = paharq.SimulateRequest(snr_db=20, sigma=0.1, min_rate=2, trials=10**7, seed=1)
    job = simulation.simulate(run)
    while job.finished_at is None:
        job = simulation.get_job(job.id, wait=30)
    print(f"simulation: {job.status.value}, {job.result.average_rate:.2f}")

    request.max_outage = 0.001
    try:
        calculations.optimize(request)
    except paharq.ApiException as refusal:
        problem = refusal.data
        print(f"error: {problem.code}, least outage {problem.least_outage_probability:.4f}")


if __name__ == "__main__":
    url = sys.argv[1] if sys.argv[1:] else "http://127.0.0.1:8000"
    main(paharq.ApiClient(paharq.Configuration(host=url)))
