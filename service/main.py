"""Puts the web application together. `uvicorn service.main:app` serves it.

`create_app` joins the routes and the middleware. While the app runs, it has a *pool* of worker
processes for the calculations, and a manager of *jobs*, which are simulations and tables that run
in the background and are kept in a database, the *store*. The routes find these in `app.state`:

- `callers` admits a request's work to the pool.
- `jobs` is a task whose result is the `JobManager`.
- `out_of_time` is a future that is cancelled `_GRACE_S` after a stop signal. Requests that still
  wait for their work then give up.
- `metrics` holds what /metrics reports.
"""

import asyncio
import sys
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING

from fastapi import FastAPI
from fastapi.routing import iter_route_contexts
from starlette.middleware.cors import CORSMiddleware

from paharq_core import __version__
from service.models.problems import ProblemError
from service.routes import (
    calculations,
    compare,
    exports,
    jobs,
    line,
    manual,
    operations,
    pages,
    table_jobs,
    tables,
)
from service.runtime import spool
from service.runtime.log import log, log_to_stderr
from service.runtime.pool import Pool
from service.runtime.signals import before_stop_signal
from service.settings import Settings, load_settings
from service.web import errors, spec
from service.web.access import OPEN_PATHS, Guard, warn_if_exposed
from service.web.observe import Metrics, Observer
from service.web.prefix import Prefix
from service.web.work import Callers

if TYPE_CHECKING:
    from service.jobs.manager import JobManager

_ROUTERS = (
    calculations.router,
    compare.router,
    tables.router,
    line.router,
    exports.router,
    table_jobs.router,
    jobs.router,
    operations.router,
    pages.router,
    manual.router,
)
# Work that is under way gets this long to end after a stop signal. `paharq serve` waits 5 s.
_GRACE_S = 3.0
# A worker is started at each of these times: one at a time, and late enough to let the first reply
# go out before them.
_WARM_UP_AFTER_S = (0.3, 1.0)
# How long a busy thread may keep the event loop waiting. Python's default is 5 ms.
_SWITCH_THREADS_AFTER_S = 2e-4


async def _open_jobs(
    settings: Settings, pool: Pool, metrics: Metrics, stopping: threading.Event
) -> "JobManager":
    """Sets up the jobs shortly after the start, so that no calculation waits for a slow import."""
    await asyncio.sleep(0.2)
    try:
        await asyncio.to_thread(import_module, "service.jobs.manager")
        from service.jobs.manager import JobManager

        return JobManager(settings, pool, metrics.trials.inc, stopping)
    except Exception as error:
        log.exception("Jobs cannot be run.")
        raise ProblemError("not_ready", "Jobs could not be set up. The log says why.") from error


def create_app(settings: Settings) -> FastAPI:
    metrics = Metrics()

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        log_to_stderr()
        warn_if_exposed(settings)
        spool.remove_forgotten()
        loop = asyncio.get_running_loop()
        stopping = threading.Event()
        sys.setswitchinterval(_SWITCH_THREADS_AFTER_S)
        app.state.out_of_time = out_of_time = loop.create_future()

        def on_stop() -> None:
            stopping.set()
            loop.call_soon_threadsafe(lambda: loop.call_later(_GRACE_S, out_of_time.cancel))

        before_stop_signal(on_stop)
        app.state.callers = Callers(pool := Pool(settings.workers, "service.tasks"))
        app.state.jobs = loop.create_task(_open_jobs(settings, pool, metrics, stopping))
        for delay_s in _WARM_UP_AFTER_S:
            loop.call_later(delay_s, pool.warm_up)
        try:
            yield
        finally:
            with suppress(ProblemError):
                await (await app.state.jobs).close()
            pool.close()
            spool.remove_all()

    app = FastAPI(
        title="PA-HARQ",
        version=__version__,
        description="What rate a vehicle link with a predictor antenna and HARQ delivers under a "
        "delay limit, how to set it, and what SNR it needs.",
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
        exception_handlers=errors.HANDLERS,
    )
    for router in _ROUTERS:
        app.include_router(router)
    pages.mount_files(app)
    app.state.metrics = metrics
    # The middleware that is added last sees a request first.
    app.add_middleware(Guard, settings)
    if settings.cors_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings.cors_origins,
            allow_methods=["GET", "POST", "DELETE"],
            allow_headers=["*"],
            expose_headers=["Location", "Retry-After", "X-Request-ID", "PAHARQ-Warnings"],
        )
    app.add_middleware(Observer, metrics)
    own_paths = [route.path or "" for route in iter_route_contexts(app.routes)]
    app.add_middleware(Prefix, settings.root_path, own_paths)
    app.openapi = cache(lambda: spec.write(app, OPEN_PATHS))  # type: ignore[method-assign]
    return app


app = create_app(load_settings())
