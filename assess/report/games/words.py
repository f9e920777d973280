"""What cooperation is worth and to whom, for a commissioner."""

from collections.abc import Iterator
from math import isfinite

import pandas as pd

from assess.economics.keys import TOTAL
from assess.notes import Note, has_words
from assess.report import names
from assess.report.games import deals, free_riders
from assess.report.games.played import Played, Record, played
from assess.report.render import page
from assess.report.render.page import Block
from assess.report.words import (
    DAGGER,
    capital,
    caption,
    footnote,
    likelihood,
    listed,
    paragraph,
    percent,
)
from assess.results.results import Results
from assess.summaries import driven

ALL_CELLS = 6  # a larger game shows only its named outcomes
NAMED = 8  # players in one sentence
COLUMNS = 4  # players
GROWTH = 1.1  # of the stock, past which the wait deserves a mention


def blocks(results: Results) -> Iterator[Block]:
    """For the report: the first game in words and a table, and a table that compares any others."""
    if not (games := played(results)):
        return
    first = games[0]
    yield paragraph(
        [
            Note("games.means", choice=first.words("cooperation")),
            *_terms(first),
            *_chances(first),
            *doubts(first),
        ]
    )
    yield _outcomes(first)
    yield paragraph([*free_riders.conclusion(first), *free_riders.details(first)])
    yield paragraph([*deals.deal(first), *deals.holding(first)])
    yield paragraph(_poaching(first))
    if len(games) > 1:
        yield _compared(games)


def _warned(words: Note, *rows: Record) -> Note:
    """The words for a mean, with a warning if a few draws drive any of the rows that it comes from."""
    return Note("games.driven", words=words) if any(map(driven, rows)) else words


def _change(game: Played, row: Record, whose: Note, against: str) -> Iterator[Note]:
    """What cooperation does to these earnings, `against` acting "alone" or fishing as "today"."""
    way = "raises" if row["mean"] > 0 else "lowers" if row["mean"] < 0 else "leaves"
    yield Note(
        f"games.against_{against}_{way}", whose=whose, sum=game.money(abs(row["mean"])), span=game.span
    )
    low, high = (game.money(row[key], signed=True) for key in ("q2.5", "q97.5"))
    if low != high:
        yield Note("games.spread", low=low, high=high)
    if driven(row):
        yield Note("games.spread_driven")


def worth(game: Played) -> Iterator[Note]:
    """What cooperation is, what it gains and for whom, when, and the stock that it leaves."""
    study, inside = game.study, [name for name in game.players if name not in game.outside]
    legal = game.gain(quantity="legal_gain") if game.outside else None
    if game.outside and not legal and len(inside) == 1:  # the first release had no total for the legal fleets
        legal = game.gain(inside[0])
    total, whose = legal or game.gain(), Note("games.in_total", measure=game.measure)
    assert total is not None
    if (
        game.game.type == "steady-state"
        and not game.rows("regimes", regime="sole_owner", quantity="harvest")[-1]["mean"]
    ):
        yield Note("games.nothing_pays")
        return
    if legal or len(inside) == 1:
        whose = Note("games.of_fleets", measure=game.measure, fleets=names.fleets(study, inside))
    yield Note("games.means", choice=game.words("cooperation"))
    yield Note("games.set_against", choice=game.words("noncooperation"))
    yield from _change(game, total, whose, "alone")
    shown = game.outside if legal and len(inside) == 1 else game.players if len(game.players) > 1 else []
    if gains := [(name, row) for name in game.worst_first(shown, NAMED) if (row := game.gain(name))]:
        parts = [
            _warned(names.for_fleet(game.study, name, game.money(row["mean"], signed=True)), row)
            for name, row in gains
        ]
        yield Note("games.gains", gains=listed(parts, NAMED))
    yield from _wait(game, inside[0] if legal and len(inside) == 1 else TOTAL)
    payoffs = [
        row
        for name, row in zip(game.players, game.payoff_rows("cooperation"), strict=False)
        if name in inside
    ]
    if (left := sum(row["mean"] for row in payoffs)) < 0:
        yield Note("games.still_a_loss", sum=_warned(game.money(-left), *payoffs))
    together, apart = game.stock("cooperation"), game.stock("noncooperation")
    code = "games.same_stock" if together == apart else "games.stock_left"
    yield Note(code, together=together, scale=game.scale, apart=apart)


def _wait(game: Played, player: str) -> Iterator[Note]:
    for even in game.rows("break_even", player=player):
        rate = game.about["discount_rate"]
        gains = game.rows(
            "present_values", player=player, outcome="gain", quantity="profit", discount_rate=rate
        )
        early = next((row for row in gains if row["mean"] < 0 and row["years"] < game.about["years"]), None)
        if not isfinite(start := even["pays_from_years"]):
            yield Note("games.never_pays", years=even["years_searched"])
        elif start > 2 and early:
            yield Note(
                "games.costs_first",
                sum=_warned(game.money(-early["mean"]), early),
                early=early["years"],
                years=start,
            )
        elif start > 2:
            yield Note("games.pays_late", years=start)


def from_today(game: Played, biomass: float) -> Iterator[Note]:
    """For a steady state: the gain over today's fishing, and how far today's `biomass` must first grow."""
    if game.game.type != "steady-state":
        return
    for row in game.rows("regime_changes", **{"from": "current", "to": "sole_owner"}, quantity="profit"):
        yield from _change(game, row, Note("games.in_total", measure=game.measure), "today")
    needed, harvest = (
        game.rows("regimes", regime="sole_owner", quantity=x)[-1]["q50"] for x in ("stock", "harvest")
    )
    if harvest > 0 and needed > GROWTH * biomass > 0:
        yield Note("games.must_grow", factor=needed / biomass)


