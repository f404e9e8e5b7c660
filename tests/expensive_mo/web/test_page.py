"""The page, in real Chromium. Anything in its console, or a request elsewhere, fails a test."""

import re
import sys
import threading
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import expensive_mo as emo
from expensive_mo import demo
from tests.expensive_mo.web.pages import follow, press

RUNS = Path(__file__).parents[3] / "examples" / "past_runs.csv"
MARKUP = "<img src=x onerror=alert(1)><b>"
PASTE = """(input, text) => {
    const clipboardData = new DataTransfer();
    clipboardData.setData("text/plain", text);
    input.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true }));
}"""


def test_from_an_uploaded_sheet_through_two_batches_to_a_compromise(page, folder, tmp_path):
    follow(page, "New study")
    page.set_input_files("input[type=file]", RUNS)
    for name in ("yield", "throughput"):
        with page.expect_response("**/guess?"):
            page.get_by_label(f"Role of {name}").select_option("maximize")
    page.wait_for_selector("[aria-busy=false]")
    page.get_by_label("high of temperature").fill("140")
    page.get_by_role("textbox", name="Name of the study").fill("reactor")
    press(page, "Create study")
    expect(page.locator("h1")).to_have_text("reactor")
    file = tomllib.loads((folder / "reactor.toml").read_text())
    assert file["variables"]["temperature"]["high"] == 140
    study = emo.Study.load(folder / "reactor.db")

    follow(page, "Next batch")
    page.get_by_label("Designs").fill("2")
    page.get_by_text("Fix or share variables").click()
    page.get_by_label("How catalyst is chosen").select_option("fixed")
    page.get_by_label("Fixed value of catalyst").select_option(label="Ni")
    press(page, "Propose a batch")
    with page.expect_download() as download:
        press(page, "Download workbook")
    sheet = pd.read_excel(download.value.path())
    assert sheet["catalyst"].tolist() == ["Ni", "Ni"]
    results = pd.DataFrame(map(demo.simulate, sheet.assign(equivalents=1.1).to_dict("records")))
    sheet.assign(**results).to_excel(tmp_path / "filled.xlsx", index=False)
    follow(page, "Enter results")
    press(page, "Upload a sheet")
    page.set_input_files("input[type=file]", tmp_path / "filled.xlsx")
    press(page, "Record")

    follow(page, "Ask for the next batch")
    page.get_by_label("Designs").fill("3")
    page.keyboard.press("Enter")
    page.get_by_text("3 pending trials").wait_for()
    follow(page, "Enter results")
    page.get_by_label("yield, trial 14").evaluate(PASTE, "81,5\t0,75\r\n70\t0.9\r\n")
    page.get_by_label("yield, trial 14").press("Enter")
    page.keyboard.type("lots")
    page.get_by_label("Failed, trial 16").check()
    press(page, "Review changes")
    fault = page.locator("td:has([aria-label='yield, trial 15']) .fault")
    expect(fault).to_have_text(re.compile("^'lots' is not a number.* under “Read as”.$"))
    page.get_by_label("yield, trial 15").fill("72")
    press(page, "Review changes")
    expect(page.get_by_role("table", name="Changes")).to_contain_text("81.5")
    assert study.trials()["state"].tolist()[14:] == ["pending"] * 3
    press(page, "Record")
    follow(page, "See the front")
    page.wait_for_selector(".plot[data-drawn]")
    assert study.trials()["yield"].fillna(-1).tolist()[14:] == [81.5, 72, -1]

    follow(page, "Choose")
    for name, other in (("yield", "throughput"), ("throughput", "yield")):
        page.get_by_label(f"Importance of {name}").fill("100")
        page.get_by_label(f"Importance of {other}").fill("1")
        best = study.compromise(weights={name: 100, other: 1})["trial"]
        page.get_by_text(f"Compromise: trial {best}", exact=True).wait_for()
    press(page, "Try a change to it")
    press(page, "Predict")
    expect(page.locator("form .number-tile")).to_have_count(2)


