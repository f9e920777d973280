"""What it takes to make an agreement hold, and what ending unreported catch is worth."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from assess.economics.breaches import Agreement
from assess.economics.fines import fines
from assess.economics.fishery import Fishery
from assess.economics.rows import Row, Tables, change, difference
from assess.economics.trigger import self_enforcement
from assess.stock.fishing import Plan, Plans
from assess.stock.operating import Array, shares_of
from assess.study.economics import Game

# Breaches of an agreed effort, as shares of the way from there to the player's capacity.
LEVELS = (0.01, 0.03, 0.06, 0.1, 0.15, 0.2, 0.27, 0.35, 0.45, 0.55, 0.7, 0.85, 1.0)


def temptation(player: str, gain: Array) -> Row:
    """The row of cooperation.csv for what a player gains, as (draws,), by breaking the agreement alone."""
    return {"player": player, "quantity": "temptation"} | change(gain) | {"draws": gain.size}


def effort_options(agreed: Sequence[Array], reply: Sequence[Array], most: Array) -> dict[str, list[Plan]]:
    """The options, by name, of a player who has `agreed` to a standard effort in each year.

    It may fish up to its best `reply`, or toward its `most`. To fish less than agreed is no breach.
    """
    levels = {"agreed": agreed, "best reply": reply}
    levels |= {
        f"{x:.0%} of the way to capacity": [effort + x * (most - effort) for effort in agreed] for x in LEVELS
    }
    return {
        name: [Plan(effort=np.maximum(*pair)) for pair in zip(agreed, efforts, strict=True)]
        for name, efforts in levels.items()
    }


def fine_rows(agreements: Sequence[Agreement], named: Sequence[int], game: Game) -> list[Row]:
    """A row of fines for each player who has a choice. `named` holds the option that names each row."""
    options = agreements[0].options
    return [
        fines(agreements, at, option_names, game.detection)
        for at, option_names in enumerate(named)
        if len(options[at]) > 1
    ]


def holding(named: Agreement, best: Agreement, game: Game, terms: Tables, years: float) -> list[Row]:
    """Rows of self_enforcement.csv: for the `named` agreement alone, and for the `best` with its payments.

    The Nash payments in `terms` are spread over so many discounted `years`.
    """
    payments = np.array([row["side_payment"] for row in terms.get("deal", []) if row["rule"] == "nash"])
    unpaid = {"cooperation": np.zeros(len(named.options))}
    paid = {"deal": payments / years} if len(payments) and np.isfinite(payments).all() else {}
    if best is named or not paid:
        return list(self_enforcement(named, game.delay, unpaid | paid))
    return [*self_enforcement(named, game.delay, unpaid), *self_enforcement(best, game.delay, paid)]


def ending_illegal_catch(fishery: Fishery, plans: Plans, weights: Array) -> Iterator[Row]:
    """Rows of illegal_catch.csv: each managed player's gain in present value if unreported catch stops.

    The fish are either left in the sea, or landed by the managed players on top of their catch under `plans`.
    """
    model, managed = fishery.model, fishery.managed
    illegal = [name for name, fleet in model.fleets.items() if fleet.role == "unreported"]
    if not illegal or not managed:
        return
    before, catches, freed = np.zeros(1), [], []
    for weight, season in zip(weights, fishery.play(plans, len(weights)), strict=True):
        before = before + weight * season.profit
        catches.append(season.catch[managed])
        freed.append(np.sum([season.harvest.catch.get(name, 0 * before[0]) for name in illegal], axis=0))
    if not np.any(freed):
        return
    stopped = {**plans, **dict.fromkeys(illegal, Plan(np.zeros(model.draws)))}

    def taking_over(year: int) -> Plans:
        raised = catches[year] + freed[year] * shares_of(catches[year])
        names = (fishery.players[at] for at in managed)
        return stopped | {
            n: replace(plans[n], catch=c, rate=None, effort=None) for n, c in zip(names, raised, strict=True)
        }

    outcomes = {
        "left in the sea": fishery.present_value(stopped, weights),
        "landed legally": fishery.present_value(taking_over, weights),
    }
    for fate, after in outcomes.items():
        for at in managed:
            yield {"player": fishery.players[at], "illegal_catch": fate} | change(
                difference(after[at], before[at])
            )
