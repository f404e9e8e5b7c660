import json
from dataclasses import dataclass, field, replace
from pathlib import Path

import pytest

import expensive_mo as emo
from expensive_mo import config
from expensive_mo.definition import shape, toml_text
from expensive_mo.definition.keys import key

PARTS = [
    emo.Real('T "µ"\x7f', 0.5, 1e22, step=1e21, log=True, when="n > 1"),
    emo.Integer("n", 1, 3),
    emo.Ordinal("o", ["low", "high"]),
    emo.Choice("c", [1, "007"], descriptors={1: [0.5], "007": [2]}),
    emo.Fidelity("mesh", {64: 1, 16: 2.5}),
    emo.Minimize("f", within=(0, None)),
    emo.Maximize("g", threshold=0, formula="f * n"),
    emo.Target("h", 0),
]


def through_each_form(section, part):
    """The part after it has been stored, written to a file, and sent in a request."""
    yield shape.from_stored(json.loads(json.dumps(shape.stored(part))))
    data = {"variables": {}, "objectives": {}, section.name: {part.name: shape.entry_of(part)}}
    entry = toml_text.parsed(toml_text.new_text(data))[section.name][part.name]
    yield shape.from_entry(section, part.name, entry)
    sent = json.loads(json.dumps(shape.sent(section, entry), allow_nan=False))
    yield shape.from_entry(section, part.name, shape.from_sent(section, part.name, sent))


@pytest.mark.parametrize("part", PARTS, ids=lambda part: type(part).__name__)
def test_each_kind_comes_back_from_each_form(part):
    (section,) = [each for each in shape.SECTIONS if type(part) in each.kinds]
    assert [*through_each_form(section, part)] == [part] * 3


def test_a_new_field_needs_only_its_own_line(monkeypatch):
    @dataclass(frozen=True)
    class Real(emo.Real):
        play: float | None = field(default=None, kw_only=True, metadata=key("Play", "number"))

    older = shape.stored(emo.Real("x", 0, 1))
    monkeypatch.setattr(shape, "SECTIONS", [section := replace(shape.VARIABLES, kinds=(Real,))])
    part = Real("x", 0, 1, play=0.1)
    assert [*through_each_form(section, part)] == [part] * 3
    assert shape.from_stored(older) == Real("x", 0, 1)
    assert str(part) == "x (range from 0 to 1, play 0.1)"


def test_a_part_is_described_in_words():
    assert [str(part) for part in PARTS[1:]] == [
        "n (whole numbers from 1 to 3)",
        "o (ordered levels 'low', 'high')",
        "c (choices 1, '007', descriptors)",
        "mesh (fidelity 64 at cost 1, 16 at cost 2.5)",
        "f (minimize, physical limits 0 to any)",
        "g (maximize, threshold 0, formula f * n)",
        "h (hit a target 0)",
    ]


@pytest.mark.parametrize("quotes", ['"""', "'''"])
def test_a_string_of_several_lines_is_read_as_it_stands(tmp_path, quotes):
    script = '#!/bin/sh\n  # it\'s\xa0"mine" # too\necho 1\n'
    text = (
        '[variables]\nx\xa0= { low = 0, high = 1 }\n[objectives]\nf = { goal = "minimize" }\n'
        f'[simulator]\ncommand = ["sh", "-c", {quotes}{script}{quotes}]\n'
    )
    Path(path := tmp_path / "s.toml").write_bytes(b"# caf\xe9 '''\n" + text.encode())
    assert config.read_study_file(path).command.arguments[2] == script
