import re
import shlex
import shutil
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import expensive_mo as emo
from expensive_mo import demo

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page, languages="python"):
    return re.findall(rf"```(?:{languages})\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda p: p.name)
def test_a_pages_examples_run_in_order_and_find_a_front(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for code in examples(page):
        exec(code, names)
    if "runs" in names:
        assert (names["runs"]["hypervolume"] > 0).all()
    else:
        assert len(names["study"].pareto() if "study" in names else names["result"].F) > 0


def run_the_plate(path):
    book = openpyxl.load_workbook(path)
    header, *rows = book.active.iter_rows()
    for row in rows:
        cells = {name.value: cell for name, cell in zip(header, row, strict=True)}
        settings = {name: cell.value for name, cell in cells.items()} | {"equivalents": 1.1}
        if settings["trial"] not in (26, 27):  # the tutorial abandons these
            for name, value in demo.simulate(settings).items():
                cells[name].value = round(value, 3)
    book.save(path)


def test_the_tutorials_commands_improve_on_the_past_runs(cli):
    past = pd.read_csv(shutil.copy(ROOT / "examples" / "past_runs.csv", "."))
    for line in "".join(examples(ROOT / "docs" / "lab.md", "sh|toml")).splitlines():
        if not line.startswith("expensive-mo"):
            file = Path("study.toml")
            file.write_text(re.sub(rf"(?m)^{line.split()[0]} = .*", line, file.read_text()))
            continue
        arguments = shlex.split(line)[1:]
        if arguments[0] == "tell":
            run_the_plate(arguments[2])
        assert (done := cli(*arguments)).code == 0, done.err

    assert pd.read_csv("all.csv")["state"].value_counts().to_dict() == {
        "completed": 34,
        "abandoned": 2,
    }
    before, after = (
        emo.metrics.hypervolume(-table[["yield", "throughput"]], [-60, 0])
        for table in (past, pd.read_excel("front.xlsx"))
    )
    assert after > 1.1 * before


def test_the_manuals_study_file_works(cli):
    Path("study.toml").write_text(examples(ROOT / "docs" / "command-line.md", "toml")[0])
    assert len(cli("ask", "study.toml", "-n", 3).out.splitlines()) == 4


def test_the_comparisons_commands_end_in_a_table(cli):
    for line in examples(ROOT / "docs" / "comparing.md", "sh")[0].splitlines():
        assert (done := cli(*shlex.split(line)[1:])).code == 0, done.err
    assert r"Runs & 5 & 5 \\" in done.out


def test_every_link_between_pages_leads_somewhere():
    for page in PAGES:
        text = page.read_text(encoding="utf-8")
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
            target = page.parent / name if name else page
            assert target.exists(), f"{page.name} links to {name}"
            if anchor:
                titles = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8").lower())
                anchors = [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]
                assert anchor in anchors, f"{page.name} links to {name}#{anchor}"
