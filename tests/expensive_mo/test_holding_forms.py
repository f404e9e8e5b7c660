"""Tolerances, series and scenarios in each form of a definition."""

import pytest

import expensive_mo as emo
from expensive_mo.config import editing, open_study, parse_study_file, read_study_file
from expensive_mo.definition import shape, toml_text
from expensive_mo.definition.renaming import Renaming
from expensive_mo.definition.schema import Schema
from mo_core.errors import InputError

R1 = 'R1 = { series = "E24", low = 1000, high = 10000, tolerance = "5%" } # in ohms'
CORNERS = {"cold": {"celsius": -40, "rail": "low"}, "hot": {"celsius": 125, "rail": "high"}}
SETTINGS = '{ cold = { celsius = -40, rail = "low" }, hot = { celsius = 125, rail = "high" } }'
SPELLINGS = [f"scenarios = {SETTINGS}", f'scenarios = ["cold", "hot"], settings = {SETTINGS}']


def text_of(corner=SPELLINGS[0], part=R1):
    return f"""strategy = "random"
reliability = 0.9
constraints = ["gain >= celsius / 100"]
[variables]
{part}
corner = {{ {corner}, over = "mean" }}
[objectives]
gain = {{ goal = "maximize" }}
"""


@pytest.mark.parametrize("corner", SPELLINGS)
def test_a_file_says_what_python_does_in_every_form(tmp_path, corner):
    schema = parse_study_file(tmp_path / "a.toml", text_of(corner)).definition.schema
    assert schema.variables == (
        emo.Ordinal("R1", emo.series("E24", 1e3, 1e4), tolerance="5%"),
        emo.Scenario("corner", CORNERS, over="mean"),
    )
    assert Schema.from_data(schema.to_data()).arguments() == schema.arguments()
    assert schema.reliability == 0.9
    data = toml_text.parsed(text_of(corner))
    data["variables"] = {v.name: shape.entry_of(v) for v in schema.variables}
    written = parse_study_file(tmp_path / "a.toml", toml_text.new_text(data))
    assert written.definition.schema.arguments() == schema.arguments()


@pytest.mark.parametrize("corner", SPELLINGS)
def test_a_request_leaves_the_file_as_it_was_written(corner):
    data = toml_text.parsed(text := text_of(corner))
    sent = {name: shape.sent(shape.VARIABLES, each) for name, each in data["variables"].items()}
    assert sent["corner"] == {"scenarios": ["cold", "hot"], "settings": CORNERS, "over": "mean"}
    data["variables"] = {k: shape.from_sent(shape.VARIABLES, k, v) for k, v in sent.items()}
    assert toml_text.edited(text, data) == text


@pytest.mark.parametrize(
    ("part", "message"),
    [
        ('series = "E25", low = 1, high = 10', "'R1': There is no series 'E25'"),
        ('series = "E24", low = 1', "'R1' needs high"),
        ('series = "E24", low = 0, high = 10', "0 < low < high"),
        ('series = "E24", low = 1, high = 10, step = 1', "step, which does not go with series"),
    ],
)
def test_a_faulty_series_is_refused(tmp_path, part, message):
    with pytest.raises(InputError, match=message):
        parse_study_file(tmp_path / "a.toml", text_of(part=f"R1 = {{ {part} }}"))


@pytest.mark.parametrize("corner", SPELLINGS)
def test_a_scenario_and_its_settings_can_be_renamed(tmp_path, corner):
    (path := tmp_path / "a.toml").write_text(text_of(corner))
    study, _ = open_study(read_study_file(path), False, None)
    study.add({"R1": 1000, "corner": "hot"}, {"gain": 2})
    names = {"R1": "Rf", "celsius": "T", "corner": "case", "case": {"hot": "warm"}}
    editing.replace_text(path, editing.renamed_text(path, Renaming.of(names)), {})
    assert R1.replace("R1", "Rf") in path.read_text()
    study, _ = open_study(file := read_study_file(path), False, None)
    assert file.definition.schema.constraints == ("gain >= T / 100",)
    assert file.definition.schema.scenario.settings["cold"] == {"T": -40, "rail": "low"}
    row = study.trials().iloc[0]
    assert [*row[["Rf", "case", "T", "rail", "gain"]]] == [1000, "warm", 125, "high", 2]
