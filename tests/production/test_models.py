"""Production models against closed forms, quadrature, simulated truth and JABBA."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import assess
from assess.production import dynamics
from assess.workflow.prepare import build
from tests.helpers import jabba_study, lognormal, posterior_draws, published_study, simulated_stock, study_of

EXACT = {"model": {"process_error": False}, "priors": {"initial_depletion": 1}}
STOCKS = (
    "bdm_albsa bdm_haknz bdm_orhcr bdm_spo7 iccat_bet iccat_swos mqmf_abdat mqmf_dataspm mqmf_schaef "
    "pol_albacore pol_hake pol_lobster"
)


def schaefer(r, K, catches):
    biomass = [K + 0 * r]
    for catch in catches:
        biomass.append(np.maximum(biomass[-1] * (1 + r * (1 - biomass[-1] / K)) - catch, 0))
    return np.array(biomass)


@pytest.mark.parametrize("shape", [0.5, 1.0, 2.0, 3.5])
def test_reference_points_are_the_peak_of_production(shape):
    depletion = np.linspace(1e-6, 1, 200_001)
    production = 800 * dynamics.surplus(depletion, 0.4, shape)
    points = dynamics.reference_points(0.4, 800, shape)
    assert points["MSY"] == pytest.approx(production.max())
    assert points["BMSY"] == pytest.approx(800 * depletion[production.argmax()], rel=1e-4)


def test_fox_is_the_limit():
    assert dynamics.surplus(0.3, 0.4, 1.0) == pytest.approx(-0.4 * 0.3 * np.log(0.3))


@pytest.mark.parametrize("indexed", [True, False])
def test_posterior_against_quadrature(indexed):
    """The index stops early, so only survival of the later catches rules out small stocks."""
    table = simulated_stock()
    table.loc[5:, "cpue"] = np.nan
    priors = {"r": {"dist": "Triangular", "lower": 0.05, "c": 0.2, "upper": 0.7}, "K": lognormal(900, 0.5)}
    priors |= {"q": 0.002, "sigma": 0.3} if indexed else {"depletion": {"2020": {"range": [0.2, 0.6]}}}
    study = study_of(
        table, EXACT, {"priors": priors}, data={"index": ["cpue"] * indexed}, sampler={"draws": 2000}
    )
    draws, fit = posterior_draws(study)
    r, K = np.meshgrid(np.linspace(0.05, 0.7, 400), np.linspace(200, 6000, 1500))
    biomass = schaefer(r, K, table["catch"])
    weight = (
        stats.triang.pdf(r, 0.15 / 0.65, 0.05, 0.65)
        * stats.lognorm.pdf(K, 0.5, scale=900)
        * (biomass[-1] > 0)
    )
    if indexed:
        seen = table["cpue"].to_numpy()[:5, None, None]
        weight *= stats.lognorm.pdf(seen, 0.3, scale=0.002 * np.maximum(biomass[:5], 1e-9)).prod(axis=0)
    else:
        weight *= stats.lognorm.pdf(biomass[20] / K, np.log(3) / (2 * 1.644854), scale=np.sqrt(0.12))
    assert fit.convergence.converged
    for name, grid in {"r": r, "K": K, "B_next": biomass[-1]}.items():
        error = draws[name].std() / np.sqrt(fit.convergence.ess_bulk)
        assert abs(draws[name].mean() - np.average(grid, weights=weight)) < 4 * error, name


def test_profile_against_a_nested_search():
    table = simulated_stock(seed=3)
    found = (
        assess.run(study_of(table, EXACT, likelihood={"profile": True}))
        .tables["profile"]
        .set_index("quantity")
    )

    def nll(r, K):
        residual = np.log(table["cpue"].to_numpy() / np.maximum(schaefer(r, K, table["catch"])[:-1], 1e-9))
        return len(table) * np.log(residual.std())

    def best(K_of_r):
        grid = np.linspace(0.02, 1.2, 600)
        near = grid[np.argmin([nll(r, K_of_r(r)) for r in grid])]
        return optimize.minimize_scalar(lambda r: nll(r, K_of_r(r)), bounds=(near - 0.003, near + 0.003)).fun

    least = optimize.minimize(lambda x: nll(x[0], 1000 * x[1]), [0.3, 1], method="Nelder-Mead").fun
    for end in ("lower", "upper"):
        assert 2 * (best(lambda r, end=end: found.loc["K", end]) - least) == pytest.approx(3.8415, abs=0.02)
        assert 2 * (best(lambda r, end=end: 4 * found.loc["MSY", end] / r) - least) == pytest.approx(
            3.8415, abs=0.02
        )


@pytest.mark.parametrize("options", [EXACT, {}])
def test_units_change_nothing(options):
    table, more = simulated_stock(), {"likelihood": {"profile": True}}
    tonnes = assess.run(study_of(table, options, more))
    kilotonnes = assess.run(
        study_of(table.assign(catch=table["catch"] / 1000, cpue=table["cpue"] * 5e5), options, more)
    )
    for name, factor in {"B_BMSY": 1, "F_FMSY": 1, "r": 1, "K": 1000, "MSY": 1000}.items():
        assert tonnes.summary.loc[name, "q50"] == pytest.approx(
            factor * kilotonnes.summary.loc[name, "q50"], rel=1e-6
        )
        first, second = (
            r.tables["profile"].set_index("quantity").loc[name].to_numpy() for r in (tonnes, kilotonnes)
        )
        np.testing.assert_allclose(first, factor * second, rtol=1e-3)


def test_creep_hyperstability_and_timing_are_recovered():
    table = simulated_stock(years=50)
    biomass = schaefer(0.3, 1000.0, table["catch"])
    rng, middle = np.random.default_rng(1), np.sqrt(biomass[1:] * biomass[:-1]) / 1000
    table["cpue"] = middle**0.7 * 1.02 ** np.arange(50) * np.exp(0.02 * rng.standard_normal(50))
    table["survey"] = biomass[:-1] * np.exp(0.02 * rng.standard_normal(50))
    priors = {"hyperstability": lognormal(1, 0.5), "creep": {"dist": "Normal", "mu": 0, "sigma": 0.05}}
    study = study_of(table[["year", "catch", "cpue"]], EXACT, priors=priors, model={"index_timing": 0.5})
    draws, _ = posterior_draws(study)
    for name, truth in {"hyperstability": 0.7, "creep": 0.02, "K": 1000, "sigma[cpue]": 0.02}.items():
        assert abs(draws[name].mean() - truth) < 3 * draws[name].std() < truth, name


@pytest.mark.slow
@pytest.mark.long
def test_student_t_errors_shrug_off_an_outlier():
    table = simulated_stock()
    table.loc[23, "cpue"] *= 8
    clean, normal, robust = (
        np.median(posterior_draws(study_of(own, EXACT, model={"index_errors": errors}))[0]["B_BMSY"])
        for own, errors in ((simulated_stock(), "normal"), (table, "normal"), (table, "student-t"))
    )
    assert abs(robust - clean) < abs(normal - clean) / 3


def test_unreported_catch_follows_its_periods():
    periods = {
        "early": {"years": [2002, 2004], "multiple": 0.5},
        "peak": {"years": [2010, 2012], "catch": 40},
        "late": {"years": [2016, 2018], "multiple": 0.25, "of": "peak"},
    }
    table = simulated_stock()
    hidden = (
        posterior_draws(study_of(table, unreported=periods))[1]
        .tree["posterior"]["unreported_t"][0, 0]
        .to_numpy()
    )
    np.testing.assert_allclose(hidden[:5], table["catch"][:5] / 2)
    assert hidden[7] == pytest.approx((table["catch"][7] / 2 + 40) / 2)
    np.testing.assert_allclose(hidden[10:25], [40, 40, 40, 32.5, 25, 17.5, *[10] * 9])


def test_catch_alone_is_labelled_prior_driven():
    results = assess.run(study_of(data={"index": []}, priors={"depletion": {"2024": {"range": [0.3, 0.6]}}}))
    assert results.converged
    assert "prior-driven" in results.record["caveats"][0]
    assert set(
        results.tables["checks"].set_index("check").loc[["Runs test", "Posterior predictive"], "verdict"]
    ) == {"not run"}


def test_zero_catches_and_an_index_that_starts_late_and_ends_early():
    table = simulated_stock()
    table.loc[[0, 1, 23], "catch"] = 0
    table.loc[[0, 1, 2, 3, 4, 12, 23, 24], "cpue"] = np.nan
    results = assess.diagnose(assess.run(study_of(table)), peels=4)
    assert results.converged
    assert sorted(set(results.tables["retrospective"]["last_year"])) == [2020, 2021, 2022, 2023]
    assert sorted(results.tables["hindcast"]["year"]) == [2021, 2022]


def test_a_short_steady_decline_with_the_shape_estimated_says_what_it_cannot_tell():
    table = pd.DataFrame(
        {"year": range(2010, 2020), "catch": 100.0, "cpue": 0.9 ** np.arange(10) * np.tile([1.03, 0.97], 5)}
    )
    results = assess.run(
        study_of(
            table, model={"type": "pella-tomlinson"}, sampler={"draws": 1000}, likelihood={"profile": True}
        )
    )
    check = results.tables["checks"].set_index("check").loc["Prior to posterior"]
    assert results.converged
    assert results.tables["estimates"].set_index("quantity").loc["shape", "pinned_down"].startswith("no")
    assert "shape" in check["finding"] and "alternatives" in check["advice"]
    assert "observation-error counterpart" in results.record["likelihood"]["note"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"priors": {"K": {"dist": "Uniform", "lower": 1, "upper": 50}}}, "could not have survived"),
        ({"priors": {"shape": 2}}, "pella-tomlinson"),
        ({"priors": {"sigm": 0.2}}, 'Did you mean "sigma"'),
        ({"priors": {"depletion": {"1980": {"range": [0.2, 0.4]}}}}, "a year from 2001 to 2025"),
        ({"priors": {"r": -0.1}}, "impossible"),
        ({"model": {"index_timing": {"cpeu": 0.5}}}, 'Did you mean "cpue"'),
        ({"unreported": {"a": {"years": [1900], "catch": 1}}}, "outside the catch years"),
        ({"fleets": {"a": {"share": 0.5}, "b": {"share": 0.7}}}, "sum to 1"),
        ({"fleets": {"licensed": {"role": "other"}}}, "no fleet takes the managed catch"),
        ({"likelihood": {"fixed": {"k": 3}}}, 'Did you mean "K"'),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(assess.InputError, match=message):
        build(study_of(None, changes))


@pytest.mark.parametrize("name", ["pol_albacore", "pol_hake", "pol_lobster", "iccat_swos"])
def test_the_preset_matches_jabba(shared, name):
    draws, _ = posterior_draws(jabba_study(shared, name, sampler={"draws": 2500}))
    expected = pd.read_csv(shared / "expected" / "jabba_posterior.csv").query("data == @name")
    assert len(expected) == 6
    for _, row in expected.iterrows():
        low, middle, high = np.quantile(draws[row["quantity"]], [0.025, 0.5, 0.975])
        assert middle == pytest.approx(row["q50"], rel=0.04), row["quantity"]
        assert (low, high) == pytest.approx((row["q2.5"], row["q97.5"]), rel=0.12), row["quantity"]


@pytest.mark.slow
@pytest.mark.long
@pytest.mark.parametrize("name", STOCKS.split())
def test_real_stocks_converge_from_their_column_names(shared, name):
    _, fit = posterior_draws(published_study(shared / "data" / "production" / f"{name}.csv"))
    assert fit.convergence.problems == ()
