"""The plots and words, from tables that have been through CSV."""

import io
from types import SimpleNamespace

import pandas as pd
import pytest

from assess.notes import Note
from assess.report.games import plots as game_plots
from assess.report.games import words as game_words
from assess.report.games.played import played
from assess.report.render import style
from assess.study.load import load_study
from tests.economics.stocks import stock
from tests.economics.test_strategies import FLEETS, LAST, STRATEGIES, by_hand
from tests.helpers import stock_of


def saved(written, model):
    study = load_study(written)
    tables = stock_of(study, model).play(tables=True)
    return SimpleNamespace(
        study=study,
        tables={stem: pd.read_csv(io.StringIO(t.to_csv(index=False))) for stem, t in tables.items()},
    )


def said(results):
    return " ".join(block for block in game_words.blocks(results) if isinstance(block, str)).strip()


def drawn(results):
    """Each plot's SVG, by name."""
    found = {}
    with style.styled():
        for plot in game_plots.figures(results):
            plot.figure.savefig(text := io.StringIO(), format="svg")
            found[plot.name] = text.getvalue() + plot.caption
    return found


def test_the_first_game():
    economics = {"currency": "R", "illustrative": True}
    written = {"fleets": FLEETS, "economics": economics, "game": {"strategies": STRATEGIES}}
    results = saved(written, stock(LAST, depletion=0.25))
    plots = drawn(results)
    assert list(plots) == ["payoffs_game", "cooperation", "horizons", "equilibria", "bargaining"]
    assert all(Note("games.illustrative") in svg for svg in plots.values())
    assert all(set(table["prices"]) == {"illustrative"} for table in results.tables.values())
    assert f"licensed {by_hand(0.5, 10)[0] / 1000:.2f}" in plots["payoffs_game"]
    message, text = " ".join(game_words.worth(played(results)[0])), said(results)
    legal, hidden = (float(f"{x:.2g}") for x in (by_hand(0.5, 0) - by_hand(1, 10))[:2])
    assert message.startswith(
        "Cooperation means 50% less effort for licensed fishers, and no fishing for illegal fishers."
    )
    assert (
        f"Cooperation is expected to raise the profit of licensed fishers by R{legal:,.0f} "
        f"over 20 years. The expected change is −R{-hidden:,.0f} for illegal fishers."
    ) in message
    assert f"worth R{float(f'{(by_hand(1, 0) - by_hand(1, 10))[0]:.2g}'):,.0f} to legal fishers" in text
    assert "R30 a year for illegal fishers" in text
    assert "would choose 50% less effort for licensed fishers, and today's catch for illegal fishers" in text


def test_an_agreement_that_loses_money_is_given_no_fine():
    strategies = {name: {"fish": {"catch": 20}, "cut": {"catch": 5}} for name in "ab"}
    written = {"fleets": {name: {"price": 1} for name in "ab"}, "game": {"strategies": strategies}}
    text = said(saved(written, stock({"a": 20, "b": 20})))
    assert "No payment between the fleets is needed" in text and "fine" not in text


@pytest.mark.parametrize(("cost", "ending"), [(9, "land those fish."), (11, "even at a loss.")])
def test_landing_the_illegal_catch_at_a_loss_is_said(cost, ending):
    fleets = FLEETS | {"licensed": {"price": 10, "cost_per_tonne": cost}}
    results = saved({"fleets": fleets, "game": {"strategies": STRATEGIES}}, stock(LAST))
    assert said(results).endswith(ending)


@pytest.mark.parametrize(
    "names",
    [("1", "2"), pytest.param(("$x^$", "_<b>", "a" * 80), marks=[pytest.mark.slow, pytest.mark.long])],
)
def test_every_kind_of_game_with_awkward_names(names):
    options = {"1": {"rate": 0.12}, "2": {"rate": 0.06}}
    written = {
        "fleets": {name: {"price": 1 + at} for at, name in enumerate(names)},
        "economics": {"cost_per_effort": 100, "catchability": 1},
        "games": {
            "1": {"type": "steady-state"},
            "2": {"strategies": dict.fromkeys(names, options)},
            "3": {"type": "dynamic", "years": 5, "periods": 1, "draws": 5, "players": list(names[:2])},
        },
    }
    results = saved(written, stock(dict.fromkeys(names, 20), draws=200, spread=0.1))
    plots = drawn(results)
    assert {"payoffs_2", "yield_effort", "efforts_3", "bargaining", "shares", "information"} <= set(plots)
    assert names[0] in plots["cooperation"]
    assert set(results.tables) - set(game_plots.TABLES) == {
        "payoff_densities", "present_values", "gain_by_horizon", "yield_curve", "allocation", "dynamic_paths",
        "payoff_distributions",
    }  # fmt: skip
    assert len(said(results).split()) <= 300


def test_no_game_gives_nothing():
    results = saved({}, stock(LAST))
    assert game_plots.figures(results) == list(game_words.blocks(results)) == []
