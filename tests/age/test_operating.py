from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

from assess.age.biology.baranov import MAX_F
from assess.errors import InputError
from assess.reproduce.age import geelbek_model, geelbek_study
from assess.stock.fishing import Plan
from assess.stock.future import CALM, Future
from assess.stock.loop import simulate
from assess.stock.operating import Fishing
from tests.age.stocks import FEW, model, posterior

STUDY = {
    "model": {"type": "age-production"},
    "biology": {
        "ages": [2, 9],
        "natural_mortality": {"range": [0.15, 0.4]},
        "L_inf": 100,
        "k": {"range": [0.2, 0.3]},
        "length_cv": 0.1,
        "weight_a": 1e-5,
        "weight_b": 3,
        "maturity": {"age50": 4, "width": 0.5},
    },
    "priors": {"SSB0": {"range": [800, 1200]}, "steepness": {"range": [0.5, 0.9]}},
    "fleets": {
        "trawl": {"F": 0.1, "selectivity": {"age50": 2.5, "width": 0.5, "dome_age": 5, "decline": 0.3}},
        "line": {"F": {"range": [0.02, 0.1]}, "selectivity": {"size_limit": 65}},
    },
    "sampler": FEW,
}


@pytest.fixture(scope="module", params=["beverton-holt", "ricker"])
def fitted(request):
    built = model(STUDY, model=STUDY["model"] | {"recruitment": request.param})
    draws = posterior(built)
    return built.operating_model(draws), draws


def current(stock, multiple=1.0):
    return {name: Fishing(rate=multiple * fleet.rate) for name, fleet in stock.fleets.items()}


def test_long_fishing_reaches_the_equilibrium(fitted):
    stock, _ = fitted
    fishing = {"trawl": Fishing(rate=0.12, size_limit=55), "line": Fishing(rate=0.03)}
    state = stock.start()
    for _ in range(800):
        state, harvest = stock.step(state, fishing, CALM)
    biomass, steady = stock.equilibrium(fishing)
    np.testing.assert_allclose(stock.biomass(state), biomass, rtol=1e-6)
    for name in fishing:
        np.testing.assert_allclose(harvest.catch_at_age[name], steady.catch_at_age[name], rtol=1e-6)


def test_steepness_and_unfished_biomass_mean_what_they_say(fitted):
    stock, draws = fitted
    SSB0, R0, steepness = (draws[name].to_numpy().ravel() for name in ("SSB0", "R0", "steepness"))
    np.testing.assert_allclose(stock.equilibrium({})[0], SSB0)
    np.testing.assert_allclose(stock.stock.recruits(SSB0, 0), R0)
    np.testing.assert_allclose(stock.stock.recruits(SSB0 / 5, 0), steepness * R0)


def test_reference_points_agree_with_a_scalar_search(fitted):
    whole, draws = fitted
    for draw in (0, 7):
        stock = whole.take(np.array([draw]))
        now = sum(fleet.rate[0] for fleet in stock.fleets.values())

        def lasting(F, stock=stock, now=now):
            ssb, harvest = stock.equilibrium(current(stock, F / now))
            return ssb[0], sum(catch[0] for catch in harvest.catch.values())

        ours = {name: draws[name].to_numpy().ravel()[draw] for name in ("FMSY", "FSB40", "F0.1_yield")}
        best = minimize_scalar(
            lambda F: -lasting(F)[1], bounds=(0, 1.5 * ours["FMSY"]), options={"xatol": 1e-9}
        )
        assert (ours["FMSY"], stock.reference.MSY[0]) == pytest.approx((best.x, -best.fun), rel=1e-5)
        assert ours["FSB40"] == pytest.approx(brentq(lambda F: lasting(F)[0] / lasting(0)[0] - 0.4, 0, 3))
        F = ours["F0.1_yield"]
        assert (lasting(F + 1e-7)[1] - lasting(F)[1]) / lasting(1e-7)[1] == pytest.approx(0.1, rel=1e-3)


def test_quotas_are_taken_exactly_beside_a_fleet_on_effort(fitted):
    stock, _ = fitted
    rates = {"trawl": np.linspace(0, 2, stock.draws), "line": np.linspace(3, 0.01, stock.draws)}
    after, harvest = stock.step(stock.start(), {n: Fishing(rate=r) for n, r in rates.items()}, CALM)
    both = {name: Fishing(catch=catch) for name, catch in harvest.catch.items()}
    for fishing in (both, both | {"line": Fishing(rate=rates["line"])}):
        state, found = stock.step(stock.start(), fishing, CALM)
        np.testing.assert_allclose(state.numbers, after.numbers, rtol=1e-8)
        for name, rate in rates.items():
            np.testing.assert_allclose(found.rate[name], rate, rtol=1e-8)


def test_an_impossible_quota_is_cut_short_and_a_small_one_still_met(fitted):
    stock, _ = fitted
    state, before = stock.start(), stock.start().numbers.copy()
    fishing = {"trawl": Fishing(catch=1e9), "line": Fishing(catch=1.0)}
    state, harvest = stock.step(state, fishing, CALM)
    assert (harvest.rate["trawl"] == MAX_F).all()
    np.testing.assert_allclose(harvest.catch["line"], 1)
    assert (harvest.catch["trawl"] < (before * stock.stock.schedule.catch_weight).sum(axis=1)).all()
    np.testing.assert_array_equal(stock.start().numbers, before)
    for _ in range(300):
        state, harvest = stock.step(state, fishing, CALM)
    assert ((stock.biomass(state) >= 0) & (stock.biomass(state) < 1)).all()


