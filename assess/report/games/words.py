"""What cooperation is worth and to whom, for a commissioner."""

from collections.abc import Iterator
from math import isfinite

import pandas as pd

from assess.economics.keys import TOTAL
from assess.report import names
from assess.report.games import deals
from assess.report.games.played import Played, Record, played
from assess.report.names import capital
from assess.report.render import page
from assess.report.render.page import Block
from assess.report.words import DAGGER, FOOTNOTE, as_given, likelihood, percent
from assess.results.results import Results
from assess.summaries import driven

ALL_CELLS = 6  # a larger game shows only its named outcomes
COLUMNS = 4  # players
GROWTH = 1.1  # of the stock, past which the wait deserves a mention
_DRIVEN = " (driven by a few extreme draws)"
UNSOLVED = {
    "calibration": "that could not sustain the current catch",
    "sole_owner": "in which no best joint effort was found",
    "cournot": "in which no equilibrium was found",
    "coalitions": "in which no equilibrium was found for a group that leaves",
}


def blocks(results: Results) -> Iterator[Block]:
    """The first game in words and a table, and a table that compares any others. There are none with none."""
    if not (games := played(results)):
        return
    first = games[0]
    yield " ".join([*_terms(first), *_chances(first), *_doubts(first)])
    yield _outcomes(first)
    yield " ".join([*deals.deal(first), *deals.holding(first)])
    yield " ".join(_poaching(first))
    if len(games) > 1:
        yield _compared(games)


def _change(game: Played, row: Record, whose: str) -> str:
    verb = "raise" if row["mean"] > 0 else "lower"
    low, high = (game.money(row[key], signed=True) for key in ("q2.5", "q97.5"))
    spread = f" (95% range of the change {low} to {high})" if low != high else ""
    if driven(row):
        spread = f" (95% range of the change {low} to {high}; a few extreme draws drive the expected figure)"
    if row["mean"] == 0:
        return f"leave {whose} as it is"
    return f"{verb} {whose} by {game.money(abs(row['mean']))} {game.span}{spread}"


def worth(game: Played) -> Iterator[str]:
    """The key message on cooperation: what it is, what it gains and for whom, when, and the stock after."""
    study, inside = game.study, [name for name in game.players if name not in game.outside]
    legal = game.gain(quantity="legal_gain") if game.outside else None
    total, whose = legal or game.gain(), f"total {game.measure}"
    assert total is not None
    if (
        game.game.type == "steady-state"
        and not game.rows("regimes", regime="sole_owner", quantity="harvest")[-1]["mean"]
    ):
        yield "At these prices and costs no fishing pays, so there is nothing to gain by cooperating."
        return
    if legal or len(inside) == 1:
        whose = f"the {game.measure} of {names.fleets(study, inside)}"
    prices = "At illustrative prices, it" if study.economics.illustrative else "It"
    yield f"Cooperation means {game.words('cooperation')}."
    yield f"{prices} is expected to {_change(game, total, whose)}."
    shown = game.outside if legal and len(inside) == 1 else game.players if len(game.players) > 1 else []
    if gains := [(name, row) for name in shown if (row := game.gain(name))]:
        parts = [
            f"{game.money(row['mean'], signed=True)} for {names.fleet(study, name)}"
            + _DRIVEN * bool(driven(row))
            for name, row in gains
        ]
        yield f"{'The change is' if len(parts) == 1 else 'That is'} {names.listed(parts)}."
    yield from _wait(game, inside[0] if legal and len(inside) == 1 else TOTAL)
    payoffs = dict(zip(game.players, game.payoffs("cooperation"), strict=False))
    if (left := sum(payoffs[name] for name in inside)) < 0:
        few = any(driven(row) for row in game.payoff_rows("cooperation") if row["player"] in inside)
        yield f"Even with cooperation there is an expected loss, of {game.money(-left)}{_DRIVEN * few}."
    together, apart = game.stock("cooperation"), game.stock("noncooperation")
    against = "as it would be without" if together == apart else f"against {apart} without"
    yield f"It leaves the stock at {together}{game.scale}, {against}."


def _wait(game: Played, player: str) -> Iterator[str]:
    for even in game.rows("break_even", player=player):
        rate = game.about["discount_rate"]
        gains = game.rows(
            "present_values", player=player, outcome="gain", quantity="profit", discount_rate=rate
        )
        if not isfinite(start := even["pays_from_years"]):
            yield f"It does not pay even when counted over {even['years_searched']:g} years."
        elif start > 2:
            early = next(
                (row for row in gains if row["mean"] < 0 and row["years"] < game.about["years"]), None
            )
            cost = (
                f"costs {game.money(-early['mean'])}{_DRIVEN * bool(driven(early))} over the first "
                f"{early['years']} years, and "
                if early
                else ""
            )
            yield f"It {cost}pays only when counted over {start:g} years or more."


def from_today(game: Played, biomass: float) -> Iterator[str]:
    """For a steady state: the gain over today's fishing, and how far today's `biomass` must first grow."""
    if game.game.type != "steady-state":
        return
    for row in game.rows("regime_changes", **{"from": "current", "to": "sole_owner"}, quantity="profit"):
        yield f"Against today's fishing, cooperation would {_change(game, row, f'total {game.measure}')}."
    needed, harvest = (
        game.rows("regimes", regime="sole_owner", quantity=x)[-1]["q50"] for x in ("stock", "harvest")
    )
    if harvest > 0 and needed > GROWTH * biomass > 0:
        yield (
            f"The stock must first grow to about {needed / biomass:.1f} times its present size, and the long "
            "run leaves out what is given up on the way."
        )


