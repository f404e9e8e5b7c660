"""An open page follows its study or says that it cannot, and keeps what is typed."""

import re

from playwright.sync_api import expect

from tests.expensive_mo.web.conftest import STUDY, TOKEN
from tests.expensive_mo.web.pages import follow, press

DRAFT = "(await import('./static/drafts.js')).draftOf('s', 'form')"


def test_a_draft_outlives_a_reload_until_it_is_discarded(page):
    page.evaluate(f"async () => {DRAFT}.save({{ x: '1,5' }})")
    page.reload()
    page.wait_for_selector("h1")
    assert page.evaluate(f"async () => {DRAFT}.value") == {"x": "1,5"}
    page.evaluate(f"async () => document.querySelector('main').append({DRAFT}.bar(() => null))")
    press(page, "Discard the draft")
    page.reload()
    assert page.evaluate(f"async () => {DRAFT}.value") is None


def test_a_page_says_when_it_is_not_live(visit, call, address, server_parts, monkeypatch):
    page = visit("studies/s/ask", refusals=[0, 401, 404])
    banner = page.locator("#not-live")
    page.get_by_label("Designs").fill("7")
    page.route("**/revision?", lambda route: route.abort())
    expect(banner).to_contain_text("The server does not answer")
    page.unroute("**/revision?")

    monkeypatch.setattr(server_parts[1], "token", "restarted")
    page.get_by_label("Token").press("Escape")
    expect(banner).to_contain_text("You are signed out")
    press(page, "Sign in")
    for token in (TOKEN, "restarted"):
        page.get_by_label("Token").fill(token)
        page.keyboard.press("Enter")
        if token == TOKEN:
            expect(page.locator("dialog")).to_contain_text("not this server's")
    expect(banner).to_be_hidden()

    old_link = page.context.new_page()
    old_link.goto(f"{address}/#token={TOKEN}")
    expect(old_link.locator("h1")).to_have_text("Studies")
    old_link.goto(f"{address}/#/studies/100%/overview")
    expect(old_link.locator("h1")).to_have_text("Not found")
    expect(page.get_by_label("Designs")).to_have_value("7")


def add(call, x, f, g):
    return call("POST", "trials", {"params": {"x": x, "kind": "a"}, "outcomes": {"f": f, "g": g}})


def test_choose_and_model_follow_the_results_and_add_takes_the_card_once(visit, call):
    add(call, 0.1, 1550.09, 1)
    add(call, 1 / 3, 1550.31, 2)
    page = visit("studies/s/choose")
    card = page.locator(".answer")

    def pending():
        return [t["params"]["x"] for t in call("GET", "trials?state=pending")["trials"]]

    page.get_by_label("Importance of f").fill("100")
    expect(card).to_contain_text("Compromise: trial 1")
    expect(card.locator("strong").first).to_have_text("1550.31")
    press(page, "Add as a pending trial")
    expect(card).to_contain_text("Trial 2 is pending")
    press(page, "Try a change to it")
    press(page, "Add these settings")
    expect(page.locator("form")).to_contain_text("Nothing was added: trial 2")
    assert pending() == [1 / 3]
    call("POST", "trials/2/abandon")
    press(page, "Add as a pending trial")
    expect(card).to_contain_text("Trial 3 is pending")
    assert pending() == [1 / 3]

    page.get_by_label("x", exact=True).fill("0,7")
    add(call, 0.9, 1551, 0)
    expect(card).to_contain_text("Compromise: trial 4")
    page.reload()
    expect(page.get_by_label("x", exact=True)).to_have_value("0,7")
    press(page, "Discard the draft")
    expect(page.get_by_label("x", exact=True)).to_have_value("0.9")

    follow(page, "Model")
    expect(page.locator("figcaption").first).to_contain_text("Of 3 results")
    add(call, 0.6, 1550.7, 1)
    expect(page.locator("figcaption").first).to_contain_text("Of 4 results")
    expect(page.locator(".behind")).to_be_hidden()


def test_the_overview_of_one_objective_has_its_best_value_and_says_what_counts(visit, call, folder):
    (folder / "s.toml").write_text(STUDY.replace('g = { goal = "minimize" }', ""))
    for x, f in ((0.1, 1550.09), (0.2, 1550.31), (0.3, 1550.4)):
        call("POST", "trials", {"params": {"x": x, "kind": "a"}, "outcomes": {"f": f}})
    call("GET", "advice")
    call("POST", "trials/2/exclude", {"reason": "spilled"})
    page = visit("studies/s/overview")
    tiles = ["Results2and 1 excluded", "Pending0waiting for results", "Best f1550.31trial 1"]
    expect(page.locator(".number-tile")).to_have_text(tiles)
    page.wait_for_selector("[aria-label='best value'][data-drawn]")
    text = page.inner_text("main")
    assert "The study has changed since the last advice" in text
    assert not re.search("hypervolume|trade-off|Advice needs", text, re.IGNORECASE)
