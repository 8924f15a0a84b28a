"""Reads a request's query and body into the service's request classes.

`route.py` makes a `Reader` for each route, and runs it before FastAPI's own handler. A body is
either the fields of a `Fields` class, or an `Upload`, which is a table that is passed on unparsed.
A *scenario* is the inputs that describe one radio link. If the body is one or holds one, fields in
the query replace those of the body.
"""

from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

from fastapi import Request
from starlette.concurrency import run_in_threadpool

from service.formats.forms import fields_of, pairs_of, unique
from service.models import limits
from service.models.declarations import Fields, declared
from service.models.overriding import overridden
from service.models.problems import MAX_LISTED
from service.models.requests import ROW_FIELDS
from service.models.validation import refuse_unknown, validate
from service.tasks import Upload
from service.web.body import receive_body

Pairs = list[tuple[str, Any]]

# A larger body is parsed and checked in a thread, so that it does not hold up the event loop.
_SLOW_TO_CHECK_BYTES = 2**14


class Reader:
    def __init__(self, queries: dict[str, Any], bodies: dict[str, Any], plain: list[str]) -> None:
        """`queries` and `bodies` give the class of each of the endpoint's arguments, by name.

        There is at most one body. `plain` are the names in the query that FastAPI reads itself.
        """
        self._queries = queries
        self._bodies = bodies
        self._names = [*plain, *(name for model in queries.values() for name in model.model_fields)]
        self._body: Any = next(iter(bodies.values()), None)
        self.takes_upload = self._body is Upload
        # The query may replace the fields of a scenario that the body is, or holds.
        holds_scenario = "scenario" in getattr(self._body, "model_fields", ())
        self._replaceable = [*ROW_FIELDS, *declared(self._body)] if holds_scenario else []

    async def read(self, request: Request, upload_path: Path | None) -> dict[str, Any]:
        """The endpoint's arguments, by name. A large upload is written to `upload_path`."""
        query = request.scope["query_string"].decode("latin-1")
        arguments, others = self._read_query(pairs_of(query) if query else [])
        for name in self._bodies:
            content_type = request.headers.get("content-type", "")
            if self.takes_upload:
                content = await receive_body(request, limits.MAX_BATCH_BYTES, upload_path)
                arguments[name] = Upload(content, content_type)
            else:
                arguments[name] = await self._read_fields(request, content_type, others)
        return arguments

    def _read_query(self, pairs: Pairs) -> tuple[dict[str, Any], Pairs]:
        """An instance of each class of the query, and the pairs that belong in the body."""
        if not pairs and self._bodies:
            return {argument: _all_defaults(model) for argument, model in self._queries.items()}, []
        others = [pair for pair in pairs if pair[0] not in self._names]
        arguments = {}
        for argument, model in self._queries.items():
            own = [pair for pair in pairs if pair[0] in model.model_fields]
            if not self._bodies and _is_scenario(model):
                # The model refuses these unknown names, and can say which route takes them.
                own = own + others
                others = []
            arguments[argument] = _validated(model, unique(own, model.repeatable()))
        if self._queries and not _is_scenario(self._body):
            known = [*self._names, *self._replaceable]
            refuse_unknown([name for name, _ in others if name not in known], known)
        return arguments, others

    async def _read_fields(self, request: Request, content_type: str, more: Pairs) -> Fields:
        """The body as its class, where the query's pairs in `more` replace its fields."""
        content = await receive_body(request, limits.MAX_BODY_BYTES)
        assert isinstance(content, bytes)

        def read() -> Fields:
            sent = unique(fields_of(content, content_type), self._body.repeatable())
            return _validated(self._body, overridden(self._body, sent, unique(more)))

        return await run_in_threadpool(read) if len(content) > _SLOW_TO_CHECK_BYTES else read()


def _is_scenario(model: Any) -> bool:
    """Every class that describes a radio link has `speed_kmh`, and no class of options has."""
    return "speed_kmh" in getattr(model, "model_fields", ())


def _validated(model: type[Fields], sent: dict[str, Any]) -> Fields:
    """Validates `sent`. Of a flood of unknown names, it checks only as many as an error lists."""
    if len(sent) > len(known := model.model_fields) + MAX_LISTED:
        sent = dict(islice(((n, v) for n, v in sent.items() if n not in known), MAX_LISTED))
    return validate(model, sent)


@cache
def _all_defaults(model: type[Fields]) -> Fields:
    return validate(model, {})
