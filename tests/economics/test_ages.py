"""The same games on an age-structured stock: hake, with the paper's parameters."""

import numpy as np
import pytest

from assess.economics import steady
from assess.economics.accounts import draw_accounts
from assess.economics.fishery import Fishery, Plan
from assess.reproduce.age import hake_model
from assess.stock.future import CALM, Future
from assess.stock.operating import Fishing
from assess.study.load import load_study
from tests.economics.stocks import row
from tests.helpers import played, refusal

COSTS = {"cost_per_effort": 30, "catchability": 1}


@pytest.fixture(scope="module")
def hake():
    return hake_model()


def study(trawl, longline, **more):
    return load_study(
        {"model": {"type": "age-production"}, "fleets": {"trawl": trawl, "longline": longline}} | more
    )


def test_price_by_age(hake):
    prices = [0, 0, 0, 1, 1, 3, 3]
    accounts = draw_accounts(study({"price_at_age": prices}, {}, economics={"price": 2}).pricing, hake, 1)
    harvest = hake.equilibrium({"trawl": Fishing(rate=0.2), "longline": Fishing(rate=0.1)})[1]
    landed = harvest.catch_at_age["trawl"][0]
    assert accounts.revenue(harvest)["trawl"] == pytest.approx([landed[3:5].sum() + 3 * landed[5:].sum()])
    assert accounts.revenue(harvest)["longline"] == pytest.approx(2 * harvest.catch["longline"])
    with refusal("economics.prices_by_age", prices=2, ages=7):
        draw_accounts(study({"price_at_age": [1, 2]}, {}).pricing, hake, 1)


def test_regimes_against_a_grid_of_both_fleets_rates(hake):
    accounts = draw_accounts(study({"price": 1.2} | COSTS, {"price": 1.5} | COSTS).pricing, hake, 1)
    sea = Fishery(hake, accounts, ["trawl", "longline"], Future())
    found = steady.regimes(sea, steady.by_search(sea))
    axis = np.linspace(0, 1.2, 401)
    grid = np.array(np.meshgrid(axis, axis, indexing="ij")).reshape(2, -1)
    profit = sea.take(np.zeros(grid.shape[1], int)).steady(grid).profit.reshape(2, 401, 401)
    assert sea.steady(found["sole_owner"]).profit.sum() == pytest.approx(profit.sum(axis=0).max(), rel=1e-4)
    leading = profit[0, np.arange(401), profit[1].argmax(axis=1)]
    assert sea.steady(found["stackelberg"]).profit[0, 0] == pytest.approx(leading.max(), rel=0.01)
    for player in (0, 1):
        moves = np.repeat(found["cournot"], 401, axis=1)
        moves[player] = axis
        best = sea.take(np.zeros(401, int)).steady(moves).profit[player].max()
        assert best <= sea.steady(found["cournot"]).profit[player, 0] * (1 + 1e-6)
    entered = np.maximum(found["open_access"], 1e-6)
    assert sea.steady(found["open_access"]).profit == pytest.approx(0, abs=1e-2)
    assert (sea.steady(entered).profit / entered < 0.05).all()


def test_calibration_recovers_each_fleets_own_rate(hake):
    catch = hake.equilibrium({"trawl": Fishing(rate=0.3), "longline": Fishing(rate=0.2)})[1].catch
    fleets = ({"price": 1, "current_catch": float(catch[name][0])} for name in ("trawl", "longline"))
    accounts = draw_accounts(study(*fleets, economics={"calibration": "below-BMSY"}).pricing, hake, 1)
    assert [ledger.stated_effort[0] for ledger in accounts.fleets.values()] == pytest.approx(
        [0.3, 0.2], rel=1e-5
    )


def test_the_dynamic_game(hake):
    rising = {"price": 1, "cost_per_tonne": 0.7, "cost_reference_rate": 0.3}
    tables = played(study(rising, rising, game={"type": "dynamic", "years": 15, "periods": 2}), hake)
    assert set(tables["deviations"]["verdict"]) == {"holds"}
    assert row(tables["cooperation"], player="total", quantity="gain")["mean"] > 0


def test_only_the_worst_loser_stays_in_port_if_that_puts_the_other_in_profit(hake):
    def trawled(longline):
        fishing = {"trawl": Fishing(rate=1.0), "longline": Fishing(rate=longline)}
        return hake.step(hake.start(), fishing, CALM)[1].catch["trawl"].item()

    cost = (trawled(0.0) + trawled(1.0)) / 2
    fleets = ({"price": 1, "catchability": 1, "cost_per_effort": each} for each in (cost, 100 * cost))
    sea = Fishery(hake, draw_accounts(study(*fleets).pricing, hake, 1), ["trawl", "longline"], Future())
    plans = dict.fromkeys(sea.players, Plan(rate=np.ones(1), stop_at_loss=True))
    assert trawled(1.0) < cost
    assert next(sea.play(plans, 1)).profit.ravel() == pytest.approx([trawled(0.0) - cost, 0])
