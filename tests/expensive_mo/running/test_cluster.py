"""Dask clusters that grow, stay empty or die."""

import multiprocessing
import threading
import time

import pytest
from distributed import Client, LocalCluster

import expensive_mo as emo

LOCAL = {
    "protocol": "tcp://",
    "host": "127.0.0.1",
    "dashboard_address": None,
    "worker_dashboard_address": "127.0.0.1:0",
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    "threads_per_worker": 1,
    "silence_logs": 50,
}


@pytest.fixture
def study(tmp_path):
    variables, goals = [emo.Real("x", 0, 1)], [emo.Minimize("f")]
    return emo.Study(variables, goals, budget=2, strategy="random", path=tmp_path / "s.db")


def test_an_adaptive_cluster_grows_for_the_trials(study, tmp_path):
    def meet(params):
        (tmp_path / f"{params['x']}.here").touch()
        for _ in range(400):
            time.sleep(0.05 * (len(list(tmp_path.glob("*.here"))) < 2))
        return {"f": len(list(tmp_path.glob("*.here")))}

    with LocalCluster(n_workers=0, processes=False, **LOCAL) as cluster, Client(cluster) as client:
        cluster.adapt(minimum=0, maximum=2, interval="100ms", target_duration="100ms")
        study.run(meet, executor=client)
    assert study.trials()["f"].tolist() == [2, 2]


def test_the_time_limit_holds_without_a_worker(study):
    with LocalCluster(n_workers=0, processes=False, **LOCAL) as cluster, Client(cluster) as client:
        study.run(lambda _: {"f": 1}, executor=client, time_limit=0.5)
        assert study.trials()["state"].tolist() == ["pending"]
        cluster.scale(1)
        study.run(lambda _: {"f": 1}, executor=client)
    assert study.trials()["state"].tolist() == ["completed"] * 2


def test_a_function_may_start_processes_on_a_worker(study):
    def pooled(params):
        with multiprocessing.Pool(1) as pool:
            return {"f": pool.apply(abs, [params["x"]])}

    with LocalCluster(n_workers=1, **LOCAL) as cluster, Client(cluster) as client:
        study.run(pooled, executor=client)
    assert study.trials()["f"].tolist() == study.trials()["x"].tolist()


def test_the_run_ends_when_the_scheduler_is_gone(study):
    with LocalCluster(n_workers=0, processes=False, **LOCAL) as cluster:
        client = Client(cluster.scheduler_address, timeout=2, set_as_default=False)
        threading.Timer(0.5, cluster.close).start()
        with pytest.raises(emo.ExpensiveMOError, match="executor no longer works"):
            study.run(lambda _: {"f": 1}, executor=client, workers=1)
        client.close()
    assert study.trials()["state"].tolist() == ["pending"]
