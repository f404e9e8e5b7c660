import numpy as np
import pytest

import expensive_mo as emo
from expensive_mo.insight.snapshot import Snapshot
from expensive_mo.insight.stopping import reason_to_go_on

LINE = np.column_stack([t := np.linspace(0, 1, 12), 1 - t])
QUIET = np.vstack([LINE, *[LINE + 0.1] * 3])
NONE = np.empty((0, 2))


@pytest.mark.parametrize(
    ("F", "promises", "skill", "reason"),
    [
        (QUIET, NONE, 0.9, None),
        (QUIET, [[12, 0.5], [40, 0.01]], 0.9, None),
        (QUIET[:20], NONE, 0.9, "too few"),
        (QUIET[::-1], NONE, 0.9, "last 16 results have still improved"),
        (QUIET, [[36, 0.2], [40, 0.01]], 0.9, "lately promised much more"),
        (QUIET, [[28, 0.2], [40, 0.01]], 0.9, None),
        (QUIET, [[28, 0.2], [40, 0.01]], 0.6, None),
        (QUIET[:36], [[20, 0.2], [32, 0.01]], 0.6, "lately promised much more"),
        (QUIET, [[28, 0.2], [40, 0.01]], 0.4, "lately promised much more"),
        (QUIET[:24], NONE, 0.9, "only just"),
        (QUIET, NONE, 0.05, "predicts too poorly"),
    ],
)
def test_a_small_expected_gain_is_believed_only_after_a_quiet_record(F, promises, skill, reason):
    found = reason_to_go_on(F, np.arange(len(F)), [np.ones(2)], np.array(promises), skill)
    assert found is None if reason is None else reason in found


def test_a_campaign_is_told_to_stop_once_it_is_finished_and_not_for_a_held_batch():
    study = emo.Study([emo.Real(name, 0, 1) for name in "xy"], map(emo.Minimize, "fg"))

    def said():
        return "consider stopping" in str(Snapshot.of(study._storage).get("advice"))

    stops = []
    for _ in range(15):
        for trial in study.ask(4):
            x, off = trial.params["x"], (trial.params["y"] - 0.3) ** 2
            study.tell(trial.id, {"f": x**2 + off, "g": (1 - x) ** 2 + off})
        stops.append(said())
    assert (any(stops[:6]), stops[-1]) == (False, True)
    study.ask(4, fixed={"y": 0.9})
    assert not said()
