"""Fixed costs, flexible prices, the worth of the stock left, and targets, against closed forms."""

import numpy as np
import pytest

import assess
from assess.study.load import load_study
from tests.economics.stocks import row, stock
from tests.helpers import codes, played, refusal

ANNUITY = (1 - 1.05**-20) / 0.05
QUOTAS = {"licensed": {"more": {"catch": 100}, "less": {"catch": 40}}}
STEADY = {"r": 0.4, "K": 1000, "initial_depletion": 0.5}


def payoffs(strategies=QUOTAS, **economics):
    written = {"economics": {"price": 10} | economics, "game": {"strategies": strategies}}
    return played(load_study(written), stock({"licensed": 80}))


def test_a_fixed_cost_is_paid_in_port_too_and_keeps_nobody_there():
    wary = {"licensed": {"fish": {"catch": 40, "stop_at_loss": True}, "rest": {"catch": 0}}}
    found = payoffs(wary, fixed_cost=500)["payoffs"].query("player == 'total'")["mean"]
    assert found.tolist() == pytest.approx([-100 * ANNUITY, -500 * ANNUITY])


@pytest.mark.parametrize(("more", "base"), [({}, 80), ({"reference_landings": 50}, 50)])
def test_the_price_falls_with_landings(more, base):
    found = payoffs(price_flexibility=0.4, **more)["payoffs"].query("player == 'total'")["mean"]
    assert found.tolist() == pytest.approx([10 * x * (1 - 0.4 * (x / base - 1)) * ANNUITY for x in (100, 40)])


def test_a_sole_owner_with_a_flexible_price_lands_what_a_monopolist_would():
    economics = {"price": 10, "price_flexibility": 1, "reference_landings": 60, "fixed_cost": 50}
    tables = played(
        load_study({"economics": economics, "game": {"type": "steady-state"}}), stock({"licensed": 9})
    )
    owner = (
        tables["regimes"].query("regime == 'sole_owner' and player == 'total'").set_index("quantity")["mean"]
    )
    assert (owner["harvest"], owner["profit"]) == pytest.approx((60, 550), rel=1e-4)


def test_the_stock_left_is_counted_once_at_each_horizon():
    tables, biomass = payoffs(stock_value=3), [500.0]
    for _ in range(20):
        biomass.append(biomass[-1] * (1.4 - 0.4 * biomass[-1] / 1000) - 40)
    assert row(tables["payoffs"], cell=2, player="total")["mean"] == pytest.approx(
        400 * ANNUITY + 3 * biomass[20] / 1.05**20
    )
    keys = {"outcome": "gain", "player": "total", "quantity": "profit", "discount_rate": 0}
    assert row(tables["present_values"], years=5, **keys)["mean"] == pytest.approx(
        -3000 + 3 * (biomass[5] - 500)
    )
    study = {
        "priors": STEADY,
        "economics": {"price": 10, "stock_value": 3},
        "projection": {"catch": 40, "to": 20},
    }
    assert assess.run(study).tables["decision"]["npv_mean"][0] == pytest.approx(
        row(tables["payoffs"], cell=2, player="total")["mean"]
    )


@pytest.mark.parametrize(("target", "biomass"), [(0.4, 400), ("MEY", 600), ("BMSY", 500)])
def test_a_target_and_the_fishing_that_reaches_it(target, biomass):
    economics = {"price": 10, "cost_per_effort": 2000, "catchability": 1}
    rule = {"relative_to": "target", "trigger": 1}
    projection = {"target": target, "f_target": 1, "rules": {"it": rule}, "to": 150, "risk_of": "target"}
    tables = assess.run({"priors": STEADY, "economics": economics, "projection": projection}).tables
    found, rate = tables["target"].set_index("quantity")["q50"], 0.4 * (1 - biomass / 1000)
    assert found[["B", "F", "catch"]].tolist() == pytest.approx([biomass, rate, rate * biomass], rel=1e-5)
    assert (500 * tables["decision"]["B_BMSY_q50"]).tolist() == pytest.approx([biomass] * 2, rel=1e-5)
    assert tables["safe_catch"]["catch"][1] == pytest.approx(96 if biomass == 600 else 100, rel=0.01)


@pytest.mark.parametrize(("target", "warned"), [(0.15, True), (0.2, False), ("BMSY", False)])
def test_a_target_under_the_limit_is_flagged(target, warned):
    caveats = assess.run({"priors": STEADY, "projection": {"target": target}}).record["caveats"]
    assert ("advice.target_under_limit" in codes(caveats)) == warned


def test_the_interim_year_stays_out_of_a_policys_yearly_catch():
    decision = assess.run({"priors": STEADY, "projection": {"catch": [0, 30], "interim_catch": 70}}).tables[
        "decision"
    ]
    np.testing.assert_allclose(decision["catch_mean"], [0, 30])


@pytest.mark.parametrize(
    ("written", "refused"),
    [
        ({"projection": {"target": "MEY"}}, refusal("economics.mey_needs_prices")),
        ({"projection": {"target": 40}}, refusal(words="share of unfished such as 0.4")),
        ({"projection": {"size_limit": 40}}, refusal("economics.sizes_need_ages")),
        ({"projection": {"release_mortality": 0.2}}, refusal("economics.sizes_need_ages")),
        ({"projection": {"effort_multiple": 0.5}}, refusal("advice.no_last_effort")),
        ({"economics": {"stock_value": 1}}, refusal("economics.stock_value_needs_prices")),
        (
            {"economics": {"price": 1, "price_flexibility": 1}},
            refusal("economics.nothing_landed", "economics.reference_landings"),
        ),
        ({"economics": {"price": 1, "reference_landings": 1}}, refusal("economics.needs_flexibility")),
        ({"economics": {"fixed_cost": 1}}, refusal("economics.costs_without_price")),
    ],
)
def test_refusals(written, refused):
    with refused:
        assess.run({"priors": STEADY} | written)
