from expensive_mo import config

STUDY = """
results = "past.csv"
[variables]
x = { low = 0, high = 1 }
[objectives]
f = { goal = "minimize" }
"""


def test_loading_a_study_returns_its_messages_and_prints_nothing(tmp_path, capsys):
    (tmp_path / "past.csv").write_text("x,f\n0.5,1\n")
    (path := tmp_path / "s.toml").write_text(STUDY)
    _, messages = config.open_study(config.read_study_file(path), False, None)
    assert messages == [f"Read {tmp_path / 'past.csv'}: 1 added."]

    path.write_text(STUDY.replace("[objectives]", "y = { levels = [1, 2] }\n[objectives]"))
    study, (message,) = config.open_study(config.read_study_file(path), True, ["y=2"])
    assert message.startswith("The study was redefined.\n  variables:")
    assert study.trials()["y"].tolist() == [2]
    assert capsys.readouterr() == ("", "")
