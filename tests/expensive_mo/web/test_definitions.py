import base64
import tomllib
from pathlib import Path

import pytest

import expensive_mo as emo
from expensive_mo.definition.toml_text import edited
from expensive_mo.web.definition_bodies import Definition, data_of, definition_in

RUNS = Path(__file__).parents[3] / "examples" / "past_runs.csv"
SIMULATOR = '\n[simulator]  # mine\ncommand = ["sim", "{kind}"]\n'


def test_a_table_makes_the_file_that_init_makes(api, folder, cli):
    table = {"filename": "../runs.CSV", "content": base64.b64encode(RUNS.read_bytes()).decode()}
    table["goals"] = {"yield": "maximize", "throughput": "maximize"}
    columns = {c["name"]: c for c in api.post("/guess", json=table).json()["columns"]}
    assert (columns["minutes"]["role"], columns["minutes"]["range"]["high"]) == ("setting", 240)
    assert list(folder.iterdir()) == []

    made = api.post("/studies", json={"name": "reactor", "table": table})
    assert "12 added" in made.json()["messages"][0]
    Path("reactor.csv").write_bytes(RUNS.read_bytes())
    cli(
        "init", "r.toml", "--from", "reactor.csv", "--maximize", "yield", "--maximize", "throughput"
    )
    assert (folder / "reactor.toml").read_text() == Path("r.toml").read_text()
    assert api.post("/studies", json={"name": "Reactor", "table": table}).status_code == 409


def test_a_definition_makes_a_study_and_a_faulty_one_leaves_nothing(api, folder, cli):
    variables = [
        {"name": "450", "low": 1, "high": 2},
        {"name": "T (°C)", "levels": [20, 40.5]},
        {"name": "mesh", "fidelity": [["64", 1], ["16", 10]]},
    ]
    given = {"variables": variables, "objectives": [{"name": "y", "target": 3}], "budget": 9}
    for fault in ({"constraints": ["1 +"]}, {"results": "none.csv"}, {"variables": variables * 2}):
        assert (
            api.post("/studies", json={"name": "n", "definition": given | fault}).status_code == 422
        )
    assert list(folder.iterdir()) == []
    assert api.post("/studies", json={"name": "n", "definition": given}).status_code == 200
    assert api.get("/studies/n/definition").json()["definition"].items() >= given.items()
    assert cli("ask", folder / "n.toml").out.startswith("trial,450,T (°C),mesh,y,")


def test_a_change_is_shown_first_and_keeps_the_rest_of_the_file(call, told, folder):
    (path := folder / "s.toml").write_text(old := path.read_text() + SIMULATOR)
    told(2)
    found = call("GET", "definition")
    assert "sim" not in str(found)
    found["definition"]["variables"][0]["high"] = 2
    found["definition"]["variables"].append({"name": "y", "low": 0, "high": 9})
    request = {"definition": found["definition"], "version": found["version"]}
    assert "'y' has no value" in call("PUT", "definition", request, 422)["detail"]
    request["past"] = {"y": 3}
    plan = call("PUT", "definition", request | {"dry_run": True})
    assert "+y = { low = 0, high = 9 }" in plan["diff"]
    assert path.read_text() == old
    assert "y" not in emo.Study.load(folder / "s.db").trials()

    assert call("PUT", "definition", request)["changes"] == plan["changes"] != []
    new = old.replace("high = 1", "high = 2").replace('"] }\n', '"] }\ny = { low = 0, high = 9 }\n')
    assert path.read_text() == new
    assert emo.Study.load(folder / "s.db").trials()["y"].tolist() == [3, 3]
    assert "has changed meanwhile" in call("PUT", "definition", request, 409)["detail"]


def test_a_file_edited_by_hand_waits_until_it_is_applied(call, told, folder):
    told(1)
    (path := folder / "s.toml").write_text(path.read_text().replace("high = 1", "high = 3"))
    assert "different study" in call("POST", "ask", status=409)["detail"]
    found = call("GET", "definition")
    assert found["changes"] == [
        "variables: stored x (range from 0 to 1); given x (range from 0 to 3)"
    ]
    assert call("PUT", "definition", {"definition": found["definition"]})["diff"] == []
    assert call("GET", "")["variables"][0]["high"] == 3


def test_a_refusal_has_its_remedy_as_data_and_in_the_readers_terms(call, told, folder):
    told(1)
    (path := folder / "s.toml").write_text(path.read_text().replace("high = 1", "high = 3"))
    said = call("POST", "ask", status=409, headers={"X-Reader": "page"})
    assert said["detail"].startswith("s.db holds a different study.")
    assert "review the definition under Definition" in said["detail"]
    assert [remedy["action"] for remedy in said["remedies"]] == ["redefine", "new_study"]
    assert "Study.load(path).redefine" in call("POST", "ask", status=409)["detail"]


def test_a_request_renames_but_gives_a_simulator_no_new_text(call, told, folder):
    (path := folder / "s.toml").write_text(old := path.read_text() + SIMULATOR)
    told(2)
    before = call("GET", "trials")["trials"]
    assert (
        "cannot give 'kind'"
        in call("POST", "rename", {"names": {"kind": {"a": "c"}}}, 422)["detail"]
    )
    request = {"names": {"kind": "sort", "f": "flow"}}
    plan = call("POST", "rename", request | {"dry_run": True})
    assert (path.read_text(), call("GET", "trials")["trials"]) == (old, before)
    assert "[simulator] and its files" in plan["warnings"][0]
    assert call("POST", "rename", request)["changes"] == plan["changes"] != []
    for was, now in zip(before, call("GET", "trials")["trials"], strict=True):
        assert now["params"]["sort"] == was["params"]["kind"]
        assert now["outcomes"]["flow"] == was["outcomes"]["f"]


def test_a_budget_can_be_set_and_removed(call, told):
    told(1)
    definition = call("GET", "definition")["definition"]
    for budget in (30, None):
        call("PUT", "definition", {"definition": definition | {"budget": budget}})
        assert call("GET", "")["budget"] == budget


@pytest.mark.parametrize(
    "variables",
    [
        '[variables]\nx = {low=0,high=1,step=0.5}\nc = {choices=["a","b"]}\n',
        '[variables]\nx.low = 0\nx.high = 1\nx.step = 0.5\nc.choices = ["a", "b"]\n',
        '[variables.x]\nlow = 0\nhigh = 1\nstep = 0.5\n[variables.c]\nchoices = ["a", "b"]\n',
        'variables = { x = { low = 0, high = 1, step = 0.5 }, c = { choices = ["a", "b"] } }\n',
    ],
)
def test_each_way_of_writing_toml_can_be_edited(variables):
    text = f'# top\n{variables}# goals\n[objectives]\nf = {{ goal = "maximize" }}\n{SIMULATOR}'
    given = definition_in(tomllib.loads(text)) | {"budget": 5}
    name = 'z"\n[simulator]'
    given["variables"] = [
        {"name": "x", "low": 1, "high": 9, "log": True},
        {"name": name, "levels": ["\\", "é"]},
    ]
    new = edited(text, tomllib.loads(SIMULATOR) | data_of(Definition(**given)))
    assert tomllib.loads(new) == {
        "budget": 5,
        "variables": {"x": {"low": 1, "high": 9, "log": True}, name: {"levels": ["\\", "é"]}},
        "objectives": {"f": {"goal": "maximize"}},
        "simulator": {"command": ["sim", "{kind}"]},
    }
    assert "# top\n" in new
    assert new.endswith(SIMULATOR)
