import shutil

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import expensive_mo as emo

MARKUP = "</script><img src=x onerror=alert(1)><b>$a$ & %{x}"
LONG = "the concentration of the second reagent after it has been diluted, in mol/L"


def study_of(m, count, prefix="", **options):
    x, kind = f"{prefix}x", f"{prefix}kind"
    goals = [(emo.Minimize, emo.Maximize)[j % 2](f"{prefix}f{j}") for j in range(m)]
    if m == 3:
        goals[1] = emo.Target(goals[1].name, 0.5)
    choices = [f"{prefix}a", f"{prefix}b"]
    variables = [emo.Real(x, 0, 1), emo.Real("y", 0.01, 1, log=True), emo.Choice(kind, choices)]
    study, rng = (
        emo.Study(variables, goals, constraints=["y + heat <= 1.4"], **options),
        np.random.default_rng(0),
    )
    u, v, w = rng.random((3, count))
    table = {x: u, "y": 0.01**v, kind: np.take(choices, w > 0.5), "heat": 2 * v**3, "note": prefix}
    for j, goal in enumerate(goals):
        table[goal.name] = (-1) ** j * (
            (u - j / m) ** 2 + (v - j % 3 / 2) ** 2 / 3 + (w > 0.5) / 5
        ) + j % 2
    if count:
        study.read(pd.DataFrame(table))
        study.redefine(strategy="random")
        study.fail(study.ask(3)[0].id, f"{prefix}the pump clogged")
    return study


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("Chromium is not installed")
    quiet = ("background-networking", "component-update", "sync", "gpu", "quic")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=program, args=[f"--disable-{each}" for each in quiet]
        )


@pytest.fixture
def opened(browser, tmp_path):
    """Open a study's report. Anything in the console, a dialog or a request fails the test."""
    page, events = browser.new_page(), []

    def open_report(study, width=1280):
        address = study.report(tmp_path / "report.html").as_uri()
        for kind in ("console", "pageerror", "dialog"):
            page.on(kind, lambda event: events.append(event))
        page.on("request", lambda r: r.url == address or events.append(r.url))
        page.set_viewport_size({"width": width, "height": 900})
        page.goto(address)
        page.wait_for_selector("body[data-ready]", timeout=120_000)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        return page

    yield open_report
    page.close()
    assert events == []


@pytest.mark.parametrize(("m", "count"), [(2, 0), (2, 1), (1, 20), (3, 20), (8, 30), (2, 2000)])
def test_the_page_draws_every_figure_and_lists_the_front(opened, m, count):
    study = study_of(m, count)
    page = opened(study)
    titles = study.figures().keys() - ({"hypervolume"} if m == 1 else set())
    assert page.locator("figure .plot-container").count() == len(titles) >= min(count, 2)
    rows = page.locator("#front tbody tr td:first-child").all_inner_texts()
    assert sorted(map(int, rows)) == study.pareto()["trial"].tolist()
    text = page.inner_text("main")
    for expected in ("the pump clogged", "Pending: 2") if count else ("no trial is completed",):
        assert expected in text
    assert ("breaks y + heat <= 1.4" in text) == (count > 1)


def test_table_and_figure_are_linked_and_the_table_sorts(opened):
    study = study_of(2, 40)
    page, front = opened(study), study.pareto()
    page.click("#front th:text-is('f1')")
    rows = page.locator("#front tbody tr")
    ordered = front.sort_values("f1")
    assert [int(row.get_attribute("data-trial")) for row in rows.all()] == ordered["trial"].tolist()

    rows.first.click()
    marked = page.evaluate("document.querySelector('#front .plot').data.at(-1).y")
    assert marked == [ordered["f1"].iloc[0]]
    page.locator("#front .trace").nth(2).locator(".point").nth(int(front["f0"].argmax())).click(
        force=True
    )
    page.wait_for_selector(f"#front .picked[data-trial='{front['trial'][front['f0'].argmax()]}']")


@pytest.mark.parametrize("m", [2, 4])
def test_long_names_with_markup_stay_text_in_a_narrow_window(opened, m):
    study = study_of(m, 20, MARKUP + LONG)
    page = opened(study, width=380)
    assert page.locator("main img, main b, main a[href]").count() == 0
    assert f"{MARKUP}{LONG}f0" in page.locator("#front th").all_inner_texts()
    assert "</script><img" in page.locator("#front .plot").text_content()
    assert "<img" not in study._repr_html_()


def test_a_report_replaces_only_a_report(tmp_path):
    study, own = study_of(2, 0), tmp_path / "own.html"
    assert study.report(tmp_path / "r.html") == study.report(tmp_path / "r.html")
    own.write_text("<p>mine</p>")
    for path, message in (
        (own, "not a report"),
        (tmp_path / "s.db", r"\.html"),
        (own / "r.html", "folder"),
    ):
        with pytest.raises(emo.ExpensiveMOError, match=message):
            study.report(path)
    assert own.read_text() == "<p>mine</p>"
