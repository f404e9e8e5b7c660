"""Starting the server, and opening the page."""

import asyncio
import gc
import os
import secrets
import socket
import threading
import webbrowser
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import uvicorn

from expensive_mo.web.access import Access
from expensive_mo.web.app import create_app
from expensive_mo.web.folder import Folder
from expensive_mo.web.workers import Workers
from mo_core.errors import InputError

_USUAL_PORT = 8642
_SHORTEST_SAFE_TOKEN = 16
_SECONDS_TO_FINISH = 3


def serve(
    path: Path,
    host: str,
    port: int | None,
    names: Sequence[str],
    *,
    browser: bool,
    say: Callable[[str], None],
) -> None:
    """Serve a folder or a TOML file until Ctrl-C. `names` are further names of this machine."""
    folder, given = Folder.at(path), os.environ.get("EXPENSIVE_MO_TOKEN", "").strip()
    access = Access(given or secrets.token_urlsafe(24), host, names)
    with _listener(host, port) as listener:
        address = _address(*listener.getsockname()[:2])
        say(f"Serving {folder.root / (folder.only or '')}. Ctrl-C stops it.")
        if given:
            say(f"Open {address} and enter the token from EXPENSIVE_MO_TOKEN.")
        else:
            say(f"Open {address}#token={access.token}")
        if access.networked:
            say(
                "Warning: other machines can reach this server, and HTTP does not hide the token "
                "or your data. Put a proxy with TLS in front of it, or use an SSH tunnel."
            )
            if len(access.token) < _SHORTEST_SAFE_TOKEN:
                say(f"Warning: a token of under {_SHORTEST_SAFE_TOKEN} characters can be guessed.")
        if browser:  # on a thread, since a browser in a terminal returns only when it is closed
            link = f"{address}#ticket={access.ticket}"
            threading.Thread(target=webbrowser.open, args=(link,), daemon=True).start()
        config = uvicorn.Config(
            create_app(folder, access, Workers()),
            log_level="warning",
            access_log=False,
            server_header=False,
            ws="none",
            timeout_graceful_shutdown=_SECONDS_TO_FINISH,
        )
        gc.freeze()  # or the collector goes through all modules in the middle of a `tell`
        # The default loop of Windows closes the listener after one error in accepting a client.
        loop = asyncio.Runner(loop_factory=asyncio.SelectorEventLoop)
        with suppress(KeyboardInterrupt), loop:
            loop.run(uvicorn.Server(config).serve([listener]))


def _listener(host: str, port: int | None) -> socket.socket:
    """Without a port, the usual one, or any free one if that is taken."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server(
            (host, _USUAL_PORT if port is None else port), family=family
        )
    except (OSError, TypeError) as error:
        if port is None:
            return _listener(host, 0)
        raise InputError(
            f"Cannot listen at {host!r}, port {port}: {error}. Choose another --port or --host."
        ) from None
    # Connections inherit this. Without it, each answer's body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _address(host: str, port: int) -> str:
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://{f'[{host}]' if ':' in host else host}:{port}/"
