"""Compiled code is made once, whichever process or copy of the package asks for it."""

import logging
import os
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

from assess import store
from assess.inference import chains, nuts
from assess.inference.settings import SamplerSettings
from assess.production.kernel.target import KernelTarget
from assess.workflow.prepare import build
from tests.helpers import ROOT, study_of

TINY = """
from pathlib import Path
from assess.inference.compile.cache import compiled
module = compiled("tiny", [Path("tiny.py").absolute()])
print(module.f.ctypes(2.0), module.f.cache_hits)
"""
# Its gradient calls SciPy's digamma function.
STUDENT = """
import logging, sys, numpy as np, pymc as pm, xarray as xr
from assess.components.coordinates import Coordinates
from assess.components.graph import Graph
from assess.inference.settings import SamplerSettings
from assess.inference.target import GraphTarget
import assess
codes = []
logging.getLogger("assess").setLevel("INFO")
logging.getLogger("assess").addFilter(lambda record: codes.append(record.msg.code))
for count in (3, 5):
    graph = Graph(xr.Dataset({"seen": ("obs", np.arange(count) - 0.5)}), reusable=True)
    graph.start("nu", 1.0, 0.1)
    with graph.model:
        pm.StudentT("y", nu=pm.Flat("nu") ** 2, mu=0, sigma=1, observed=graph.data["seen"], dims="obs")
        pm.Potential("tame", -graph.model["nu"] ** 2)
    target = GraphTarget(Coordinates(graph))
draws = target.walk(SamplerSettings(2, 10, 50, 0.8), 0)[0]
print(assess.__file__, codes.count("sampling.compiling"), *target.at(np.array([1.5]))[1], *draws.ravel())
"""


def started(script, folder, cache):
    environment = os.environ | {"ASSESS_CACHE": str(cache), "PYTHONPATH": f"{folder}{os.pathsep}{ROOT}"}
    return subprocess.Popen([sys.executable, "-c", script], cwd=folder, env=environment, stdout=-1, text=True)


@pytest.mark.slow
def test_concurrent_runs_compile_once_and_an_entry_is_rebuilt_when_damaged_or_outdated(tmp_path):
    def write(factor):
        text = f"import numba\n@numba.cfunc('f8(f8)', cache=True)\ndef f(x):\n    return {factor} * x\n"
        (tmp_path / "tiny.py").write_text(text)

    def load(count=1):
        runs = [started(TINY, tmp_path, tmp_path / "cache") for _ in range(count)]
        return sorted(run.communicate()[0].split() for run in runs)

    write(3)
    assert load(2) == [["6.0", "0"], ["6.0", "1"]]
    (entry,) = (tmp_path / "cache").rglob("*.zip")
    damaged = bytearray(entry.read_bytes())
    damaged[len(damaged) // 2] ^= 1
    entry.write_bytes(damaged)
    assert load(2) == [["6.0", "0"], ["6.0", "1"]]
    write(50)
    assert load() == [["100.0", "0"]]


@pytest.mark.slow
@pytest.mark.long
def test_a_second_copy_of_the_package_loads_what_the_first_compiled_and_gives_the_same_draws(tmp_path):
    shutil.copytree(ROOT / "assess", tmp_path / "copy" / "assess", copy_function=shutil.copyfile)
    first, second = (
        started(STUDENT, folder, tmp_path / "cache").communicate()[0].split()
        for folder in (tmp_path, tmp_path / "copy")
    )
    assert first[0] != second[0] and (first[1], second[1]) == ("1", "0")
    assert len(first) == 23 and first[2:] == second[2:]

    def log_density(root):
        return stats.t.logpdf(np.arange(5) - 0.5, root**2).sum() - root**2

    assert float(second[2]) == pytest.approx((log_density(1.5 + 1e-6) - log_density(1.5 - 1e-6)) / 2e-6)


def test_a_cache_that_others_can_write_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setenv("ASSESS_CACHE", str(tmp_path))
    entry = store.Entry("test", "key")
    entry.save({"a": b"1"})
    assert entry.load() == {"a": b"1"} and store.cache_folder().stat().st_mode & 0o777 == 0o700
    store.cache_folder().chmod(0o777)
    with entry.claimed() as files:
        assert store.cache_folder() is None and files is None


def test_a_run_that_waits_for_an_entry_is_told_and_gets_it(tmp_path, monkeypatch):
    monkeypatch.setenv("ASSESS_CACHE", str(tmp_path))
    entry, waiting = store.Entry("test", "key"), threading.Event()

    def later():
        with entry.claimed(waiting.set) as files:
            return files

    with ThreadPoolExecutor() as pool:
        with entry.claimed(pytest.fail):
            second = pool.submit(later)
            assert waiting.wait(30)
            entry.save({"a": b"1"})
        assert second.result() == {"a": b"1"}


def test_the_least_used_entries_are_dropped(tmp_path, monkeypatch):
    monkeypatch.setenv("ASSESS_CACHE", str(tmp_path))
    monkeypatch.setattr(store, "ENTRIES_KEPT", 2)
    entries = [store.Entry("test", key) for key in "abc"]
    for entry in entries[:2]:
        entry.save({"a": b"1"})
    for path in store.cache_folder().iterdir():
        os.utime(path, (0, 0))
    entries[0].load()
    entries[2].save({"a": b"1"})
    assert [bool(entry.load()) for entry in entries] == [True, False, True]


@pytest.mark.slow
def test_an_untested_nutpie_is_announced_and_gives_the_same_posterior(monkeypatch, caplog):
    model = build(study_of())
    target, settings = KernelTarget(model.stock, model.priors), SamplerSettings(2, 200, 200, 0.9)
    usual = nuts.sample(target.density(), target.start, settings, 0)[0]
    monkeypatch.setattr(chains, "TESTED_NUTPIE", "0.1")
    monkeypatch.setattr(chains, "_is_tested", chains._is_tested.__wrapped__)
    monkeypatch.setattr(logging.getLogger("assess"), "propagate", True)
    with caplog.at_level("INFO", "assess"):
        slower = nuts.sample(target.density(), target.start, settings, 0)[0]
    assert [record.msg.code for record in caplog.records] == ["sampling.untested_nutpie"]
    np.testing.assert_allclose(slower, usual)
