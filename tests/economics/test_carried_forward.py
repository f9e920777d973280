"""Each fitted option, in each use of the operating model, against a loop written by hand."""

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

import assess
from assess.inference.fit import sample
from assess.production.effort import FishingPower
from assess.production.operating import ProductionOperatingModel
from assess.stock.ensemble import Ensemble
from assess.stock.fishing import Plan, as_before, fish
from assess.stock.future import CALM
from assess.study.load import changed
from assess.workflow.prepare import build
from tests.age import stocks as age_stocks
from tests.economics.stocks import row
from tests.helpers import advised, codes, played, simulated_stock, study_of
from tests.released.studies import BIOLOGY

R, K, PRICE, COST = 0.3, 1000.0, 10.0, 120.0
TABLE = simulated_stock().eval("catch = 0.85 * catch")
OPTIONS = {
    "none": {},
    "creep": {"creep": 0.03},
    "hyperstability": {"hyperstability": 0.5},
    "hyperdepletion": {"hyperstability": 1.4},
    "multiple": {"multiple": 0.1},
    "all": {"creep": 0.02, "hyperstability": 0.7, "multiple": 0.1},
}


def known(options, **more):
    """A study in which nothing is uncertain, and its operating model on one draw."""
    priors = {"r": R, "K": K, "initial_depletion": 1, "q": 0.002, "sigma": 0.1}
    priors |= {key: value for key, value in options.items() if key != "multiple"}
    written = {"model": {"process_error": False}, "priors": priors, "sampler": {"draws": 10}}
    written["fleets"] = {"licensed": {"price": PRICE, "cost_per_effort": COST, "current_effort": 1}}
    if "multiple" in options:
        written["unreported"] = {"all": {"years": [2000, 2024], "multiple": options["multiple"]}}
    study = study_of(TABLE, written, more)
    return study, operating(study).take(np.array([0]))


def operating(study):
    model = build(study)
    return model.operating_model(sample(model).tree["posterior"].to_dataset())


class ByHand:
    def __init__(self, options, creep_years=20):
        self.creep, self.power = options.get("creep", 0), options.get("hyperstability", 1)
        self.times, self.years, self.start = 1 + options.get("multiple", 0), creep_years, K
        for catch in TABLE["catch"]:
            self.last, self.start = self.start, self.grown(self.start, catch)

    def grown(self, biomass, catch):
        return biomass + R * biomass * (1 - biomass / K) - self.times * catch

    def cpue(self, biomass, year):
        crept = (1 + self.creep) ** min(year, self.years)
        return TABLE["catch"].iloc[-1] * crept * (biomass / self.last) ** self.power

    def play(self, years, effort=None, quota=None):
        biomass, value = self.start, 0
        for year in range(1, years + 1):
            cpue = self.cpue(biomass, year)
            catch = quota if effort is None else effort * cpue
            value += (PRICE * catch - COST * catch / cpue) / 1.05**year
            biomass = self.grown(biomass, catch)
        return value, biomass

    def steady_profit(self, biomass):
        catch = R * biomass * (1 - biomass / K) / self.times
        return PRICE * catch - COST * catch / self.cpue(biomass, np.inf)


@pytest.fixture(scope="module", params=OPTIONS.values(), ids=OPTIONS)
def case(request):
    return *known(request.param), ByHand(request.param)


@pytest.mark.parametrize(
    ("strategy", "same"),
    [
        ({"effort": 1.3}, {"effort": 1.3}),
        ({"effort_multiple": 0.6}, {"effort": 0.6}),
        ({"catch": 40}, {"quota": 40}),
    ],
)
def test_in_a_strategy_game(case, strategy, same):
    study, model, hand = case
    game = {"strategies": {"licensed": {"it": strategy, "rest": {"catch": 0}}}}
    found = row(played(changed(study, {"game": game}), model)["payoffs"], cell=1, player="licensed")
    assert (found["mean"], K * found["depletion"]) == pytest.approx(hand.play(20, **same))


def test_in_a_projection_and_its_value(case):
    study, _, hand = case
    results = assess.run(changed(study, {"projection": {"catch": 40, "effort_multiple": 1.3, "to": 2036}}))
    values = [hand.play(12, quota=40)[0], hand.play(12, effort=1.3)[0]]
    assert results.tables["decision"]["npv_mean"].tolist() == pytest.approx(values)


def test_in_a_steady_state(case):
    study, model, hand = case
    tables = played(changed(study, {"game": {"type": "steady-state"}}), model)
    best = minimize_scalar(lambda biomass: -hand.steady_profit(biomass), bounds=(400, 999))
    owner, current = (
        tables["regimes"].query("player == 'total' and regime == @name").set_index("quantity")["mean"]
        for name in ("sole_owner", "current")
    )
    assert (owner["profit"], owner["stock"]) == pytest.approx((-best.fun, best.x), rel=1e-4)
    assert current["stock"] == pytest.approx(hand.play(3000, effort=1)[1])


