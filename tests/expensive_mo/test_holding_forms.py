"""Tolerances, series and scenarios in each form of a definition."""

import pytest

import expensive_mo as emo
from expensive_mo.config import editing, open_study, parse_study_file, read_study_file
from expensive_mo.data.related import related_trials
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


def study_of(*more, tolerance=None, **options):
    variables = [emo.Real("x", 0, 1, tolerance=tolerance), *more]
    return emo.Study(variables, [emo.Maximize("gain")], strategy="random", **options)


def with_results(*more, **options):
    study = study_of(*more, **options)
    for i, corner in enumerate(["cold", "hot"]):
        study.add({"x": 0.5} | {each.name: corner for each in more}, {"gain": i})
    return study


def test_results_stay_through_new_tolerances_and_scenarios():
    study = with_results(emo.Choice("corner", ["cold", "hot"]))
    for tolerance in (0.1, "2%", None):
        x = emo.Real("x", 0, 1, tolerance=tolerance)
        study.redefine(variables=[x, emo.Scenario("corner", CORNERS)], reliability=0.9)
        assert study.trials()[["celsius", "gain"]].to_numpy().tolist() == [[-40, 0], [125, 1]]


def test_a_new_scenario_takes_a_past_value_that_fits_what_was_run():
    study = study_of(emo.Integer("celsius", -50, 150))
    study.add({"x": 0.5, "celsius": 125}, {"gain": 1})
    variables = [emo.Real("x", 0, 1), emo.Scenario("corner", CORNERS)]
    with pytest.raises(InputError, match="'corner' has no value"):
        study.redefine(variables=variables)
    with pytest.raises(InputError, match="trial 0 has 125"):
        study.redefine(variables=variables, past={"corner": "cold"})
    study.redefine(variables=variables, past={"corner": "hot"})
    assert study.trials()["rail"].tolist() == ["high"]
    study.redefine(past={"corner": "cold"})
    assert study.trials()["celsius"].tolist() == [-40]


def test_a_scenario_does_not_come_back_with_other_settings():
    study, x = with_results(emo.Scenario("corner", CORNERS)), emo.Real("x", 0, 1)
    mild = {"celsius": 85, "rail": "high"}
    study.redefine(variables=[x, emo.Scenario("corner", {"cold": CORNERS["cold"], "mild": mild})])
    with pytest.raises(InputError, match="trial 1 has 125"):
        study.redefine(variables=[x, emo.Scenario("corner", CORNERS | {"hot": mild})])
    study.redefine(variables=[x, emo.Scenario("corner", CORNERS)])
    assert study.trials()["celsius"].tolist() == [-40, 125]


def test_a_review_shows_a_changed_setting_and_no_default_reliability(tmp_path):
    (path := tmp_path / "a.toml").write_text(text := text_of().replace("reliability = 0.9\n", ""))
    open_study(read_study_file(path), False, None)[0].add(
        {"R1": 1000, "corner": "cold"}, {"gain": 2}
    )
    assert editing.replace_text(path, "reliability = 0.95\n" + text, {}).changes.lines == []
    (line,) = editing.replace_text(path, text.replace("125", "85"), {}).changes.lines
    assert "125" in line.partition("; given")[0]
    assert "85" in line.partition("; given")[2]


def test_a_related_study_must_mean_the_same_by_a_scenario():
    corner = emo.Scenario("corner", CORNERS)
    names = emo.Scenario("corner", list(CORNERS))
    for own, theirs in [(corner, corner), (corner, names), (names, corner)]:
        with study_of(own, related=[with_results(theirs)])._storage.records() as records:
            (trials,) = related_trials(records.schema(), records.get("related"))
        assert [(t.params["corner"], t.outcomes["gain"]) for t in trials] == [
            ("cold", 0),
            ("hot", 1),
        ]
    other = emo.Scenario("corner", CORNERS | {"hot": {"celsius": 85, "rail": "high"}})
    with pytest.raises(InputError, match="'hot' with celsius = 85, and this study has 125"):
        study_of(corner, related=[with_results(other)])
    with pytest.raises(InputError, match="has no variable 'corner'"):
        study_of(corner, related=[with_results()])
    with pytest.raises(InputError, match="also varies 'corner'"):
        study_of(related=[with_results(corner)])
