"""Projections and the ICES rule in continuous time, against closed forms."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.stats import norm

import assess
from assess.production.continuous.derived import Paths
from assess.production.continuous.ices import ices_advice
from assess.production.continuous.operating import ContinuousOperatingModel, Moment
from assess.stock.future import CALM, Future
from assess.stock.operating import Fishing, Fleet
from assess.workflow.prepare import build
from tests.continuous import simulated

R, K = 0.6, 1000.0


def known(biomass, season=None, sd=0.0):
    biomass = np.asarray(biomass, float)
    fleets = {name: Fleet("managed", 0 * biomass, 0 * biomass) for name in "ab"}
    season = np.ones(400) if season is None else season
    return ContinuousOperatingModel(
        2020, biomass, R, K, fleets, process_sigma=sd, season=np.tile(season, (len(biomass), 1))
    )


def test_a_year_at_constant_F_follows_the_logistic_curve():
    start, F = np.array([100.0, 500, 1200]), 0.25
    after, harvest = known(start).step(Moment(start), {"a": Fishing(rate=F)}, CALM)
    spread = 1 + start * R / K * np.expm1(R - F) / (R - F)
    assert after.biomass == pytest.approx(start * np.exp(R - F) / spread, rel=1e-3)
    assert harvest.catch["a"] == pytest.approx(F * K / R * np.log(spread), rel=1e-3)


def test_quotas_are_met_exactly_until_the_stock_cannot_give_them():
    start = np.array([900.0, 300, 160, 20])
    model = known(start, np.array([0.0, 0.5, 3, 0.5]))
    after, harvest = model.step(Moment(start), {"a": Fishing(100.0), "b": Fishing(rate=0.1)}, CALM)
    assert harvest.catch["a"][:3] == pytest.approx(100) and harvest.rate["b"][:3] == pytest.approx(0.1)
    assert harvest.catch["a"][3] < 100 and harvest.total_rate[3] == pytest.approx(model.max_rate[3])
    same = model.step(Moment(start), {name: Fishing(rate=rate) for name, rate in harvest.rate.items()}, CALM)
    assert same[0].biomass == pytest.approx(after.biomass)


def test_the_long_run_under_noise_is_the_diffusions():
    """Its stationary law is a gamma with mean K (1 − (F + sd²/2) / r), and variance mean × K sd² / 2r."""
    model, future = known(np.full(20_000, 500.0), np.ones(8), sd=0.15), Future.of(20_000, 0)
    state = model.start()
    for year in range(25):
        state = model.step(state, {"a": Fishing(rate=0.3)}, future.year(year))[0]
    mean = K * (1 - (0.3 + 0.15**2 / 2) / R)
    assert state.biomass.mean() == pytest.approx(mean, rel=0.01)
    assert state.biomass.std() == pytest.approx(np.sqrt(mean * K * 0.15**2 / (2 * R)), rel=0.05)


SEASON = np.exp([simulated.log_season(step / 16, [0.4, 0.8, 1.8]) for step in range(16)])


def cycle(F):
    """The biomass at the start of a year, and that year's catch, after many at this mean F."""
    biomass = K
    for _ in range(150):
        catch = 0.0
        for rate in F * SEASON / SEASON.mean():
            catch += rate * biomass / 16
            biomass *= np.exp((R * (1 - biomass / K) - rate) / 16)
    return biomass, catch


FMSY = minimize_scalar(lambda F: -cycle(F)[1], bounds=(0.2, 0.4), options={"xatol": 1e-9}).x
BMSY, MSY = cycle(FMSY)


def advice(depletion, spread=0.0, multiple=0.0, late_survey=False, **projection):
    """For a stock with next to no noise and strong seasons, whose recorded F is 0.15 in the median draw."""
    table = simulated.stock(np.random.default_rng(0), parts=4, years=6)[0]
    if late_survey:
        table.loc[len(table)] = table.iloc[-1].to_dict() | {"time": 1996.5}
    keys = {"data": {"index": "survey"}, "model": {"time": "continuous"}, "projection": projection}
    if multiple:
        keys["unreported"] = {"all": {"years": [1990, 1995], "multiple": multiple}}
    model = build(assess.load_study(keys, data=table))
    z, points = norm.ppf((np.arange(2001) + 0.5) / 2001), len(model.stock.grid.times)
    values = simulated.TRUTH | {
        "r": R,
        "process_sigma": 1e-9,
        "F_sigma": 1e-9,
        "initial_depletion": depletion,
    }
    draws = {label: values.get(label, multiple) + 0 * z for label in model.priors}
    draws["unreported[all]"] = 0 * z  # a total that the rule does not use
    draws["log_F"] = np.log(0.15 / SEASON.mean()) + spread * z[:, None] + np.zeros(points)
    draws["log_depletion"] = np.full((len(z), points - 1), np.log(depletion))
    paths = Paths.of(draws, model.stock, model.priors)
    return ices_advice(model.study, paths, model._operating_model(paths)).set_index("rule")


