"""From a table to a study on the command line."""

import io
import re
import shlex
import tomllib
from pathlib import Path

import openpyxl
import pandas as pd
import pytest


def frame(done):
    assert done.code == 0, done.err
    return pd.read_csv(io.StringIO(done.out), keep_default_na=False)


def init(cli, text, *options):
    Path("p.csv").write_text(text, encoding="utf-8")
    done = cli("init", "s.toml", "--from", "p.csv", "--maximize", "yield", *options)
    assert done.code == 0, done.err
    return [" ".join(line.split()) for line in done.err.splitlines()]


def test_init_says_what_it_took_and_flags_overrule_it(cli):
    rows = [
        f"{i},2026-01-0{i},{'ab'[i % 2]},{i / 4},{i * i % 11},1,{i % 3},{i}" for i in range(1, 9)
    ]
    text = "\n".join(["Run,day,base,time (h),T,bar,yield,purity", *rows])
    assert init(cli, text)[:9] == [
        "column role range reason",
        "T setting? 1 to 9 in steps of 1 it stands with the settings, though its values are "
        "irregular",
        "Run label it numbers the rows",
        "day label it holds dates",
        "base setting 2 choices: a, b it takes 2 different values",
        "time (h) setting 0.25 to 2 in steps of 0.01 it takes 8 different values",
        "bar ignored it is always 1",
        "yield objective maximize as you asked",
        "purity outcome 1 to 8 it stands among the results",
    ]
    first = ["base", "time (h)", "T", "yield", "purity", "Run", "day"]
    assert list(frame(cli("export", "s.toml")))[2:-1] == first
    init(cli, text, "--overwrite", "--ignore", "T", "--variable", "bar", "--label", "purity")
    second = ["base", "time (h)", "bar", "yield", "Run", "day", "purity"]
    assert list(frame(cli("export", "s.toml")))[2:-1] == second
    init(cli, text, "--overwrite", "--only", "--variable", "T", "--block", "base")
    written = tomllib.loads(Path("s.toml").read_text(encoding="utf-8"))
    assert (list(written["variables"]), written["block"]) == (["T"], "base")


def test_a_study_with_results_is_never_overwritten(cli):
    init(cli, "oven,yield\n180,3\n200,5\n")
    cli("tell", "s.toml", "p.csv")
    before = Path("s.toml").read_text()
    assert "s.db exists" in cli("init", "s.toml", "--overwrite").err
    assert Path("s.toml").read_text() == before


def test_the_users_own_names_show_on_the_front(cli):
    init(cli, "sample,oven,minutes,yield\nab-1,180,20,31\nab-2,200,25,38\nab-7,190,35,47\n")
    assert frame(cli("pareto", "s.toml"))["sample"].tolist() == ["ab-7"]


def test_a_column_called_trial_is_a_label_and_our_ids_still_count(cli):
    init(cli, "Trial,oven,minutes,yield\nT1,180,20,31\nT2,200,25,38\nT7,190,35,47\n")
    assert cli("enqueue", "s.toml", "oven=195", "minutes=30").code == 0
    Path("more.csv").write_text("trial,yield\n3,12\n")
    assert cli("tell", "s.toml", "more.csv").code == cli("tell", "s.toml", "p.csv").code == 0
    trials = frame(cli("export", "s.toml"))
    assert trials["own trial"].tolist() == ["T1", "T2", "T7", ""]
    assert trials["yield"].tolist() == [31, 38, 47, 12]


def test_a_rounded_row_of_a_mixture_can_be_the_best(cli):
    rows = "0.33,0.33,0.33,99 0.5,0.25,0.25,7 0.2,0.6,0.2,4 0.7,0.1,0.2,8 0.1,0.1,0.8,3 0.4,,0.6,5"
    account = init(cli, "\n".join(["a,b,c,yield", *rows.split()]))
    assert "a + b + c == 1, as in every row, within 1%." in account
    assert frame(cli("pareto", "s.toml"))["yield"].tolist() == [99]
    assert frame(cli("export", "s.toml"))["b"].tolist()[-1] == 0


