import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

from expensive_mo.benchmark import engine


def test_windows_gets_no_more_processes_than_it_allows(monkeypatch):
    sizes = []

    def pool(size, _context):
        sizes.append(size)
        return ThreadPoolExecutor(1)

    def slow():
        time.sleep(0.7)  # past the engine's first waking
        return [{"score": 1}]

    monkeypatch.setattr(engine, "ProcessPoolExecutor", pool)
    monkeypatch.setattr(engine, "sys", SimpleNamespace(platform="win32"))
    assert engine.execute({("p", "s", 0): slow}, None, None, jobs=64) == [{"score": 1}]
    assert sizes == [61]
