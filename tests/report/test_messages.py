"""Each example's brief answers its paper's question."""

import re

import pytest

import assess
from assess.report import names
from assess.report.advice import cases
from assess.report.checks import words as trust_words
from assess.reproduce.age import geelbek_study
from assess.study.economics import Strategy
from assess.study.load import changed, load_study
from tests.economics.stocks import row
from tests.helpers import ROOT, brief_text, study_of


def messages(example, **changes):
    results = assess.run(changed(load_study(ROOT / f"models/{example}.toml"), changes))
    text = brief_text(results)
    assert not re.search("_|posterior|prior|[BF]MSY", text)
    return text, results


def test_abalone_asks_what_keeping_poaching_down_is_worth():
    text, results = messages("abalone-zone-e", alternatives={}, likelihood={"profile": False})
    gain = row(results.tables["cooperation"], player="licensed", quantity="gain")["mean"]
    assert f"raise the profit of licensed fishers by R{gain / 1e6:.0f} million over 20 years" in text
    assert ["If unreported catch returns to its estimated peak", "0 t", "none", "none"] in cases.table(
        results
    ).rows
    assert "It has to be enforced." in text and "illegal" not in text


def test_the_duopoly_gives_the_gain_over_today_and_the_wait():
    text, _ = messages("hake-duopoly", alternatives={}, games={}, sampler={"draws": 100})
    assert "Against today's fishing, cooperation would raise total profit by US$" in text
    assert re.search(r"must first grow to about (1\.9|2\.[01]) times its present size", text)


def test_cameroon_gives_the_gain_with_and_without_the_artisanal_fleet():
    text, _ = messages("cameroon-croakers")
    assert "For the trawlers, the catch rises by 23%" in text
    assert "Without the artisanal fleet: for the trawlers, the catch rises by 41%" in text


@pytest.mark.slow
@pytest.mark.long
def test_geelbek_weighs_the_short_run_against_the_long():
    others = {f"{control}_{years}": {} for control in ("size", "effort") for years in (5, 70)}
    text, _ = messages("geelbek", games=others, sampler={"draws": 250}, projection={"to": 2001})
    assert "Cooperation means a 60 cm size limit and 43% less effort for both." in text
    assert re.search(
        r"raise total revenue by R\S+ million over 70 years.*Cooperation costs R\S+ million over the first 5",
        text,
    )
    left = re.search(r"the stock at (\S+)% of its unfished size, against (\S+)% without", text)
    assert round(float(left[1])) in (23, 24, 25) and round(float(left[2])) in (2, 3, 4)


@pytest.mark.slow
@pytest.mark.long
def test_hake_gives_the_longliners_share_and_each_gears_msy():
    text, results = messages("hake-west-coast", games={}, likelihood={"profile": False})
    assert re.search(r"when longliners can take about [3-6]0% of the catch", text)
    assert "The largest sustainable catch depends on who takes it" in text
    assert results.tables["msy_by_fleet"]["q50"].is_monotonic_increasing


@pytest.mark.parametrize("pooled", [True, False])
def test_an_unconverged_alternative_condemns_the_brief_only_if_it_is_pooled(pooled):
    short = {"sampler": {"draws": 20, "tune": 10, "retries": 0}}
    with pytest.warns(RuntimeWarning, match="NOT CONVERGED"):
        results = assess.run(
            study_of(alternatives={"short": short}, ensemble={"main": 1, "short": int(pooled)})
        )
    assert bool(trust_words.problems(results)) == pooled
    assert ("cannot be trusted" in brief_text(results, "Cautions")) == pooled


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"size_limit": 60, "effort_multiple": 0.57}, "a 60 cm size limit and 43% less effort"),
        ({"catch_multiple": 1.2, "rate": 0.3}, "20% more catch and a fishing rate of 0.3"),
        ({"catch": 0, "rate": 0.3}, "no fishing"),
        ({"catch": 5, "title": "the old quota"}, "the old quota"),
        ({}, "today's effort"),
    ],
)
def test_a_strategy_in_words(keys, words):
    assert names.strategy(Strategy(**keys), "t") == words


def test_a_stock_with_ages_and_no_past_has_its_picture():
    assert len(assess.figures(assess.run(geelbek_study()))["outlook"].axes) >= 4


@pytest.mark.parametrize(
    ("economics", "game", "words"),
    [
        ({"fixed_cost": 900}, "ab", "Even with cooperation there is an expected loss"),
        ({}, "a", "Of the choices that were tried, a fishing rate of 0.2 earns most"),
        ({"cost_per_tonne": 12}, "", "no fishing pays"),
    ],
)
def test_an_odd_game_is_told_as_it_is(economics, game, words):
    choices = {name: {"more": {"rate": 0.2}, "less": {"rate": 0.1}} for name in game}
    study = {"priors": {"r": 0.4, "K": 1000, "initial_depletion": 0.4}, "fleets": {"a": {}, "b": {}}}
    study |= {"economics": {"price": 10} | economics, "sampler": {"draws": 10}}
    study["game"] = {"strategies": choices} if game else {"type": "steady-state"}
    text = brief_text(assess.run(study))
    assert words in text and "must first grow" not in text
