"""The one place where a request becomes the arguments of an operation.

An operation is declared as in any FastAPI app, and FastAPI writes the spec from that. But people
send JSON with any content type or encoding, forms, and fields in the query of a POST. So this route
class reads the arguments itself, and words the errors. It knows `Query()` classes, one body,
`Path()` and `Header()` values and the `Request`, but not `Depends()`.
"""

from collections.abc import Callable, Coroutine
from functools import cache
from itertools import islice
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.routing import APIRoute
from starlette.concurrency import run_in_threadpool
from starlette.routing import Match
from starlette.types import Receive, Scope, Send

from service.formats.forms import fields_of, pairs_of, unique
from service.models import limits
from service.models.declarations import Fields, declared
from service.models.overriding import overridden
from service.models.problems import MAX_LISTED
from service.models.requests import ROW_FIELDS
from service.models.validation import refuse_unknown, validate
from service.runtime.spool import remove, spool_path
from service.tasks import Upload
from service.web.body import receive_body
from service.web.replies import json_reply

Pairs = list[tuple[str, Any]]

_SLOW_TO_CHECK_BYTES = 2**14


class TolerantRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        wanted = self.dependant
        assert not wanted.dependencies, "TolerantRoute does not solve Depends()"
        self._queries: dict[str, Any] = {
            p.name: p.field_info.annotation for p in wanted.query_params
        }
        self._query_names = [
            name for model in self._queries.values() for name in model.model_fields
        ]
        self._body: Any = next((p.field_info.annotation for p in wanted.body_params), None)
        # The fields of a scenario in the body may be added to or replaced in the query.
        self._is_scenario = "speed_kmh" in getattr(self._body, "model_fields", ())
        body: Any = self._body
        holds_scenario = "scenario" in getattr(body, "model_fields", ())
        self._replaceable = [*ROW_FIELDS, *declared(body)] if holds_scenario else []
        return self._handle

    async def _handle(self, request: Request) -> Response:
        wanted, query = self.dependant, request.scope["query_string"].decode("latin-1")
        arguments, others = self._read_query(pairs_of(query) if query else [])
        arguments |= request.path_params
        for header in wanted.header_params:
            arguments[header.name] = request.headers.get(header.alias) or None
        if wanted.request_param_name:
            arguments[wanted.request_param_name] = request
        upload_path = spool_path() if self._body is Upload else None
        try:
            for body in wanted.body_params:
                content_type = request.headers.get("content-type", "")
                if self._body is Upload:
                    content = await receive_body(request, limits.MAX_BATCH_BYTES, upload_path)
                    arguments[body.name] = Upload(content, content_type)
                else:
                    arguments[body.name] = await self._read_fields(request, content_type, others)
            reply = await self.endpoint(**arguments)
        finally:
            remove(upload_path)
        return reply if isinstance(reply, Response) else json_reply(reply)

    def _read_query(self, pairs: Pairs) -> tuple[dict[str, Any], Pairs]:
        """An instance of each `Query()` class, and the pairs that belong in the body."""
        if not pairs and self._body is not None:
            return {argument: _all_defaults(model) for argument, model in self._queries.items()}, []
        others = [pair for pair in pairs if pair[0] not in self._query_names]
        arguments = {}
        for argument, model in self._queries.items():
            own = [pair for pair in pairs if pair[0] in model.model_fields]
            if self._body is None and "speed_kmh" in model.model_fields:
                own, others = own + others, []  # to be refused with advice on the other routes
            arguments[argument] = _validated(model, unique(own, model.repeatable()))
        if self._queries and not self._is_scenario:
            known = [*self._query_names, *self._replaceable]
            refuse_unknown([name for name, _ in others if name not in known], known)
        return arguments, others

    async def _read_fields(self, request: Request, content_type: str, more: Pairs) -> Fields:
        content = await receive_body(request, limits.MAX_BODY_BYTES)
        assert isinstance(content, bytes)

        def read() -> Fields:
            sent = unique(fields_of(content, content_type), self._body.repeatable())
            return _validated(self._body, overridden(self._body, sent, unique(more)))

        return await run_in_threadpool(read) if len(content) > _SLOW_TO_CHECK_BYTES else read()

    # Declaring HEAD would add it to the spec. The server drops the body of the reply.
    def matches(self, scope: Scope) -> tuple[Match, Scope]:
        if not self.param_convertors and not scope["path"].endswith(self.path):
            return Match.NONE, {}  # every request passes the routes before its own, so be quick
        return super().matches(_head_as_get(scope))

    async def handle(self, scope: Scope, receive: Receive, send: Send) -> None:
        scope = _head_as_get(scope)
        if scope["method"] not in (self.methods or ()):
            return await super().handle(scope, receive, send)
        # With no dependencies there is nothing for FastAPI's exit stacks to do, but take time.
        reply = await self._handle(Request(scope, receive, send))
        await reply(scope, receive, send)


def _head_as_get(scope: Scope) -> Scope:
    return {**scope, "method": "GET"} if scope.get("method") == "HEAD" else scope


def _validated(model: type[Fields], sent: dict[str, Any]) -> Fields:
    if len(sent) > len(known := model.model_fields) + MAX_LISTED:  # only so many errors are listed
        sent = dict(islice(((n, v) for n, v in sent.items() if n not in known), MAX_LISTED))
    return validate(model, sent)


@cache
def _all_defaults(model: type[Fields]) -> Fields:
    return validate(model, {})


def new_router(*tags: str) -> APIRouter:
    """An operation's id is the name of its function."""
    return APIRouter(
        tags=list(tags),
        route_class=TolerantRoute,
        generate_unique_id_function=lambda route: route.name,
    )
