"""Turns a background job as the database holds it, a *record*, into the `Job` that the API shows.

A record is a dict by the column names of `service.jobs.store`. A table's `request` and `result`
there are the service's own notes, so its `Job` shows only the counts of rows and the result's URL.
"""

from typing import Any

from service.models.jobs import Job, JobKind, JobStatus
from service.models.problems import ProblemError

Record = dict[str, Any]
"""A job's row, some of its columns, or the JSON object in one of them."""


class NoSuchJobError(ProblemError):
    def __init__(self) -> None:
        super().__init__("not_found", "There is no such job. GET /jobs lists them.")


def as_job(record: Record) -> Job:
    status = record["status"]
    result = record["result"]
    url = f"/jobs/{record['id']}"
    if record["kind"] == JobKind.TABLE:
        own = {"request": {}, "result": None, "trials_done": 0, "rows": record["request"]["rows"]}
        own |= {"rows_done": result["rows_done"] if result else 0, "result_url": f"{url}/result"}
    else:
        if result and status in (JobStatus.CANCELLED, JobStatus.FAILED):
            result = result | {"stopped_by": status}
        own = {"request": record["request"], "result": result}
        own["trials_done"] = result["trials"] if result else 0
    shared = (
        "id",
        "kind",
        "status",
        "progress",
        "created_at",
        "started_at",
        "finished_at",
        "error",
    )
    eta_s = record["eta_s"] if status == JobStatus.RUNNING else None
    return Job(url=url, eta_s=eta_s, **{name: record[name] for name in shared}, **own)
