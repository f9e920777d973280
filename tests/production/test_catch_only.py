"""The sampler for catch alone, and indices that have one value."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import assess
from assess.inference.fit import sample
from assess.inference.settings import SamplerSettings
from assess.production import forward
from assess.production.catch_only import sampler as catch_only
from assess.workflow.prepare import build
from tests.helpers import lognormal, simulated_stock, study_of

LOW = {"dist": "Normal", "mu": 0.11, "sigma": 0.05}
OPTIONS = {
    "model": {"type": "pella-tomlinson", "catch_sd": 0.1},
    "priors": {"depletion": {"2010": {"dist": "Uniform", "lower": 0.2, "upper": 0.6}}},
    "unreported": {"all": {"years": [2000, 2024], "multiple": lognormal(0.3, 0.5)}},
}


@pytest.mark.parametrize("options", [{}, OPTIONS], ids=["plain", "with options"])
@pytest.mark.long
def test_its_posterior_is_that_of_plain_rejection(options):
    model = build(study_of(None, options, data={"index": []}, priors={"depletion": {"2024": LOW}}))
    exact = forward.by_rejection(model.priors, model.stock, 3000, np.random.default_rng(0), tries=10_000)
    draws, _ = catch_only.sample(model.stock, model.priors, SamplerSettings(4, 750, 0, 0.9), 1)
    for name, values in exact.items():
        ours = draws[name].reshape(-1, *values.shape[1:])
        for column in [()] if values.ndim == 1 else [(0,), (12,), (-2,), (-1,)]:
            # With about 1,200 effective draws, chance gives a gap over this once in a thousand times.
            assert stats.ks_2samp(values[:, *column], ours[:, *column])[0] < 0.067, (name, column)


@pytest.mark.slow
@pytest.mark.long
def test_a_stock_that_stayed_low_after_its_catches_collapsed_converges():
    catch = np.concatenate([np.linspace(40, 140, 15), np.full(22, 20.0)])
    study = {
        "data": {"index": []},
        "priors": {"r": {"range": [0.2, 0.8]}, "initial_depletion": {"range": [0.3, 0.6]}},
    }
    study["priors"]["depletion"] = {"2016": LOW}
    fit = sample(
        build(assess.load_study(study, data=pd.DataFrame({"year": 1980 + np.arange(37), "catch": catch})))
    )
    assert fit.convergence.converged and fit.tree["posterior"].attrs["route"] == "catch-only"
    # Both parts are there: stocks that were fished to the edge, and turbulent ones.
    noise = fit.tree["posterior"]["process_sigma"]
    assert (noise < 0.15).mean() > 0.05 and (noise > 0.25).mean() > 0.05


def test_it_stops_at_its_time_limit():
    level = {"depletion": {"2024": {"range": [0.001, 0.002]}}}
    study = study_of(data={"index": []}, priors=level, sampler={"draws": 20_000, "time_limit": 0.01})
    assert "time limit" in sample(build(study)).convergence.problems[0]


def once(value=420.0):
    table = simulated_stock()
    return table.assign(survey=np.where(table["year"] == 2024, value, np.nan))


def test_an_index_with_one_value_leaves_the_fit_to_catch_alone():
    keys = {"model": {"index_timing": {"survey": 0.5}}, "priors": {"sigma": 0.2, "q": lognormal(1, 5)}}
    single = assess.run(study_of(once(), keys, data={"index": ["survey"]}))
    pd.testing.assert_frame_equal(single.summary, assess.run(study_of(data={"index": []})).summary)
    said = " ".join(single.record["caveats"])
    assert "says nothing of the trend" in said and "prior-driven" in said
    assert single.record["study"]["priors"]["sigma"] == 0.2


@pytest.mark.parametrize("model", [{}, {"time": "continuous"}])
def test_beside_another_index_it_is_left_out(model):
    built = build(study_of(once(), {"model": model} if model else {}, data={"index": ["cpue", "survey"]}))
    assert built.stock.series == ("cpue",)
    assert "says nothing of the trend" in " ".join(built.caveats)


@pytest.mark.slow
@pytest.mark.long
def test_with_a_known_catchability_it_sets_the_stocks_size(tmp_path):
    priors = {"q": {"survey": 0.6}, "sigma": {"survey": 0.02}}
    results = assess.run(study_of(once(), data={"index": ["survey"]}, priors=priors), tmp_path / "out")
    assert np.median(results.fit["posterior"]["B"].sel(year=2024)) == pytest.approx(700, rel=0.01)
    assert "prior-driven" not in " ".join(results.record["caveats"])


def test_one_survey_weighs_the_draws_as_its_likelihood_does():
    priors = {"q": {"survey": 0.6}, "sigma": {"survey": 0.2}}
    model = build(study_of(once(), data={"index": ["survey"]}, priors=priors))
    draws, _ = catch_only.sample(model.stock, model.priors, SamplerSettings(4, 750, 0, 0.9), 1)
    rng = np.random.default_rng(0)
    prior = forward.by_rejection(model.priors, model.stock, 30_000, rng, tries=100)
    miss = np.log(0.6 * prior["K"] / 420) + prior["log_depletion"][:, -2]
    kept = rng.random(30_000) < np.exp(-((miss / 0.2) ** 2) / 2)
    for name in ("r", "K"):
        assert stats.ks_2samp(prior[name][kept], draws[name].ravel())[0] < 0.067
