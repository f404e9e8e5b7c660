"""Rows typed into the grid, and reviews that are followed by someone else's change."""

import pytest


@pytest.fixture(autouse=True)
def trials(call):
    """Trial 0 is completed, 1 has failed, and 2 is pending."""
    for x in (0.1, 0.2, 0.3):
        call("POST", "enqueue", {"params": {"x": x, "kind": "a"}})
    result = {"outcomes": {"f": 1.2345678, "g": 2}, "note": "long note", "labels": {"plate": "A"}}
    call("POST", "trials/0/result", result)
    call("POST", "trials/1/failure", {"reason": "clogged", "learn": False})


def edit(call, trial, failed=None, status=200, **cells):
    row = {"trial": trial, "cells": cells, "failed": failed}
    return call("POST", "edits", {"rows": [row]}, status)


@pytest.mark.parametrize(
    ("trial", "typed", "changed"),
    [
        (0, {"x": "0.75"}, {"params": {"x": 0.75, "kind": "a"}}),
        (0, {"f": "1.23457"}, {"outcomes": {"f": 1.23457, "g": 2}}),
        (0, {"f": ""}, {"outcomes": {"f": None, "g": 2}}),
        (0, {"note": "long"}, {"note": "long"}),
        (0, {"note": "", "plate": " "}, {"note": "", "labels": {}}),
        (0, {"plate": "007"}, {"labels": {"plate": "007"}}),
        (0, {"failed": True}, {"state": "failed", "outcomes": {}}),
        (1, {"note": ""}, {"note": ""}),
        (1, {"kind": "B"}, {"params": {"x": 0.2, "kind": "b"}}),
        (
            1,
            {"failed": False, "f": "3"},
            {"state": "completed", "outcomes": {"f": 3, "g": None}, "learn": True},
        ),
        (2, {"note": "failed"}, {"note": "failed"}),
        (2, {"f": "failed"}, {"state": "failed"}),
        (
            2,
            {"f": "12.125", "note": "1,5"},
            {"state": "completed", "outcomes": {"f": 12.125, "g": None}, "note": "1,5"},
        ),
    ],
)
def test_a_row_changes_what_was_typed_and_nothing_else(call, trial, typed, changed):
    before = call("GET", f"trials/{trial}")
    (after,) = edit(call, trial, **typed)["trials"]
    expected = before | changed | {"revision": before["revision"] + 1}
    assert after | {"warnings": []} == call("GET", f"trials/{trial}") == expected


@pytest.mark.parametrize(
    ("trial", "typed", "message"),
    [
        (2, {"failed": True, "f": "3"}, "Failed is ticked, but the row has a result"),
        (1, {"f": "3"}, "Untick Failed"),
        (1, {"failed": False}, "The row has no result"),
        (0, {"f": "", "g": ""}, "The row has no result"),
        (0, {"x": ""}, "x"),
        (None, {"x": "0.5", "kind": "a"}, "A new run needs"),
        (None, {"f": "lots"}, "'lots' is not a number"),
        (9, {"f": "1"}, "has no trial 9"),
    ],
)
def test_a_row_that_could_mean_two_things_or_none_is_refused(call, trial, typed, message):
    before = call("GET", "trials")
    problem = edit(call, trial, status=422, **typed)["problems"][0]
    assert message in problem["message"]
    assert problem["row"] == 2
    assert call("GET", "trials") == before


def test_a_new_run_never_replaces_a_result_and_is_added_once(call):
    for added in (1, 0):
        answer = edit(call, None, x="0.1", kind="a", f="5", g="6", note="again")
        assert (answer["counts"]["added"], answer["trials"][0]["id"]) == (added, 3)
        assert ("correct trial 0 instead" in "".join(answer["warnings"])) == added
    assert call("GET", "trials/0")["outcomes"]["g"] == 2


