"""The abalone studies against figures computed independently: exact profiles, and importance sampling."""

from math import inf, log, pi

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import assess
from assess.report import facts
from assess.study.load import changed

ESCALATION, PEAK = "unreported[escalation]", "unreported[peak]"
NAMES = ["r", "K", "q[cpue]", "sigma[cpue]", ESCALATION, PEAK, "B_next", "replacement_yield"]
ESTIMATES = {
    ("e", "reference"): [None, 1707.1, 0.0009292, 0.12989, None, None, 1059.5, 38.79, -29.280],
    ("e", "participatory"): [0.09409, 493.38, 0.0031885, 0.07952, 4.089, 34.607, 253.14, 10.197, -38.603],
    ("g", "reference"): [None, 1125.1, 0.0014061, 0.11142, None, None, 647.96, 19.481, -30.500],
    ("g", "participatory"): [0.21245, 736.32, 0.0021098, 0.08865, 42.670, 47.088, 417.75, 30.398, -34.615],
}
LIMITS = {
    ("e", "reference"): {"K": (1535.3, 2028.1)},
    ("g", "reference"): {"K": (1009.2, 1325.4)},
    ("e", "participatory"): {
        "K": (303.9, 1263.3),
        "r": (0, 0.2025),
        ESCALATION: (0, 21.30),
        PEAK: (12.59, 75.68),
    },
    ("g", "participatory"): {"K": (318.9, inf), "r": (0, 0.562), ESCALATION: (5.016, inf), PEAK: (0, inf)},
}


@pytest.fixture(scope="module")
def fits(root):
    found = {}
    for zone in "eg":
        results = assess.run(root / "models" / f"abalone-zone-{zone}.toml")
        found |= {(zone, "participatory"): results, (zone, "reference"): results.alternatives["reference"]}
    return found


@pytest.mark.parametrize("case", ESTIMATES)
def test_converges_with_no_divergences(fits, case):
    assert fits[case].converged
    assert fits[case].record["divergences"] == 0
    assert fits[case].summary["ess_bulk"].min() >= 1000


@pytest.mark.parametrize("case", ESTIMATES)
def test_maximum_likelihood_and_profiles(fits, case):
    results, (*expected, nll) = fits[case], ESTIMATES[case]
    table = results.tables["profile"].set_index("quantity")
    for name, value in zip(NAMES, expected, strict=True):
        if value is not None:
            assert table.loc[name, "estimate"] == pytest.approx(value, rel=0.005), name
    for name, ends in LIMITS[case].items():
        assert tuple(table.loc[name, ["lower", "upper"]]) == pytest.approx(ends, rel=0.005), name
    constant = len(results.tables["residuals"]) * log(2 * pi) / 2
    assert results.record["likelihood"]["nll"] - constant == pytest.approx(nll, abs=0.002)
    assert results.record["likelihood"]["parameters"] == (3 if case[1] == "reference" else 6)


@pytest.mark.parametrize("case", ESTIMATES)
def test_posterior_within_monte_carlo_error(fits, shared, case):
    """Each exact quantile has its share of the draws below it, to four standard errors."""
    results, expected = fits[case], pd.read_csv(shared / "expected" / "abalone_posterior.csv")
    expected = expected[(expected["zone"] == case[0].upper()) & (expected["model"] == case[1])].set_index(
        "quantity"
    )
    draws = facts.draws(results)
    size = results.summary[["ess_bulk", "ess_tail"]].min().min()

    def close(share, chance):
        rounding = 0.0005  # of the table
        return abs(share - chance) <= 4 * np.sqrt(max(chance, rounding) * (1 - chance) / size) + rounding

    for name in expected.index.intersection(list(draws)):
        for column, chance in {"q2.5": 0.025, "q50": 0.5, "q97.5": 0.975}.items():
            assert close((draws[name] < expected.loc[name, column]).mean(), chance), (name, column)
    assert close((draws["B_next"] < draws["BMSY"]).mean(), expected.loc["P(B_next<BMSY)", "mean"])
    quota = results.tables["decision"].query("unreported != 'returns-to-peak'").iloc[-1]
    assert close(quota["p_decline"], expected.loc["P(B_2020<B_next)", "mean"])
    end = (
        results.tables["projection"]
        .query("policy == @quota.policy and quantity == 'B' and year == 2020")
        .iloc[0]
    )
    exact = expected.loc["B_2020"]
    assert abs(end["mean"] - exact["mean"]) < 4 * (exact["q97.5"] - exact["q2.5"]) / 3.92 / np.sqrt(size)


def test_zone_gs_least_escalation_is_where_the_deviance_reaches_the_cutoff(root):
    """That end lies on the bound r = 0, where a search easily stops short of it."""
    table = pd.read_csv(root / "data" / "abalone-zone-g.csv")

    def nll(r, K, escalation, peak):
        hidden = np.interp(table["year"], [1980, 1996, 1999, 2001, 2007], [0, escalation, peak, peak, 8])
        biomass = [K]
        for catch in table["commercial"].fillna(0) + hidden:
            biomass.append(max(biomass[-1] * (1 + r * (1 - biomass[-1] / K)) - catch, 1e-9))
        residual = np.log(table["cpue"] / biomass[:-1]).dropna()
        return len(residual) * (np.log(residual.std(ddof=0)) + 0.5)

    least = LIMITS["g", "participatory"][ESCALATION][0]
    search = {"method": "Nelder-Mead", "bounds": [(0, 2), (0.1, 99), (0, 99)]}
    best = minimize(lambda x: nll(x[0], 1000 * x[1], least, 10 * x[2]), [0.08, 0.6, 1], **search)
    assert 2 * (best.fun - ESTIMATES["g", "participatory"][-1]) == pytest.approx(3.8415, abs=0.005)


def test_zone_g_says_that_the_data_do_not_bound_the_stock(fits):
    pinned = fits["g", "participatory"].tables["estimates"].set_index("quantity")["pinned_down"]
    assert pinned["K"] == "no: no upper limit"
    assert pinned["sigma[cpue]"] == "yes"


def test_aic_and_loo_prefer_the_fishers_accounts_in_zone_e(fits):
    table = fits["e", "participatory"].tables["comparison"].set_index("alternative")
    assert table.loc["reference", "aic_difference"] == pytest.approx(65.2 - 52.6, abs=0.1)
    assert table.loc["reference", "elpd_difference"] < 0


def test_profiles_owe_nothing_to_the_priors(fits):
    results = fits["g", "participatory"]
    narrow = {
        "priors": {"r": {"range": [0.3, 0.35]}, "K": {"range": [2000, 2200]}},
        "alternatives": {},
        "game": {},
    }
    other = assess.run(changed(results.study, narrow)).tables["profile"]
    pd.testing.assert_frame_equal(other, results.tables["profile"], rtol=0.005)
