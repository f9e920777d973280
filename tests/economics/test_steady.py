from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from assess.economics import steady
from assess.economics.accounts import draw_accounts
from assess.study.load import load_study
from tests.economics.stocks import fishery, row, stock
from tests.helpers import played, refusal

# Fagerbakke's scenarios and three corners, computed independently of this package.
DUOPOLY = pd.read_csv(Path(__file__).with_name("duopoly.csv"))
HAKE = {"r": 0.211, "K": 4503020}


def play(model, fleets, economics=None, **game):
    written = {"fleets": fleets, "economics": economics or {}, "game": {"type": "steady-state", **game}}
    return played(load_study(written), model)


@pytest.mark.parametrize("scenario", DUOPOLY["scenario"].unique())
def test_the_thesis_scenarios(scenario):
    expected = DUOPOLY[DUOPOLY["scenario"] == scenario]
    given = expected.iloc[0]
    fleets = {
        name: {
            "price": float(given["price"]),
            "cost_per_effort": float(given[f"w{name}"]),
            "catchability": float(given[f"e{name}"]),
            "current_effort": 324359 / 2,
        }
        for name in "12"
    }
    tables = play(stock({"1": 0, "2": 0}, r=given["g"], K=given["K"]), fleets)
    for wanted in expected.to_dict("records"):
        new, _, old = wanted["regime"].partition("_minus_")
        for quantity in ("effort", "stock", "harvest", "profit"):
            if old:
                found = row(tables["regime_changes"], to=new, quantity=quantity, **{"from": old})
            else:
                found = row(tables["regimes"], regime=new, player=wanted["player"], quantity=quantity)
            assert found["mean"] == pytest.approx(wanted[quantity], rel=1e-9, abs=1e-9)


@pytest.mark.slow
def test_equals_gain_an_eighth_whatever_the_draw(root):
    model = stock({"namibia": 0, "south_africa": 0}, draws=1000, spread=0.1, **HAKE)
    tables = played(load_study(root / "models/hake-duopoly.toml").model_copy(update={"games": {}}), model)
    percent = row(tables["cooperation"], quantity="gain_percent")
    assert [percent["q2.5"], percent["q97.5"]] == pytest.approx([12.5, 12.5], rel=1e-10)
    dollars = row(tables["cooperation"], quantity="gain", player="total")
    assert dollars["q97.5"] > 2 * dollars["q2.5"] > 0
    # A cheat earns 9/16 of the rent, for 1/2 under the agreement; cooperation adds 1/9 of it.
    cheat = row(tables["cooperation"], quantity="temptation", player="namibia")
    assert cheat["mean"] == pytest.approx(dollars["mean"] * 9 / 16)
    unsolved = (model.reference.MSY < 196294).sum()
    assert row(tables["solutions"], step="calibration")["unsolved"] == unsolved > 0
    assert dollars["draws"] == 1000 - unsolved


@pytest.mark.parametrize(("side", "sign"), [("below-BMSY", -1), ("above-BMSY", 1)])
def test_calibration_finds_either_root(side, sign):
    fleets = {
        "a": {"current_catch": 60000, "current_effort": 1e5},
        "b": {"current_catch": 136294, "current_effort": 2e5},
    }
    found = fishery(stock({"a": 0, "b": 0}, **HAKE), fleets, price=1, calibration=side).accounts.fleets
    biomass = 4503020 / 2 * (1 + sign * np.sqrt(1 - 196294 / (0.211 * 4503020 / 4)))
    assert found["a"].catchability == pytest.approx(60000 / 1e5 / biomass, rel=1e-8)
    assert found["b"].catchability == pytest.approx(136294 / 2e5 / biomass, rel=1e-8)


def test_a_catch_above_every_msy_cannot_be_calibrated():
    written = {
        "fleets": {"a": {"price": 1, "current_catch": 101}},
        "economics": {"calibration": "below-BMSY"},
    }
    with refusal("economics.never_steady", catch=101.0, side="below BMSY", MSY=pytest.approx(100)):
        draw_accounts(load_study(written).pricing, stock({"a": 0}), 1)


