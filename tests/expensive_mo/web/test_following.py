"""An open page follows its study or says that it cannot, and keeps what is typed."""

from playwright.sync_api import expect

from tests.expensive_mo.web.conftest import TOKEN
from tests.expensive_mo.web.pages import press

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
