"""Small tables on which a guess can go wrong unnoticed. Their values are invented."""

import shlex
import shutil
import tomllib
from pathlib import Path

import pytest

from expensive_mo.sheets.files import Upload
from expensive_mo.sheets.inference import Corrections, guess_study

CORPUS = Path(__file__).parent / "corpus"
# By table: its objective, and each column that is not a sure setting. A ? marks an unsure one.
ROLES = {
    "sd-twin": (
        "Tear",
        {"Flex Mod": "outcome", "Flex Mod_stdev": "ignored", "Tear_stdev": "ignored"},
    ),
    "early-readings": (
        "freed",
        {"run": "label", "Time": "setting?", "T=0.2": "setting?", "T=1.5": "setting?"},
    ),
    "molecule-properties": (
        "freed",
        dict.fromkeys(["active_mass", "active_logP", "active_mp"], "setting?"),
    ),
    "se-setting": ("freed", {"SE": "setting?"}),
    "restarting-id": ("push", {"Series": "setting?", "Unique ID": "label"}),
    "name-or-code": ("conv", {"amine_smiles": "derived", "phenol_smiles": "derived"}),
    "choice-property": ("swell", {"Solvent Mg conc": "descriptor?"}),
    "substrates": ("peel", {"glue": "setting?", "surface": "setting?"}),
}


@pytest.fixture
def init(cli):
    def run(name, *options):
        shutil.copy(CORPUS / f"{name}.csv", "t.csv")
        return cli("init", "s.toml", "--from", "t.csv", "--overwrite", *options)

    return run


def written():
    return tomllib.loads(Path("s.toml").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", ROLES)
def test_a_role_is_right_or_unsure(name):
    goal, expected = ROLES[name]
    found = guess_study(CORPUS / f"{name}.csv", Corrections(goals={goal: "maximize"}))
    roles = {column.name: column.role + "?" * (not column.sure) for column in found.columns}
    assert {k: v for k, v in roles.items() if v not in ("setting", "objective")} == expected


def test_unsure_columns_come_first_in_the_account_and_in_the_file(init):
    lines = init("se-setting", "--maximize", "freed").err.splitlines()
    assert lines[1].split()[:2] == ["SE", "setting?"]
    assert "# - SE was taken as a setting" in Path("s.toml").read_text().partition("\n\n")[0]
    assert "?" not in init("se-setting", "--maximize", "freed", "--variable", "SE").err
    assert "SE was taken" not in Path("s.toml").read_text()


def test_the_printed_option_makes_one_choice_of_a_molecules_properties(init):
    account = init("molecule-properties", "--maximize", "freed").err
    (option,) = [line for line in account.splitlines() if line.startswith("    --")]
    assert "?" not in init("molecule-properties", "--maximize", "freed", *shlex.split(option)).err
    variables = written()["variables"]
    assert list(variables) == ["carrier_kDa", "load", "active_mass"]
    assert variables["active_mass"]["choices"] == [151, 206, 233, 296, 392, 454]
    assert variables["active_mass"]["descriptors"]["206"] == [206, 3.6, 76]


def test_blank_controls_get_the_roles_one_line_and_a_way_to_skip_them(cli, init):
    refused = init("blank-controls", "--minimize", "push")
    (line,) = [line for line in refused.err.splitlines() if "it is blank" in line]
    assert "rows 26, 27, 28, 29, 30, column C ('grade')" in line
    assert "--skip-incomplete" in line
    assert ["medium", "setting"] in [line.split()[:2] for line in refused.err.splitlines()]
    assert not Path("s.toml").exists()
    done = init("blank-controls", "--minimize", "push", "--skip-incomplete")
    assert "rows 26, 27, 28, 29, 30, 31: skipped" in done.err
    assert written()["variables"]["medium"] == {"choices": ["brine", "buffer"]}
    assert len(cli("export", "s.toml").out.splitlines()) == 1 + 24


def test_an_objective_can_have_a_target(init):
    assert init("sd-twin", "--maximize", "Tear", "--target", "Flex Mod=600,5").code == 0
    assert written()["objectives"] == {"Flex Mod": {"target": 600.5}, "Tear": {"goal": "maximize"}}


@pytest.mark.parametrize(
    ("target", "message"),
    [("Tear", "COLUMN=NUMBER"), ("Tear=1,200", "could be 1200 or 1.2"), ("wax=3", "named twice")],
)
def test_a_target_that_cannot_be_read_is_refused(init, target, message):
    assert message in init("sd-twin", "--variable", "wax", "--target", target).err


def test_a_column_that_reads_in_two_ways_is_asked_about_before_it_gets_a_role():
    text = b"oven;density;y\n180;1.163;71,5\n200;1.204;70,5\n220;1.311;60,5\n"
    with pytest.raises(ValueError, match=r"'1.163' could be 1.163 or 1163"):
        guess_study(Upload("t.csv", text))
