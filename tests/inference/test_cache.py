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
def test_a_seed_gives_the_same_draws_from_fresh_and_cached_code(tmp_path, root):
    script = (
        "import sys, assess; from assess.inference import model, nuts; "
        "draws, _ = nuts.sample_pymc(assess.pymc_model(sys.argv[1]), "
        "model.SamplerSettings(1, 20, 100, 0.8), 1); "
        "print(*draws['steepness'].values.flat)"
    )
    command = [sys.executable, "-c", script, root / "models" / "hake-west-coast.toml"]
    environment = os.environ | {"PYTENSOR_FLAGS": f"base_compiledir={tmp_path}"}
    fresh, cached = (subprocess.check_output(command, env=environment).split() for _ in range(2))
    assert len(fresh) == 20
    assert fresh == cached


def test_a_cache_that_others_can_write_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setenv("ASSESS_CACHE", str(tmp_path))
    assert cache_folder().stat().st_mode & 0o777 == 0o700
    cache_folder().chmod(0o777)
    assert cache_folder() is None
