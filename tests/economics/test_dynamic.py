from itertools import product

import numpy as np
import pytest

from assess.economics.dynamic import periods
from assess.study.load import load_study
from tests.economics.stocks import row, stock
from tests.helpers import played


def play(model, fleets, **game):
    written = {"fleets": fleets, "economics": {"catchability": 1}, "game": {"type": "dynamic", **game}}
    return played(load_study(written), model)


def efforts(tables, solution):
    paths = tables["dynamic_paths"]
    return (
        paths[paths["solution"] == solution].pivot(index="player", columns="year", values="effort").to_numpy()
    )


def expected(model, rates, costs):
    """By hand. `rates` is by (trial, player, year), and the answer by (trial, player)."""
    biomass, value = 0.5 * model.K, 0
    for year in range(rates.shape[-1]):
        rate = rates[..., year, None]
        value = value + rate * (biomass - np.array(costs)[:, None]) / 1.05 ** (year + 1)
        biomass = biomass * (1 + model.r * (1 - biomass / model.K) - rate.sum(axis=1, keepdims=True))
    return value.mean(axis=-1)


def test_no_path_on_a_grid_beats_the_solutions():
    model, costs = stock({"a": 0, "b": 0}, draws=20, spread=0.2), [150, 220]
    fleets = {name: {"price": 1, "cost_per_effort": cost} for name, cost in zip("ab", costs, strict=True)}
    tables = play(model, fleets, years=20, periods=2, capacity=2)
    nash, joint = efforts(tables, "nash"), efforts(tables, "cooperative")
    payoffs = expected(model, nash[None], costs)[0]
    assert row(tables["dynamic_payoffs"], solution="nash", player="b")["mean"] == pytest.approx(payoffs[1])
    top = 2 * np.median(model.reference.FMSY)
    grid = np.array(list(product(np.linspace(0, top, 41), repeat=2)))[:, periods(20, 2)]
    for player in (0, 1):
        trials = np.repeat(nash[None], len(grid), axis=0)
        trials[:, player] = grid
        assert expected(model, trials, costs)[:, player].max() <= payoffs[player] * (1 + 1e-6)
    assert set(tables["deviations"]["verdict"]) == {"holds"}
    pairs = np.array(list(product(grid[::37], repeat=2)))
    assert (
        expected(model, joint[None], costs).sum()
        >= expected(model, pairs, costs).sum(axis=1).max()
        > payoffs.sum()
    )


@pytest.mark.slow
def test_a_patient_sole_owner_holds_the_stock_at_the_golden_rule():
    # With free fishing, growth at the margin equals the discount rate: B = K(r − δ) / 2r.
    tables = play(stock({"a": 0}), {"a": {"price": 1}}, years=60, periods=30, capacity=2)
    middle = row(tables["dynamic_paths"], solution="cooperative", year=2035)
    assert 500 * middle["B_BMSY_q50"] == pytest.approx(1000 * (0.4 - 0.05) / 0.8, rel=0.01)


def test_a_game_with_no_exact_equilibrium_says_so():
    # Short periods reward fishing in pulses, just ahead of the rival's.
    fleets = {"a": {"price": 1, "cost_per_effort": 200}, "b": {"price": 1, "cost_per_effort": 260}}
    checks = play(stock({"a": 0, "b": 0}, depletion=0.7), fleets, years=20, periods=6)["deviations"]
    assert "fails" in set(checks["verdict"])
    assert (checks["best_gain"] > checks["allowed"]).any()


def test_three_equals_are_treated_alike_and_checked_on_other_draws():
    fleet = {"price": 1, "cost_per_tonne": 0.5, "cost_reference_rate": 0.1}
    model = stock(dict.fromkeys("abc", 0), draws=40, spread=0.1)
    tables = play(model, dict.fromkeys("abc", fleet), years=10, periods=2, draws=20)
    assert tables["deal"]["share_of_surplus"].tolist() == pytest.approx([1 / 3] * 6, abs=0.01)
    assert tables["deviations"]["verdict"].tolist() == ["holds"] * 6
    assert tables["deviations"]["best_gain_on_other_draws"].notna().sum() == 3


@pytest.mark.parametrize(("years", "count"), [(1, 4), (4, 4), (5, 4), (20, 4), (100, 50)])
def test_every_period_has_a_year(years, count):
    assert np.unique(periods(years, count)).tolist() == list(range(min(years, count)))


def test_a_path_gives_the_stock_at_the_start_of_each_year():
    fleets = {name: {"price": 1, "cost_per_effort": 200} for name in "ab"}
    paths = play(stock({"a": 0, "b": 0}, depletion=0.7), fleets, years=2, periods=1)["dynamic_paths"]
    first, second = (row(paths, solution="nash", player="a", year=year) for year in (2020, 2021))
    left = 700 * (1 + 0.4 * 0.3 - 2 * first["effort"])
    assert [first["B_BMSY_q50"], second["B_BMSY_q50"]] == pytest.approx([1.4, left / 500], rel=1e-3)
