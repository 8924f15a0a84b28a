"""FastAPI's route, with one step before its own handler.

People send JSON with any content type or encoding, forms, and fields in the query of a POST. So an
endpoint's arguments that are *ours*, which means a `Fields` class or an `Upload`, are read first by
`reading.Reader`, tolerantly and with our own errors. They are hidden from FastAPI, which does
everything else as it always does. The modules of `service.routes` get this through `new_router`.
"""

import inspect
from collections.abc import Callable, Coroutine, Iterator
from contextlib import nullcontext
from contextvars import ContextVar
from functools import partial, update_wrapper, wraps
from typing import Annotated, Any, get_args, get_origin

from fastapi import APIRouter, Request, Response, params
from fastapi.dependencies.models import Dependant
from fastapi.routing import APIRoute

from service.models.declarations import Fields
from service.models.results import Reply
from service.runtime.spool import temporary_path
from service.tasks import Upload
from service.web.reading import Reader
from service.web.replies import JsonReply

Endpoint = Callable[..., Any]

# This carries our arguments past FastAPI's handler to the endpoint. Handing them on as FastAPI
# dependencies would add a tenth to the time of a request for one optimum.
_ARGUMENTS: ContextVar[dict[str, Any]] = ContextVar("arguments")


def redeclared(endpoint: Endpoint, **annotations: Any) -> Endpoint:
    """The same function, with other annotations for some of its parameters."""
    signature = inspect.signature(endpoint, eval_str=True)
    copy = partial(endpoint)
    parameters = [
        parameter.replace(annotation=annotations.get(name, parameter.annotation))
        for name, parameter in signature.parameters.items()
    ]
    vars(update_wrapper(copy, endpoint))["__signature__"] = signature.replace(parameters=parameters)
    return copy


class TolerantRoute(APIRoute):
    """A route that reads our arguments itself. If it takes GET, it also takes HEAD."""

    def __init__(self, path: str, endpoint: Endpoint, **options: Any) -> None:
        self._as_written = partial(APIRoute, endpoint=endpoint, **options)
        self._queries, self._bodies = _our_parameters(endpoint)
        methods = {*(options.get("methods") or ["GET"])}
        # The server drops the body of the reply to a HEAD.
        options["methods"] = methods | {"HEAD"} if "GET" in methods else methods
        super().__init__(
            path, _with_ours_given(endpoint, {*self._queries, *self._bodies}), **options
        )

    def described(self, path: str) -> APIRoute:
        """The route as it was declared, from which the spec is written. `path` has any prefix."""
        return self._as_written(path=path)

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        if _is_a(self.response_model, Reply):  # a field that was not set does not apply
            self.response_model_exclude_unset = True
        handle = super().get_route_handler()
        reader = Reader(self._queries, self._bodies, [*_query_names(self.dependant)])

        async def read_and_handle(request: Request) -> Response:
            with temporary_path() if reader.takes_upload else nullcontext() as path:
                token = _ARGUMENTS.set(await reader.read(request, path))
                try:
                    return await handle(request)
                finally:
                    _ARGUMENTS.reset(token)

        return read_and_handle if self._queries or self._bodies else handle


def _is_a(annotation: Any, kind: type) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, kind)


def _our_parameters(endpoint: Endpoint) -> tuple[dict[str, Any], dict[str, Any]]:
    """By name, the classes that come from the query, and the one that comes from the body."""
    queries = {}
    bodies = {}
    for name, parameter in inspect.signature(endpoint, eval_str=True).parameters.items():
        kind, *marks = (
            get_args(hint) if get_origin(hint := parameter.annotation) is Annotated else [hint]
        )
        marks.append(parameter.default)
        if _is_a(kind, Fields) or kind is Upload:
            if any(isinstance(mark, params.Query) for mark in marks):
                queries[name] = kind
            elif not any(isinstance(mark, params.Depends | params.Param) for mark in marks):
                bodies[name] = kind
    return queries, bodies


def _with_ours_given(endpoint: Endpoint, ours: set[str]) -> Endpoint:
    """The endpoint without the parameters in `ours`, which it takes from `_ARGUMENTS` instead.

    The wrapper need not be async, since FastAPI looks through `wraps` to see whether the endpoint
    is.
    """

    @wraps(endpoint)
    def call(**others: Any) -> Any:
        return endpoint(**_ARGUMENTS.get(), **others)

    signature = inspect.signature(endpoint, eval_str=True)
    others = [parameter for name, parameter in signature.parameters.items() if name not in ours]
    vars(call)["__signature__"] = signature.replace(parameters=others)
    return call if ours else endpoint


def _query_names(dependant: Dependant) -> Iterator[str]:
    """The query parameters that FastAPI reads for an endpoint and all its dependencies."""
    yield from (parameter.alias for parameter in dependant.query_params)
    for dependency in dependant.dependencies:
        yield from _query_names(dependency)


def new_router(*tags: str) -> APIRouter:
    """A router of `TolerantRoute`s, with these tags in the OpenAPI spec.

    An operation's id there is its route's name, which is that of its function unless it is given.
    """
    return APIRouter(
        tags=list(tags),
        route_class=TolerantRoute,
        default_response_class=JsonReply,
        generate_unique_id_function=lambda route: route.name,
    )
