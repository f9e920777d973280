"""The fine that makes compliance pay, and what ending illegal catch is worth."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from assess.economics.fishery import Fishery, Plan, Plans
from assess.economics.rows import Row, change, difference
from assess.operating import Array, shares_of


def fines(temptations: Array, landings: Array, weights: Array, detection: float | None) -> Row:
    """The least expected fines, for a year and for a unit of catch, at which no breach of the agreement pays.

    `temptations` and `landings` are one player's discounted gain and catch, as (breaches, draws), and
    `weights` are the years' discount factors. The fine by weight falls on all that the player lands while in
    breach, so it is infinite if a breach pays and lands nothing.
    """
    expected, landed = np.maximum(temptations.mean(axis=1), 0.0), landings.mean(axis=1)
    per_tonne = np.divide(expected, landed, out=np.where(expected > 0, np.inf, 0.0), where=landed > 0)
    yearly = expected.max() / weights.sum()
    surely = max(float(np.quantile(temptations.max(axis=0), 0.95)), 0.0) / weights.sum()
    row = {"fine_per_year": yearly, "fine_per_tonne": per_tonne.max(), "fine_per_year_95": surely}
    return row | ({"fine_if_caught": yearly / detection} if detection else {})


def temptation(player: str, gain: Array) -> Row:
    """The row of cooperation.csv for what a player gains, as (draws,), by breaking the agreement alone."""
    return {"player": player, "quantity": "temptation"} | change(gain) | {"draws": gain.size}


def of_best_replies(
    players: Sequence[str], breaches: Sequence[tuple[Array, Array]], weights: Array, detection: float | None
) -> tuple[list[Row], list[Row]]:
    """Rows of temptations and of fines, for games in which a player's only breach is its best reply.

    `breaches` holds each player's discounted gain and catch at that reply, both as (draws,).
    """
    pairs = list(zip(players, breaches, strict=True))
    return [temptation(player, gain) for player, (gain, _) in pairs], [
        {"player": player, "breach": "best reply"} | fines(gain[None], landed[None], weights, detection)
        for player, (gain, landed) in pairs
    ]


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
            n: replace(plans[n], catch=c, rate=None) for n, c in zip(names, raised, strict=True)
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
