"""Small simulated stocks of the kinds that are hard to sample, and what happens when sampling is slow."""

import logging
import time

import numba
import numpy as np
import pandas as pd
import pytest

import assess
from assess.inference.fit import sample
from assess.production import dynamics
from assess.production.smoother.year import lower_wall, upper_wall
from assess.workflow.prepare import build
from tests.helpers import command, study_of, write_study
from tests.validation import importance


def stock(rates, r, seen, process_sigma, seed=0):
    """A Schaefer stock under these harvest rates, whose index covers its last `seen` years."""
    rng, biomass = np.random.default_rng(seed), [1000.0]
    for rate in rates[:-1]:
        biomass.append(
            biomass[-1] * (1 + r * (1 - biomass[-1] / 1000) - rate) * rng.lognormal(0, process_sigma)
        )
    index = np.array(biomass) * rng.lognormal(0, 0.2, len(rates))
    index[:-seen] = np.nan
    return pd.DataFrame(
        {"year": 1980 + np.arange(len(rates)), "catch": np.array(rates) * biomass, "cpue": index}
    )


HARD = {
    "a pulse of catch before the index": stock([0.02] * 3 + [0.35] * 4 + [0.01] * 23, 0.3, 12, 0.05),
    "heavy fishing throughout": stock(np.linspace(0.1, 0.55, 28), 0.7, 12, 0.1),
    "a collapse": stock([*np.linspace(0.05, 0.6, 18), *[0.05] * 10], 0.25, 28, 0.15),
}


@pytest.mark.parametrize("kind", HARD)
@pytest.mark.slow
@pytest.mark.long
def test_a_hard_stock_converges_to_what_an_independent_sampler_gives(kind):
    table = HARD[kind]
    fit = sample(build(assess.load_study({"data": {"index": ["cpue"]}}, data=table)))
    assert fit.convergence.problems == ()
    draws, weight = importance.posterior(table["catch"].to_numpy(), table["cpue"].to_numpy(), 30_000, 50)
    chains = {name: fit.tree["posterior"][name].to_numpy() for name in draws}
    assert 1 / (weight**2).sum() > 500
    for key, (gap, error) in importance.gaps(chains, draws, weight).items():
        assert abs(gap) < 4 * error, key


@numba.njit
def walls(removed, r, shape):
    low = lower_wall(removed, r, shape)
    return low, upper_wall(removed, low, r, shape)


@pytest.mark.parametrize("shape", [0.4, 1.0, 2.0, 3.5])
@pytest.mark.parametrize("r", [0.05, 0.9, 1.8])
def test_the_walls_are_where_a_years_removals_leave_nothing(r, shape):
    low, high = walls(0.3, r, shape)
    for wall in [low, *[high] * (high < np.inf)]:
        assert dynamics.advance(wall, r, shape, 0.3) == pytest.approx(0, abs=1e-8)  # Fox is shape 1 + 1e-9
    assert (dynamics.advance(np.geomspace(low, min(high, 1000), 50)[1:-1], r, shape, 0.3) > 0).all()


def test_a_retry_is_told_with_its_reason(caplog):
    with caplog.at_level(logging.INFO, "assess"):
        sample(build(study_of(sampler={"draws": 50, "retries": 1})))
    assert "trying again with 150 draws" in caplog.text and "Too few effective draws" in caplog.text


@pytest.mark.parametrize("sampler", [{"draws": 50_000}, {"tune": 100_000}], ids=["sampling", "warming up"])
def test_at_its_time_limit_a_run_writes_what_it_has(sampler, tmp_path):
    sample(build(study_of(sampler={"draws": 10, "retries": 0})))  # so that no compiling is timed
    study, start = study_of(sampler=sampler | {"target_accept": 0.999}), time.monotonic()
    with pytest.warns(RuntimeWarning, match="time limit"):
        assess.run(study, tmp_path / "out", time_limit=0.5, reports=False)
    assert time.monotonic() - start < 15
    saved = assess.open_results(tmp_path / "out")
    assert not saved.converged
    assert saved.summary.loc["MSY", "q50"] == pytest.approx(75, rel=0.3)


@pytest.mark.slow
def test_a_batch_reports_each_stock_and_marks_those_that_rest_on_priors(tmp_path):
    indexed, alone = write_study(tmp_path / "indexed"), write_study(tmp_path / "alone")
    alone.write_text(alone.read_text().replace('["cpue"]', "[]"))
    done = command("batch", indexed, alone, "--out", tmp_path / "out", "--workers", 1, "--time-limit", 300)
    assert list(pd.read_csv(tmp_path / "out/status.csv")["rests_on"]) == ["data", "priors"]
    first, second = (line for line in done.stderr.splitlines() if " of 2: " in line)
    assert "converged, B/BMSY" in first and second.endswith("resting on priors")


def test_a_cmsy_batch_gives_both_kinds_of_fishing_pressure(tmp_path):
    catch = HARD["a collapse"]["catch"]
    pd.DataFrame({"Stock": "a", "yr": 1980 + catch.index, "ct": catch}).to_csv(
        tmp_path / "catch.csv", index=False
    )
    (tmp_path / "id.csv").write_text("Stock,Resilience,endb.low,endb.hi\na,Low,0.05,0.3\n")
    status = assess.run_batch(
        [tmp_path / "catch.csv"], tmp_path / "out", priors=tmp_path / "id.csv", workers=1
    )
    draws = assess.open_results(tmp_path / "out/a").fit["posterior"]
    lowered = draws["FMSY"] * np.where(draws["B_BMSY"] < 0.5, 2 * draws["B_BMSY"], 1)
    assert status["F_FMSY_cmsy"].item() == pytest.approx(np.median(draws["F_FMSY"] * draws["FMSY"] / lowered))
    assert status["F_FMSY_cmsy"].item() > 1.2 * status["F_FMSY"].item()


def test_an_impossible_time_limit_is_refused_before_a_batch_starts(tmp_path):
    with pytest.raises(assess.InputError, match="time limit: -1"):
        assess.run_batch([write_study(tmp_path)], tmp_path / "out", time_limit=-1)
    assert not (tmp_path / "out").exists()
