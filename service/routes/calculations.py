"""One scenario, one answer: /sigma, /rate, /optimize and /required-snr."""

from typing import Any, Literal

from fastapi import Request, Response
from pydantic import BaseModel
from starlette.concurrency import run_in_threadpool

from service.evaluation.channel import answer_sigma
from service.evaluation.evaluator import answer_one, is_quick
from service.evaluation.group import Question
from service.models import fields, requests, results
from service.models.kinds import Choice, Kind, options
from service.problems import invalid
from service.reading.body import query_of, read_fields
from service.reading.validation import take_option, validate
from service.routes.replies import json_reply
from service.routes.router import new_router
from service.spec import operation

router = new_router("calculations")


def _add(
    question: Question | Literal["sigma"],
    summary: str,
    model: type[BaseModel],
    reply: type[BaseModel],
    example: dict[str, Any],
) -> None:
    figure = Choice(
        "Return this one figure as plain text.",
        options(f"{question.title().replace('_', '')}Value", results.numeric_fields(reply)),
    )

    async def endpoint(request: Request) -> Response:
        query = query_of(request)
        wanted = take_option(query, "value", figure)
        given = validate(model, await read_fields(request, query))
        if question == "sigma":
            result = answer_sigma(given)
        elif is_quick(question, given):
            result = answer_one(question, given)
        else:
            result = await run_in_threadpool(answer_one, question, given)
        if wanted is None:
            return json_reply(result)
        if result[wanted] is None:
            meaning = reply.model_fields[wanted].description
            raise invalid("value", f"{wanted} does not apply to this request. {meaning}")
        return Response(f"{result[wanted]!r}\n", media_type="text/plain")

    path = "/" + question.replace("_", "-")
    in_query: dict[str, Kind] = {name: fields.ALL[name] for name in model.model_fields}
    by_get = operation(
        f"get_{question}",
        summary,
        reply,
        example=example,
        query=in_query | {"value": figure},
        required=tuple(name for name, f in model.model_fields.items() if f.is_required()),
        media=("text/plain",),
    )
    router.get(path, **by_get)(endpoint)
    router.post(path, **operation(question, summary, reply, body=model, example=example))(endpoint)


_add(
    "sigma",
    "The prediction error of a geometry",
    requests.SigmaRequest,
    results.SigmaResult,
    {"speed_kmh": 110},
)
_add(
    "rate",
    "The figures at a given initial rate",
    requests.RateRequest,
    results.Result,
    {"snr_db": 20, "sigma": 0.1, "min_rate": 2, "initial_rate": 4},
)
_add(
    "optimize",
    "The figures at the best initial rate",
    requests.OptimizeRequest,
    results.Result,
    {"snr_db": 20, "sigma": 0.1, "min_rate": 2},
)
_add(
    "required_snr",
    "The least SNR that meets a rate or outage target",
    requests.RequiredSnrRequest,
    results.RequiredSnrResult,
    {"sigma": 0.1, "min_rate": 2, "target_rate": 3, "max_outage": 0.01},
)
