"""What the tests of the page do in a browser."""

from playwright.sync_api import expect

PATIENCE = 40_000

expect.set_options(timeout=PATIENCE)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def follow(page, name):
    page.get_by_role("link", name=name, exact=True).first.click()
