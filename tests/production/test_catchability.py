"""Indices that share a q or a variance, and a q that changes. They run through PyMC alone."""

import numpy as np
import pytest
from scipy import stats

import assess
from assess.production.kernel.target import covers
from assess.production.likelihood import Exact, likelihood
from assess.workflow.prepare import build
from tests.helpers import lognormal, simulated_stock, study_of
from tests.production.test_models import schaefer

THREE = {"data": {"index": ["north", "south", "survey"]}}
OPTIONS = {
    "shared_q": ["north", "south"],
    "shared_sigma": [["south", "survey"]],
    "q_changes": {"survey": 2012},
}


def table():
    """Two regions' CPUE with one q, and a survey whose q doubles in 2012."""
    rng, stock = np.random.default_rng(4), simulated_stock()[["year", "catch"]]
    biomass = schaefer(0.3, 1000.0, stock["catch"])[:-1]
    noise = np.exp(0.1 * rng.standard_normal((3, 25)))
    survey = 0.6 * np.where(stock["year"] >= 2012, 2, 1) * biomass * noise[2]
    north, south = 0.002 * biomass * noise[:2]
    north[18:], south[:10] = np.nan, np.nan
    return stock.assign(north=north, south=south, survey=survey)


@pytest.fixture(scope="module")
def results():
    """With the stock all but known, the posterior of the logs of q and its change is a normal regression."""
    priors = {"r": 0.3, "K": 1000, "initial_depletion": 1, "process_sigma": 1e-4}
    priors |= {"sigma": {"north": 0.2, "survey": 0.1}, "q": lognormal(0.05, 3)}
    return assess.run(study_of(table(), THREE, model=OPTIONS, priors=priors, sampler={"draws": 1000}))


@pytest.mark.slow
@pytest.mark.long
def test_the_posterior_is_that_of_the_regression_and_a_hindcast_carries_the_change(results):
    data, posterior = table(), results.fit["posterior"].to_dataset()
    biomass = schaefer(0.3, 1000.0, data["catch"])
    ratios = np.log(data[["north", "south", "survey"]].div(biomass[:-1], axis=0))
    long = ratios.assign(year=data["year"]).melt("year").dropna()
    survey = long["variable"] == "survey"
    design = np.column_stack([~survey, survey, survey & (long["year"] >= 2012)]).astype(float)
    weight, prior = np.where(long["variable"] == "north", 25, 100), np.array([1 / 9, 1 / 9, 1])
    covariance = np.linalg.inv(design.T * weight @ design + np.diag(prior))
    mean = covariance @ (design.T * weight @ long["value"] + prior * np.log([0.05, 0.05, 1]))
    drawn = np.log([posterior["q"][..., 0], posterior["q"][..., 2], posterior["q_change"][..., 0]]).reshape(
        3, -1
    )
    assert results.converged
    np.testing.assert_allclose(drawn.mean(axis=1), mean, atol=0.004)
    np.testing.assert_allclose(drawn.std(axis=1), np.sqrt(np.diag(covariance)), rtol=0.08)
    np.testing.assert_array_equal(posterior["q"].sel(series="north"), posterior["q"].sel(series="south"))
    assert results.summary.loc["sigma[south]", "q50"] == 0.1
    assert "q_change[survey 2012]" in results.summary.index

    forecast = build(results.study).forecast(posterior.sel(year=slice(None, 2021)), 2020)
    expected = np.log(biomass[21]) + np.array([mean[0], mean[1] + mean[2]])
    assert [forecast["south"], forecast["survey"]] == pytest.approx(expected, abs=0.005)


def test_the_likelihood_is_that_of_the_written_model():
    model = build(
        study_of(table(), THREE, model=OPTIONS, priors={"r": 0.3, "K": 1000, "initial_depletion": 1})
    )
    labels = ["q[north]", "q[survey]", "sigma[north]", "sigma[south]", "q_change[survey 2012]"]
    surface = likelihood(
        model.study, Exact(model.stock), model.priors, {k: np.ones(5) for k in ["K", *labels]}
    )
    nll, found = surface.evaluate(np.array([[0.1, -0.1, 0.2, 0.15, 1.8]]))
    data, (q, q_survey) = table(), (found[label][0] for label in labels[:2])
    biomass = schaefer(0.3, 1000.0, data["catch"])[:-1]
    means = {"north": q, "south": q, "survey": q_survey * np.where(data["year"] >= 2012, 1.8, 1)}
    sds = {"north": 0.2, "south": 0.15, "survey": 0.15}
    written = sum(
        np.nansum(stats.norm.logpdf(np.log(data[k] / means[k] / biomass), 0, sds[k])) for k in means
    )
    assert -nll[0] == pytest.approx(written)


def test_a_shared_prior_survives_the_loss_of_the_first_index():
    model = build(study_of(table(), THREE, model=OPTIONS, priors={"q": {"south": lognormal(0.003, 0.1)}}))
    assert not covers(model.stock, model.priors)
    assert model.priors["q[north]"].value == pytest.approx(0.003)
    assert model.refit(without="north").priors["q[south]"] == model.priors["q[north]"]
    assert "q_change[survey 2012]" not in model.refit(without="survey").priors


def test_sharing_a_q_across_units_is_flagged():
    model = build(study_of(table(), THREE, model={"shared_q": ["north", "survey"]}))
    assert "-fold in the same years" in model.caveats[0]
    assert "-fold" not in " ".join(build(study_of(table(), THREE, model=OPTIONS)).caveats)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model": {"shared_q": ["north", "suoth"]}}, 'Did you mean "south"'),
        ({"model": {"shared_sigma": [["north"]]}}, "two indices or more"),
        ({"model": {"shared_q": [["north", "south"], ["south", "survey"]]}}, "named twice"),
        ({"model": {"q_changes": {"north": 2020}}}, "values in 2000–2017"),
        ({"model": {"q_changes": {"north": [2005, 2005]}}}, "between changes"),
        ({"priors": {"q_change": 2}}, "needs .model. q_changes"),
        ({"model": OPTIONS, "priors": {"q": {"north": 1, "south": 2}}}, "share one value"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(assess.InputError, match=message):
        build(study_of(table(), THREE, changes))
