"""Made-up studies that release e785a57 got wrong where features meet, against separately worked results.

Those of the empirical preset and of the profile are with the tests of the production models.
"""

import re
import warnings

import numpy as np
import pytest

import assess
from assess.report.games import words as game_words
from assess.report.games.played import played
from assess.report.procedures import words as procedure_words
from assess.study.load import changed
from tests.economics.stocks import row
from tests.helpers import ROOT, brief_text


def run(name, **changes):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "NOT CONVERGED")  # some have too few draws to tell
        return assess.run(changed(assess.load_study(ROOT / "tests/cases" / name / "study.toml"), changes))


def ending(results, quantity, stem="projection"):
    table = results.tables[stem].query("quantity == @quantity")
    return table[table["year"] == table["year"].max()]["q50"].to_numpy()


def yearly(results, procedure, quantity):
    return results.tables["evaluation_paths"].query("procedure == @procedure and quantity == @quantity")


def test_a_dynamic_game_reports_the_stock_that_it_leaves():
    results = run("dynamic-stock-left/four-years")
    message = " ".join(game_words.worth(played(results)[0]))
    assert "leaves the stock at 1.4% of the size that yields most, against 3.3% without" in message


def test_a_dynamic_game_with_no_equilibrium_says_so_and_reports_the_end_of_its_nearest_paths():
    """Which paths come nearest turns on rounding, and so on the processor."""
    results = run("dynamic-stock-left")
    assert "fails" in set(results.tables["deviations"]["verdict"])
    left = row(results.tables["dynamic_paths"], solution="nash", player="a", year=10)["B_BMSY_end_q50"]
    message = " ".join(game_words.worth(played(results)[0]))
    stated = re.search(
        r"leaves the stock at 1.5% of the size that yields most, against ([\d.]+)% without", message
    )
    assert float(stated[1]) == pytest.approx(100 * left, rel=0.05)


def test_self_enforcement_does_not_depend_on_the_end_game():
    """Two equal fleets on a steady effort, against a loop written here."""
    from scipy.optimize import brentq, minimize_scalar

    def value(mine, theirs, rate=0.05):
        biomass, total = 500.0, 0.0
        for year, (a, b) in enumerate(
            zip(*np.broadcast_arrays(mine, theirs, np.zeros(120))[:2], strict=True), 1
        ):
            grown = biomass + 0.4 * biomass * (1 - biomass / 1000)
            met = min(1, 0.99 * grown / ((a + b) * biomass))
            total += (1000 * a * biomass * met - 1e5 * a) / (1 + rate) ** year
            biomass = grown - (a + b) * biomass * met
        return total

    shared = minimize_scalar(lambda x: -value(x, x), bounds=(0.01, 0.2)).x
    nash = brentq(lambda x: value(x + 1e-6, x) - value(x, x), 0.05, 0.19)
    raid, answer = (np.append(first, np.full(119, nash)) for first in (0.6, shared))
    limit = brentq(lambda rate: value(raid, answer, rate) - value(shared, shared, rate), 0.01, 0.5)
    verdict = row(
        run("dynamic-stock-left/four-years").tables["self_enforcement"], agreement="deal", player="total"
    )
    assert verdict["holds"] and verdict["holds_to_rate"] == pytest.approx(limit, abs=0.0025)


def test_MEY_is_the_higher_of_two_peaks():
    tables = run("falling-price-mey").tables
    target = tables["target"].set_index("quantity")["q50"]
    assert target[["B", "F"]].tolist() == pytest.approx([790, 0.084], rel=0.002)
    owner = tables["regimes"].query("regime == 'sole_owner' and player == 'total'").set_index("quantity")
    assert owner["mean"][["stock", "profit"]].tolist() == pytest.approx([target["B"], 63_007], rel=1e-4)


@pytest.mark.parametrize("name", ["effort-stated", "effort-calibrated"])
def test_one_effort_has_one_catch_and_a_contradiction_is_said(name):
    results = run(name)
    policy, cell = results.tables["decision"].iloc[0], row(results.tables["payoffs"], cell=1, player="a")
    assert policy[["catch_mean", "npv_mean"]].tolist() == pytest.approx(
        cell[["yearly_catch", "mean"]].tolist()
    )
    assert sum("that was fitted for its last year" in text for text in results.record["caveats"]) == 1
    if name == "effort-stated":
        first = results.tables["projection"].query("quantity == 'catch'")["q50"].iloc[0]
        assert (first, policy["npv_mean"]) == pytest.approx((110, 508_000), rel=0.005)


def test_an_effort_that_agrees_with_the_fit_has_no_caveat():
    results = run("effort-stated", fleets={"a": {"catchability": 60 / 735 / 100}})
    assert not any("that was fitted" in text for text in results.record["caveats"])


def test_one_member_of_an_ensemble_does_not_cap_anothers_F():
    assert ending(run("ensemble-caps-F"), "B_BMSY", "ensemble_projection")[1:] == pytest.approx(
        [1.234, 1.092], abs=0.002
    )


def test_the_unreported_multiple_leaves_out_overcatch():
    assert yearly(run("overcatch-multiple"), "cc", "unreported")["mean"][1:].tolist() == pytest.approx(
        [20] * 24
    )


@pytest.mark.slow
def test_an_evaluation_starts_with_the_decided_catch():
    results = run("evaluation-ignores-interim")
    assert yearly(results, "steady", "catch")["q50"].tolist() == pytest.approx([30] * 4)
    projected = results.tables["projection"].query("quantity == 'B'")["mean"][:4]
    every_draw = (stock := results.stock()).evaluate(replicates=stock.draws)["B"].squeeze()
    assert every_draw.mean("replicate").values == pytest.approx(projected)


def test_the_report_names_the_objective_that_binds():
    results = run("brief-two-risk-objectives")
    text = " ".join(block for block in procedure_words.in_plain_words(results) if isinstance(block, str))
    risk = row(results.tables["compliance"], outcome="equilibrium")
    assert risk["risk_1"] < 0.5 and risk["risk_2"] > 0.99
    assert "Under “cc” the chance of ever being under the limit is then >99%" in text


@pytest.mark.slow
@pytest.mark.long
@pytest.mark.parametrize("name", ["seasonal-index-in-evaluation", "continuous-all-fixed-crash"])
def test_a_steady_seasonal_stock_stays_steady(name):
    results = run(name)
    survey = results.tables["exceptional_circumstances"].query("procedure == 'same'")["q50"]
    assert survey.tolist() == pytest.approx([5.77] * 15, rel=0.01)
    assert yearly(results, "ices", "catch")["q50"].tolist() == pytest.approx([206] * 15, rel=0.02)
    assert (ending(results, "B_BMSY")[0], ending(results, "B")[1]) == pytest.approx((1, 400), rel=0.005)
    assert brief_text(results)


@pytest.mark.slow
@pytest.mark.long
def test_continuous_time_takes_a_fixed_initial_depletion():
    results = run("continuous-fixed-initial-depletion")
    assert (results.fit["posterior"]["depletion_t"].isel(year=0) == 1).all()
    assert results.summary["r_hat"].max() < 1.1
    fit = results.tables["residuals"]
    assert np.log(fit["observed"] / fit["fitted_q50"]).abs().max() < 0.2


@pytest.mark.slow
@pytest.mark.long
def test_discards_in_a_lowestoft_index_are_not_sold():
    decision = run("lowestoft-discards-sold").tables["decision"]
    assert row(decision, type="catch")["npv_mean"] == pytest.approx(2.68e6, rel=0.01)
