"""The games in a few sentences, for a commissioner."""

from collections.abc import Iterator, Mapping, Sequence
from math import isfinite
from typing import Any

import pandas as pd

from assess.economics.keys import TOTAL
from assess.report.words import amount, likelihood, percent

NAMED = 3  # players or games in one sentence
UNSOLVED = {
    "calibration": "that could not sustain the current catch",
    "sole_owner": "in which no best joint effort was found",
    "cournot": "in which no equilibrium was found",
    "coalitions": "in which no equilibrium was found for a group that leaves",
}

Tables = Mapping[str, pd.DataFrame]


def rows(tables: Tables, stem: str, **keys: Any) -> pd.DataFrame:
    """The rows of the table `stem` that have these values in these columns; none if the table is absent.

    Values are compared as text, since a name such as "1" can come back from a CSV file as a number.
    """
    table = tables.get(stem, pd.DataFrame(columns=list(keys)))
    for key, value in keys.items():
        table = table[table[key].astype(str) == str(value)]
    return table


def money(value: float, currency: str) -> str:
    """A sum to two significant figures with its currency first, as in "R1.2 million" or "NOK 350"."""
    text = amount(abs(value), "$")[1:]
    return f"{'−' if value < 0 else ''}{currency}{' ' if currency[1:].isalpha() else ''}{text}"


def paragraphs(results: Any) -> list[str]:
    """The brief's paragraphs on the first game, with a line on any others. There are none with no game."""
    tables, economics = results.tables, results.study.economics
    if "games" not in tables:
        return []
    first, *others = tables["games"].to_dict("records")
    gain = list(_gain(tables, first, economics.currency))
    if economics.illustrative:
        gain.insert(0, "Prices and costs are illustrative.")
    holding = [
        *_holding(tables, first, economics.currency),
        *_poaching(tables, first, economics.currency),
        *_others(tables, others),
    ]
    return [" ".join(sentences) for sentences in (gain, holding) if sentences]


def _listed(names: Sequence[str]) -> str:
    shown = [*names[:NAMED], *([f"{len(names) - NAMED} more"] if len(names) > NAMED else [])]
    return f"{', '.join(shown[:-1])} and {shown[-1]}" if len(shown) > 1 else shown[0]


def _gain(tables: Tables, game: Mapping[str, Any], currency: str) -> Iterator[str]:
    gains = rows(tables, "cooperation", game=game["game"], quantity="gain").to_dict("records")
    *players, total = gains
    steady = game["type"] == "steady-state"
    span = "a year" if steady else f"over {game['years']:g} years"
    terms = ", against each acting alone,"
    if game["type"] == "strategies":
        terms = f" ({game['cooperation']}), against none ({game['noncooperation']}),"
    cells = rows(tables, "payoffs", game=game["game"])
    costless = len(cells) and (cells["revenue"] - cells["mean"]).abs().max() <= 1e-9 * cells["revenue"].max()
    measure = "revenue" if costless else "profit"
    low, high = (money(total[key], currency) for key in ("q2.5", "q97.5"))
    spread = f" (95% range {low} to {high})" if low != high else ""
    yield (
        f"Cooperation{terms} is expected to change total {measure} by {'+' if total['mean'] > 0 else ''}"
        f"{money(total['mean'], currency)} {span}{spread}; a gain is {likelihood(total['chance_positive'])}."
    )
    if len(players) > 1:
        each = [f"{percent(player['chance_positive'])} for {player['player']}" for player in players]
        yield f"The chance of gaining is {_listed(each)}."
    for even in rows(tables, "break_even", game=game["game"], player=TOTAL).to_dict("records"):
        if not isfinite(even["pays_from_years"]):
            yield f"It does not pay when counted over {even['years_searched']:g} years."
        elif even["pays_from_years"] > 1:
            yield f"It is expected to pay when counted over {even['pays_from_years']:g} years or more."
    for step in rows(tables, "solutions", game=game["game"]).to_dict("records"):
        if step["unsolved"] and step["step"] in UNSOLVED:
            part = percent(step["unsolved"] / step["draws"])
            yield f"This leaves out the {part} of possible stocks {UNSOLVED[step['step']]}."
    if len(rows(tables, "deviations", game=game["game"], verdict="fails")):
        yield "No exact equilibrium was found, so these figures are approximate."


def _holding(tables: Tables, game: Mapping[str, Any], currency: str) -> Iterator[str]:
    temptations = rows(tables, "cooperation", game=game["game"], quantity="temptation").to_dict("records")
    if tempted := [str(row["player"]) for row in temptations if row["mean"] > 0]:
        yield f"It would not hold by itself: {_listed(tempted)} would gain by breaking it."
    elif temptations:
        yield "It would hold by itself: nobody expects to gain by breaking it."
    fines = [
        f"{money(row['fine_per_year'], currency)} a year for {row['player']}"
        for row in rows(tables, "enforcement", game=game["game"]).to_dict("records")
        if row["fine_per_year"] > 0
    ]
    if fines:
        yield f"To deter that, the fine times the chance of being caught must reach {_listed(fines)}."
    deal = rows(tables, "deal", game=game["game"], rule="nash").to_dict("records")
    if not tempted:
        return
    # The gain is measured from no cooperation, but a deal from the equilibrium, which may be another cell.
    own = f"their choice alone ({game['fallback']})" if game["fallback"] != game["noncooperation"] else ""
    if deal and deal[0]["surplus"] <= 0:
        alone = own or "acting alone"
        yield f"Payments between them cannot help: {alone} earns at least as much in total."
    elif needy := [row for row in deal if row["payment_needed"] > 0]:
        span = " a year" if game["type"] == "steady-state" else ""
        needs = [f"{money(row['payment_needed'], currency)}{span} to {row['player']}" for row in needy]
        terms = f"To beat {own}, a deal" if own else "A deal"
        yield (
            f"{terms} must pay at least {_listed(needs)}; with the surplus shared equally, it is "
            f"{likelihood(deal[0]['chance_all_better_off'])} that all are better off."
        )


def _poaching(tables: Tables, game: Mapping[str, Any], currency: str) -> Iterator[str]:
    worth = rows(tables, "illegal_catch", game=game["game"])
    if len(worth):
        left, landed = (
            money(value, currency) for value in worth.groupby("illegal_catch", sort=False)["mean"].sum()
        )
        losing = worth.query("illegal_catch == 'landed legally'")[["mean", "q2.5"]].min(axis=None) < 0
        yield (
            f"With no cooperation, ending illegal catch is worth {left} to legal fishers, or {landed} if "
            f"they land those fish{', even at a loss' if losing else ''}."
        )


def _others(tables: Tables, games: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    totals = (rows(tables, "cooperation", game=g["game"], quantity="gain", player=TOTAL) for g in games)
    paying = sum(total["mean"].iloc[0] > 0 for total in totals)
    if len(games) == 1:
        yield f'In the game "{games[0]["title"]}", cooperation is {"" if paying else "not "}expected to pay.'
    elif games:
        yield f"Cooperation should pay in {paying} of the study's {len(games)} other games."
