"""Turns the task for a table into what a background job stores, and back.

A *task* (`service.tasks`) is a request for a *batch*, which is an uploaded table of scenarios, or
for a *sweep*, which is a set of curves. A job stores it as two things: the options as JSON, from
`checked_request`, and the bytes from `upload_of`. `restored` makes the task again, both to run the
job and to write its result.
"""

import hashlib
from pathlib import Path
from typing import Any

import orjson

from service.evaluation.solving.parts import Part
from service.formats.forms import unwrap
from service.jobs.records import Record
from service.models.problems import invalid
from service.models.table_requests import Overrides, SweepRequest
from service.models.validation import validate
from service.tables.options import FileOptions, PlotOptions, StyleOptions
from service.tasks import BatchTask, SweepTask, Upload


def upload_of(task: BatchTask | SweepTask) -> Upload:
    """The bytes to store: a batch's body as it came, or a sweep's request as JSON."""
    if isinstance(task, BatchTask):
        return task.upload
    return Upload(task.request.model_dump_json(exclude_unset=True).encode())


def checked_request(task: BatchTask | SweepTask) -> Record:
    """Reads and checks the table, and returns the JSON to store for it.

    Beside the options, that has the number of `rows`, the estimated `seconds` to solve them, and a
    `digest` by which a retry of the same request is known. Raises ProblemError for a table that
    /batch or /sweep would refuse, except that a job may hold more work.
    """
    prepared = task.prepare()
    upload = upload_of(task)
    request: Record = {"operation": "sweep", "format": task.format, "style": task.style.stated()}
    if isinstance(task, BatchTask):
        request |= {"defaults": task.defaults.stated(), "reading": task.reading.stated()}
        request["operation"] = "batch"
    # A retry may wrap the same file in another multipart boundary.
    content, *beside = unwrap(upload.read(), upload.content_type)
    digest = hashlib.sha256(orjson.dumps([request, beside], option=orjson.OPT_SORT_KEYS))
    digest.update(content)
    request |= {"digest": digest.hexdigest(), "content_type": upload.content_type}
    return request | {"rows": prepared.table.size, "seconds": prepared.evaluation.seconds()}


def restored(
    request: Record, upload: bytes | Path, form: str | None = None, **restyled: Any
) -> BatchTask | SweepTask:
    """The task of a stored job. `form` and `restyled` replace the format and style it came with."""
    form = form or request["format"]
    sent = Upload(upload, request["content_type"])
    if request["operation"] == "batch":
        defaults = validate(Overrides, request["defaults"])
        reading = validate(FileOptions, request["reading"])
        style = request["style"]
        return BatchTask(
            sent, defaults, reading, validate(PlotOptions, style), form, True, restyled
        )
    if names := sorted(restyled.keys() - StyleOptions.model_fields.keys()):
        raise invalid(names[0], "Is for a batch. A sweep has it in its request, so leave it out.")
    sweep = validate(SweepRequest, orjson.loads(sent.read()))
    return SweepTask(sweep, validate(StyleOptions, request["style"] | restyled), form, True)


def parts_of(task: BatchTask | SweepTask) -> list[Part]:
    """Reads the table, and cuts its rows into pieces that any process can solve alone."""
    return task.prepare().parts()