def test_search_on_the_stock_agrees_with_the_closed_form_beside_an_illegal_fleet():
    cost = {"dist": "Uniform", "lower": 50, "upper": 900}
    fleets = {name: {"price": price, "cost_per_effort": cost} for name, price in (("a", 1.0), ("b", 1.4))}
    model = stock({"a": 30, "b": 10, "illegal": 15}, draws=100, spread=0.2)
    sea = fishery(model, fleets, catchability=1, cost_per_tonne=0.1)
    exact, found = (steady.regimes(sea, solver(sea)) for solver in (steady.gordon_schaefer, steady.by_search))
    for regime, rates in exact.items():
        assert found[regime] == pytest.approx(rates, abs=5e-4), regime


def test_a_fox_stock_with_free_fishing():
    # B = K exp(−h/FMSY), so each Cournot player fishes at FMSY, and together they take 2/e of MSY.
    model = stock({"a": 0, "b": 0}, shape=1.0)
    regimes = play(model, {"a": {"price": 1}, "b": {"price": 1}})["regimes"]
    harvest = regimes[(regimes["player"] == "total") & (regimes["quantity"] == "harvest")].set_index("regime")
    assert harvest.loc[["sole_owner", "msy", "cournot"], "mean"].to_numpy() == pytest.approx(
        model.reference.MSY * [1, 1, 2 / np.e], rel=1e-4
    )


def test_costs_that_rise_with_fishing_keep_both_fleets_in():
    sea = fishery(
        stock({"a": 0, "b": 0}),
        {"a": {"price": 1}, "b": {"price": 1.2}},
        cost_per_tonne=0.5,
        cost_reference_rate=0.1,
    )
    assert steady.gordon_schaefer(sea) is None
    rates = steady.regimes(sea, steady.by_search(sea))
    a, b = np.meshgrid(*[np.linspace(0, 0.2, 1001)] * 2)
    total = (1 - (a + b) / 0.4) * (a * (1 - 5 * a) + b * (1.2 - 5 * b))
    assert rates["sole_owner"][:, 0] == pytest.approx(
        [a.flat[total.argmax()], b.flat[total.argmax()]], abs=3e-4
    )


def test_three_equals_share_the_rent_and_no_pair_would_leave():
    fleets = {name: {"price": 1} for name in "abc"}
    deal = play(stock(dict.fromkeys("abc", 0)), fleets)["deal"]
    # Of a rent of 100: Cournot gives 25 each, and a pair against one earns 400/9.
    shapley = row(deal, rule="shapley", player="b")
    assert [shapley["fallback"], shapley["mean"], shapley["surplus"]] == pytest.approx([25, 100 / 3, 25])
    assert shapley["chance_no_coalition_leaves"] == 1


def test_the_fleet_that_a_sole_owner_lays_up_must_be_paid_its_cournot_profit():
    fleets = {"cheap": {"cost_per_effort": 100}, "dear": {"cost_per_effort": 400}}
    tables = play(stock({"cheap": 0, "dear": 0}), fleets, {"price": 1, "catchability": 1})
    # c = 0.1 and 0.4 leave s = 0.5; profits are rK(s − c)², and the sole owner's rK(1 − c)²/4 = 81.
    dear = row(tables["deal"], rule="nash", player="dear")
    assert [dear["payment_needed"], dear["side_payment"]] == pytest.approx([4, 4 + (81 - 68) / 2])
    shares = tables["allocation"]
    assert shares["mean"].to_numpy() == pytest.approx(81 - shares["share"].to_numpy() * 0.18 * 300)


def test_the_leader_can_be_chosen():
    regimes = play(stock({"a": 0, "b": 0}), {"a": {"price": 1}, "b": {"price": 1}}, leader="b")["regimes"]
    rates = [row(regimes, regime="stackelberg", player=name, quantity="rate")["mean"] for name in "ab"]
    assert rates == pytest.approx([0.1, 0.2])


def test_a_calibrated_fleet_that_is_no_player_keeps_fishing():
    fleets = {name: {"price": 1, "current_catch": 25, "current_effort": 1} for name in "abc"}
    model = stock(dict.fromkeys("abc", 0))
    regimes = play(model, fleets, {"calibration": "above-BMSY"}, players=["a", "b"])["regimes"]
    # 0.4 B (1 - B / 1000) = 75
    assert row(regimes, regime="current", player="total", quantity="stock")["q50"] == pytest.approx(750)
