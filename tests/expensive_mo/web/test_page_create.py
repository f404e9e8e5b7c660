"""New study, in a browser."""

import io
import tomllib

import openpyxl
from playwright.sync_api import expect

from tests.expensive_mo.web.pages import follow, press

RUNS = [["sample", "oven", "SE", "gloss", "haze"]]
RUNS += [[f"K-{i}", 180 + 5 * i, [0, 0.5, 0.5][i % 3], 40 + i * i % 7, 9 - i] for i in range(9)]


def drop(page, name, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(data := io.BytesIO())
    file = {"name": name, "mimeType": "application/octet-stream", "buffer": data.getvalue()}
    page.get_by_label("Drop a table").set_input_files(file)


def choose(page, label, option):
    with page.expect_response(lambda answer: "/guess" in answer.url):
        page.get_by_label(label, exact=True).select_option(option)
    expect(page.locator("[aria-busy=true]")).to_have_count(0)


def test_a_study_is_made_from_what_is_on_the_screen(visit, folder, api):
    page, name = visit("new", refusals=[422]), "Name of the study"
    drop(page, "first.xlsx", only=[["a", "b"], [1, 2], [3, 5]])
    expect(page.get_by_label(name).first).to_have_value("first")
    other = [["a", "b", "c", "d", "e", "f"], [1, 2, 3, 4, 5, 6], [7, 1, 4, 2, 9, 3]]
    drop(page, "second.xlsx", April=other, May=[*RUNS, ["K-9", 202, 0.5]])
    expect(page.get_by_label(name).first).to_have_value("second")
    expect(page.get_by_label("Sheet that was read")).to_have_value("April")
    choose(page, "Role of f", "maximize")
    choose(page, "Sheet that was read", "May")
    choose(page, "Role of gloss", "target")
    expect(page.locator("tbody tr").first).to_contain_text("SE unsure")
    choose(page, "Role of SE", "setting")

    page.get_by_label("high of oven").fill("")
    press(page, "Create study")
    expect(page.get_by_role("alert")).to_contain_text("Target of gloss is blank")
    page.get_by_label("Target of gloss").fill("44,5")
    press(page, "Create study")
    expect(page.get_by_role("alert")).to_contain_text("high of oven is blank")
    page.get_by_label("high of oven").fill("250")

    page.reload()
    expect(page.get_by_label("Target of gloss")).to_have_value("44,5")
    press(page, "Create study")
    page.wait_for_url("**/second/overview")
    written = tomllib.loads((folder / "second.toml").read_text())
    assert written["objectives"] == {"gloss": {"target": 44.5}}
    assert (written["variables"]["oven"]["high"], written["results"]["sheet"]) == (250, "May")
    (waiting,) = api.get("/studies/second/trials", params={"state": "pending"}).json()["trials"]
    assert (waiting["params"], waiting["labels"]) == ({"oven": 202, "SE": 0.5}, {"sample": "K-9"})


def test_a_form_outlives_its_view_until_it_is_discarded(visit):
    page = visit("new")
    press(page, "From nothing")
    first = page.locator("form:visible input").first
    first.fill("oven")
    follow(page, "Studies")
    follow(page, "New study")
    page.reload()
    expect(first).to_have_value("oven")
    page.locator("form:visible").get_by_role("button", name="Discard the draft").click()
    expect(page.get_by_label("Drop a table")).to_be_attached()
    expect(page.locator("form:visible")).to_have_count(0)
    press(page, "From nothing")
    expect(first).to_have_value("")


def test_a_column_becomes_the_scenario(visit, folder):
    page, bases = visit("new"), {"steel": 20, "glass": 12, "PP": 5}
    rows = [[cure, name, base + cure / 50] for cure in (40, 60, 80) for name, base in bases.items()]
    drop(page, "glue.xlsx", May=[["cure", "surface", "peel"], *rows])
    choose(page, "Role of peel", "maximize")
    expect(page.get_by_text("with the role “Scenario”")).to_be_visible()
    choose(page, "Role of surface", "scenario")
    with page.expect_response(lambda answer: "/guess" in answer.url):
        page.get_by_label("Judge by the mean").check()
    press(page, "Create study")
    page.wait_for_url("**/glue/overview")
    written = tomllib.loads((folder / "glue.toml").read_text())
    assert written["variables"]["surface"] == {"scenarios": list(bases), "over": "mean"}
