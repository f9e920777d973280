"""The empirical preset, and the error in the reference points that it carries forward."""

import numpy as np
import pytest
from scipy import stats

import assess
from assess.operating import Fishing
from assess.production.empirical import LEARNT
from assess.workflow.prepare import build
from tests.helpers import lognormal, simulated_stock, study_of, write_study

EMPIRICAL = {"model": {"preset": "empirical"}}


def test_the_error_moves_the_reference_points_and_not_the_fit():
    plain, erring = (
        assess.run(study_of(priors=priors)) for priors in ({}, {"reference_error": lognormal(1.5, 0.4)})
    )
    before, after = plain.fit["posterior"], erring.fit["posterior"]
    error = after["reference_error"]
    assert stats.kstest(np.log(error.to_numpy().ravel() / 1.5) / 0.4, "norm").pvalue > 0.001
    for name, factor in {"K": 1, "MSY": 1, "B_next": 1, "BMSY": error, "FMSY": 1 / error}.items():
        np.testing.assert_allclose(after[name], before[name] * factor)
    for name, factor in {"B_BMSY": 1 / error, "F_FMSY": error, "depletion": 1 / error}.items():
        np.testing.assert_allclose(after[name], before[name] * factor)
    assert "too narrow" in " ".join(plain.record["caveats"])
    assert not erring.record["caveats"]
    assert "reference_error" in erring.tables["estimates"].set_index("quantity").loc["B_BMSY", "pinned_down"]


def test_projections_and_hindcasts_keep_to_their_own_curves():
    study = study_of(None, EMPIRICAL)
    posterior, model = assess.run(study).fit["posterior"].to_dataset(), build(study)
    draws, stock = (
        {name: x.to_numpy().ravel() for name, x in posterior.items()},
        model.operating_model(posterior),
    )
    np.testing.assert_allclose(
        stock.biomass(stock.start()) / stock.reference.BMSY, posterior["B_BMSY_t"][..., -1].values.ravel()
    )
    np.testing.assert_allclose(stock.reference.unfished, draws["K"] * draws["reference_error"])
    biomass, harvest = stock.equilibrium({"licensed": Fishing(rate=draws["FMSY"])})
    np.testing.assert_allclose([biomass, harvest.catch["licensed"]], [draws["BMSY"], draws["MSY"]], rtol=1e-6)
    forecast = model.forecast(posterior.sel(year=slice(None, 2021)), 2020)["cpue"]
    assert forecast == pytest.approx(float(posterior["fitted"][..., 21].median()))


def test_the_priors_follow_the_catches_and_yield_to_the_studys_own():
    table, learnt = simulated_stock(), LEARNT["fox"]
    model = build(study_of(table, EMPIRICAL, priors={"r": 0.3}))
    head_start = learnt.head_start * table["catch"][:3].mean() / table["catch"].max()
    assert model.study.model.type == "fox" and model.priors["r"].fixed
    assert model.priors["K"].value == pytest.approx(learnt.K[0] * table["catch"].max())
    assert model.priors["initial_depletion"].value == pytest.approx(
        learnt.initial_depletion[0] / np.exp(head_start)
    )
    assert model.refit(last_year=2010).priors == model.priors


def test_a_new_study_has_the_preset(tmp_path):
    write_study(tmp_path).unlink()
    assert assess.load_study(assess.init_study(tmp_path / "stock.csv")).model.preset == "empirical"


@pytest.mark.parametrize(
    ("model", "message"),
    [({"type": "pella-tomlinson"}, "learnt for"), ({"process_error": False}, "has process error")],
)
def test_refusals(model, message):
    with pytest.raises(assess.InputError, match=message):
        study_of(None, EMPIRICAL, model=model)


def test_a_prior_on_depletion_comes_back_as_it_was_written():
    level = {"depletion": {"2024": {"range": [0.35, 0.45]}}}
    results = assess.run(study_of(None, EMPIRICAL, data={"index": []}, priors=level))
    found = results.fit["posterior"]["depletion_t"].sel(year=2024).quantile([0.05, 0.95]).to_numpy()
    assert found == pytest.approx([0.35, 0.45], abs=0.02)
    assert "is left out" in " ".join(results.record["assumptions"])
