"""Errors as HTTP answers: a status, the message, and its cause and remedies as data."""

from collections.abc import Sequence
from typing import Any

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from expensive_mo.errors import (
    ConflictError,
    FileError,
    RunError,
    StorageError,
    UnknownTrialError,
)
from expensive_mo.errors.remedies import Remedy
from expensive_mo.operations.revisions import StaleError
from expensive_mo.sheets.table import Fault, TableError
from expensive_mo.web import limits
from expensive_mo.web.folder import UnknownStudyError
from expensive_mo.web.routes.trials import trials_data
from expensive_mo.web.routing import as_json
from mo_core.errors import ExpensiveMOError

HANDLED = (ExpensiveMOError, RequestValidationError, HTTPException, Exception)

# The first kind that fits decides.
_STATUS: dict[type[Exception], int] = {
    UnknownStudyError: 404,
    UnknownTrialError: 404,
    ConflictError: 409,
    StorageError: 503,
    FileError: 503,
    RunError: 503,
    ExpensiveMOError: 422,
}
_NOT_JSON = "The body is not valid JSON in UTF-8"


async def refusal(request: Request, error: Exception) -> Response:
    """The answer to a request that raised this error."""
    body: dict[str, Any] = {"detail": str(error)}
    headers = None
    if isinstance(error, RequestValidationError):
        status, body["detail"] = 422, " ".join(map(_sentence, error.errors()[:5]))
    elif isinstance(error, HTTPException) and error.status_code == 400:
        status, body["detail"] = 422, f"{_NOT_JSON}."
    elif isinstance(error, HTTPException):
        status, headers = error.status_code, error.headers
        body["detail"] = f"{error.detail}: {request.method} {request.url.path[:200]}."
    elif isinstance(error, ExpensiveMOError):
        status = next(code for kind, code in _STATUS.items() if isinstance(error, kind))
    else:
        status = 500
        body["detail"] = (
            f"expensive-mo has a fault ({type(error).__name__}). Its terminal has more."
        )
    if isinstance(error, ExpensiveMOError) and error.remedies:
        remedies = [each.to_data() for each in error.remedies if isinstance(each, Remedy)]
        body |= {"cause": error.cause, "remedies": remedies}
    if isinstance(error, StaleError):
        body["trials"] = trials_data(error.trials[: limits.ROWS_SHOWN])
    if isinstance(error, TableError):
        body["problems"] = problems_of(error)
    return Response(as_json(body), status, headers, "application/json")


def problems_of(error: Exception) -> list[dict[str, Any]]:
    """Each problem of a table at its cell, as far as it has one."""
    if isinstance(error, TableError) and error.table.faults:
        faults, header = error.table.faults[: limits.ROWS_SHOWN], error.table.header
        return [fault._asdict() | {"column": _column(fault, header)} for fault in faults]
    return [{"row": None, "column": None, "message": str(error)}]


def _column(fault: Fault, header: Sequence[str]) -> int | None:
    """The study judges a row as a whole, but begins with "NAME = " if one value is to blame."""
    if fault.column is not None:
        return fault.column
    named = (j for j, name in enumerate(header) if fault.message.startswith(f"{name} = "))
    return next(named, None)


def _sentence(problem: dict[str, Any]) -> str:
    if problem["type"] == "json_invalid":
        return f"{_NOT_JSON}: {problem['ctx']['error']}, at character {problem['loc'][-1]}."
    place = ".".join(map(str, problem["loc"][1:] or problem["loc"]))[:100]
    if problem["type"] == "missing":
        return f"The request lacks {place!r}."
    if problem["type"] == "extra_forbidden":
        return f"The request has the unknown key {place!r}. Remove it."
    return f"{place} is {repr(problem['input'])[:60]}. {problem['msg']}."
