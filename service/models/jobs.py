"""The replies that describe jobs, and the query options of the routes that serve them.

A *job* is work that runs in the background, and that the caller polls for. It is a Monte Carlo
simulation of packets, or a *table*, which is the answers for many sets of inputs. `service.jobs`
stores and runs them.
"""

from datetime import datetime
from enum import StrEnum
from typing import Annotated

from pydantic import Field, PlainSerializer

from service.models import limits
from service.models.declarations import Options
from service.models.marks import (
    Unit,
)
from service.models.requests import SimulateRequest
from service.models.results import Reply, Result


class JobStatus(StrEnum):
    """A job is `queued`, then `running`, and ends as `succeeded`, `failed` or `cancelled`."""

    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"


class JobKind(StrEnum):
    """`simulation` comes from /simulate, and `table` from /jobs/batch or /jobs/sweep."""

    SIMULATION = "simulation"
    TABLE = "table"


UNFINISHED = (JobStatus.QUEUED.value, JobStatus.RUNNING.value)
# A time always has its microseconds, so that a client can parse every one with the same pattern.
UtcTime = Annotated[datetime, PlainSerializer(lambda time: f"{time:%Y-%m-%dT%H:%M:%S.%f}Z")]


class WaitOption(Options):
    wait: Annotated[
        float | None,
        Field(ge=0, le=limits.MAX_WAIT_S),
        Field(
            description="Hold the reply until the job ends, for at most this many seconds. It is "
            "held for 55 s at most, since proxies give up at 60."
        ),
        Unit("s"),
    ] = None


class JobFilter(Options):
    status: Annotated[
        JobStatus | None, Field(description="List only the jobs with this status.")
    ] = None
    kind: Annotated[
        JobKind | None, Field(description="The jobs to list; simulations if absent.")
    ] = None
    limit: Annotated[int, Field(ge=1, le=1000, description="The most jobs on a page.")] = 50
    cursor: Annotated[str | None, Field(description="The next_cursor of the page before.")] = None


class SimulationResult(Result):
    """A simulated result, with its uncertainty."""

    trials: int = Field(description="Packets that this estimate rests on.")
    seed: int = Field(description="The random seed.")
    average_rate_std_error: float = Field(description="Standard error, in rate_unit.")
    average_rate_ci_low: float = Field(description="Bottom of the 95 % interval, in rate_unit.")
    average_rate_ci_high: float = Field(description="Top of the 95 % interval, in rate_unit.")
    outage_ci_low: float = Field(description="Bottom of the 95 % interval of the outage share.")
    outage_ci_high: float = Field(description="Top of the 95 % interval of the outage share.")
    stopped_by: str | None = Field(
        description="trials, target_relative_error, cancelled or failed; null while the job runs."
    )
    paharq_version: str = Field(description="The version of the package that simulated.")
    numpy_version: str = Field(description="The version of NumPy that drew the numbers.")


class Job(Reply):
    """A simulation or a table in the background. It is kept until it is deleted."""

    id: str = Field(description="The job's identifier.")
    url: str = Field(description="The path at which to get it.")
    status: JobStatus = Field(description="Where the job is.")
    progress: float = Field(description="Share of the work that is done, from 0 to 1.")
    trials_done: int = Field(description="Packets simulated so far; 0 for a table.")
    eta_s: float | None = Field(description="Expected time to the end, in seconds, while running.")
    created_at: UtcTime = Field(description="When it was accepted, in UTC.")
    started_at: UtcTime | None = Field(description="When it began, in UTC.")
    finished_at: UtcTime | None = Field(description="When it ended, in UTC.")
    request: SimulateRequest = Field(
        description="The request with its seed, which repeats the run. Empty for a table."
    )
    error: str | None = Field(description="Why the job failed.")
    result: SimulationResult | None = Field(
        description="A simulation's result, or its estimate so far."
    )
    kind: JobKind = Field(default=JobKind.SIMULATION, description="What the job works out.")
    rows: int | None = Field(default=None, description="For a table: how many rows it has.")
    rows_done: int | None = Field(default=None, description="For a table: the rows that are done.")
    result_url: str | None = Field(
        default=None, description="For a table: the path at which to get it, once it has succeeded."
    )


class JobList(Reply):
    """A page of jobs, newest first."""

    jobs: list[Job] = Field(description="The jobs.")
    next_cursor: str | None = Field(description="The cursor of the next page; null on the last.")
