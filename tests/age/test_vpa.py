import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import assess
from assess.age.vpa.cohorts import Cohorts
from assess.errors import InputError
from assess.inference.profile import profile
from assess.stock.future import CALM
from tests.age import stocks
from tests.age.stocks import model, posterior

EXACT = {"catch_sd": 0, "catch_year_sd": 0, "last_year_sd": 0}


def table(built, column):
    return built.classical()["vpa"].pivot(index="year", columns="age", values=column)


def assert_published(shared, run, numbers, F):
    for name, ours, precision in (("N", numbers, 0.05), ("F", F, 5e-6)):
        printed = pd.read_csv(shared / "data" / "ns_plaice_vpa" / f"published_{run}_{name}.csv", index_col=0)
        assert np.abs(np.asarray(ours)[-len(printed) :] - printed.to_numpy()).max() <= precision * 1.0001


def test_plaice_with_fixed_last_year_F_is_as_published(shared):
    settings = {"type": "vpa", "last_year_selectivity": "flat"}
    built = model({"data": stocks.plaice(shared), "model": settings, "priors": {"F_last": 1}})
    assert_published(shared, "fixedF", table(built, "numbers"), table(built, "F"))


def test_plaice_with_the_tutorials_tuning_is_as_published(shared):
    built = model({"data": stocks.plaice(shared, isis=0.7), "model": {"type": "vpa"}})
    cohorts = Cohorts(built.catch[None], np.full((1, *built.catch.shape), 0.1), True, np.ones((1, 1)))
    surveyed = slice(1985 - 1957, 1996 - 1957)
    ratio = built.data["index"].to_numpy()[surveyed] / built.catch[surveyed, :9]
    last, change = np.full(10, 0.5), 1
    while change >= 1e-6:
        numbers, F = (part[0] for part in cohorts.back_calculate(last[None]))
        new = np.exp(np.log(ratio * F[surveyed, :9]).mean(axis=0)) / ratio.mean(axis=0)
        last, change = np.append(new, new[-1]), np.abs(new - last[:9]).sum()
    assert_published(shared, "tuned", numbers, F)
    # That survey ends in 1995, so it cannot tune 2017.
    assert any("rests on the priors" in caveat for caveat in built.caveats)


def test_laurec_shepherd_on_plaice(shared):
    built = model({"data": stocks.plaice(shared, bts=0.645), "model": {"type": "vpa", "fbar_ages": [2, 6]}})
    assert built.classical()["vpa_summary"]["Fbar"].iloc[-1] == pytest.approx(0.2248, abs=5e-5)
    assert not built.caveats


@pytest.mark.parametrize(("last_F", "ssb"), [(0.15, 654), (0.3, 351), (0.65, 190), (1.0, 143)])
def test_the_average_rule_on_plaice(shared, last_F, ssb):
    settings = {"type": "vpa", "average_ages": [6, 8], "last_year_selectivity": "flat"}
    data = stocks.plaice(shared) | {"first_year": 2006}
    found = model({"data": data, "model": settings, "priors": {"F_last": last_F}}).classical()["vpa_summary"]
    assert found["SSB"].iloc[-1] / 1000 == pytest.approx(ssb, abs=0.5)


@pytest.fixture
def exact(tmp_path):
    truth = stocks.simulate()
    study = {
        "data": stocks.write_lowestoft(tmp_path, truth),
        "model": {"type": "vpa", "fbar_ages": [4, 5]},
        "priors": {"F_last": float(truth.F[-1, 3])},
    }
    return truth, study


@pytest.mark.parametrize("rule", [{}, {"average_ages": [4, 4]}])
def test_exact_catches_give_back_the_truth(exact, rule):
    truth, study = exact
    built = model(study, model=study["model"] | rule)
    np.testing.assert_allclose(table(built, "numbers"), truth.numbers[:-1], rtol=1e-7)
    np.testing.assert_allclose(table(built, "F"), truth.F, rtol=1e-7)
    np.testing.assert_allclose(built.classical()["vpa_summary"]["SSB"], truth.ssb[:-1], rtol=1e-7)


def test_any_last_year_F_fits_the_catches_and_keeps_the_plus_group_rule(exact):
    truth, study = exact
    built = model(study, priors={"F_last": 2.5, "oldest_age_ratio": 0.7})
    N, F = table(built, "numbers").to_numpy(), table(built, "F").to_numpy()
    left = N * np.exp(-F - stocks.M)
    np.testing.assert_allclose((N - left) * F / (F + stocks.M), truth.catch, rtol=1e-10)
    np.testing.assert_allclose(N[1:, -1], left[:-1, -2:].sum(axis=1), rtol=1e-10)
    np.testing.assert_allclose(F[:, -1], 0.7 * F[:, -2], rtol=1e-8)


