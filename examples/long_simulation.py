"""Runs a long simulation on a running service and shows its progress. Ctrl-C cancels it.

Needs httpx. Usage: python examples/long_simulation.py [--url URL] [--trials 1e9]
"""

import argparse
import sys
from typing import Any

import httpx

SCENARIO = {"snr_db": 20, "speed_kmh": 110, "min_rate": 2, "seed": 1}
BAR_WIDTH = 24


def job_of(reply: httpx.Response) -> Any:
    if reply.is_error:
        sys.exit(f"The service answered {reply.status_code}: {reply.text}")
    return reply.json()


def show_progress(job: dict[str, Any]) -> None:
    bar = "#" * int(job["progress"] * BAR_WIDTH)
    line = f"[{bar:.<{BAR_WIDTH}}] {job['progress']:4.0%}"
    if result := job["result"]:
        line += f"  {result['average_rate']:.5f} {result['rate_unit']}"
    if job["eta_s"]:
        line += f"  {job['eta_s']:.0f} s left"
    print(f"\r{line:<70}", end="", file=sys.stderr, flush=True)


def simulate(client: httpx.Client, trials: float) -> Any:
    job = job_of(client.post("/simulate", json=SCENARIO | {"trials": trials}))
    path = f"/jobs/{job['id']}"
    try:
        while job["status"] in ("queued", "running"):
            show_progress(job)
            job = job_of(client.get(path, params={"wait": 1}))
    except KeyboardInterrupt:
        job = job_of(client.post(f"{path}/cancel"))  # it keeps the estimate so far
    show_progress(job)
    print(file=sys.stderr)
    return job


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--url", default="http://127.0.0.1:8000")
    parser.add_argument("--trials", type=float, default=1e9)
    arguments = parser.parse_args()
    try:
        with httpx.Client(base_url=arguments.url, timeout=30) as client:
            job = simulate(client, arguments.trials)
    except httpx.TransportError as error:
        sys.exit(f"No answer from {arguments.url} ({error}). Start the service with paharq serve.")
    if job["status"] == "failed":
        sys.exit(f"The job failed: {job['error']}")
    print(f"{job['status']} after {job['trials_done']:,} trials")
    if result := job["result"]:
        low, high = result["average_rate_ci_low"], result["average_rate_ci_high"]
        print(f"simulated {result['average_rate']:.6f}, 95 % interval {low:.6f} to {high:.6f}")
        print(f"exact     {result['exact_average_rate']:.6f}")


if __name__ == "__main__":
    main()
