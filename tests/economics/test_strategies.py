import numpy as np
import pytest
from scipy.optimize import brentq

from assess.study.load import load_study
from tests.economics.stocks import row, stock
from tests.helpers import stock_of

FLEETS = {
    "licensed": {"price": 10, "cost_per_effort": 400, "current_effort": 1},
    "illegal": {"price": 4, "cost_per_tonne": 1},
}
STRATEGIES = {
    "licensed": {"keep": {"effort_multiple": 1}, "cut": {"effort_multiple": 0.5}},
    "illegal": {"carry on": {"catch_multiple": 1}, "stop": {"catch": 0}},
}
LAST = {"licensed": 70, "illegal": 10}


def play(model, strategies=STRATEGIES, fleets=FLEETS, seed=1, more=None, **game):
    written = {"fleets": fleets, "game": {"strategies": strategies, **game}} | (more or {})
    return stock_of(load_study(written), model).play(tables=True, seed=seed)


def by_hand(multiple, poached, years=20, rate=0.05, r=0.4, K=1000.0):
    """Each player's present value, and the final biomass."""
    biomass, licensed, illegal = 0.25 * K, 0 * K, 0 * K
    for year in range(1, years + 1):
        catch = multiple * 70 / (0.25 * K) * biomass
        licensed += (10 * catch - 400 * multiple) / (1 + rate) ** year
        illegal += 3 * poached / (1 + rate) ** year
        biomass = biomass + r * biomass * (1 - biomass / K) - catch - poached
    return np.array([licensed, illegal, biomass])


@pytest.fixture(scope="module")
def known():
    return play(stock(LAST, depletion=0.25), detection=0.2)


def test_every_cell_matches_a_projection_by_hand(known):
    for cell, choices in enumerate([(1, 10), (1, 0), (0.5, 10), (0.5, 0)], 1):
        licensed, illegal = (row(known["payoffs"], cell=cell, player=name) for name in FLEETS)
        assert [licensed["mean"], illegal["mean"], 500 * illegal["B_BMSY_q50"]] == pytest.approx(
            by_hand(*choices)
        )
    assert known["equilibria"]["chance"].tolist() == [0, 0, 1, 0]
    assert known["equilibria"]["expected_payoffs"].tolist() == ["no", "no", "strict", "no"]


def test_gains_temptations_and_fines(known):
    gain = by_hand(0.5, 0) - by_hand(1, 10)
    assert row(known["cooperation"], player="total", quantity="gain")["mean"] == pytest.approx(gain[:2].sum())
    tempted = row(known["cooperation"], player="licensed", quantity="temptation")["mean"]
    assert tempted == pytest.approx((by_hand(1, 0) - by_hand(0.5, 0))[0])
    fines = row(known["enforcement"], player="illegal")[["fine_per_tonne", "fine_per_year", "fine_if_caught"]]
    assert fines.tolist() == pytest.approx([3, 30, 150])
    # Kept up, the licensed fleet's breach loses money; in the last year it has no future to lose.
    licensed, last = row(known["enforcement"], player="licensed"), by_hand(0.5, 0, years=19)[2]
    assert licensed["gain_kept_up"] < 0
    assert licensed["fine_per_year"] == pytest.approx(10 * 0.14 * last - 200)


def test_the_deal_falls_back_on_the_equilibrium(known):
    together, apart = by_hand(0.5, 0)[:2], by_hand(0.5, 10)[:2]
    assert known["games"]["fallback"][0] == "licensed: cut, illegal: carry on"
    illegal = row(known["deal"], rule="nash", player="illegal")
    assert illegal["payment_needed"] == pytest.approx(apart[1])
    assert illegal["side_payment"] == pytest.approx(apart[1] + (together - apart).sum() / 2)
    assert known["deal"].groupby("rule")["side_payment"].sum().tolist() == pytest.approx([0, 0], abs=1e-9)


def test_what_ending_illegal_catch_is_worth(known):
    left = row(known["illegal_catch"], illegal_catch="left in the sea")["mean"]
    assert left == pytest.approx((by_hand(1, 0) - by_hand(1, 10))[0])
    quotas = STRATEGIES | {"licensed": {"keep": {"catch": 50}}}
    tables = play(stock(LAST), quotas, FLEETS | {"licensed": {"price": 10}})
    annuity = (1 - 1.05**-20) / 0.05
    assert tables["illegal_catch"]["mean"].tolist() == pytest.approx([0, 100 * annuity])


def test_break_even_horizon_and_rate():
    strategies = {"licensed": STRATEGIES["licensed"]}
    tables = play(
        stock({"licensed": 70}, depletion=0.25), strategies, {"licensed": FLEETS["licensed"]}, years=10
    )

    def gain(years=10, rate=0.05):
        return (by_hand(0.5, 0, years, rate) - by_hand(1, 0, years, rate))[0]

    even = row(tables["break_even"], player="total")
    assert even["pays_from_years"] == next(years for years in range(1, 100) if gain(years) > 0) > 1
    assert (even["pays_from_rate"], even["pays_to_rate"]) == pytest.approx(
        (0, brentq(lambda x: gain(10, x), 0, 1))
    )
    found = row(
        tables["present_values"],
        outcome="gain",
        player="total",
        quantity="profit",
        years=50,
        discount_rate=0.1,
    )
    assert found["mean"] == pytest.approx(gain(50, 0.1))