def test_unreported_catch_scales_the_stock(exact):
    truth, study = exact
    built = model(study, unreported={"all": {"years": [2000, 2019], "multiple": 0.5}})
    np.testing.assert_allclose(table(built, "numbers"), 1.5 * truth.numbers[:-1], rtol=1e-7)


def test_tuning_finds_the_true_last_year_F(tmp_path):
    truth = stocks.simulate()
    mean_numbers = (truth.catch / truth.F)[:, :5]
    built = model(
        {"data": stocks.write_lowestoft(tmp_path, truth, survey=mean_numbers), "model": {"type": "vpa"}}
    )
    np.testing.assert_allclose(table(built, "F"), truth.F, rtol=1e-6)


@pytest.mark.slow
@pytest.mark.long
def test_tuned_intervals_cover_the_truth(tmp_path):
    covered = []
    for seed in range(30):
        truth = stocks.simulate(seed)
        data = stocks.write_lowestoft(tmp_path, truth, survey=stocks.index(truth, 0.3, seed))
        settings = {"type": "vpa", "catch_sd": 0, "catch_year_sd": 0}
        built = model({"data": data, "model": settings, "priors": {"M_multiplier": 1}})
        rng = np.random.default_rng(seed)
        ssb = built.spawners(built.run(built.from_priors(rng, 100), rng))[:, -2]
        covered.append(np.quantile(ssb, 0.1) < truth.ssb[-2] < np.quantile(ssb, 0.9))
    assert 18 <= sum(covered) <= 29  # the central 99% of Binomial(30, 0.8)


@pytest.mark.parametrize(
    ("cell", "value", "message"),
    [
        ((3, 2), np.nan, "age 3 in 2003 is missing"),
        ((3, 5), 0, "age 6 in 2003 is zero"),
        ((19, 2), 0, "2019 is zero"),
    ],
)
def test_catches_that_a_vpa_cannot_use_are_refused(tmp_path, exact, cell, value, message):
    truth, study = exact
    truth.catch[cell] = value
    stocks.write_lowestoft(tmp_path, truth)
    with pytest.raises(InputError, match=message):
        model(study)


def test_least_squares_is_that_of_the_classical_pairs(exact):
    truth, study = exact
    ssb, recruits = truth.ssb[:19], truth.numbers[1:20, 0]
    best = minimize(
        lambda x: (np.log(recruits * (np.exp(x[1]) + ssb) / (np.exp(x[0]) * ssb)) ** 2).sum(),
        [7, 4],
        tol=1e-12,
    )
    ours = profile(model(study).likelihood(None), intervals=False).table.set_index("quantity")["estimate"]
    assert ours["sigma_R"] == pytest.approx(np.sqrt(best.fun / 19), rel=1e-4)


@pytest.mark.parametrize("first_age", [0, 1, 3])
def test_projection_continues_the_true_stock(tmp_path, first_age):
    """With the true curve and no noise, the operating model retraces years that the VPA never saw."""
    from assess.stock.operating import Fishing

    truth = stocks.simulate(years=26, first_age=first_age, sigma_R=0)
    seen = stocks.Truth(
        truth.years[:20], truth.ages, truth.numbers[:21], truth.F[:20], truth.catch[:20], truth.ssb[:21]
    )
    priors = {
        "F_last": float(seen.F[-1, 3]),
        "M_multiplier": 1,
        "alpha": stocks.ALPHA,
        "beta": stocks.BETA,
        "sigma_R": 1e-9,
    }
    settings = {"type": "vpa", "fbar_ages": [first_age + 3] * 2, **EXACT}
    built = model(
        {
            "data": stocks.write_lowestoft(tmp_path, seen),
            "model": settings,
            "priors": priors,
            "sampler": stocks.FEW,
        }
    )
    stock = built.operating_model(posterior(built))
    state = stock.start()
    assert stock.year == 2020
    for year in range(20, 26):
        fishing = {"licensed": Fishing(rate=truth.F[year, 3])}
        state, harvest = stock.step(state, fishing, CALM)
        # Recruits of age 0 are reckoned before their year's F is known.
        tolerance = 1e-6 if first_age else 0.01
        assert harvest.catch["licensed"] == pytest.approx(truth.catch[year] @ stocks.WEIGHT, rel=tolerance)
        np.testing.assert_allclose(state.numbers[0], truth.numbers[year + 1], rtol=tolerance)


def test_draws_of_the_pymc_model_alone_complete_with_the_classical_vpa(exact):
    truth, study = exact
    built, rng = model(study), np.random.default_rng(0)
    curve = {name: built.priors[name].draw(rng, 20) for name in built.curve_names}
    done = built.complete(built.pack(curve, 2), rng)["posterior"]
    np.testing.assert_allclose(done["SSB"][1, 3, :-1], truth.ssb[:-1], rtol=1e-7)
    assert np.isfinite(done["MSY"]).all()


