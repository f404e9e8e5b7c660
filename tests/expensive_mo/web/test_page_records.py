"""In real Chromium: what the page records is what its user saw and typed."""

import pytest
from playwright.sync_api import expect

import expensive_mo as emo
from tests.expensive_mo.web.pages import follow, press

GRID = "studies/s/results"


@pytest.fixture
def study(call, folder):
    """Trial 0 is completed, and trials 1 and 2 are pending."""
    for x in (0.1, 0.2, 0.3):
        call("POST", "enqueue", {"params": {"x": x, "kind": "a"}})
    call("POST", "trials/0/result", {"outcomes": {"f": 1, "g": 2}, "note": "two\nlines"})
    return emo.Study.load(folder / "s.db")


def cell(page, name, trial):
    return page.get_by_label(f"{name}, trial {trial}", exact=True)


def review(page):
    press(page, "Review changes")
    page.get_by_role("table", name="Changes").wait_for()


def record(page):
    press(page, "Record")
    page.get_by_text("Recorded: ").wait_for()


def values(study, name):
    return study.trials()[name].fillna(0).tolist()


def test_two_users_change_one_study_between_review_and_record(visit, study, tmp_path):
    first, second = visit(GRID, refusals=[409]), visit(GRID)
    for page, typed in ((first, {1: "5", 2: "6"}), (second, {1: "8"})):
        for trial, text in typed.items():
            cell(page, "f", trial).fill(text)
        review(page)
    record(second)
    press(first, "Record")
    expect(first.get_by_role("alert")).to_contain_text("completed (was pending), f = 8.")
    assert values(study, "f") == [1, 8, 0]
    press(first, "Keep these values, and discard mine")
    record(first)
    assert values(study, "f") == [1, 8, 6]

    for page, text in ((first, "3"), (second, "4")):
        follow(page, "Trials")
        press(page, "Correct trial 0")
        cell(page, "g", 0).fill(text)
        review(page)
    record(second)
    press(first, "Record")
    press(first, "Review mine as a correction")
    expect(first.get_by_role("table", name="Changes").locator("del")).to_have_text(["4"])
    assert values(study, "g")[0] == 4
    record(first)
    assert (values(study, "g")[0], values(study, "note")[0]) == (3, "two\nlines")

    (sheet := tmp_path / "late.csv").write_text("trial,f,g\n2,6.5,1\n")
    follow(first, "Enter results")
    press(first, "Upload a sheet")
    first.get_by_text("Corrections, repeats and file options").click()
    expect(first.get_by_label("Overwrite")).not_to_be_checked()
    first.get_by_label("Overwrite").check()
    first.set_input_files("input[type=file]", sheet)
    first.get_by_role("table", name="Changes").wait_for()
    study.tell(2, {"f": 7, "g": None}, overwrite=True)
    press(first, "Record")
    expect(first.get_by_role("table", name="Changes").locator("del")).to_have_text(["7"])
    assert values(study, "f")[2] == 7


def test_a_slow_answer_loses_no_typing_and_a_draft_lasts_until_it_is_discarded(visit, study):
    page, held = visit(GRID), []
    cell(page, "f", 1).fill("5,0")
    cell(page, "g", 1).fill("1.163")
    press(page, "Review changes")
    press(page, "I mean 1.163")
    review(page)
    page.route("**/edits?", lambda route: held.append(route), times=1)
    press(page, "Record")
    cell(page, "note", 1).fill("cloudy")
    cell(page, "f", 2).press_sequentially("6")
    held[0].continue_()
    page.get_by_text("Recorded: 1 result.").wait_for()
    page.keyboard.type(".5")
    assert (values(study, "f"), values(study, "g")) == ([1, 5, 0], [2, 1.163, 0])

    follow(page, "Trials")
    press(page, "Correct trial 0")
    cell(page, "f", 0).fill("99")  # and is given up
    follow(page, "Enter results")
    page.reload()
    review(page)
    record(page)
    assert (values(study, "f"), values(study, "note")[1]) == ([1, 5, 6.5], "cloudy")

    follow(page, "Trials")
    press(page, "Correct trial 0")
    expect(cell(page, "f", 0)).to_have_value("99")
    press(page, "Discard the draft")
    expect(cell(page, "f", 0)).to_have_value("1")


def test_an_action_applies_to_what_was_on_the_screen_and_can_be_undone(visit, study):
    for i in range(8):
        study.add({"x": 0.4 + i / 20, "kind": "a"}, {"f": 1 + i / 10, "g": 2})
    with pytest.warns(emo.ExpensiveMOWarning, match="Suspect"):
        study.tell(2, {"f": 7500, "g": 2})
    page = visit("studies/s/trials", refusals=[409])
    page.route("**/revision?", lambda route: route.fulfill(json={"revision": "the same"}))
    page.reload()  # from now on the page does not notice changes

    press(page, "Abandon trial 1")
    press(page, "Abandon")
    press(page, "History of trial 1")
    press(page, "Undo the last change")
    expect(page.get_by_role("table", name="History")).to_contain_text("undo: pending")
    press(page, "Close")

    page.get_by_label("Abandon trial 1").wait_for()
    with pytest.warns(emo.ExpensiveMOWarning, match="Suspect"):
        study.tell(2, {"f": 9000, "g": 2}, overwrite=True)
    press(page, "Vouch for trial 2")
    expect(page.get_by_role("dialog")).to_contain_text("f = 9000 (was 7500)")
    assert [(t.state, t.vouched) for t in study._contents()[1][1:3]] == [
        ("pending", False),
        ("completed", False),
    ]
    press(page, "Close")
    press(page, "Vouch for trial 2")
    expect(page.get_by_role("table", name="Trials")).to_contain_text("vouched for")

    follow(page, "Next batch")
    page.get_by_label("Designs").fill("0")
    press(page, "Propose a batch")
    expect(page.get_by_role("alert")).to_contain_text("Designs is 0")


def test_a_draft_follows_a_new_name_and_an_undo_says_what_it_did(visit, study, call):
    page = visit(GRID)
    cell(page, "x", 1).fill("0.7")
    cell(page, "f", 1).fill("5")
    call("POST", "rename", {"names": {"x": "oven (C)", "f": "gloss"}})
    expect(cell(page, "oven (C)", 1)).to_have_value("0.7")
    review(page)
    record(page)
    assert study.trials().loc[1, ["oven (C)", "gloss"]].tolist() == [0.7, 5]

    study.tell(1, {"gloss": 6, "g": None}, overwrite=True)
    follow(page, "Trials")
    press(page, "History of trial 1")
    press(page, "Undo the last change")
    page.get_by_text("Trial 1, undo: gloss = 5 (was 6).").wait_for()

    parts = "import('./static/parts/blocks.js').then(b => b.sentence(t).map(p => p.tagName ?? p))"
    shown = page.evaluate(f"t => {parts}", "It's `ask`'s formula '`a b`'.")
    assert "".join(shown) == "It's CODE's formula '`a b`'."