def test_fishing_at_FMSY_means_the_years_mean_F():
    table = advice(BMSY / K)
    assert table["F_FMSY"]["unchanged F"] == pytest.approx(0.15 / FMSY, rel=1e-5)
    assert table["F_multiple"]["FMSY"] == pytest.approx(FMSY / 0.15, rel=1e-5)
    assert table["catch"]["FMSY"] == pytest.approx(MSY, rel=1e-5)


@pytest.mark.parametrize(("status", "target"), [(0.6, 1), (0.4, 0.8), (0.28, 0)])
def test_the_hockey_stick_has_its_trigger_and_cutoff(status, target):
    assert advice(status * BMSY / K)["F_FMSY"]["ICES rule"] == pytest.approx(target, rel=1e-5)


def test_the_advice_is_the_catch_at_the_35th_percentile_of_F():
    table = advice(0.5, spread=0.3)
    # Catch rises a little more slowly than F.
    shortfall = np.log(table["catch"]["ICES rule"] / table["catch"]["hockey stick"]) / (0.3 * norm.ppf(0.35))
    assert 0.85 < shortfall < 1


def test_an_intermediate_year_has_unchanged_F_or_the_given_catch():
    unchanged, given = advice(cycle(0.15)[0] / K, advice_year=1997), advice(BMSY / K, interim_catch=MSY)
    assert unchanged["year"].iloc[0] == given["year"].iloc[0] == 1997
    assert unchanged["B_BMSY"].iloc[0] == pytest.approx(cycle(0.15)[0] / BMSY, rel=1e-5)
    assert given[["B_BMSY", "F_FMSY"]].iloc[0].to_list() == pytest.approx([1, 1], rel=1e-5)
    with pytest.raises(assess.InputError, match="Give a year from 1996"):
        advice(0.5, advice_year=1995)


@pytest.mark.parametrize("waiting", [{"advice_year": 1999}, {"interim_catch": [cycle(0.225)[1] / 1.5] * 2}])
def test_an_unreported_multiple_is_counted_once_however_long_the_wait(waiting):
    biomass, catch = cycle(0.15 * 1.5)
    row = advice(biomass / K, multiple=0.5, **waiting).loc["unchanged F"]
    expected = [biomass / BMSY, 0.225 / FMSY, catch / 1.5]
    assert row[["B_BMSY", "F_FMSY", "catch"]].to_list() == pytest.approx(expected, rel=1e-5)


def test_the_rule_takes_the_first_scenario_of_unreported_catch():
    table = advice(BMSY / K, multiple=0.5, unreported=["stops", "continues"])
    assert table["catch"]["FMSY"] == pytest.approx(MSY, rel=1e-5)
    assert advice(BMSY / K, multiple=0.5)["catch"]["FMSY"] == pytest.approx(MSY / 1.5, rel=1e-5)


@pytest.mark.parametrize("F", [0.02, 0.15, 0.4])
def test_an_interim_catch_is_the_whole_years_though_a_survey_falls_in_it(F):
    biomass, catch = cycle(F)
    row = advice(biomass / K, late_survey=True, interim_catch=catch).loc["unchanged F"]
    expected = [1997, biomass / BMSY, F / FMSY, catch]
    assert row[["year", "B_BMSY", "F_FMSY", "catch"]].to_list() == pytest.approx(expected, rel=1e-5)


def test_a_closure_that_is_decided_for_one_year_lasts_one_year():
    biomass = cycle(0.15)[0]
    for _ in range(16):
        biomass *= np.exp(R * (1 - biomass / K) / 16)
    for rate in np.tile(0.15 * SEASON / SEASON.mean(), 2):
        biomass *= np.exp((R * (1 - biomass / K) - rate) / 16)
    row = advice(cycle(0.15)[0] / K, interim_catch=0, advice_year=1999).loc["unchanged F"]
    assert row[["B_BMSY", "F_FMSY"]].to_list() == pytest.approx([biomass / BMSY, 0.15 / FMSY], rel=1e-5)