KNOWN_CURVE = {"steepness": 0.8, "R0": 1000, "sigma_R": 0.3}
SOME = {"chains": 2, "draws": 100, "retries": 0}


@pytest.mark.filterwarnings("ignore:NOT CONVERGED")
@pytest.mark.slow
@pytest.mark.long
def test_tuning_that_runs_away_is_left_out_and_counted(shared, tmp_path):
    """On plaice, a few draws in a hundred of the survey's errors drive F to nothing."""
    study = {"data": stocks.plaice(shared, bts=0.645), "model": {"type": "vpa", "fbar_ages": [2, 6]}}
    built = model(study, priors=KNOWN_CURVE | {"R0": 1e6}, sampler=SOME)
    assert posterior(built)["F_last"].min() > 0.01
    fresh, again = (assess.run(built.study, tmp_path / "out", reports=False) for _ in range(2))
    assert any("set no limit to the stock" in caveat for caveat in fresh.record["caveats"])
    assert again.record["posterior_reused"] and again.record["caveats"] == fresh.record["caveats"]


def test_the_prior_on_last_year_F_weights_the_tuned_draws(tmp_path):
    truth = stocks.simulate()
    data = stocks.write_lowestoft(tmp_path, truth, survey=stocks.index(truth, 0.3))
    study, F = {"data": data, "model": {"type": "vpa", "fbar_ages": [3, 5]}, "sampler": SOME}, truth.F[-1, 3]

    def within(low, high):
        prior = {"F_last": {"dist": "LogUniform", "lower": low, "upper": high}}
        return posterior(model(study, priors=KNOWN_CURVE | prior))["F_last"].to_numpy()

    free = within(F / 10, 4)
    middle = float(np.median(free))
    assert within(middle, 4).mean() == pytest.approx(free[free > middle].mean(), rel=0.1)
    with pytest.raises(InputError, match=r"have a VPA that priors\.F_last allows"):
        within(F / 100, F / 50)


@pytest.mark.slow
@pytest.mark.long
def test_the_curve_widens_with_last_year_F_and_returns_to_the_single_vpa(tmp_path):
    truth = stocks.simulate(years=10, sigma_R=0.15)
    last_F = float(truth.F[-1, 3])
    curve = {
        "alpha": {"dist": "LogNormal", "median": 1500, "sigma": 1},
        "beta": {"dist": "LogNormal", "median": 60, "sigma": 1},
        "sigma_R": {"dist": "LogNormal", "median": 0.2, "sigma": 0.5},
        "M_multiplier": 1,
    }
    study = {
        "data": stocks.write_lowestoft(tmp_path, truth),
        "model": {"type": "vpa", "fbar_ages": [4, 5], **EXACT},
        "sampler": {"chains": 2, "draws": 200, "retries": 0},
    }

    def log_recruits(spread):
        """At the mean SSB, where the pairs say most."""
        prior = {"dist": "LogNormal", "median": last_F, "sigma": spread}
        draws = posterior(model(study, priors=curve | {"F_last": prior}))
        return np.log(draws["alpha"] * typical / (draws["beta"] + typical)).to_numpy().ravel(), draws

    ssb, recruits = truth.ssb[:9], truth.numbers[1:10, 0]
    typical = ssb.mean()
    a, b, s = np.meshgrid(*(np.linspace(-w, w, 90) for w in (2.5, 5, 2.5)), indexing="ij")
    alpha, beta, sigma = 1500 * np.exp(a), 60 * np.exp(b), 0.2 * np.exp(s)
    density = -(a**2 + b**2 + (s / 0.5) ** 2) / 2 - 9 * np.log(sigma)
    for S, R in zip(ssb, recruits, strict=True):
        density -= (np.log(R * (beta + S) / (alpha * S)) + sigma**2 / 2) ** 2 / (2 * sigma**2)
    weights = np.exp(density - density.max())
    value = np.log(alpha * typical / (beta + typical))
    mean = np.average(value, weights=weights)
    sd = np.sqrt(np.average((value - mean) ** 2, weights=weights))

    certain, _ = log_recruits(1e-6)
    assert certain.mean() == pytest.approx(mean, abs=4 * sd / np.sqrt(400))
    assert certain.std() == pytest.approx(sd, rel=0.2)
    wide, draws = log_recruits(0.5)
    assert wide.std() > 2 * sd
    # A draw stays whole: a low last-year F means many fish now, and a high curve.
    F = np.log(draws["F_last"]).to_numpy().ravel()
    assert np.corrcoef(F, np.log(draws["B_next"]).to_numpy().ravel())[0, 1] < -0.95
    assert np.corrcoef(F, wide)[0, 1] < -0.5