def test_in_a_dynamic_game(case):
    study, model, hand = case
    tables = played(changed(study, {"game": {"type": "dynamic", "periods": 1}}), model)
    effort = tables["dynamic_paths"]["effort"][0]
    assert tables["dynamic_payoffs"]["mean"][0] == pytest.approx(hand.play(20, effort=effort)[0])
    assert hand.play(20, effort=effort)[0] > max(hand.play(20, effort=effort * x)[0] for x in (0.97, 1.03))


def test_creep_stops_when_the_study_says():
    game = {"strategies": {"licensed": {"it": {"effort": 1}, "rest": {"catch": 0}}}}
    study, model = known(OPTIONS["creep"], projection={"creep_years": 5}, game=game)
    value = played(study, model)["payoffs"]["mean"][0]
    assert value == pytest.approx(ByHand(OPTIONS["creep"], creep_years=5).play(20, effort=1)[0])
    said = {note.code: note.values for note in assess.check(study).assumptions}
    assert said["production.creep_goes_on"]["years"] == 5


def test_a_fleet_pays_for_its_effort_after_a_hyperstable_stock_has_collapsed():
    game = {"years": 60, "strategies": {"licensed": {"it": {"effort": 6}, "rest": {"catch": 0}}}}
    study, model = known(OPTIONS["hyperstability"], game=game)
    found = row(played(study, model)["payoffs"], cell=1, player="licensed")
    assert found["depletion"] < 1e-9
    assert found["revenue"] - found["mean"] == pytest.approx(6 * COST * (1 - 1.05**-60) / 0.05)


@pytest.mark.parametrize("shape", [0.6, 1.0, 2.0, 3.0])
@pytest.mark.parametrize("power", [0.3, 0.8, 1.5])
def test_the_steady_catchability_is_where_fishing_from_an_unfished_stock_ends(shape, power):
    efforts, others = np.array([0.01, 0.04, 0.08, 0.3]), 0.02
    fishing = FishingPower(last=600.0, hyperstability=power)
    model = ProductionOperatingModel(2020, np.full(4, K), R, K, {}, shape=shape, power=fishing)
    biomass = np.full(4, K)
    for _ in range(40_000):
        rate = others + efforts * (biomass / 600) ** (power - 1)
        growth = R * -np.expm1((shape - 1 + 1e-9) * np.log(biomass / K)) / (shape - 1 + 1e-9)
        biomass = np.maximum(biomass * np.exp(np.maximum(0.05 * (growth - rate), -1)), 1e-20)
    found = model.steady_catchability(efforts, others + 0 * efforts)
    alive = biomass > 1e-6
    np.testing.assert_allclose(found[alive], (biomass[alive] / 600) ** (power - 1), rtol=1e-5)
    assert (efforts * found + others >= 0.999 * R / max(shape - 1, 1 / 39))[~alive].all()


def test_a_multiple_follows_the_quota_even_after_a_closure():
    closed = TABLE.assign(catch=TABLE["catch"].where(TABLE["year"] < 2024, 0))
    priors = {"r": R, "K": K, "initial_depletion": 1}
    usual = {"data": {"index": []}, "model": {"process_error": False}, "priors": priors}
    hidden = assess.run(study_of(closed, usual, unreported={"all": {"years": 2010, "multiple": 0.1}})).tables
    plain = assess.run(study_of(closed.assign(catch=1.1 * closed["catch"]), usual)).tables
    assert hidden["safe_catch"]["unreported"][0] == "follows-catch"
    assert 1.1 * hidden["safe_catch"]["catch"][0] == pytest.approx(plain["safe_catch"]["catch"][0], rel=2e-3)


def test_holding_a_multiple_at_a_fixed_weight_is_flagged():
    study = known(OPTIONS["multiple"], projection={"unreported": "continues"})[0]
    assert "advice.multiple_held_fixed" in codes(assess.run(study).record["caveats"])


def test_each_member_of_an_ensemble_keeps_its_own_options():
    names = ["none", "all", "creep"]
    pooled = Ensemble([known(OPTIONS[name])[1] for name in names])
    tables = advised(assess.load_study({"projection": {"effort_multiple": 1.3, "to": 2035}}), pooled)
    assert tables["projection"].query("quantity == 'B'")["mean"].iloc[-1] == pytest.approx(
        np.mean([ByHand(OPTIONS[name]).play(10, effort=1.3)[1] for name in names])
    )


