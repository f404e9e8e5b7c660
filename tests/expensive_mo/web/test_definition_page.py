import tomllib

from playwright.sync_api import expect

import expensive_mo as emo
from tests.expensive_mo.web.pages import follow, press


def entry(page, name):
    return page.get_by_role("group", name=name, exact=True).last


def apply(page, button="Review changes"):
    press(page, button)
    with page.expect_response(lambda answer: answer.url.endswith("shape?")):
        press(page, "Apply")


def test_the_form_stores_what_was_typed_and_keeps_it_meanwhile(visit, told, folder):
    told(2)
    page = visit("studies/s/definition")
    press(page, "Review changes")
    page.get_by_text("Nothing is changed yet.").wait_for()

    press(page, "Add variable")
    new = entry(page, "New variable")
    new.get_by_label("Name").fill("lot")
    new.get_by_label("Kind").select_option(label="Choices")
    new.get_by_label("Choices, one a line").fill("THF, DMF, water")
    entry(page, "g").get_by_label("Goal").select_option(label="Hit a target")
    follow(page, "Trials")
    follow(page, "Definition")
    press(page, "Review changes")
    page.get_by_text("“THF, DMF, water” may be more than one value").wait_for()

    new.get_by_label("Choices, one a line").fill("007\n1.10\n2E3")
    new.get_by_label("Value in past trials").fill("007")
    press(page, "Review changes")
    page.get_by_text("“Target” is blank").wait_for()
    entry(page, "g").get_by_label("Target", exact=True).fill("0,5")
    press(page, "Review changes")
    page.get_by_text("In trials 0, 1, lot is set to '007'.").wait_for()
    apply(page)
    data = tomllib.loads((folder / "s.toml").read_text())
    assert data["variables"]["lot"] == {"choices": ["007", "1.10", "2E3"]}
    assert data["objectives"]["g"] == {"target": 0.5}
    expect(page.get_by_role("button", name="Discard the draft")).to_be_hidden()

    entry(page, "lot").get_by_label("Value in past trials").fill("1.10")
    apply(page)
    page.get_by_label("What to rename").select_option(label="lot: 1.10")
    page.get_by_label("New name").fill("May")
    apply(page, "Review the new name")
    assert emo.Study.load(folder / "s.db").trials()["lot"].tolist() == ["May", "May"]


def test_the_list_of_candidates_can_be_turned_off(visit, call, folder):
    (folder / "c.csv").write_text("x,kind\n0,a\n1,b\n")
    (path := folder / "s.toml").write_text(f'candidates = "c.csv"\n{path.read_text()}')
    call("POST", "ask")
    page = visit("studies/s/definition")
    entry(page, "kind").get_by_label("Choices, one a line").fill("a\nb\n1,4-dioxane")
    press(page, "Review changes")
    page.get_by_text("No candidate has kind = '1,4-dioxane'").wait_for()
    page.get_by_label("Propose only the rows of a table: c.csv").uncheck()
    apply(page)
    assert call("GET", "")["candidates"] is None
