"""From a plain function to a route: where it runs, and how its result and warnings are sent."""

import inspect
import json
from collections.abc import Callable, Mapping
from functools import partial
from typing import Annotated, Any, NamedTuple, TypeVar
from urllib.parse import quote

from fastapi import APIRouter, Depends, Path, Request, Response
from starlette.concurrency import run_in_threadpool

from expensive_mo.definition.digits import ESTIMATED, digits_of
from expensive_mo.definition.values import plain
from expensive_mo.errors import collected_warnings
from expensive_mo.errors.remedies import Reader, read_by
from expensive_mo.web.folder import Folder, Served
from expensive_mo.web.replies import Refusal
from expensive_mo.web.workers import Lane

Data = dict[str, Any]
Function = TypeVar("Function", bound=Callable[..., Any])

_REFUSALS = {
    401: "The token is missing or wrong.",
    403: "The request comes from another site, or names another host.",
    404: "There is no such study or trial.",
    409: "The request contradicts what is on record.",
    413: "The body is too large.",
    422: "A value cannot work. Nothing was changed.",
    503: "A file cannot be read or written now. Try again.",
}
_FILE = {
    "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
}


class Download(NamedTuple):
    """A file to save."""

    name: str
    data: bytes


def _folder(request: Request) -> Folder:
    folder: Folder = request.app.state.folder
    return folder


def _served(
    request: Request, name: Annotated[str, Path(description="The stem of its TOML file.")]
) -> Served:
    return _folder(request).find(name)


TheFolder = Annotated[Folder, Depends(_folder)]
TheStudy = Annotated[Served, Depends(_served)]


class Routes:
    """A group of routes.

    A route's function is not changed, so that a worker process can find it by name. It returns a
    dict, to which its warnings are added, or a Download.
    """

    def __init__(self, tag: str, prefix: str = "/studies/{name}") -> None:
        refusals: Any = {
            status: {"model": Refusal, "description": text} for status, text in _REFUSALS.items()
        }
        self.router = APIRouter(prefix=prefix, tags=[tag], responses=refusals)

    def add(
        self,
        method: str,
        path: str,
        reply: type | None,
        lane: Lane | Callable[[Data], Lane] | None = None,
        *,
        upload: bool = False,
    ) -> Callable[[Function], Function]:
        """A decorator.

        Args:
            method: The HTTP method.
            path: What follows the group's prefix.
            reply: The model that describes the answer, or None for a Download.
            lane: Where it runs, or a function of its arguments that says so. Without a lane it
                runs on a thread, which suits work that does not grow with the study.
            upload: Whether its body is a file.
        """

        def register(function: Function) -> Function:
            async def endpoint(_request: Request, **arguments: Any) -> Response:
                reader: Reader = "page" if _request.headers.get("x-reader") == "page" else "python"
                work = partial(_answer, function, arguments, reader)
                if lane is None:
                    return _response(await run_in_threadpool(work))
                chosen = await run_in_threadpool(lane, arguments) if callable(lane) else lane
                workers = _request.app.state.workers
                return _response(await workers.run(chosen, arguments.get("served"), work))

            first = inspect.Parameter("_request", inspect.Parameter.POSITIONAL_OR_KEYWORD)
            own = inspect.signature(function).parameters.values()
            signature = inspect.Signature([first.replace(annotation=Request), *own])
            endpoint.__signature__ = signature  # type: ignore[attr-defined]
            summary, _, more = (inspect.getdoc(function) or "").partition("\n\n")
            described: Data = {"response_model": reply}
            if reply is None:
                described = {"response_class": Response, "responses": {200: _FILE}}
            self.router.add_api_route(
                path,
                endpoint,
                methods=[method],
                name=function.__name__,
                operation_id=function.__name__,
                summary=summary,
                description=more,
                openapi_extra={"requestBody": _FILE} if upload else None,
                **described,
            )
            return function

        return register


def with_digits(interval: Mapping[Any, Any]) -> Data:
    """Something that has a `low` and a `high`, and the digits with which the page shows them."""
    return {**interval, "digits": digits_of([interval["low"], interval["high"]], ESTIMATED)}


def as_json(data: Mapping[str, Any]) -> bytes:
    """Strict JSON, in which NaN and infinity are null."""
    try:
        return json.dumps(data, default=plain, allow_nan=False).encode()
    except ValueError:
        loose = json.dumps(data, default=plain)
        return json.dumps(json.loads(loose, parse_constant=lambda _: None)).encode()


def _answer(
    function: Callable[..., Data | Download], arguments: Data, reader: Reader
) -> bytes | Download:
    with read_by(reader), collected_warnings() as messages:
        result = function(**arguments)
    if isinstance(result, Download):
        return result
    return as_json(result | {"warnings": list(dict.fromkeys(messages))})


def _response(answer: bytes | Download) -> Response:
    if isinstance(answer, bytes):
        return Response(answer, media_type="application/json")
    name = quote(answer.name, errors="replace")
    headers = {"content-disposition": f"attachment; filename*=UTF-8''{name}"}
    return Response(answer.data, headers=headers, media_type="application/octet-stream")
