"""Writes the OpenAPI spec, and has helpers with which the routes describe their replies.

`write` lets FastAPI write the spec, and then changes the few things that FastAPI cannot be told,
many of them for the sake of generated clients. A *problem* is an error reply in the JSON of RFC
9457.
"""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from fastapi.routing import APIRoute, RouteContext, iter_route_contexts
from pydantic import BaseModel, GetCoreSchemaHandler

from service.models.problems import MEDIA_TYPE
from service.models.results import Problem
from service.web.route import TolerantRoute

Json = dict[str, Any]
Responses = dict[int | str, Json]

_ERRORS = {
    401: "The service has an API key, and it was not sent.",
    403: "The request came from a page whose origin is not allowed.",
    404: "There is no such job or figure.",
    405: "The path does not take this method.",
    409: "The job is not finished, or was cancelled, or failed.",
    413: "A stated limit is exceeded.",
    422: "The request is not valid, or has no answer.",
    503: "Try again after Retry-After seconds.",
}
_API_KEY = {"type": "http", "scheme": "bearer", "description": "Only if PAHARQ_API_KEY is set."}
BINARY = {"type": "string", "format": "binary"}
TEXT = {"type": "string"}
# Relative to the spec's own address, and so right under any path prefix. FastAPI lists a root path
# before it, in the spec that it serves.
_SERVER = {"url": ".", "description": "Where this spec is served."}


@dataclass(frozen=True)
class DescribedAs:
    """Marks a body that is passed on unread, and names the class that describes it in the spec."""

    model: type[BaseModel]

    def __get_pydantic_core_schema__(self, _: object, handler: GetCoreSchemaHandler) -> Any:
        return handler.generate_schema(self.model)


def header(kind: str, description: str, *, required: bool = True) -> Json:
    """The spec's entry for a header of a reply, whose JSON type is `kind`."""
    return {"description": description, "required": required, "schema": {"type": kind}}


def problems(*statuses: int) -> Responses:
    """The `responses` of an operation that can be refused in these ways."""
    unfinished = "Seconds to wait. It is absent if the job failed or was cancelled."
    retry_after = {
        409: header("integer", unfinished, required=False),
        503: header("integer", "Seconds to wait."),
    }
    responses: Responses = {}
    for status in statuses:
        responses[status] = {"model": Problem, "description": _ERRORS[status]}
        if status in retry_after:
            responses[status]["headers"] = {"Retry-After": retry_after[status]}
    return responses


REFUSALS = problems(401, 413, 422, 503)
"""The error replies of any operation that works out an answer."""


def content(schema: Json, *media_types: str) -> Json:
    return {"content": {media_type: {"schema": schema} for media_type in media_types}}


def write(app: FastAPI, open_paths: tuple[str, ...]) -> Json:
    """The app's spec. `open_paths` are those that never need the API key."""
    with warnings.catch_warnings():
        # FastAPI hides this one itself, but not for classes that are built on first use.
        warnings.filterwarnings("ignore", "The 'alias' attribute")
        described = list(map(_as_declared, iter_route_contexts(app.routes)))
        spec = get_openapi(
            title=app.title,
            version=app.version,
            description=app.description,
            routes=described,
            separate_input_output_schemas=False,
        )
    routes = [route for route in described if isinstance(route.original_route, APIRoute)]
    spec["servers"] = [_SERVER]
    spec["components"]["securitySchemes"] = {"apiKey": _API_KEY}
    spec["security"] = [{}, {"apiKey": []}]
    for name in ("TableFormat", "SweepFormat"):
        _unlist_columns(spec["components"]["schemas"][name])
    for route, operation in _operations(spec, routes):
        if route.path in open_paths:
            operation["security"] = []
        for status, response in operation["responses"].items():
            # FastAPI gives an error the media type of the successful reply.
            if int(status) >= 400 and "content" in response:
                response["content"] = {MEDIA_TYPE: next(iter(response["content"].values()))}
        for parameter in operation.setdefault("parameters", []):
            _simplify(parameter, beside_body="requestBody" in operation)
        _add_example(route, operation)
    return spec


def _as_declared(included: RouteContext) -> RouteContext:
    """The route with the arguments that a `TolerantRoute` reads itself and hides from FastAPI."""
    route = included.original_route
    if isinstance(route, TolerantRoute):
        return RouteContext(route.described(str(included.path)))
    return included


def _unlist_columns(formats: Json) -> None:
    """Takes `columns` out of an enumeration of reply formats, and says so in its description.

    That format is JSON, but not of the schema that the operations with a `format` query declare.
    """
    formats["enum"].remove("columns")
    formats["description"] += ". It is accepted here, but only the export operations list it."


def _operations(spec: Json, routes: Iterable[RouteContext]) -> Iterator[tuple[RouteContext, Json]]:
    for route in routes:
        for method in route.methods or () if route.include_in_schema else ():
            yield route, spec["paths"][route.path][method.lower()]


def _add_example(route: RouteContext, operation: Json) -> None:
    """Adds the `example` of the request's class, and any `real_link_example`, to an operation."""
    for body in route.dependant.body_params:
        described = (m.model for m in body.field_info.metadata if isinstance(m, DescribedAs))
        model: Any = next(described, body.field_info.annotation)
        sent = next(iter(operation["requestBody"]["content"].values()))
        if real_link := getattr(model, "real_link_example", None):
            sent["examples"] = {
                "paper": {"summary": "The paper's link", "value": model.example},
                "real_link": {"summary": "A real link: a train and a 5G modem", "value": real_link},
            }
        elif example := getattr(model, "example", None):
            sent["example"] = example
    for query in route.dependant.query_params:
        example = getattr(query.field_info.annotation, "example", {})
        for parameter in operation["parameters"]:
            if parameter["name"] in example:
                parameter["example"] = example[parameter["name"]]


def _simplify(parameter: Json, beside_body: bool) -> None:
    """Trims a parameter's schema. `beside_body` says that its operation also takes a body."""
    schema = parameter["schema"]
    schema.update(schema.pop("anyOf", [{}])[0])  # a query has no null
    for key in ("title", "description"):
        schema.pop(key, None)
    if "example" in schema:
        parameter["example"] = schema.pop("example")
    # Beside a body, a client would send a default twice. And OpenAPI Generator loses the type of
    # a choice that has anything beside its $ref.
    if "default" in schema and (beside_body or "$ref" in schema):
        parameter["description"] = (
            parameter.get("description", "") + f" The default is `{schema.pop('default')}`."
        )
