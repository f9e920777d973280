"""Total value against the fleets' shares of the catch."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from assess.economics.fishery import Fishery
from assess.economics.rows import Row
from assess.stock.fishing import Plans
from assess.stock.operating import Array
from assess.summaries import interval

SHARES = np.linspace(0, 1, 11)
MOST_FLEETS = 6

# From the managed players' shares, by (player, draw), to their catches and values.
Allot = Callable[[Array], tuple[Array, Array]]


def of_catch(fishery: Fishery, plans: Plans, weights: Array) -> list[Row]:
    """Rows of allocation.csv for a strategy game: total present value against a fleet's share of the catch.

    The managed players' yearly catch under `plans` is divided between them in different ways. `weights` holds
    each year's discount factor. There are no rows with fewer than two managed players.
    """
    managed = fishery.managed
    if len(managed) < 2:
        return []
    totals = [season.catch[managed].sum(axis=0) for season in fishery.play(plans, len(weights))]

    def allot(shares: Array) -> tuple[Array, Array]:
        def yearly(year: int) -> Plans:
            quotas = zip((fishery.players[at] for at in managed), shares * totals[year], strict=True)
            return {
                **plans,
                **{name: replace(plans[name], catch=quota, rate=None, effort=None) for name, quota in quotas},
            }

        catch = value = np.zeros(1)
        for weight, season in zip(weights, fishery.play(yearly, len(weights)), strict=True):
            catch, value = catch + season.catch[managed], value + weight * season.profit[managed]
        return catch, value

    return list(_curves(fishery, allot))


def of_rate(fishery: Fishery, rates: Array) -> list[Row]:
    """Rows of allocation.csv for a steady state: total yearly profit against a fleet's share of the catch.

    The managed players' summed `rates`, given as (players, draws), are divided between them in different
    ways.
    """
    managed = fishery.managed

    def allot(shares: Array) -> tuple[Array, Array]:
        moved = rates.copy()
        moved[managed] = shares * rates[managed].sum(axis=0)
        season = fishery.steady(moved)
        return season.catch[managed], season.profit[managed]

    return list(_curves(fishery, allot)) if len(managed) > 1 else []


def _curves(fishery: Fishery, allot: Allot) -> Iterator[Row]:
    """Each fleet's share in turn, the rest going equally to the others. Two fleets need one curve."""
    count = len(fishery.managed)
    for fleet in [1] if count == 2 else range(min(count, MOST_FLEETS)):
        for share in SHARES:
            shares = np.full((count, 1), (1 - share) / (count - 1))
            shares[fleet] = share
            catch, value = allot(shares)
            if catch.any():
                # A fleet that cannot reach enough fish takes less than it is offered.
                taken = catch[fleet].sum() / catch.sum()
                name = fishery.players[fishery.managed[fleet]]
                yield {"player": name, "offered": round(share, 3), "share": taken} | interval(
                    value.sum(axis=0)
                )
