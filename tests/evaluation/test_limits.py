"""An evaluation's work is estimated and bounded, and a time limit holds for the whole run."""

import time

import pytest

import assess
from assess.study.load import changed
from tests.helpers import ROOT, codes
from tests.readers.said import has, refused

CASE = ROOT / "tests/cases/records/evaluation-unbounded"


def test_check_estimates_the_work_and_refuses_too_much():
    (estimate,) = [
        note for note in assess.check(CASE / "big.toml").assumptions if note.code == "evaluation.work"
    ]
    assert estimate.values["runs"] == 2 and 60 < estimate.values["seconds"] < 1200
    with refused("evaluation.too_much_work", key="evaluation.most_hours"):
        assess.check(CASE / "at-limits/study.toml")
    allowed = changed(assess.load_study(CASE / "at-limits/study.toml"), {"evaluation": {"most_hours": 100}})
    assert has(assess.check(allowed).assumptions, "evaluation.work", replicates=5000)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("workers", [1, 2])
def test_a_time_limit_drops_the_evaluation_and_keeps_the_fit(tmp_path, workers):
    study = assess.load_study(CASE / "big.toml")
    assess.run(changed(study, {"evaluation": {}}))  # to compile
    began = time.monotonic()
    assess.run(study, tmp_path / "out", time_limit=3, reports=False, workers=workers)
    assert time.monotonic() - began < 30  # the whole would take minutes
    results = assess.open_results(tmp_path / "out")
    assert not results.finished and "run.dropped_evaluation" in codes(results.record["caveats"])
    assert "advice" in results.tables and "performance" not in results.tables
    done = assess.evaluate(results, {"years": 5, "replicates": 10})
    assert "evaluation" not in done.record["unfinished"] and "run.dropped_evaluation" not in codes(
        done.record["caveats"]
    )


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_once_the_time_is_up_every_step_that_can_be_dropped_is():
    fleets = {"a": {"catch": "a"}, "b": {"catch": "b"}}
    keys = {
        "likelihood": {"profile": True},
        "economics": {"price": 10, "cost_per_tonne": 2},
        "fleets": fleets,
    }
    keys["game"] = {"strategies": {name: {"low": {"catch": 10}, "high": {"catch": 40}} for name in fleets}}
    results = assess.run(changed(assess.load_study(CASE / "big.toml"), keys), time_limit=0.001)
    assert {"profile", "games", "evaluation"} <= set(
        results.record["unfinished"]
    ) and "advice" in results.tables
