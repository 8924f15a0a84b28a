"""The command `paharq simulate`, which estimates a link's performance by Monte Carlo.

The route /simulate stores such a simulation as a *job*, and runs it in the background. The command
runs it in the foreground and stores nothing, but `--json` still prints it in the form of a job.
"""

import signal
import threading
from typing import IO, Any

import click

from service.cli.options import command_for, request_from, scenario_file
from service.cli.terminal import print_json, print_result, progress_bar
from service.models.requests import SimulateRequest

# This is the exit status by which a shell reports a command that Ctrl-C ended.
_INTERRUPTED = 128 + signal.SIGINT


@command_for(SimulateRequest)
@scenario_file
def simulate(file: IO[bytes] | None, as_json: bool, **options: Any) -> None:
    """Simulate packets on all cores. Ctrl-C stops it, and prints the estimate so far.

    FILE is a scenario in JSON, whose fields the options replace.

    \b
    Example: paharq simulate --snr-db 20 --sigma 0.1 --min-rate 2 --trials 1e8 --seed 1
    """
    from service.jobs.foreground import run_in_foreground
    from service.settings import load_settings

    request = request_from(SimulateRequest, options, file)
    stop = threading.Event()
    signal.signal(signal.SIGINT, lambda *_: stop.set())
    with progress_bar("Simulating") as show:
        job = run_in_foreground(
            request, load_settings().workers, stop, show or (lambda share: None)
        )
    if as_json:
        print_json(job, exclude={"id", "url"})  # There is no stored job to ask for.
    elif job.result is not None:
        print_result(job.result, False, request.objective)
    if stop.is_set():
        click.echo(f"paharq: stopped after {job.trials_done:,} trials.", err=True)
        raise SystemExit(_INTERRUPTED)
