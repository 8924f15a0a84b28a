"""A job as the store holds it, and as the API shows it."""

import secrets
from typing import Any

from service.models.jobs import Job, JobStatus
from service.models.protocol_fields import MAX_SEED
from service.models.requests import SimulateRequest

Record = dict[str, Any]


def with_seed(request: SimulateRequest) -> Record:
    """The request as it is stored. If it has no seed, one is drawn."""
    drawn = {"seed": secrets.randbelow(MAX_SEED + 1)} if request.seed is None else {}
    return request.given() | drawn


def as_job(record: Record) -> Job:
    status, result = record["status"], record["result"]
    if result and status in (JobStatus.CANCELLED, JobStatus.FAILED):
        result = result | {"stopped_by": status}
    return Job(
        id=record["id"],
        url=f"/jobs/{record['id']}",
        status=status,
        progress=record["progress"],
        trials_done=result["trials"] if result else 0,
        eta_s=record["eta_s"] if status == JobStatus.RUNNING else None,
        created_at=record["created_at"],
        started_at=record["started_at"],
        finished_at=record["finished_at"],
        request=record["request"],
        error=record["error"],
        result=result,
    )
