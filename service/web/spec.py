"""The OpenAPI spec.

The routes read their own input, to take it as people send it, so FastAPI cannot infer it.
`operation` records each route's models, and `complete_spec` turns those into schemas on demand.
"""

import copy
from typing import Any, NamedTuple

from pydantic import BaseModel, TypeAdapter
from pydantic.json_schema import models_json_schema

from service.models.kinds import Kind
from service.models.results import Problem
from service.problems import MEDIA_TYPE

Json = dict[str, Any]
_ERRORS = {
    401: "The service has an API key, and it was not sent.",
    403: "The request came from a page whose origin is not allowed.",
    404: "There is no such job or figure.",
    413: "A stated limit is exceeded.",
    422: "The request is not valid, or has no answer.",
    503: "Try again after Retry-After seconds.",
}
_HEADERS = {
    status: {name: {"description": description, "required": True, "schema": {"type": kind}}}
    for status, name, kind, description in (
        ("202", "Location", "string", "The path of the job."),
        ("503", "Retry-After", "integer", "Seconds to wait."),
    )
}


class _Operation(NamedTuple):
    reply: type[BaseModel] | None
    status: int
    body: type[BaseModel] | None
    example: Json
    query: dict[str, Kind]
    required: tuple[str, ...]
    others: tuple[Json, ...]
    media: tuple[str, ...]
    errors: tuple[int, ...]
    takes_file: bool


_OPERATIONS: dict[str, _Operation] = {}


def operation(
    name: str,
    summary: str,
    reply: type[BaseModel] | None,
    *,
    status: int = 200,
    body: type[BaseModel] | None = None,
    example: Json | None = None,
    query: dict[str, Kind] | None = None,
    required: tuple[str, ...] = (),
    others: tuple[Json, ...] = (),
    media: tuple[str, ...] = (),
    errors: tuple[int, ...] = (413, 422),
    takes_file: bool = False,
) -> Json:
    """The arguments of a route decorator. `media` are the reply's other forms beside JSON."""
    _OPERATIONS[name] = _Operation(
        reply, status, body, example or {}, query or {}, required, others, media, errors, takes_file
    )
    return {"operation_id": name, "summary": summary, "status_code": status}


def parameter(name: str, place: str, description: str, **schema: Any) -> Json:
    return {
        "name": name,
        "in": place,
        "required": place == "path",
        "description": description,
        "schema": {"type": "string", **schema},
    }


def _reference(model: type[BaseModel]) -> Json:
    return {"$ref": f"#/components/schemas/{model.__name__}"}


def _query_parameter(name: str, kind: Kind, details: _Operation, schemas: Json) -> Json:
    schema = TypeAdapter(kind.annotation()).json_schema()
    if "enum" in schema:  # a generator would name an inline one after the operation as well
        schemas.setdefault(schema["title"], schema)
        schema = {"$ref": f"#/components/schemas/{schema['title']}"}
    # Beside a body, a default in the query would be sent too, and be a key given twice.
    if kind.default is not None and details.body is None:
        schema["default"] = kind.default
    entry = parameter(name, "query", kind.description)
    entry |= {"schema": schema, "required": name in details.required}
    return entry | ({"example": details.example[name]} if name in details.example else {})


def _describe(details: _Operation, schemas: Json) -> Json:
    success: Json = {"description": "Done."}
    if details.reply is not None:
        forms = ("application/json", *details.media)
        success["description"] = (details.reply.__doc__ or "").strip()
        success["content"] = {form: {"schema": _reference(details.reply)} for form in forms}
    elif details.media:
        success["content"] = {form: {"schema": {"type": "string"}} for form in details.media}
    problem = {MEDIA_TYPE: {"schema": _reference(Problem)}}
    responses = {str(s): {"description": _ERRORS[s], "content": problem} for s in details.errors}
    responses = {str(details.status): success, **responses}
    for status in responses.keys() & _HEADERS:
        responses[status]["headers"] = _HEADERS[status]
    query = [_query_parameter(name, kind, details, schemas) for name, kind in details.query.items()]
    described: Json = {"parameters": [*details.others, *query], "responses": responses}
    if details.body is not None:
        content: Json = {
            "application/json": {"schema": _reference(details.body), "example": details.example}
        }
        if details.takes_file:
            content["application/octet-stream"] = {"schema": {"type": "string", "format": "binary"}}
        described["requestBody"] = {"required": True, "content": content}
    return described


def complete_spec(outline: Json, open_paths: tuple[str, ...]) -> Json:
    models: list[type[BaseModel]] = [Problem]
    models += [m for details in _OPERATIONS.values() for m in (details.body, details.reply) if m]
    schemas = models_json_schema(
        [(model, "validation") for model in dict.fromkeys(models)],
        ref_template="#/components/schemas/{model}",
    )[1]["$defs"]
    for schema in schemas.values():
        for field in schema.get("properties", {}).values():
            field.pop("title", None)
            if field.get("default", 0) is None:
                del field["default"]
    spec = copy.deepcopy(outline)
    for path, methods in spec["paths"].items():
        for entry in methods.values():
            details = _OPERATIONS[entry["operationId"]]
            if path in open_paths:
                entry["security"] = []
            else:
                details = details._replace(errors=(401, *details.errors))
            entry.update(_describe(details, schemas))
    key = {"type": "http", "scheme": "bearer", "description": "Only if PAHARQ_API_KEY is set."}
    components = {"schemas": schemas, "securitySchemes": {"apiKey": key}}
    return spec | {"components": components, "security": [{}, {"apiKey": []}]}
