"""The empirical preset, and the error that a study may put in its reference points."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import assess
from assess.production import forward
from assess.production.empirical import LEARNT
from assess.stock.future import CALM
from assess.stock.operating import Fishing
from assess.workflow.prepare import build
from assess.workflow.stored import fitted_model
from tests.helpers import ROOT, Shocks, lognormal, simulated_stock, study_of, write_study

EMPIRICAL = {"model": {"preset": "empirical"}}
CASES = Path(__file__).parent / "cases"
POACHED = {"unreported": {"all": {"years": [2000, 2024], "multiple": lognormal(1, 0.7)}}}


def draws_of(results):
    return {name: x.to_numpy().reshape(-1, *x.shape[2:]) for name, x in results.fit["posterior"].items()}


def operating_model(results):
    return fitted_model(results).operating_model(results.fit["posterior"].to_dataset())


@pytest.fixture(scope="module")
def erring():
    return assess.run(study_of(priors={"reference_error": lognormal(1.5, 0.4)}))


def test_the_error_moves_the_reference_points_and_not_the_fit(erring):
    plain = assess.run(study_of())
    before, after = plain.fit["posterior"], erring.fit["posterior"]
    error = after["reference_error"]
    assert stats.kstest(np.log(error.to_numpy().ravel() / 1.5) / 0.4, "norm").pvalue > 0.001
    factors = {"K": 1, "MSY": 1, "B_next": 1, "replacement_yield": 1, "BMSY": error, "FMSY": 1 / error}
    for name, factor in (factors | {"B_BMSY": 1 / error, "F_FMSY": error, "depletion": 1 / error}).items():
        np.testing.assert_allclose(after[name], before[name] * factor)
    for quantity in ("B", "catch"):
        paths = (x.tables["projection"].query(f"quantity == '{quantity}'")["mean"] for x in (plain, erring))
        np.testing.assert_allclose(*paths)
    assert "too narrow" in " ".join(plain.record["caveats"])
    assert not erring.record["caveats"]
    assert "reference_error" in erring.tables["estimates"].set_index("quantity").loc["B_BMSY", "pinned_down"]


def test_a_projection_is_judged_by_the_moved_points(erring):
    draws, stock = draws_of(erring), operating_model(erring)
    np.testing.assert_allclose(stock.biomass(stock.start()) / stock.reference.BMSY, draws["B_BMSY_t"][:, -1])
    np.testing.assert_allclose(stock.reference.unfished, draws["K"] * draws["reference_error"])
    np.testing.assert_allclose(stock.equilibrium({})[0], draws["K"])


def test_each_draw_retraces_its_own_history_and_settles_at_its_own_msy():
    results, table = assess.run(study_of(None, EMPIRICAL)), simulated_stock()
    draws, stock = draws_of(results), operating_model(results)
    for year, catch in enumerate(table["catch"]):
        shock = draws["process_deviation"][:, year] / draws["process_sigma"]
        after, _ = stock.step(draws["B"][:, year], {"licensed": Fishing(catch)}, Shocks(shock))
        np.testing.assert_allclose(after, draws["B"][:, year + 1])
    biomass, harvest = stock.equilibrium({"licensed": Fishing(rate=draws["FMSY"])})
    np.testing.assert_allclose([biomass, harvest.catch["licensed"]], [draws["BMSY"], draws["MSY"]], rtol=1e-6)
    np.testing.assert_allclose(draws["MSY"], draws["MSY_ratio"] * table["catch"].nlargest(10).mean())
    posterior = results.fit["posterior"].to_dataset()
    forecast = fitted_model(results).forecast(posterior.sel(year=slice(None, 2021)), 2020)["cpue"]
    assert forecast == pytest.approx(float(posterior["fitted"][..., 21].median()))


@pytest.mark.parametrize(
    ("case", "truth"),
    [("empirical-low", 57), pytest.param("empirical-light", 25, marks=[pytest.mark.slow, pytest.mark.long])],
)
def test_a_steady_stock_can_go_on_as_it_has(case, truth):
    results = assess.run(CASES / case / "study.toml")
    assert results.converged
    assert results.summary.loc["replacement_yield", "q50"] == pytest.approx(truth, rel=0.1)
    stock, biomass = operating_model(results), draws_of(results)["B"][:, -11]
    for catch in fitted_model(results).stock.recorded[-10:]:
        biomass, _ = stock.step(biomass, {"licensed": Fishing(catch)}, CALM)
    assert np.mean(biomass < 0.01 * stock.K) < 0.1


def test_the_richest_draws_decline_towards_their_unfished_size():
    results = assess.run(CASES / "richest-draw-goes-extinct/study.toml")
    stock, matrix = operating_model(results), results.tables["kobe_matrix"].query("policy == 'catch 0 t'")
    assert matrix["p_below_limit"].max() <= matrix["p_below_limit"].iloc[0] + 0.002
    richest = stock.start() > stock.K
    after = stock.step(stock.start(), {}, CALM)[0]
    assert richest.any() and (abs(after - stock.K) < stock.start() - stock.K)[richest].all()


def test_the_priors_follow_the_catches_and_yield_to_the_studys_own():
    table = simulated_stock()
    model = build(study_of(table, EMPIRICAL, priors={"r": 0.3}))
    head_start = LEARNT.head_start * table["catch"][:3].mean() / table["catch"].max()
    assert model.priors["shape"].value == 1.2 and model.priors["r"].fixed and "K" not in model.priors
    assert model.priors["initial_depletion"].value == pytest.approx(
        LEARNT.initial_depletion[0] / np.exp(head_start)
    )
    assert model.refit(last_year=2010).priors == model.priors


@pytest.mark.parametrize(
    ("keys", "shape"),
    [
        ({}, 1.2),
        ({"model": {"type": "fox"}}, 1),
        ({"model": {"type": "schaefer"}}, 2),
        ({"priors": {"shape": 3}}, 3),
    ],
)
def test_the_prior_on_r_is_one_on_fmsy(keys, shape):
    paired, alone = (
        build(study_of(None, EMPIRICAL, keys, priors=x)).priors for x in ({"sigma": 0.1}, {"K": 900})
    )
    assert np.exp(paired["r"].params["mu"]) == pytest.approx(shape * LEARNT.FMSY[0])
    assert np.exp(alone["r"].params["mu"]) == pytest.approx(shape * LEARNT.official_FMSY[0])
    assert "MSY_ratio" not in alone


@pytest.mark.slow
@pytest.mark.long
def test_the_prior_on_size_says_nothing_of_unreported_catch():
    """A multiple of the catch only rescales the stock, so the index cannot tell it and it keeps its prior."""
    results = assess.run(study_of(None, EMPIRICAL, POACHED))
    logs = np.log(draws_of(results)["multiple"])
    assert (logs.mean(), logs.std()) == pytest.approx((0, 0.7), abs=0.07)


def test_the_priors_survivors_are_those_of_plain_rejection():
    learnt = build(study_of(None, EMPIRICAL))
    rng = np.random.default_rng(0)
    plain = forward.from_priors(learnt.priors, learnt.stock, 400_000, rng)
    weighted = learnt.implied(rng)
    for name in ("r", "MSY_ratio"):
        survivors = plain[name][forward.survives(plain)]
        assert (
            len(survivors) > 100 and stats.ks_2samp(survivors, weighted[name].values.ravel()).pvalue > 0.001
        )


def test_a_new_study_has_the_preset(tmp_path):
    write_study(tmp_path).unlink()
    assert assess.load_study(assess.init_study(tmp_path / "stock.csv")).model.preset == "empirical"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"model": {"preset": "empirical", "process_error": False}}, "has process error"),
        ({"priors": {"K": 900, "MSY_ratio": lognormal(1, 1)}}, "not on both"),
        ({"priors": {"MSY_ratio": 1}}, "cannot be one number"),
        ({"priors": {"MSY_ratio": lognormal(1, 1)}, "model": {"time": "continuous"}}, "for the yearly model"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(assess.InputError, match=message):
        build(study_of(None, keys))


def test_a_prior_on_depletion_comes_back_as_it_was_written():
    level = {"depletion": {"2024": {"range": [0.35, 0.45]}}}
    results = assess.run(study_of(None, EMPIRICAL, data={"index": []}, priors=level))
    found = results.fit["posterior"]["depletion_t"].sel(year=2024).quantile([0.05, 0.95]).to_numpy()
    assert found == pytest.approx([0.35, 0.45], abs=0.02)


def test_a_stored_result_keeps_the_model_that_it_was_fitted_with():
    stored = assess.open_results(ROOT / "tests/results/saved/format-1-empirical")
    model = fitted_model(stored)
    assert model.study.model.type == "fox"
    assert {name: str(prior) for name, prior in model.priors.items()} == {
        name: entry["prior"] for name, entry in stored.record["priors"].items()
    }
    keys = {"years": 5, "replicates": 20, "procedures": {"closed": {"type": "constant-catch", "catch": 0}}}
    assert len(assess.evaluate(stored, keys).tables["performance"])
    assert "retrospective" in assess.diagnose(stored, peels=1).tables


def test_a_new_result_keeps_its_priors_if_the_preset_is_learnt_again(monkeypatch):
    results = assess.run(study_of(None, EMPIRICAL))
    before = fitted_model(results).priors
    monkeypatch.setitem(vars(LEARNT), "FMSY", (0.9, 0.1))
    assert fitted_model(results).priors == before != build(results.study).priors
