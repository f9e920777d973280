"""A result is never lost or garbled."""

import errno
import json
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import assess
from assess.results import folder, format
from assess.workflow import run
from tests.helpers import refusal, simulated_stock, study_of, write_study

EXACT = {"model": {"process_error": False}}


def contents(place):
    return {
        path.relative_to(place).as_posix(): path.read_bytes() for path in place.rglob("*") if path.is_file()
    }


@pytest.fixture(scope="module")
def results():
    return assess.run(study_of(None, EXACT, alternatives={"../fox": {"model": {"type": "fox"}}}))


@pytest.fixture
def saved(results, tmp_path):
    assess.save_results(results, tmp_path / "out", reports=False)
    return tmp_path / "out"


@pytest.fixture
def no_sampling(monkeypatch):
    def forbid():
        monkeypatch.setattr(run, "sample", lambda model: pytest.fail("it sampled"))

    return forbid


def test_a_result_opens_whole(results, saved):
    opened = assess.open_results(saved)
    assert list(saved.parent.iterdir()) == [saved]
    for before, after in ((results, opened), (results.alternatives["../fox"], opened.alternatives["../fox"])):
        assert list(before.tables) == list(after.tables)
        for stem, table in before.tables.items():
            pd.testing.assert_frame_equal(table, after.tables[stem], check_dtype=False, check_exact=True)
        xr.testing.assert_equal(before.fit, after.fit)
        assert before.study.model_dump() == after.study.model_dump()


def test_arviz_reads_the_posterior(results, saved):
    import arviz

    assert np.array_equal(
        arviz.from_netcdf(saved / "posterior.nc")["posterior"]["K"], results.fit["posterior"]["K"]
    )


def test_names_stay_text_in_a_csv(tmp_path):
    table = pd.DataFrame({"name": ["=1+1", "@cmd", "-2", "'q", "NA", "007", ""], "=x": -np.arange(7.0)})
    text = format.write_table(table, tmp_path / "t.csv")
    assert not any(line[0] in "=@-+" for line in (tmp_path / "t.csv").read_text().splitlines())
    pd.testing.assert_frame_equal(format.read_table(tmp_path / "t.csv", text), table, check_dtype=False)


def test_file_names_are_safe_and_distinct():
    names = format.file_names(["../a", "A", "a/", "con", "", "x" * 400])
    assert list(names.values()) == ["a", "A-2", "a-3", "con-2", "unnamed", "x" * 50]


def test_a_newer_format_is_refused_by_name_and_left_alone(results, saved):
    record = json.loads((saved / "run.json").read_text()) | {"format_version": 99}
    (saved / "run.json").write_text(json.dumps(record))
    with refusal("results.later_format", format=99):
        assess.open_results(saved)
    with refusal("results.later_format", format=99):
        assess.save_results(results, saved)


def test_a_damaged_result_says_so(saved):
    (saved / "posterior.nc").write_bytes(b"half")
    with refusal("results.damaged"):
        assess.open_results(saved)


@pytest.mark.parametrize(
    ("out", "refused"),
    [
        ("mine", refusal("results.holds_other_files")),
        ("mine/run.json", refusal("results.is_a_file")),
        ("mine/run.json/x", refusal("results.cannot_write")),
    ],
)
def test_a_bad_destination_is_found_before_sampling(tmp_path, no_sampling, out, refused):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "run.json").write_text('{"format_version": 1}')
    before = contents(tmp_path)
    no_sampling()
    with refused:
        assess.run(study_of(), tmp_path / out)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("in_one_step", [True, False])
def test_a_rerun_keeps_the_users_files_and_drops_its_own_stale_ones(saved, monkeypatch, in_one_step):
    if not in_one_step:
        monkeypatch.setattr(folder, "_exchange", lambda a, b: False)
    (saved / "notes").mkdir()
    (saved / "notes" / "meeting.txt").write_text("keep")
    (saved / "trajectory.txt").write_text("keep too")
    assess.run({"priors": {"r": 0.2, "K": 10}}, saved, reports=False)
    assert (saved / "notes" / "meeting.txt").read_text() + (
        saved / "trajectory.txt"
    ).read_text() == "keepkeep too"
    assert not (saved / "alternatives").exists()
    assert list(saved.parent.iterdir()) == [saved]


def test_a_result_caught_between_two_renames_comes_back(saved):
    saved.rename(saved.with_name(".out.previous"))
    assert assess.open_results(saved).converged


@pytest.mark.parametrize(
    "fault", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt(), RuntimeError()]
)
def test_a_fault_after_sampling_leaves_the_old_result_and_keeps_the_posterior(
    saved, monkeypatch, no_sampling, fault
):
    def fail(*arguments):
        raise fault

    before, study = contents(saved), study_of(None, EXACT, data={"index": []}, priors={"r": 0.3})
    with monkeypatch.context() as patch, pytest.raises(type(fault)) as caught:
        patch.setattr(format, "write_table", fail)
        assess.run(study, saved, reports=False)
    assert contents(saved) == before
    assert caught.value.__notes__[0].code == "run.posterior_kept"
    no_sampling()
    assert assess.run(study, saved, reports=False).summary.loc["r", "q50"] == 0.3
    assert list(saved.parent.iterdir()) == [saved]


def test_new_policies_prices_and_games_reuse_the_posterior(results, saved, no_sampling):
    later = {
        "projection": {"catch": [10, 20]},
        "fleets": {"a": {"price": 5}, "b": {"price": 4}},
        "game": {"strategies": {name: {"keep": {"catch": 60}, "cut": {"catch": 20}} for name in "ab"}},
    }
    fresh = assess.run(study_of(None, EXACT, later))
    no_sampling()
    reused = assess.run(study_of(None, EXACT, later), saved, reports=False)
    for stem in ("summary", "decision", "payoffs", "checks"):
        pd.testing.assert_frame_equal(reused.tables[stem], fresh.tables[stem])


@pytest.mark.parametrize("change", ["data", "prior", "seed"])
def test_anything_that_the_fit_depends_on_brings_a_new_one(saved, change):
    table = simulated_stock()
    table.loc[3, "cpue"] *= 1 + 1e-6 * (change == "data")
    study = study_of(table, EXACT, {"priors": {"r": 0.3}} if change == "prior" else {})
    assert not assess.run(study, saved, seed=2 if change == "seed" else None, reports=False).record[
        "posterior_reused"
    ]


def test_refits_are_kept_while_the_posterior_is_the_same(results, saved):
    assess.save_results(assess.diagnose(assess.open_results(saved), peels=1), saved, reports=False)
    again = assess.run(study_of(None, EXACT, projection={"catch": 5}), saved, reports=False)
    assert again.tables["checks"].set_index("check").loc["Retrospective", "code"] == "checks.rho"


@pytest.mark.slow
@pytest.mark.long
def test_a_run_killed_while_it_writes_leaves_the_earlier_result(saved, tmp_path):
    before, study = contents(saved), write_study(tmp_path / "input", "model.process_error = false")
    process = subprocess.Popen([sys.executable, "-m", "assess", "run", study, "--out", saved])
    while not list(tmp_path.glob(".out.writing-*/result/report.html")):
        assert process.poll() is None
    process.kill()
    assert process.wait() == -signal.SIGKILL
    assert contents(saved) == before
    assert assess.run(study, saved, reports=False).record["posterior_reused"]
