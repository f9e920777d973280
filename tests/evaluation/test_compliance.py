"""Fleets that respond, against closed forms. The stock is simulated, and its prices are made up."""

import numpy as np
import pytest

import assess
from assess.results.tables import check_tables
from tests.evaluation.test_loop import K, R, known

PRICE, COST, TAC = 10.0, 3000.0, 1e-6
FLEETS = {
    "licensed": {"price": PRICE},
    "illegal": {"price": PRICE, "catchability": 1, "cost_per_effort": COST},
}


@pytest.fixture(scope="module")
def poached():
    return known(fleets=FLEETS, unreported={"last": {"years": [2024, 2024], "catch": 3}})


def played(stock, catch, compliance, **more):
    procedures = {"flat": {"type": "constant-catch", "catch": catch}}
    settings = {"replicates": 2, "procedures": procedures, "compliance": compliance} | more
    return assess.evaluate(stock, settings)


def test_poaching_settles_where_it_no_longer_pays_and_enforcement_moves_that(poached):
    """Open access holds the stock at cost over price net of fines, which enforcement lifts to the limit."""
    compliance = {
        "fine": PRICE,
        "detection": 0.2,
        "excess": 0,
        "enforcement_cost": 7,
        "response": 0.3,
        "most_detection": 0.6,
    }
    results = played(poached, TAC, compliance, years=200, period=[2220, 2224], limit=0.6)
    outcomes = results.tables["compliance"].set_index("outcome")
    settled = COST / (PRICE * 0.8)
    assert outcomes.loc["equilibrium", "unreported_catch"] == pytest.approx(
        R * settled * (1 - settled / K), rel=0.02
    )
    assert outcomes.loc["compliance", "unreported_catch"] == 0
    least = outcomes.loc["least enforcement"]
    assert least["detection"] == pytest.approx(1 - COST / (PRICE * 0.6 * K), abs=0.02)
    assert least["yearly_cost"] == pytest.approx(-7 * np.log2(1 - least["detection"]))


def test_a_licensed_fleet_exceeds_its_share_while_the_expected_fine_is_under_the_price():
    results = played(
        known(fleets={"licensed": {"price": PRICE}}),
        20,
        {"fine": 2 * PRICE, "detection": 0.25},
        years=5,
        management_lag=0,
    )
    levels = results.tables["enforcement_levels"]
    assert ((levels["exceeding"] == "licensed") == (levels["detection"] < 0.5)).all()
    payoffs = results.tables["compliance_payoffs"].set_index(["outcome", "player"])["mean"]
    annuity = sum(1.05**-year for year in range(1, 6))
    assert payoffs["compliance", "licensed"] == pytest.approx(20 * PRICE * annuity)
    assert payoffs["equilibrium", "licensed"] == pytest.approx((24 * PRICE - 4 * 0.25 * 2 * PRICE) * annuity)
    assert payoffs["equilibrium", "fines less enforcement"] == pytest.approx(4 * 0.25 * 2 * PRICE * annuity)


def test_the_pages_say_what_was_found_and_what_is_assumed(fitted, tmp_path):
    more = {
        "years": 10,
        "replicates": 50,
        "objectives": {"risk_3": {"at_most": 0.5}},
        "scenarios": {"creep": {"creep": 0.02}},
    }
    results = played(fitted, 40, {"fine": 20}, **more)
    check_tables(results.tables, strict=True)
    assess.save_results(results, tmp_path / "out")
    brief = (tmp_path / "out" / "brief.html").read_text(encoding="utf-8")
    assert "“flat” meets the objectives" in brief and "is assumed, and was not estimated" in brief
    assert "What enforcement buys" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