def test_a_fleet_stops_at_its_quota_or_its_effort_whatever_the_other_does(fitted):
    stock, _ = fitted
    start = stock.start()
    expected = stock.step(start, {"trawl": Fishing(catch=5), "line": Fishing(rate=0.3)}, CALM)[1]
    both = {"trawl": Fishing(catch=5, max_rate=3), "line": Fishing(catch=1e6, max_rate=0.3)}
    for name, catch in stock.step(start, both, CALM)[1].catch.items():
        np.testing.assert_allclose(catch, expected.catch[name], rtol=1e-8)


def test_projected_spawners_have_met_the_years_own_fishing(fitted):
    stock = fitted[0].take(np.zeros(1, int))
    schedule = replace(stock.stock.schedule, f_before_spawning=0.5)
    stock = replace(stock, stock=replace(stock.stock, schedule=schedule))
    (year,) = simulate(stock, lambda *_: {"line": Plan(rate=0.8)}, 1, Future())
    F = 0.8 * stock.fishery.gears["line"].selectivity
    spawners = stock.start().numbers * schedule.spawning_weight(0 * F) * np.exp(-0.5 * F)
    assert year.biomass == pytest.approx(spawners.sum())


def test_a_draw_stays_whole_when_taken(fitted):
    stock, _ = fitted
    chosen = np.array([3, 3, 0])
    part = stock.take(chosen)
    whole = stock.step(stock.step(stock.start(), current(stock, 2), CALM)[0], current(stock), CALM)[0]
    taken = part.step(part.step(part.start(), current(part, 2), CALM)[0], current(part), CALM)[0]
    np.testing.assert_allclose(taken.numbers, whole.numbers[chosen])


def test_recruitment_noise_keeps_the_mean():
    built = model(STUDY, priors=STUDY["priors"] | {"sigma_R": 0.6})
    stock = built.operating_model(posterior(built)).take(np.zeros(40_000, int))
    state, _ = stock.step(stock.start(), current(stock), Future.of(stock.draws, 0).year(0))
    recruits = state.numbers[:, 0] / stock.start().numbers[:, 0]
    assert (recruits.mean(), np.log(recruits).std()) == pytest.approx((1, 0.6), rel=0.015)


def test_a_size_limit_needs_lengths():
    biology = {"ages": [1, 3], "natural_mortality": 0.3, "weight": [1, 2, 3], "maturity": [0, 1, 1]}
    built = model(STUDY, biology=biology, fleets={"net": {"F": 0.1, "selectivity": [0.5, 1, 1]}})
    with pytest.raises(InputError, match="L_inf"):
        built.operating_model(posterior(built)).equilibrium({"net": Fishing(rate=0.1, size_limit=30)})


# Computed apart from the package, at size limits of 40, 60 and 80 cm.
GEELBEK = {
    "FSB25": (0.275, 0.359, 0.535),
    "FSB40": (0.180, 0.232, 0.332),
    "FMSY": (0.367, 0.499, 0.763),
    "F0.1_yield": (0.295, 0.388, 0.524),
    "F0.1": (0.469, 0.645, 0.784),
}


def test_geelbek_reference_points():
    built = model(geelbek_study())
    draws = posterior(built)
    ours = built.tables(draws)["size_limits"].set_index(["quantity", "size_limit"])["q50"]
    for name, expected in GEELBEK.items():
        assert list(ours[name][["40", "60", "80"]]) == pytest.approx(expected, abs=5e-4)
    assert list(ours["yield_at_current_F"][["40", "60"]]) == pytest.approx([494, 807], abs=0.5)
    assert list(100 * ours["depletion_at_current_F"][["40", "60"]]) == pytest.approx([2.64, 8.42], abs=0.005)
    assert draws["SSB0"][0, 0] == pytest.approx(2783, abs=0.5)


@pytest.mark.parametrize(
    ("cape", "natal", "tonnes"), [(40, 40, 22), (60, 60, 70), (60, 40, 70), (40, 60, 22)]
)
def test_geelbek_yield_in_kwazulu_natal(cape, natal, tonnes):
    stock = geelbek_model()
    limits = {"cape": cape, "kwazulu_natal": natal}
    _, harvest = stock.equilibrium(
        {n: Fishing(rate=f.rate, size_limit=limits[n]) for n, f in stock.fleets.items()}
    )
    assert harvest.catch["kwazulu_natal"][0] == pytest.approx(tonnes, abs=0.5)
    assert harvest.total_rate[0] == pytest.approx(0.65)


def test_paulys_equation_gives_the_geelbek_M():
    study = geelbek_study()
    biology = study["biology"] | {"natural_mortality": "pauly", "temperature": 16}
    built = model(study, biology=biology, priors=study["priors"] | {"M_multiplier": 1})
    assert posterior(built)["M"][0, 0] == pytest.approx(0.505, abs=5e-4)