def test_draw_by_draw_chances_and_the_value_of_knowing():
    model = stock({"licensed": 70}, depletion=0.25, draws=2000, spread=0.25)
    tables = play(model, {"licensed": STRATEGIES["licensed"]}, {"licensed": FLEETS["licensed"]}, years=6)
    values = np.array([by_hand(multiple, 0, 6, r=model.r, K=model.K)[0] for multiple in (1, 0.5)])
    assert 0.1 < (keep := (values[0] > values[1]).mean()) < 0.9
    assert tables["equilibria"]["chance"].tolist() == pytest.approx([keep, 1 - keep])
    worth = tables["information"].set_index("learning")["value"]
    assert worth["everything"] == pytest.approx(values.max(axis=0).mean() - values.mean(axis=1).max())
    assert 0 < worth["r"] < worth["everything"]


def test_cells_share_one_future_so_the_same_strategy_twice_ties():
    model = stock(LAST, draws=200, spread=0.2, process_sigma=0.2)
    twice = {"licensed": {"one": {"catch": 40}, "other": {"catch": 40}}}
    tables = play(model, twice, {"licensed": {"price": {"range": [5, 15]}}})
    assert (
        tables["equilibria"][["chance", "chance_strict", "expected_payoffs"]].values.tolist()
        == [[1, 0, "tied"]] * 2
    )
    gain = row(tables["cooperation"], player="total", quantity="gain")
    assert gain[["q2.5", "q97.5", "chance_positive", "chance_negative"]].tolist() == [0, 0, 0, 0]


def test_a_seed_fixes_every_number():
    model = stock(LAST, draws=50, spread=0.1, process_sigma=0.2)
    first, again, other = (play(model, seed=seed)["payoffs"] for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


@pytest.mark.parametrize(
    ("strategy", "catch"),
    [
        ({}, 70),
        ({"rate": 0.1}, 50),
        ({"f_msy": 0.5}, 50),
        ({"effort": 0.5}, 35),
        ({"catch_multiple": 0.2}, 14),
        ({"catch": 60, "rate": 0.1}, 50),
        ({"catch": 30, "rate": 0.1}, 30),
        ({"catch": 30, "stop_at_loss": True}, 30),
    ],
)
def test_each_way_to_write_a_strategy(strategy, catch):
    tables = play(stock(LAST), {"licensed": {"it": strategy, "none": {"catch": 0}}}, years=1)
    assert row(tables["payoffs"], cell=1, player="licensed")["yearly_catch"] == pytest.approx(catch)


def test_a_fleet_may_stop_at_a_loss_and_spare_the_stock():
    strategies = {"licensed": {"blind": {"catch": 150}, "wary": {"catch": 150, "stop_at_loss": True}}}
    payoffs = play(stock(LAST), strategies)["payoffs"]
    blind, wary = (row(payoffs, cell=cell, player="licensed") for cell in (1, 2))
    assert blind["mean"] < 0 < wary["mean"]
    assert blind["depletion"] < 1e-6 < 0.1 < wary["depletion"]


def test_three_players_and_the_share_of_the_catch():
    prices = {"a": 1, "b": 2, "c": 4}
    options = {name: {"high": {"catch": 20}, "mid": {"catch": 15}, "low": {"catch": 10}} for name in prices}
    tables = play(
        stock(dict.fromkeys(prices, 20)), options, {n: {"price": p} for n, p in prices.items()}, years=1
    )
    assert len(tables["equilibria"]) == 27
    assert tables["deal"]["side_payment"].isna().all()
    assert row(tables["allocation"], player="c", offered=0.4)["mean"] == pytest.approx(
        30 * (0.4 * 4 + 0.3 * 3) / 1.05
    )


def test_information_for_the_choice_of_quota():
    model = stock({"licensed": 70}, draws=400, spread=0.3)
    more = {"projection": {"catch": [40, 80, 120]}}
    tables = play(model, {"licensed": STRATEGIES["licensed"]}, {"licensed": {"price": 1}}, more=more)
    values = []
    for quota in (40, 80, 120):
        biomass, value = 0.5 * model.K, 0
        for year in range(1, 21):
            grown = biomass + model.r * biomass * (1 - biomass / model.K)
            catch = np.minimum(quota, 0.99 * grown)
            biomass, value = grown - catch, value + catch / 1.05**year
        values.append(value)
    exact = np.max(values, axis=0).mean() - np.mean(values, axis=1).max()
    assert row(tables["information"], decision="quota", learning="everything")["value"] == pytest.approx(
        exact
    )


def test_a_fleet_that_is_no_player_takes_its_stated_catch():
    fleets = {name: {"price": 1, "current_catch": 25} for name in "abc"}
    strategies = {name: {"rest": {"catch": 0}, "fish": {"catch": 5}} for name in "ab"}
    calibrated = {"economics": {"calibration": "above-BMSY"}}
    tables = play(stock(dict.fromkeys("abc", 0)), strategies, fleets, more=calibrated, years=1)
    assert 500 * row(tables["payoffs"], cell=1, player="a")["B_BMSY_q50"] == pytest.approx(500 + 100 - 25)
