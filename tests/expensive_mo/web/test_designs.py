"""Tolerances and scenarios over HTTP and on the page."""

import tomllib

import pytest
from playwright.sync_api import expect

from tests.expensive_mo.web.pages import press

STUDY = """\
strategy = "random"
constraints = ["leak <= 1"]

[variables]
x = { low = 0, high = 1, tolerance = "3%" }
corner = { scenarios = { cold = { celsius = -40 }, hot = { celsius = 125 } } }

[objectives]
speed = { goal = "maximize" }
power = { goal = "minimize" }
"""


def outcomes(params):
    x, hot = params["x"], params["corner"] == "hot"
    return {"speed": x * (1 - 0.3 * hot), "power": 2 + x - hot, "leak": x * (0.5 + hot)}


@pytest.fixture
def corners(call, folder):
    (folder / "s.toml").write_text(STUDY)
    runs = [(x, each) for x in (0.1, 0.2, 0.3, 0.5, 0.7, 0.9) for each in ("cold", "hot")]
    for x, corner in [*runs, (0.4, "cold")]:
        params = {"x": x, "corner": corner}
        call("POST", "trials", {"params": params, "outcomes": outcomes(params)})


def test_fronts_are_designs_and_confirm_can_be_repeated(call, corners):
    assert [each["id"] for each in call("GET", "")["front"]] == [0, 2, 4, 6]
    front = call("GET", "pareto")
    assert [each["id"] for each in front["trials"]] == [each["trial"] for each in front["designs"]]
    partly = front["designs"][-1]
    assert (partly["params"], partly["unconfirmed"]) == ({"x": 0.4}, ["hot"])
    assert partly["worst"] == {"speed": "hot", "power": "cold", "leak <= 1": "hot"}
    assert partly["assured"]["power"] > partly["outcomes"]["power"] == 2.4
    body, key = {"design": 12, "builds": 2}, {"headers": {"Idempotency-Key": "once"}}
    queued = call("POST", "confirm", body, **key)["trials"]
    assert [each["build_of"] for each in queued] == [None, 12, 12, 12, 12]
    assert call("POST", "confirm", body, **key)["trials"] == queued
    call("POST", "confirm", {"design": 12, "builds": -1}, 422)
    for trial in queued:
        call("POST", f"trials/{trial['id']}/result", {"outcomes": outcomes(trial["params"])})
    cells = {"x": "1.01", "corner": "hot", "speed": "0.707", "power": "2.01", "leak": "1.515"}
    (typed,) = call("POST", "edits", {"rows": [{"cells": cells}]})["trials"]
    assert typed["params"] == {"x": 1.01, "corner": "hot", "celsius": 125}
    limits = {"speed": 0.25, "power": 2.45}
    chosen = call("POST", "compromise", {"limits": limits})
    assert (chosen["trial"], chosen["unconfirmed"], chosen["builds"]["passed"]) == (12, [], 2)


def test_a_chosen_design_is_confirmed_and_a_setting_is_edited(call, corners, visit, folder):
    page = visit("studies/s/choose")
    expect(page.locator(".answer")).to_contain_text("Predicted pass rate")
    expect(page.get_by_role("table", name="Worst scenarios")).to_contain_text("leak <= 1")
    page.get_by_label("Builds, each 2 runs").fill("3")
    press(page, "Confirm")
    expect(page.locator(".answer")).to_contain_text("pending trials.")
    pending = call("GET", "trials?state=pending")["trials"]
    assert sum(each["build_of"] is not None for each in pending) == 6

    page.get_by_role("link", name="Definition", exact=True).click()
    page.get_by_label("Scenarios, one a line").fill("cold\nhot\nroom")
    page.get_by_label("celsius in room").fill("25")
    page.get_by_label("Tolerance ±").fill("0.02")
    press(page, "Review changes")
    with page.expect_response(lambda answer: answer.url.endswith("shape?")):
        press(page, "Apply")
    saved = tomllib.loads((folder / "s.toml").read_text())["variables"]
    assert saved["x"]["tolerance"] == 0.02
    assert call("GET", "")["variables"][1]["settings"] == [{"celsius": t} for t in (-40, 125, 25)]
