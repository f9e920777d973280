"""The cache of compiled kernels."""

import os
import subprocess
import sys

import pytest

from assess.inference.cache import cache_folder

LOAD = (
    "from pathlib import Path; from assess.inference.cache import compiled; "
    "m = compiled('tiny', [Path('tiny.py').absolute()]); print(m.f.ctypes(2.0), m.f.cache_hits)"
)


@pytest.mark.slow
@pytest.mark.long
def test_concurrent_runs_share_an_entry_that_is_rebuilt_when_damaged_or_outdated(tmp_path):
    def write(factor):
        text = f"import numba\n@numba.cfunc('f8(f8)', cache=True)\ndef f(x):\n    return {factor} * x\n"
        (tmp_path / "tiny.py").write_text(text)

    def load(count=1):
        options = {"cwd": tmp_path, "env": os.environ | {"ASSESS_CACHE": str(tmp_path / "cache")}}
        runs = [
            subprocess.Popen([sys.executable, "-B", "-c", LOAD], stdout=-1, text=True, **options)
            for _ in range(count)
        ]
        return [run.communicate()[0].split() for run in runs]

    write(3)
    assert [value for value, _ in load(2)] == ["6.0", "6.0"]
    assert load() == [["6.0", "1"]]
    (code,) = (tmp_path / "cache").rglob("*.nbc")
    code.write_bytes(code.read_bytes()[:-20])
    assert load() + load() == [["6.0", "0"], ["6.0", "1"]]
    write(5)
    assert load() == [["10.0", "0"]]


@pytest.mark.long
def test_an_age_structured_study_reads_alike_after_its_kernel_is_damaged(tmp_path, root):
    def check():
        command = [sys.executable, "-m", "assess", "check", root / "models" / "hake-west-coast.toml"]
        environment = os.environ | {"ASSESS_CACHE": str(tmp_path)}
        return subprocess.run(command, env=environment, capture_output=True, check=True).stdout

    before = check()
    (code,) = tmp_path.rglob("kernel.forward*.nbc")
    damaged = code.read_bytes()[:-200]
    code.write_bytes(damaged)
    assert check() == before
    assert code.read_bytes() != damaged


@pytest.mark.long
def test_a_structure_is_compiled_once_for_any_stock_and_gives_the_same_draws_from_disk(tmp_path):
    script = """
import sys, numpy as np, pandas as pd, assess
from assess.inference import compiler
from assess.inference.fit import sample
from assess.workflow.prepare import build
link, count = compiler._link, []
compiler._link = lambda *parts: count.append(1) or link(*parts)
for years in (12, 20):
    ssb = np.linspace(10, 10 * years, years)
    table = pd.DataFrame({"year": range(2000, 2000 + years), "ssb": ssb, "recruits": ssb**0.5 + np.cos(ssb)})
    study = {"model": {"type": "stock-recruit"}, "sampler": {"draws": 20, "tune": 100, "retries": 0}}
    print(*sample(build(assess.load_study(study, data=table))).tree["posterior"]["alpha"].values.flat)
print(len(count))
"""
    environment = os.environ | {
        "PYTENSOR_FLAGS": f"base_compiledir={tmp_path}",
        "ASSESS_CACHE": str(tmp_path),
    }
    fresh, cached = (
        subprocess.check_output([sys.executable, "-c", script], env=environment).split() for _ in range(2)
    )
    assert (fresh[-1], cached[-1]) == (b"1", b"0")
    assert len(fresh) == 161
    assert fresh[:-1] == cached[:-1]


def test_a_cache_that_others_can_write_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setenv("ASSESS_CACHE", str(tmp_path))
    assert cache_folder().stat().st_mode & 0o777 == 0o700
    cache_folder().chmod(0o777)
    assert cache_folder() is None