def test_a_study_from_the_form_keeps_markup_as_text_and_can_be_changed(page, folder):
    page.set_viewport_size({"width": 768, "height": 1024})
    follow(page, "New study")
    press(page, "From nothing")
    for i, name in enumerate((f"{MARKUP}x", "constructor", f"{MARKUP}g")):
        page.get_by_label("Name", exact=True).nth(i).fill(name)
    page.get_by_label("From", exact=True).fill("0")
    page.get_by_label("To", exact=True).fill("0,5")
    page.get_by_role("textbox", name="Name of the study").fill("Öl 2")
    press(page, "Create study")
    page.get_by_text("No results yet").wait_for()
    study = emo.Study.load(folder / "Öl 2.db")
    study.add({f"{MARKUP}x": 0.1}, {"constructor": 1, f"{MARKUP}g": 2}, note=MARKUP)
    page.wait_for_selector("[aria-label=front][data-drawn]")  # without a reload
    dot = page.locator("[aria-label=front] path").last.bounding_box()
    page.mouse.move(dot["x"] + dot["width"] / 2, dot["y"] + dot["height"] / 2)
    expect(page.locator(".tip:visible")).to_contain_text(f"trial 0\nconstructor: 1\n{MARKUP[:14]}")
    expect(page.locator(".yaxis").first).to_contain_text(f"{MARKUP}g")
    assert page.locator("main img, main b").count() == 0
    press(page, "Zoom or save")
    page.wait_for_selector(".js-plotly-plot[data-drawn]")
    page.evaluate(
        "Plotly.relayout(document.querySelector('.js-plotly-plot'), {'xaxis.range': [0, 9]})"
    )
    study.add({f"{MARKUP}x": 0.2}, {"constructor": 2, f"{MARKUP}g": 3})
    expect(page.locator(".js-plotly-plot[data-drawn] .scatterlayer .point")).to_have_count(2)
    assert page.evaluate("document.querySelector('.js-plotly-plot').layout.xaxis.range") == [0, 9]
    assert page.locator("main img, main b").count() == 0

    follow(page, "Trials")
    press(page, "Exclude trial 0")
    page.get_by_label("Reason").fill("spilled")
    press(page, "Exclude")
    page.get_by_text(f"{MARKUP}; spilled").wait_for()
    assert page.evaluate("document.documentElement.scrollWidth") <= 768

    follow(page, "Definition")
    page.get_by_label("To", exact=True).fill("2")
    press(page, "Review changes")
    expect(page.locator(".added")).to_contain_text("high = 2")
    assert "high = 0.5" in (folder / "Öl 2.toml").read_text("utf-8")
    press(page, "Apply")
    page.get_by_text("The definition is changed").wait_for()
    assert study._contents()[0].variables[0].high == 2


def test_the_overview_draws_each_result_where_its_axes_say(page, call):
    results = [(1000.5, -0.003), (1002, 0.001), (1004, 0.004)]
    for f, g in results:
        call(
            "POST", "trials", {"params": {"x": f / 2000, "kind": "a"}, "outcomes": {"f": f, "g": g}}
        )
    page.goto(f"{page.url}#/studies/s/overview")
    plot = page.wait_for_selector("[aria-label=front][data-drawn]")
    dots = np.array(
        re.findall(
            r"M([\d.]+),([\d.]+)", plot.query_selector("path:last-child").get_attribute("d")
        ),
        float,
    )
    for j, (anchor, place) in enumerate((("middle", "x"), ("end", "y"))):
        ticks = plot.query_selector_all(f"text[text-anchor={anchor}]")
        pixels = [float(tick.get_attribute(place)) for tick in ticks]
        line = np.polyfit([float(tick.text_content()) for tick in ticks], pixels, 1)
        assert dots[:, j] == pytest.approx(np.polyval(line, np.array(results)[:, j]), abs=5)


def test_a_run_is_followed_with_its_logs(page, call, folder):
    (folder / "sim.py").write_text(
        f"import os, sys, time\nprint({MARKUP!r}, flush=True)\n"
        "while not os.path.exists(sys.argv[1]): time.sleep(0.05)\nsys.exit('diverged')"
    )
    call("POST", "enqueue", {"params": {"x": 0.5, "kind": "a"}})
    (study := emo.Study.load(folder / "s.db")).redefine(budget=1)
    command = [sys.executable, "-S", str(folder / "sim.py"), str(folder / "end")]

    def run():
        with pytest.raises(emo.ExpensiveMOError, match="diverged"):
            study.run(command, progress=False)

    (running := threading.Thread(target=run)).start()
    try:
        page.goto(f"{page.url}#/studies/s/overview")
        follow(page, "Follow the run")
        page.get_by_role("table", name="Running").get_by_label("Log of trial 0").click()
        expect(page.locator("dialog")).to_contain_text(MARKUP)
    finally:
        (folder / "end").touch()
        running.join()
    press(page, "Close")
    expect(page.get_by_role("table", name="Latest failures")).to_contain_text("diverged")
    assert call("GET", "activity")["running"] == []