def test_one_row_that_has_moved_on_stops_all_and_its_values_come_back(call):
    rows = [{"trial": i, "revision": n, "cells": {"f": "7"}} for i, n in ((0, 1), (2, 0))]
    assert call("POST", "edits", {"rows": rows, "dry_run": True})["counts"]["corrected"] == 1
    call("POST", "trials/2/result", {"outcomes": {"f": 8, "g": 9}})
    (moved,) = call("POST", "edits", {"rows": rows}, 409)["trials"]
    assert (moved["id"], moved["outcomes"]) == (2, {"f": 8, "g": 9})
    assert call("GET", "trials/0")["revision"] == 1


def test_an_upload_records_only_the_plan_that_was_reviewed(call):
    def upload(status=200, **query):
        table = "trial,x,kind,f,g\n2,,,7,7\n,0.9,b,1,1\n"
        return call("POST", "sheet", None, status, content=table, params=query | {"overwrite": 1})

    plan = upload(dry_run=True)["plan"]
    call("POST", "trials", {"params": {"x": 0.6, "kind": "a"}, "outcomes": {"f": 1, "g": 2}})
    assert upload(dry_run=True)["plan"] == plan  # only the new trial's id differs
    call("POST", "trials/2/result", {"outcomes": {"f": 8, "g": 9}})
    assert upload(409, reviewed=plan)["trials"][0]["outcomes"] == {"f": 8, "g": 9}

    plan = upload(dry_run=True)["plan"]
    assert upload(reviewed=plan)["counts"]["corrected"] == 1
    assert upload(reviewed=plan)["counts"]["unchanged"] == 2


@pytest.mark.parametrize("route", ["include", "exclude", "undo", "failure", "abandon"])
def test_each_route_takes_the_revision_that_it_saw(call, route):
    assert call("POST", f"trials/0/{route}", {"revision": 0}, 409)["trials"][0]["revision"] == 1


def test_history_undo_and_enqueue_over_http(call):
    design = {"params": {"x": 0.3, "kind": "a"}, "unless_pending": True}
    assert call("POST", "enqueue", design)["added"] is False
    call("POST", "trials/2/abandon")
    assert call("POST", "enqueue", design)["added"] is True
    assert call("POST", "trials/2/undo")["state"] == "pending"
    changes = [each["change"] for each in call("GET", "trials/2/history")["revisions"]]
    assert changes == ["first record", "abandoned (was pending)", "undo: pending (was abandoned)"]
    page = call("GET", "trials", params={"state": "pending", "offset": 1, "limit": 10**30})
    assert ([trial["id"] for trial in page["trials"]], page["total"]) == ([3], 2)


def test_a_typed_number_that_reads_two_ways_is_asked_about(call):
    (problem,) = edit(call, 2, status=422, f="71,5", g="1.163")["problems"]
    assert problem["readings"] == {".": 1.163, ",": 1163}
    rows = [{"trial": 2, "cells": {"f": "71,5"}}, {"trial": 0, "cells": {"f": "1.163"}}]
    (problem,) = call("POST", "edits", {"rows": rows}, 422)["problems"]
    assert problem["row"] == 3
    assert edit(call, 2, f="71,5", g="1.1630")["trials"][0]["outcomes"] == {"f": 71.5, "g": 1.163}


def test_a_run_of_your_own_that_was_corrected_is_not_added_again(call):
    table = "x,kind,f,g\n0.9,b,1,2\n"
    call("POST", "sheet", content=table)
    edit(call, 3, x="0.8", f="4")
    assert "The correction stays" in call("POST", "sheet", content=table)["warnings"][0]
    typed = edit(call, None, status=422, x="0.9", kind="b", f="1", g="2")
    assert "trial 3 had before a correction" in typed["detail"]
    assert [trial["outcomes"] for trial in call("GET", "trials")["trials"][3:]] == [
        {"f": 4, "g": 2}
    ]


def test_a_row_that_lacks_a_setting_can_be_skipped(call):
    table = "x,kind,f,g\n0.9,b,1,2\n,a,3,4\n"
    call("POST", "sheet", status=422, content=table)
    assert (
        call("POST", "sheet", content=table, params={"skip_incomplete": 1})["counts"]["added"] == 1
    )
