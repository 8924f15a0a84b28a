"""A table's task as the store holds it: a request in JSON, and the upload as it came."""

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
    if isinstance(task, BatchTask):
        return task.upload
    return Upload(task.request.model_dump_json(exclude_unset=True).encode())


def checked_request(task: BatchTask | SweepTask) -> Record:
    """Raises ProblemError for a table that the direct route would refuse, but for its length."""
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
    """`form` and `restyled` replace the format and the style that the job was sent with."""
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
    return task.prepare().parts()
