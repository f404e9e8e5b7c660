"""The application: the routes under /api/v1, their description, and the page's files."""

import mimetypes
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Annotated

from fastapi import Body, Depends, FastAPI, HTTPException
from fastapi.responses import FileResponse, JSONResponse
from fastapi.security import HTTPBearer
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from expensive_mo.web import refusals
from expensive_mo.web.access import Access
from expensive_mo.web.folder import Folder
from expensive_mo.web.guard import Guard
from expensive_mo.web.routes import creating, definition, insight, progress, runs, sheets, trials
from expensive_mo.web.workers import Workers

_STATIC = Path(__file__).with_name("static")
_DESCRIPTION = (
    "Ask for experiments, tell their results, and read the front. Send the token in the header "
    "`Authorization: Bearer TOKEN`. A result is on disk before it is acknowledged."
)


def create_app(folder: Folder, access: Access, workers: Workers) -> ASGIApp:
    """The application for one folder."""

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        workers.start()
        yield
        workers.close()

    # FastAPI's own pages of documentation load scripts from the internet.
    app = FastAPI(
        title="expensive-mo",
        version=version("expensive-mo"),
        description=_DESCRIPTION,
        openapi_url="/api/v1/openapi.json",
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        lifespan=lifespan,
    )
    app.state.folder, app.state.workers = folder, workers
    described = [Depends(HTTPBearer(auto_error=False))]  # the Guard checks it
    for group in (trials, sheets, progress, runs, insight, definition, creating):
        app.include_router(group.routes.router, prefix="/api/v1", dependencies=described)
    for kind in refusals.HANDLED:
        app.add_exception_handler(kind, refusals.refusal)
    app.get("/openapi.json", include_in_schema=False)(lambda: JSONResponse(app.openapi()))
    _add_page(app, access)
    return Guard(app, access)


def _add_page(app: FastAPI, access: Access) -> None:
    # Windows takes these types from its registry, where other programs often set wrong ones.
    mimetypes.add_type("text/javascript", ".js")
    mimetypes.add_type("text/css", ".css")

    @app.get("/", include_in_schema=False)
    async def page() -> FileResponse:
        return FileResponse(_STATIC / "index.html")

    @app.get("/static/plotly.js", include_in_schema=False)
    async def plotly() -> FileResponse:
        return FileResponse(str(files("plotly") / "package_data" / "plotly.min.js"))

    @app.post("/sign-in", include_in_schema=False)
    async def sign_in(ticket: Annotated[str, Body(embed=True)]) -> dict[str, str]:
        if (token := access.redeem(ticket)) is None:
            raise HTTPException(401, "This link has been used already")
        return {"token": token}

    @app.get("/signed-in", include_in_schema=False, status_code=204)
    async def signed_in() -> None:
        """Lets the page try a token, which the Guard checks."""

    app.mount("/static", StaticFiles(directory=_STATIC))
