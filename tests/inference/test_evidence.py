"""The manual's kind of evidence is fitted, checked and left out, with no code but its own file."""

import re
import sys

import numpy as np
import pytest
from scipy import stats

import assess
from assess import evidence
from assess.inference.comparison import pointwise_loo
from assess.workflow.prepare import build
from tests.helpers import ROOT, lognormal, simulated_stock

YEARS, RATES = [2010, 2015, 2020], np.array([0.21, 0.19, 0.12])
TAGS = {"type": "tagging", "years": YEARS, "rates": RATES.tolist(), "log_sd": 0.2, "reporting": 0.8}
STUDY = {
    "data": {"index": []},
    "model": {"process_error": False},
    "priors": {"r": 0.3, "initial_depletion": 1, "K": lognormal(1500, 0.3)},
    "evidence": {"tags": TAGS},
    "sampler": {"draws": 1000},
}


@pytest.fixture(autouse=True)
def tagging(tmp_path, monkeypatch):
    manual = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    (tmp_path / "tagging.py").write_text(re.search(r"`tagging.py`.*?skip\n(.*?)```", manual, re.S)[1])
    monkeypatch.setattr(evidence, "__path__", [str(tmp_path)])
    yield
    sys.modules.pop("assess.evidence.tagging", None)


def by_quadrature():
    """A grid of K, its prior weights, and each rate's log density on it."""
    K, catches = np.exp(np.linspace(6.7, 9, 4000)), simulated_stock().set_index("year")["catch"]
    biomass, rates = K, {}
    for year, catch in catches.items():
        rates[year] = catch / biomass
        biomass = np.maximum(biomass * (1.3 - 0.3 * biomass / K) - catch, 1e-9)
    terms = [
        stats.norm.logpdf(np.log(x), np.log(0.8 * rates[year]), 0.2)
        for year, x in zip(YEARS, RATES, strict=True)
    ]
    return K, stats.norm.pdf(np.log(K), np.log(1500), 0.3) * (biomass > 1e-9), np.array(terms)


@pytest.mark.slow
@pytest.mark.long
def test_the_posterior_and_loo_are_those_of_quadrature_and_the_residuals_are_checked(tmp_path):
    assess.run(assess.load_study(STUDY, data=simulated_stock()), tmp_path / "out", reports=False)
    results, (K, prior, terms) = assess.open_results(tmp_path / "out"), by_quadrature()
    weights, row = prior * np.exp(terms.sum(axis=0)), results.summary.loc["K"]
    assert row["mean"] == pytest.approx(
        weights @ K / weights.sum(), abs=4 * row["sd"] / row["ess_bulk"] ** 0.5
    )
    left_out = [np.log(weights.sum() / (prior @ np.exp(terms.sum(axis=0) - term))) for term in terms]
    # Only the last rate rules out a stock that is nearly gone, and no importance sampler can bring that back.
    assert pointwise_loo(results.fit)[0][:2] == pytest.approx(left_out[:2], abs=0.1)
    saved, drawn = results.fit["log_likelihood"]["evidence(tags)"], results.fit["posterior"]["K"]
    np.testing.assert_allclose(saved, np.stack([np.interp(drawn, K, term) for term in terms], -1), atol=1e-3)
    residuals = results.tables["residuals"].set_index("series").loc["tags"]
    assert list(residuals["year"]) == YEARS and list(residuals["observed"]) == pytest.approx(RATES)
    assert list(residuals["residual"]) == pytest.approx(np.log(RATES / residuals["fitted_q50"]), abs=1e-3)
    assert results.summary.loc["reporting[tags]", "q50"] == 0.8 and "profile" not in results.tables
    assert "evidence(tags)" in assess.pymc_model(results).named_vars


@pytest.mark.slow
def test_a_peel_leaves_out_later_evidence():
    model = build(assess.load_study(STUDY | {"data": {"index": ["cpue"]}}, data=simulated_stock()))
    assert len(model.refit(last_year=2017).pymc_model().coords["tags_obs"]) == 2
    assert "tags_obs" not in model.refit(last_year=2008).pymc_model().coords


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"evidence": {"tags": TAGS | {"years": [2010, 2015, 2030]}}}, "sampling.evidence_years"),
        ({"evidence": {"tags": TAGS | {"years": [2010, 2015, 2015]}}}, "sampling.evidence_years"),
        ({"evidence": {"cpue": TAGS}, "data": {"index": ["cpue"]}}, "sampling.evidence_named_as_index"),
        ({"model": {"time": "continuous"}, "data": {"index": ["cpue"]}}, "sampling.evidence_not_taken"),
    ],
)
def test_evidence_that_the_model_would_ignore_is_refused(changes, code):
    with pytest.raises(assess.InputError) as refusal:
        build(assess.load_study(STUDY | changes, data=simulated_stock()))
    assert refusal.value.problems[0].code == code
