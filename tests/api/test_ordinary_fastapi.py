"""An operation on our router may use whatever FastAPI offers."""

from typing import Annotated, get_args

import pytest
from fastapi import Depends, HTTPException, Query
from fastapi.testclient import TestClient
from pydantic import BaseModel

from service.main import create_app
from service.models.jobs import WaitOption
from service.models.requests import OptimizeRequest
from service.routes.jobs import Submitted
from service.settings import Settings
from service.web.route import new_router

router = new_router("ours")


class Note(BaseModel):
    text: str = "none"


def caller(name: str = "nobody"):
    yield name


@router.get("/plain")
def plain(who: Annotated[str, Depends(caller)], n: int = 5):
    return {"who": who, "n": n}


@router.post("/mixed")
def mixed(
    scenario: OptimizeRequest,
    options: Annotated[WaitOption, Query()],
    who: Annotated[str, Depends(caller)],
    n: int = 5,
):
    return {"snr_db": scenario.snr_db, "wait": options.wait, "who": who, "n": n}


@router.post("/refuses/{status}")
async def refuses(status: int, note: Note):
    raise HTTPException(status, note.text, {"X-Why": "because"})


@pytest.fixture(params=["extended", "included"])
def client(request, tmp_path):
    app = create_app(Settings(data_dir=tmp_path))
    if request.param == "included":
        app.include_router(router)
    else:
        app.router.routes.extend(router.routes)
    return TestClient(app)


def test_dependencies_plain_functions_simple_parameters_and_dicts_work(client):
    assert client.get("/plain?name=Ada&n=7").json() == {"who": "Ada", "n": 7}
    assert client.head("/plain").status_code == 200
    refusal = client.get("/plain?n=many").json()
    assert (refusal["code"], refusal["errors"][0]["field"]) == ("invalid_request", "n")
    assert "/plain" in client.get("/openapi.json").json()["paths"]


def test_they_work_beside_the_tolerant_reading(client):
    reply = client.post("/mixed?n=7&name=Ada&wait=2&snr_db=12", content="snr_db=9&sigma=1")
    assert reply.json() == {"snr_db": 12, "wait": 2, "who": "Ada", "n": 7}
    assert "Did you mean" in client.post("/mixed?snr=1").json()["detail"]


@pytest.mark.parametrize(
    ("status", "code"), [(409, "conflict"), (404, "not_found"), (499, "error")]
)
def test_an_http_exception_keeps_its_status_and_its_words(client, status, code):
    reply = client.post(f"/refuses/{status}", json={"text": "Taken."})
    assert (reply.status_code, reply.headers["x-why"]) == (status, "because")
    assert (reply.json()["code"], reply.json()["detail"]) == (code, "Taken.")


def test_a_dependency_of_our_own_routes_can_be_overridden(tmp_path):
    def closed():
        raise HTTPException(409, "No jobs today.")

    app = create_app(Settings(data_dir=tmp_path))
    app.dependency_overrides[get_args(Submitted)[1].dependency] = closed
    reply = TestClient(app).post("/simulate", json={"snr_db": 9, "sigma": 1})
    assert (reply.status_code, reply.json()["detail"]) == (409, "No jobs today.")