def test_the_printed_option_settles_its_doubt(cli):
    text = "stock (M),oven,yield\n0.50001,180,3\n0.50003,200,5\n0.49999,190,4\n"
    (option,) = [line for line in init(cli, text) if line.startswith("--")]
    account = init(cli, text, "--overwrite", *shlex.split(option))
    assert account[1].startswith("stock (M) setting")
    assert not [line for line in account if line.startswith("Warning")]


def test_the_sheet_and_the_shorthand_are_remembered_for_results_and_candidates(cli):
    book = openpyxl.Workbook()
    for sheet, best in ((book.active, 1), (book.create_sheet("May"), ">99")):
        for row in [["oven", "yield"], ["rt", best], *([t, None] for t in range(30, 50))]:
            sheet.append(row)
    book.save("p.xlsx")
    options = ["--maximize", "yield", "--sheet", "May", "--read-as", "rt=22"]
    assert cli("init", "s.toml", "--from", "p.xlsx", *options).code == 0
    assert frame(cli("pareto", "s.toml"))[["oven", "yield"]].to_numpy().tolist() == [[22, 99]]
    assert frame(cli("ask", "s.toml", "-n", 2))["oven"].between(30, 49).all()


def test_without_objectives_the_measured_columns_are_offered(cli):
    Path("p.csv").write_text("oven,minutes,yield,haze\n180,20,31,1\n200,25,38,4\n190,35,47,2\n")
    assert "look measured: 'yield', 'haze'" in cli("init", "s.toml", "--from", "p.csv").err


@pytest.mark.parametrize(
    ("name", "goals", "variables", "results", "front"),
    [
        ("reizman_suzuki_case_1.csv", "+ton +yld", 4, 96, [9, 71, 79]),
        ("arylation_yield_cost.csv", "+yield -cost", 5, 1728, 9),
        ("crosscoupling_round3.csv", "+yield +ee", 6, 9, [[48, 76], [34, 78]]),
        (
            "lipid_nanoparticles.xlsx",
            "+Drug_loading +Encapsulation_efficiency -Particle_diameter_(nm)",
            5,
            128,
            4,
        ),
    ],
)
def test_published_lab_files_load_unedited(cli, shared, name, goals, variables, results, front):
    """Data of Reizman et al. (2016), Garrido Torres et al. (2022) and the Olympus project."""
    path, names = shared(f"data/{name}"), [goal[1:] for goal in goals.split()]
    flags = [f"--{'max' if goal[0] == '+' else 'min'}imize={goal[1:]}" for goal in goals.split()]
    assert cli("init", "lab.toml", "--from", path, *flags).code == 0
    assert f"{results:,} added" in cli("tell", "lab.toml", path).err
    assert f"{results:,} already recorded" in cli("tell", "lab.toml", path).err
    best = frame(cli("pareto", "lab.toml"))
    assert front in (len(best), best["trial"].tolist(), best[names].to_numpy().tolist())
    written = tomllib.loads(Path("lab.toml").read_text(encoding="utf-8"))
    assert (len(written["variables"]), written["outcomes"]) == (variables, [])
    labels = len(written.get("labels", ()))
    assert frame(cli("ask", "lab.toml", "-n", 2)).shape == (2, variables + len(names) + labels + 3)


@pytest.mark.parametrize("page", ["init.md", "lab.md"])
def test_the_manual_shows_what_init_prints(cli, page):
    root = Path(__file__).parents[3]
    text = (root / "docs" / page).read_text(encoding="utf-8")
    blocks = dict(reversed(re.findall(r"```(csv|sh|text)\n(.*?)```", text, re.DOTALL)))
    arguments = shlex.split(blocks["sh"])[1:]
    table = blocks.get("csv") or (root / "examples" / arguments[3]).read_text(encoding="utf-8")
    Path(arguments[3]).write_text(table, encoding="utf-8")
    assert blocks["text"] in cli(*arguments).err
