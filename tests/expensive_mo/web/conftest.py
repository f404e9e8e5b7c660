import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
import uvicorn

from expensive_mo.web.access import Access
from expensive_mo.web.app import create_app
from expensive_mo.web.folder import Folder
from expensive_mo.web.workers import Workers
from tests.expensive_mo.report.test_report import browser  # noqa: F401
from tests.expensive_mo.web.pages import PATIENCE

TOKEN = "a-token-for-the-tests"
STUDY = """\
# Ada's screen
strategy = "random"  # for now
labels = ["plate"]

[variables]
x = { low = 0, high = 1 }  # the valve
kind = { choices = ["a", "b"] }

# What we want
[objectives]
f = { goal = "maximize" }
g = { goal = "minimize" }
"""


class Threads(Workers):
    """Workers that share the test's imports. test_server.py runs the real processes."""

    def pool(self, lane):
        return self._pools.setdefault(lane, ThreadPoolExecutor(3))


@pytest.fixture(scope="module")
def server_parts():
    """One server for a module. Each test gives it a folder of its own."""
    access = Access(TOKEN, names=["lab.example"])
    app = create_app(None, access, Threads())
    server = uvicorn.Server(uvicorn.Config(app, log_level="warning", ws="none"))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        (thread := threading.Thread(target=server.run, args=([listener],))).start()
        while not server.started and thread.is_alive():
            time.sleep(0.01)
        yield app._app.state, access, f"http://127.0.0.1:{listener.getsockname()[1]}"
        server.should_exit = True
        thread.join()


@pytest.fixture
def folder(tmp_path, server_parts):
    (root := tmp_path.resolve() / "served").mkdir()
    server_parts[0].folder = Folder.at(root)
    return root


@pytest.fixture
def address(server_parts, folder):
    return server_parts[2]


@pytest.fixture
def api(address):
    options = {"headers": {"Authorization": f"Bearer {TOKEN}"}, "timeout": 300}
    with httpx.Client(base_url=f"{address}/api/v1", verify=False, trust_env=False, **options) as c:
        yield c


@pytest.fixture
def call(api, folder):
    """Send a request to the study `s`, check its status, and return its JSON."""
    (folder / "s.toml").write_text(STUDY)

    def send(method, path, body=None, status=200, **options):
        answer = api.request(method, f"/studies/s/{path}".rstrip("/"), json=body, **options)
        assert answer.status_code == status, answer.text
        return answer.json()

    return send


@pytest.fixture
def told(call):
    """Ask for some trials of `s`, and tell their results."""

    def tell(count):
        for trial in call("POST", "ask", {"n": count})["trials"]:
            x = trial["params"]["x"]
            outcomes = {"f": x, "g": x**2 + (trial["params"]["kind"] == "b")}
            call("POST", f"trials/{trial['id']}/result", {"outcomes": outcomes})

    return tell


@pytest.fixture
def visit(browser, address):  # noqa: F811
    """Open the page as one more user, at a place such as "studies/s/trials".

    Anything in the console, an alert, or a request elsewhere fails the test. The browser logs
    each refusal, so a test names those that it expects: `refusals=[409]`, or 0 for no answer.
    """
    users, events = [], []

    def open_page(place="", refusals=()):
        users.append(user := browser.new_context(reduced_motion="reduce"))
        user.set_default_timeout(PATIENCE)
        expected = [f"status of {status}" if status else "net::ERR_" for status in refusals]
        user.on("console", lambda m: any(e in m.text for e in expected) or events.append(m.text))
        user.on("weberror", lambda event: events.append(event.error))
        user.on("dialog", lambda box: events.append(box) if box.type == "alert" else box.accept())
        user.on("request", lambda r: address in r.url or events.append(r.url))
        page = user.new_page()
        page.goto(f"{address}/#token={TOKEN}")
        page.wait_for_selector("h1")
        assert "token" not in page.url
        if place:
            page.goto(f"{address}/#/{place}")
        return page

    yield open_page
    for user in users:
        user.close()
    assert events == []


@pytest.fixture
def page(visit):
    return visit()