def test_yearly_scatter_in_unreported_catch_goes_on_about_its_trend():
    written = {"data": {"index": []}, "model": {"process_error": False}, "sampler": {"draws": 1000}}
    written |= {"priors": {"r": R, "K": 2 * K, "initial_depletion": 1, "unreported_sd": 0.5}}
    model = operating(study_of(TABLE, written, unreported={"all": {"years": 2020, "catch": 10}}))
    plans = {"illegal": as_before(model.fleets["illegal"])}
    first, second = (fish(model, model.start(), year, plans, CALM)[1].catch["illegal"] for year in (1, 2))
    assert (first.mean(), np.log(first).std()) == pytest.approx((10, 0.5), rel=0.04)
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.06


def aged(**more):
    """An age-structured stock with nothing uncertain, whose poachers take younger fish than the fleet."""
    written = {
        "data": {"index": []},
        "model": {"type": "age-production"},
        "biology": BIOLOGY | {"natural_mortality": 0.3},
        "priors": {"steepness": 0.8, "SSB0": 2500},
        "sampler": {"draws": 10},
        "unreported": {"all": {"years": [2000, 2024], "multiple": 0.4}},
        "fleets": {
            "licensed": {"selectivity": {"age50": 3, "width": 0.5}, "price": 1},
            "illegal": {"selectivity": {"age50": 1.5, "width": 0.5}, "price": 1},
        },
    }
    study = study_of(TABLE, written, more)
    return study, operating(study).take(np.array([0]))


@pytest.mark.slow
@pytest.mark.parametrize("strategy", [{"catch": 90}, {"rate": 0.4}])
def test_a_multiple_follows_the_catch_of_an_age_structured_stock(strategy):
    choices = {"licensed": {"it": strategy, "rest": {"catch": 0}}, "illegal": {"on": {"catch_multiple": 1}}}
    tables = played(*aged(game={"strategies": choices}))
    legal, hidden = (row(tables["payoffs"], cell=1, player=name)["mean"] for name in choices)
    assert hidden == pytest.approx(0.4 * legal)


@pytest.mark.slow
def test_a_multiple_takes_its_part_of_an_age_structured_steady_state():
    # The fleet lands 1 / 1.4 of a yield that is lower for the poachers' young fish.
    study, model = aged(game={"type": "steady-state"})
    tables = played(study, model)
    owner = row(tables["regimes"], regime="sole_owner", player="total", quantity="harvest")["mean"]
    assert 0.8 < 1.4 * owner / model.reference.MSY[0] < 1.01


@pytest.mark.slow
@pytest.mark.long
def test_a_multiple_follows_the_catch_after_a_vpa(tmp_path):
    data = age_stocks.write_lowestoft(tmp_path, age_stocks.simulate())
    study = {"data": data, "model": {"type": "vpa"}, "sampler": {"draws": 10, "tune": 50, "retries": 0}}
    years = build(assess.load_study(study)).years
    study["unreported"] = {"all": {"years": [int(years[0]), int(years[-2])], "multiple": 0.5}}
    model = operating(assess.load_study(study))
    quota = 0.3 * model.fleets["licensed"].catch
    plans = {"licensed": Plan(quota), "illegal": as_before(model.fleets["illegal"])}
    caught = fish(model, model.start(), 1, plans, CALM)[1].catch
    np.testing.assert_allclose(caught["illegal"], 0.5 * caught["licensed"], rtol=1e-6)


def test_calibration_counts_effort_at_the_steady_stock():
    fleets = {"licensed": {"current_catch": 60}}
    more = {"fleets": fleets, "economics": {"calibration": "above-BMSY"}, "game": {"type": "steady-state"}}
    study, model = known(OPTIONS["hyperstability"], **more)
    current = played(study, model)["regimes"].query("player == 'total' and regime == 'current'")
    stock = brentq(lambda biomass: R * biomass * (1 - biomass / K) - 60, 500, K)
    assert current["mean"].tolist()[:3] == pytest.approx([1, stock, 60], rel=1e-5)


def test_open_access_has_no_steady_state_if_it_still_pays_on_the_brink_of_collapse():
    cheap = {"licensed": {"cost_per_effort": 1}}
    study, model = known(OPTIONS["hyperstability"], fleets=cheap, game={"type": "steady-state"})
    unsolved = played(study, model)["solutions"].set_index("step")["unsolved"]
    assert unsolved[["open_access", "sole_owner"]].tolist() == [1, 0]


def test_the_replacement_yield_leaves_room_for_its_own_unreported_multiple():
    hand, summary = ByHand(OPTIONS["multiple"]), assess.run(known(OPTIONS["multiple"])[0]).summary
    assert hand.grown(hand.start, summary.loc["replacement_yield", "q50"]) == pytest.approx(hand.start)
