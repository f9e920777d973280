"""Batches, in this process, on local processes, and on a real dask cluster."""

import json
import os
import subprocess
import sys
import threading
import time

import pandas as pd
import pytest

import assess
from assess.batch import run
from assess.parallel import run_jobs
from tests.helpers import refusal, simulated_stock, study_of

EXACT = {"model": {"process_error": False}}
STOCKS = {f"stock {seed}": study_of(simulated_stock(seed=seed), EXACT) for seed in range(6)}


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    return assess.run_batch(STOCKS, tmp_path_factory.mktemp("alone"), workers=1)


def test_a_batch_gives_what_a_run_gives(alone):
    assert alone["B_BMSY"][2] == assess.run(STOCKS["stock 2"]).summary.loc["B_BMSY", "q50"]
    assert set(alone["status"]) == {"converged"}


def test_one_bad_stock_stops_no_other_and_an_interrupted_batch_resumes(tmp_path, monkeypatch):
    studies = {"bad": study_of(simulated_stock().assign(catch=-1)), "missing": tmp_path / "no.toml"}
    studies |= {name: STOCKS[name] for name in ("stock 0", "stock 1")}
    fitted, real = [], run.assess_stock

    def interrupted(prepared):
        fitted.append(prepared)
        if len(fitted) == 2:
            raise KeyboardInterrupt
        return real(prepared)

    monkeypatch.setattr(run, "assess_stock", interrupted)
    with pytest.raises(KeyboardInterrupt):
        assess.run_batch(studies, tmp_path / "out", workers=1)
    status = assess.run_batch(studies, tmp_path / "out", workers=1)
    assert len(fitted) == 3
    assert status["status"].tolist() == ["refused", "refused", "converged", "converged"]
    assert "negative" in status["message"][0]
    assert (tmp_path / "out" / "kobe.png").read_bytes().startswith(b"\x89PNG")
    assess.run_batch(studies | {"stock 1": STOCKS["stock 3"]}, tmp_path / "out", workers=1)
    assert len(fitted) == 4


def test_a_grid_crosses_its_settings(tmp_path):
    (tmp_path / "grid.toml").write_text('model.type = ["schaefer", "fox"]\npriors.r = [0.2, 0.4]')
    status = assess.run_batch(
        [{"title": "A", "priors": {"K": 100}}], tmp_path / "out", grid=tmp_path / "grid.toml", workers=1
    )
    assert status["stock"][3] == "A type=fox r=0.4"
    assert status["MSY"].tolist() == pytest.approx([5, 10, 20 / 2.718281828, 40 / 2.718281828])


def test_a_foreign_folder_is_left_alone(tmp_path):
    (tmp_path / "status.csv").write_text("mine")
    with refusal("results.holds_other_files"):
        assess.run_batch(STOCKS, tmp_path, workers=1)


@pytest.mark.slow
@pytest.mark.long
def test_local_processes_give_the_same_results(alone, tmp_path):
    pd.testing.assert_frame_equal(assess.run_batch(STOCKS, tmp_path, workers=2), alone, check_exact=True)


@pytest.mark.slow
def test_a_job_that_kills_its_process_fails_alone():
    def job(number):
        time.sleep(0.2)
        return os._exit(1) if number == 2 else number

    done = dict(run_jobs(job, ((number, (number,)) for number in range(6)), workers=2))
    assert isinstance(done.pop(2), Exception)
    assert done == {number: number for number in (0, 1, 3, 4, 5)}


@pytest.mark.slow
@pytest.mark.long
def test_a_dask_cluster_survives_the_death_of_a_worker(alone, tmp_path):
    processes, contact = [], tmp_path / "scheduler.json"

    def start(*arguments):
        (home := tmp_path / f"node-{len(processes)}").mkdir()
        call = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
        call += ["--dashboard-address", "127.0.0.1:0"]
        processes.append(subprocess.Popen(call, cwd=home, stderr=subprocess.DEVNULL))

    def kill_midway():
        while not list((tmp_path / "out").glob("*/run.json")) and processes[0].poll() is None:
            time.sleep(0.02)
        processes[1].kill()
        finished.extend((tmp_path / "out").glob("*/run.json"))

    try:
        start("scheduler", "--port", "0", "--scheduler-file", contact)
        while not contact.exists() or not contact.read_text().strip().endswith("}"):
            assert processes[0].poll() is None
            time.sleep(0.1)
        address, finished = json.loads(contact.read_text())["address"], []
        for _ in range(2):
            start("worker", address, "--nthreads", "1", "--no-nanny")
        threading.Thread(target=kill_midway, daemon=True).start()
        status = assess.run_batch(STOCKS, tmp_path / "out", scheduler=address)
        pd.testing.assert_frame_equal(status, alone, check_exact=True)
        assert processes[1].wait(60) < 0 < len(finished) < len(STOCKS)
    finally:
        for process in processes:
            process.kill()
            process.wait()
