import numpy as np
import pytest
from gest_api.vocs import VOCS, ContinuousVariable
from libensemble import Ensemble
from libensemble.alloc_funcs.start_only_persistent import only_persistent_gens
from libensemble.message_numbers import TASK_FAILED, WORKER_DONE
from libensemble.specs import AllocSpecs, ExitCriteria, GenSpecs, LibeSpecs, SimSpecs

import expensive_mo as emo
from expensive_mo.integrations.gest import AMMCSGenerator


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def generator(objectives="fg", dtype=None, **options):
    x = ContinuousVariable(domain=[0, 1], dtype=dtype)
    vocs = VOCS(variables={"x": x}, objectives=dict.fromkeys(objectives, "MINIMIZE"))
    return AMMCSGenerator(vocs, strategy="random", **options)


def simulate(H, persis_info, sim_specs):
    out = np.zeros(1, dtype=sim_specs["out"])
    if H["x"][0] > sim_specs["user"]["fails_above"]:
        return out, persis_info, TASK_FAILED
    for name in out.dtype.names:
        out[name] = 1 + H["x"][0]
    return out, persis_info, WORKER_DONE


def run(gen, history=None, fails_above=1.0, final=True):
    quiet = {"disable_log_files": True, "save_H_and_persis_on_abort": False}
    ensemble = Ensemble(
        libE_specs=LibeSpecs(
            comms="threads", nworkers=2, gen_on_manager=True, final_gen_send=final, **quiet
        ),
        sim_specs=SimSpecs(sim_f=simulate, vocs=gen.vocs, user={"fails_above": fails_above}),
        gen_specs=GenSpecs(generator=gen, batch_size=2, vocs=gen.vocs),
        alloc_specs=AllocSpecs(alloc_f=only_persistent_gens),
        exit_criteria=ExitCriteria(sim_max=4),
        H0=history,
    )
    H, _, flag = ensemble.run()
    assert flag == 0
    return H[H["sim_ended"]]


@pytest.mark.parametrize(("objectives", "state"), [("fg", "failed"), ("f", "completed")])
def test_the_zeros_of_a_failed_task_get_a_warning(objectives, state):
    with pytest.warns(emo.ExpensiveMOWarning, match="return NaN for every outcome"):
        run(gen := generator(objectives), fails_above=0.5)
    trials = gen.study.trials()
    assert set(trials["state"][trials["x"] > 0.5]) == {state}
    assert set(trials["state"][trials["x"] < 0.5]) == {"completed"}


@pytest.mark.parametrize(("zeros", "state"), [("failure", "failed"), ("result", "completed")])
def test_the_user_can_say_what_zeros_mean(zeros, state):
    run(gen := generator(zeros=zeros), fails_above=-1)
    assert gen.study.trials()["state"].tolist() == [state] * 4


def test_zeros_from_elsewhere_are_a_result():
    (gen := generator()).ingest([{"x": 0.0, "f": 0.0, "g": 0.0}])
    assert gen.study.trials()["state"].tolist() == ["completed"]


@pytest.mark.parametrize("restart", ["file", "same generator", "memory"])
@pytest.mark.parametrize("dtype", [None, "float32"])
def test_a_restart_has_each_result_once(restart, dtype):
    gen = generator(dtype=dtype, path="study.db" if restart == "file" else None)
    history = run(gen, final=False)  # which leaves the last batch pending
    if restart != "same generator":
        gen = generator(dtype=dtype, path="study.db" if restart == "file" else None)
    history = run(gen, history)
    trials = gen.study.trials()
    assert trials["state"].tolist() == ["completed"] * 8
    assert sorted(trials["x"]) == sorted(history["x"].tolist())