def _terms(game: Played) -> Iterator[str]:
    yield Note("games.set_against", choice=game.words("noncooperation"))
    scenario = game.about.get("unreported")  # with none it is NaN, and blank once it has been saved
    if scenario and isinstance(scenario, str) and game.game.type != "steady-state":
        yield names.supposing(scenario)
    if (decided := game.about.get("decided_years", 0)) > 0:
        code = "games.year_decided" if decided == 1 else "games.years_decided"
        yield Note(code, years=decided)
    if game.study.economics.illustrative:
        yield Note("games.illustrative")


def _chances(game: Played) -> Iterator[Note]:
    if total := game.gain():
        code = "games.gain_likely" if len(game.players) == 1 else "games.total_gain_likely"
        yield Note(code, counting=game.counting, likely=likelihood(total["chance_positive"]))
    if len(game.players) > 1:
        each = [
            names.for_fleet(game.study, name, percent(row["chance_positive"]))
            for name in game.players
            if (row := game.gain(name))
        ]
        yield Note("games.chances_of_gaining", chances=listed(each))


def doubts(game: Played) -> Iterator[Note]:
    """What a game's figures leave out, and whether they are only approximate."""
    for step in game.rows("solutions"):
        if step["unsolved"] and has_words(code := f"games.unsolved_{step['step']}"):
            yield Note(code, share=step["unsolved"] / step["draws"])
    if game.rows("deviations", verdict="fails"):
        yield Note("games.no_equilibrium")


def _shown_outcomes(game: Played) -> dict[str, Note]:
    """The outcomes of the table in words, by their labels."""
    marks = {"noncooperation": Note("games.noncooperation"), "cooperation": Note("games.cooperation")}
    shown = {
        game.label(outcome): Note("games.marked_outcome", mark=mark, choice=game.words(outcome))
        for outcome, mark in marks.items()
    }
    if game.game.type == "strategies":
        named = {game.label("fallback"), game.label("best")}
        for row in game.rows("payoffs", player=TOTAL):
            if game.game.cells <= ALL_CELLS or row["strategies"] in named:
                shown.setdefault(row["strategies"], capital(game.describe(row["cell"])))
    elif game.rows("regimes", regime="current") and game.game.type == "steady-state":
        shown = {"current": Note("games.today")} | shown
    return shown


def _outcomes(game: Played) -> Block:
    """Who gets what in each outcome, and what becomes of the stock."""
    legal = [at for at, name in enumerate(game.players) if name not in game.outside]
    stock = Note("games.stock_share", scale=game.scale) if game.scale else Note("games.stock")
    lines, marked = [], False
    for label, words in _shown_outcomes(game).items():
        *payoffs, total = game.payoff_rows(label)
        line: dict[Note, str] = {Note("games.outcome"): words}
        for name, payoff in list(zip(game.players, payoffs, strict=True))[:COLUMNS]:
            line[capital(names.fleet(game.study, name))] = game.money(payoff["mean"]) + _mark(payoff)
            marked |= bool(driven(payoff))
        if len(legal) > 1:
            summed = game.money(sum(payoffs[at]["mean"] for at in legal))
            line |= (
                {Note("games.legal_total"): summed}
                if game.outside
                else {Note("games.total"): summed + _mark(total)}
            )
            marked |= bool(driven(total)) and not game.outside
        lines.append(line | {stock: game.stock(label)})
    code = "games.steady_caption" if game.game.type == "steady-state" else "games.caption"
    title = Note(code, measure=game.measure, span=game.span, rate=game.about["discount_rate"])
    return page.table(caption([title, footnote(needed=marked)]), pd.DataFrame(lines))


def _mark(row: Record) -> str:
    return DAGGER if driven(row) else ""


def driven_means(results: Results) -> Note | None:
    """A warning, to go before the report's plots of the games, if a few draws drive any of their means."""
    return Note("games.driven_means") if any(game.few_draws_drive for game in played(results)) else None


def _compared(games: list[Played]) -> Block:
    lines = []
    for game in games:
        total = (game.gain(quantity="legal_gain") if game.outside else None) or game.gain()
        assert total is not None
        gain = _warned(
            Note("games.gain_over", sum=game.money(total["mean"], signed=True), span=game.span), total
        )
        if game.rows("deviations", verdict="fails"):
            gain = Note("games.inexact_gain", gain=gain)
        left = Note(
            "games.stocks_compared",
            together=game.stock("cooperation"),
            scale=game.scale,
            apart=game.stock("noncooperation"),
        )
        lines.append(
            {
                Note("games.case"): str(game.about["title"]),
                Note("games.means_heading"): capital(game.words("cooperation")),
                Note("games.expected_gain"): gain,
                Note("games.chance_of_gain"): percent(total["chance_positive"]),
                Note("games.stock_left_heading"): left,
            }
        )
    code = "games.legal_cases" if any(game.outside for game in games) else "games.cases"
    return page.table(Note(code), pd.DataFrame(lines))


def _poaching(game: Played) -> Iterator[Note]:
    if illegal := game.rows("illegal_catch"):
        worth = pd.DataFrame(illegal)
        left, landed = map(game.money, worth.groupby("illegal_catch", sort=False)["mean"].sum())
        losing = worth.query("illegal_catch == 'landed legally'")[["mean", "q2.5"]].min(axis=None) < 0
        yield Note(
            "games.ending_poaching",
            left=left,
            span=game.span,
            landed=landed,
            losing=Note("games.at_a_loss") if losing else "",
        )
