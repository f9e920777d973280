"""What the brief says, and which options it shows."""

import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb

import assess
from assess.report import brief, facts, words
from assess.report.advice import cases, options
from assess.report.checks import words as trust_words
from assess.report.render.page import TONES
from assess.report.stock import plots as stock_plots
from tests.age import stocks
from tests.helpers import ROOT, brief_text, codes, simulated_stock, study_of


def test_sections_with_nothing_to_say_are_left_out():
    chapters = brief.document(assess.run({"priors": {"r": 0.2, "K": 100}})).chapters
    headings = [chapter.heading for chapter in chapters]
    assert headings == ["The advice", "The state of the stock", "Catch options", "The basis", "Cautions"]


def options_text(**study):
    results = assess.run({"priors": {"r": 0.4, "K": 1000, "initial_depletion": 0.5}} | study)
    return brief_text(results), results


def test_the_safe_catch_is_stated_with_its_years_its_risk_and_what_comes_first():
    text, _ = options_text(projection={"catch": 10, "interim_catch": [70, 60], "risk": 0.025, "to": 12})
    assert "to 2.5% or less in each year from year 4 to year 12" in text
    assert (
        "a catch of 70.0 t in year 1 and 60.0 t in year 2" in text and "Each option starts in year 3" in text
    )


def test_the_brief_gives_the_ensembles_safe_catch_beside_the_main_one():
    poor = {"priors": {"r": 0.1}}
    _, results = options_text(alternatives={"poor": poor}, ensemble={"main": 1, "poor": 1})
    stated = [float(cells[2].removesuffix(" t")) for cells in cases.table(results).rows]
    found = [results.tables[stem]["catch"][0] for stem in ("safe_catch", "ensemble_safe_catch")]
    assert found[1] < 0.7 * found[0]
    assert all(0.9 * exact < rounded <= exact for rounded, exact in zip(stated, found, strict=True))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (words.likelihood(0), "extremely unlikely (<1%)"),
        (words.likelihood(0.334), "unlikely (33%)"),
        (words.likelihood(0.999), "almost certain (>99%)"),
        (
            words.estimate(1_234_567, 456_789, 3e6, "t"),
            "about 1.2 million t (95% range 460,000 t to 3.0 million t)",
        ),
        (words.estimate(101.4, 99.9, 103, "kt"), "about 101 kt (95% range 99.9 to 103 kt)"),
        (words.amount(-999_999, "$"), "−$1.0 million"),
    ],
)
def test_wording(text, expected):
    assert text == expected


@pytest.fixture(scope="module")
def poached():
    """Fourteen options, and too little poaching for the data to see. The last catch is 27 t."""
    return assess.run(
        study_of(
            unreported={
                "peak": {"years": [2005, 2009], "catch": {"range": [0.5, 1]}},
                "now": {"years": 2020, "catch": {"range": [0.1, 0.2]}},
            },
            projection={
                "catch": [0, 10, 27, 60, 90, 120],
                "f_msy": 0.5,
                "unreported": ["continues", "stops"],
            },
            economics={"price": 1000},
            fleets={"licensed": {"current_effort": 1, "cost_per_effort": 100_000}},
        )
    )


def test_a_short_table_keeps_todays_catch_and_the_extremes_in_each_scenario(poached):
    shown = stock_plots.shown_policies(poached, 10, scenarios=True).groupby("unreported")["policy"].agg(set)
    assert shown["continues"] == shown["stops"] > {"catch 0 t", "catch 27 t", "catch 120 t"}
    assert len(shown["stops"]) == 5


def test_options_are_valued_by_their_mean_profit(poached):
    decision = poached.tables["decision"]
    cells = options.cells(poached, options.of_policies(poached, decision)).iloc[:, -1]
    assert cells.name == "Expected profit ($ million)"
    assert [cell.split()[0] for cell in cells] == [words.number(x / 1e6, 2) for x in decision["npv_mean"]]
    free = options_text(economics={"price": 1})[1]
    assert "revenue" in next(options.blocks(free)).columns[-1]


def test_the_advised_catch_earns_and_risks_what_the_same_quota_would(poached):
    advice = poached.tables["advice"].iloc[0]
    quota = (
        poached.stock()
        .advise(projection={"catch": [advice["catch"]], "f_msy": []}, tables=True)["decision"]
        .iloc[0]
    )
    assert advice[["npv_mean", "npv_q2.5", "p_below_limit_last"]].tolist() == pytest.approx(
        quota[["npv_mean", "npv_q2.5", "p_below_limit"]].tolist()
    )


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_todays_catch_leaves_out_a_fleet_that_managers_do_not_control(tmp_path):
    data = stocks.write_lowestoft(tmp_path, truth := stocks.simulate(2, 12))
    fleets = {"boats": {"share": 0.75}, "shore": {"role": "other", "share": 0.25}}
    keys = {
        "data": data,
        "model": {"type": "vpa"},
        "sampler": {"chains": 2, "draws": 20, "tune": 20, "retries": 0},
    }
    year, catch = facts.last_catch(assess.run(keys | {"fleets": fleets, "likelihood": {"profile": False}}))
    assert (year, catch) == (truth.years[-1], pytest.approx(0.75 * truth.catch[-1] @ stocks.WEIGHT, rel=0.02))


