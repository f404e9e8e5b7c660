import os
import shutil

import expensive_mo as emo
from acquisition.rivals import nehvi


def test_botorch_finds_ninja_in_an_environment_that_was_not_activated(monkeypatch, tmp_path):
    found, build = [], nehvi._utility
    monkeypatch.setenv("PATH", str(tmp_path))

    def watched(*arguments):
        found.append(shutil.which("ninja"))
        return build(*arguments)

    monkeypatch.setattr(nehvi, "_utility", watched)
    strategy = emo.strategies.QLogNEHVI(initial_points=4)
    emo.minimize(lambda x: [x[0] ** 2], [(-1, 1)], budget=5, batch_size=1, strategy=strategy)
    assert len(found) == 1
    assert found[0] is not None
    assert os.environ["PATH"] == str(tmp_path)
