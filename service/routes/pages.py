"""The explorer page and the API docs. Nothing is loaded from outside."""

from pathlib import Path

from fastapi import FastAPI, Response
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

from service.web.route import new_router

router = new_router()

_STATIC = Path(__file__).parent.parent / "static"
_PAGE_POLICY = "default-src 'self'; img-src 'self' data: blob:; frame-ancestors 'none'"


def mount_files(app: FastAPI) -> None:
    app.mount("/static", StaticFiles(directory=_STATIC))
    app.mount("/docs-assets", StaticFiles(packages=[("fastapi_swagger", "resources")]))


@router.get("/", include_in_schema=False)
async def explorer() -> Response:
    return FileResponse(_STATIC / "index.html", headers={"Content-Security-Policy": _PAGE_POLICY})


@router.get("/docs", include_in_schema=False)
async def docs() -> Response:
    return get_swagger_ui_html(
        openapi_url="openapi.json",
        title="PA-HARQ API",
        swagger_js_url="docs-assets/swagger-ui-bundle.js",
        swagger_css_url="docs-assets/swagger-ui.css",
        swagger_favicon_url="docs-assets/favicon-32x32.png",
        swagger_ui_parameters={"validatorUrl": None},
    )