def _terms(game: Played) -> Iterator[str]:
    yield f"Cooperation means {game.words('cooperation')}. It is set against {game.words('noncooperation')}."
    if isinstance(scenario := game.about.get("unreported"), str) and game.game.type != "steady-state":
        yield f"Either way, unreported catch {names.scenario(scenario)}."
    if (decided := game.about.get("decided_years", 0)) > 0:
        first = "year" if decided == 1 else f"{decided:g} years"
        yield f"In the first {first} the managed catch is the same either way, since it is already decided."
    if game.study.economics.illustrative:
        yield "Prices and costs are illustrative."


def _chances(game: Played) -> Iterator[str]:
    if (total := game.gain()) and len(game.players) == 1:
        yield f"A gain is {likelihood(total['chance_positive'])}."
    elif total:
        counting = f", counting {names.fleets(game.study, game.outside)}," if game.outside else ""
        yield f"A gain in total{counting} is {likelihood(total['chance_positive'])}."
    if len(game.players) > 1:
        each = [
            f"{percent(row['chance_positive'])} for {names.fleet(game.study, name)}"
            for name in game.players
            if (row := game.gain(name))
        ]
        yield f"The chance of gaining is {names.listed(each)}."


def _doubts(game: Played) -> Iterator[str]:
    for step in game.rows("solutions"):
        if step["unsolved"] and step["step"] in UNSOLVED:
            part = percent(step["unsolved"] / step["draws"])
            yield f"This leaves out the {part} of possible stocks {UNSOLVED[step['step']]}."
    if game.rows("deviations", verdict="fails"):
        yield "No exact equilibrium was found, so these figures are approximate."


def _outcomes(game: Played) -> Block:
    """Who gets what in each outcome, and what becomes of the stock."""
    marks = {"noncooperation": "No cooperation", "cooperation": "Cooperation"}
    shown = {game.label(outcome): f"{mark}: {game.words(outcome)}" for outcome, mark in marks.items()}
    if game.game.type == "strategies":
        named = {game.label("fallback"), game.label("best")}
        for row in game.rows("payoffs", player=TOTAL):
            if game.game.cells <= ALL_CELLS or row["strategies"] in named:
                shown.setdefault(row["strategies"], capital(game.describe(row["cell"])))
    elif game.rows("regimes", regime="current") and game.game.type == "steady-state":
        shown = {"current": "Today's fishing"} | shown
    legal = [at for at, name in enumerate(game.players) if name not in game.outside]
    lines, marked = [], False
    for label, words in shown.items():
        *payoffs, total = game.payoff_rows(label)
        line = {"Outcome": words}
        for name, payoff in list(zip(game.players, payoffs, strict=True))[:COLUMNS]:
            line[capital(names.fleet(game.study, name))] = game.money(payoff["mean"]) + _mark(payoff)
            marked |= bool(driven(payoff))
        if len(legal) > 1:
            summed = game.money(sum(payoffs[at]["mean"] for at in legal))
            line |= {"Legal total": summed} if game.outside else {"Total": summed + _mark(total)}
            marked |= bool(driven(total)) and not game.outside
        lines.append(line | {f"Stock{f', as a share{game.scale}' * bool(game.scale)}": game.stock(label)})
    caption = f"Expected {game.measure} {game.span}"
    if game.game.type != "steady-state":
        caption += f", discounted at {as_given(game.about['discount_rate'])} a year"
    caption += ", and the middle estimate of the stock that is left" + f". {FOOTNOTE}" * marked
    return page.table(caption, pd.DataFrame(lines))


def _mark(row: Record) -> str:
    return DAGGER if driven(row) else ""


def driven_means(results: Results) -> str:
    """A warning, to go before the report's plots of the games, if a few draws drive any of their means."""
    if not any(game.few_draws_drive for game in played(results)):
        return ""
    return (
        "Some means in these plots and tables lie outside their own 95% ranges, since a few extreme draws "
        "drive them. The tables mark each one, and its median is the better guide to a typical stock."
    )


def _compared(games: list[Played]) -> Block:
    lines = []
    for game in games:
        total = (game.gain(quantity="legal_gain") if game.outside else None) or game.gain()
        assert total is not None
        together, apart = game.stock("cooperation"), game.stock("noncooperation")
        lines.append(
            {
                "Case": str(game.about["title"]),
                "Cooperation means": capital(game.words("cooperation")),
                "Expected gain": f"{game.money(total['mean'], signed=True)} {game.span}"
                + _DRIVEN * bool(driven(total))
                + " (no exact equilibrium was found)" * bool(game.rows("deviations", verdict="fails")),
                "Chance of a gain": percent(total["chance_positive"]),
                "Stock left": f"{together}{game.scale}, against {apart}",
            }
        )
    legal = ", for the legal fleets" * any(game.outside for game in games)
    return page.table(f"Cooperation in each case that was studied{legal}", pd.DataFrame(lines))


def _poaching(game: Played) -> Iterator[str]:
    if illegal := game.rows("illegal_catch"):
        worth = pd.DataFrame(illegal)
        left, landed = map(game.money, worth.groupby("illegal_catch", sort=False)["mean"].sum())
        losing = worth.query("illegal_catch == 'landed legally'")[["mean", "q2.5"]].min(axis=None) < 0
        yield (
            f"With no cooperation, ending all unreported catch is worth {left} to legal fishers {game.span}, "
            f"or {landed} if they land those fish{', even at a loss' if losing else ''}."
        )
