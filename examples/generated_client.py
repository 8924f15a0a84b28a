"""An optimum, a batch, a simulation and an error, through a client generated from openapi.json.

examples/README.md says how to generate it. Usage: python examples/generated_client.py [URL]
"""

import sys
from typing import TypeVar

from paharq_client import Client, models
from paharq_client.api.calculations import optimize
from paharq_client.api.simulation import get_job, simulate
from paharq_client.api.tables import batch

T = TypeVar("T")


def answer(reply: T | models.Problem | None) -> T:
    if reply is None or isinstance(reply, models.Problem):
        sys.exit(f"The service answered: {reply}")
    return reply


def main(client: Client) -> None:
    request = models.OptimizeRequest(snr_db=20, sigma=0.1, min_rate=2)
    best = answer(optimize.sync(client=client, body=request))
    print(f"optimum: {best.average_rate:.6f} {best.rate_unit}")

    table = models.BatchRequest(
        defaults=models.Scenario(snr_db=20, sigma=0.1, min_rate=2),
        rows=[
            models.BatchRow(scheme=models.Scheme.PA_HARQ_ADAPTIVE),
            models.BatchRow(initial_rate=1),
        ],
    )
    for row in answer(batch.sync(client=client, body=table)).rows:
        print("row:", row.error.code if row.error else f"{row.average_rate:.4f}")

    run = models.SimulateRequest(snr_db=20, sigma=0.1, min_rate=2, trials=10**7, seed=1)
    job = answer(simulate.sync(client=client, body=run))
    while job.finished_at is None:
        job = answer(get_job.sync(job.id, client=client, wait=30))
    print(f"simulation: {job.status}, {answer(job.result).average_rate:.2f}")

    request.max_outage = 0.001
    refusal = optimize.sync(client=client, body=request)
    if isinstance(refusal, models.Problem):
        print(f"error: {refusal.code}, least outage {refusal.least_outage_probability:.4f}")


if __name__ == "__main__":
    main(Client(sys.argv[1] if sys.argv[1:] else "http://127.0.0.1:8000"))