def test_the_colours_of_a_status_differ_in_grey_and_carry_their_ink():
    def luminance(colour):
        return np.array(to_rgb(colour)) ** 2.2 @ [0.2126, 0.7152, 0.0722] + 0.05

    good, unsure, bad = (luminance(TONES[tone][0]) for tone in ("good", "unsure", "bad"))
    assert good / unsure > 1.5 and unsure / bad > 1.5
    assert all(abs(np.log(luminance(fill) / luminance(ink))) > np.log(4.5) for fill, ink in TONES.values())


def test_a_quota_is_shown_as_it_was_written():
    _, results = options_text(priors={"r": 0.4, "K": 5e7}, projection={"catch": [1_242, 2e6, 2_125_000]})
    assert [cells[1] for cells in next(options.blocks(results)).rows[-3:]] == [
        "1,242 t",
        "2.0 million t",
        "2.125 million t",
    ]


def test_a_loss_comes_with_the_assumption_behind_it(poached):
    assert poached.tables["decision"]["npv_mean"].min() < 0
    assert (
        "even at a loss" in brief_text(poached)
        and "even at a loss" not in options_text(economics={"price": 1})[0]
    )


def test_the_brief_says_what_is_assumed_and_how_likely_the_safe_catch_is_to_last(poached):
    text = brief_text(poached)
    assert "At its height, in 2000–2009" in text and "assumptions and not findings" in text
    posterior = poached.fit["posterior"]
    taken = poached.tables["safe_catch"]["catch"][0] + posterior["unreported"][..., 1]
    chance = words.percent(float((taken > posterior["MSY"]).mean()))
    assert f"the chance is {chance} that it is more than can be taken" in text


def test_a_status_is_unsettled_only_if_its_profile_spans_one():
    rows = [("K", 1, np.inf, "no"), ("F_FMSY", 0, 0.8, "no")]
    table = pd.DataFrame(
        [*rows, ("B_BMSY", 0.8, 1.8, "yes")], columns=["quantity", "lower", "upper", "pinned"]
    )
    assert codes(trust_words._unsettled(table)) == ["trust.topic_K", "trust.whether_B_BMSY"]
    assert codes(trust_words._unsettled(table, knife_edge=True))[1:] == [
        "trust.whether_F_FMSY",
        "trust.whether_B_BMSY",
    ]


def test_a_notebook_shows_that_costs_dwarf_revenue(poached):
    assert "the costs of licensed are over twice its revenue" in poached._repr_html_()
    assert f"{poached.summary.loc['MSY', 'q50']:.4g}" in poached._repr_html_()


def test_the_options_say_which_catch_they_change_and_a_pooled_members_caution_is_kept():
    other = {"cautions": "Its survey was cut short.", "sampler": {"seed": 2}}
    keys = {
        "data": {"catch": "catch", "other_catch": "shore"},
        "alternatives": {"b": other},
        "ensemble": {"main": 1, "b": 1},
    }
    results = assess.run(study_of(table := simulated_stock().assign(shore=10.0), keys))
    status, options_table = brief.document(results).tables[:2]
    last, text = table["catch"].iloc[-1], brief_text(results)
    assert [cells[-1] for cells in status.rows[:2]] == [f"{last + 10:.1f}", f"{last:.1f}"]
    assert f"which was {last:.1f} t in 2024" in text and "“b”: Its survey was cut short." in text
    assert options_table.rows[0][2] == f"{results.tables['advice']['catch'][0] / last - 1:+.0%}"
    alone, pooled = map(int, re.findall(r"\((\d+)%\) that (?:this|the stock) is below its target", text))
    assert abs(alone - pooled) <= 3


def test_among_many_fleets_the_one_that_loses_is_shown():
    kept = {"more": {"rate": 0.05}, "less": {"rate": 0.04}}
    choices = {f"f{n}": {"only": {"rate": 0.04}} for n in range(9)} | {"last": kept | {"less": {"rate": 0.0}}}
    keys = {
        "fleets": {name: {"price": 1} for name in choices},
        "game": {"strategies": choices},
        "sampler": {"draws": 10},
    }
    text, results = options_text(**keys)
    assert "The expected change is −$" in text
    assert (
        assess.figures(results)["distributions"].axes[0].get_title("left")
        == "The last fleet\nChance of gaining: <1%"
    )


def test_a_result_with_no_legal_total_gives_its_one_legal_fleet_its_own_gain():
    results = assess.open_results(ROOT / "tests/results/saved/format-1")
    gain = results.tables["cooperation"].query("player == 'licensed' and quantity == 'gain'")["mean"].item()
    assert f"of licensed fishers by {words.money(abs(gain), 'R')} " in brief_text(results)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_doubt_about_the_data_stands_at_the_head_and_a_closure_on_page_one():
    table = simulated_stock()
    table.loc[18:, "cpue"] *= 1000
    table.loc[24, "catch"] = 0
    results = assess.run(study_of(table, sampler={"draws": 50, "tune": 50, "retries": 0}))
    assert "as it would if its unit had changed" in brief.document(results).opening[0].lines[0]
    assert "for 2024 is zero" in brief_text(results, "The state of the stock")
