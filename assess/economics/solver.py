"""A fishery's steady state as a game in efforts, which is solved exactly where it can be."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from assess.economics.coalitions import Standoff
from assess.economics.fishery import Fishery
from assess.games import alliances
from assess.games.bargaining import Coalition
from assess.games.commons import Commons
from assess.games.continuous import Continuous
from assess.games.normal_form import TIE
from assess.games.search import last_true
from assess.stock.operating import Array, relative_biomass

COLLAPSED = 1e-4  # of unfished biomass
SEARCHED_TIE = 1e-4  # payoffs that a search found are no more exact than this
CASES = 200_000  # coalitions × draws × ages that are searched at once


@dataclass(frozen=True)
class Solver:
    """A steady-state game ready to solve. Its choices, multiplied by `unit`, are standard efforts."""

    game: Commons | Continuous
    unit: Array | float

    @property
    def tie(self) -> float:
        """The share by which two payoffs may differ and still count as equal."""
        return TIE if isinstance(self.game, Commons) else SEARCHED_TIE


def gordon_schaefer(fishery: Fishery) -> Solver | None:
    """The fishery as a Gordon-Schaefer game, which has exact solutions, or None if it is not one.

    It is one if steady biomass falls in a line with the total fishing rate, and costs are linear.
    """
    model, ledgers = fishery.model, [fishery.accounts.fleets[name] for name in fishery.players]
    if model.ages or any(ledger.cost_reference_rate is not None for ledger in ledgers):
        return None
    if any(np.any(ledger.price_flexibility) for ledger in ledgers):
        return None
    K = model.reference.unfished
    crept = model.catchability(K, np.inf)
    r = 2 * model.reference.FMSY / crept  # the standard effort that takes the whole stock
    others = sum((plan.effort for plan in fishery.others.values() if plan.effort is not None), 0 * r)
    room = np.maximum(1 - others / r, 0.0)
    for part in (0.2, 0.7):
        rates = np.tile(part * room * r / len(ledgers), (len(ledgers), 1))
        season = fishery.steady(rates)
        linear = np.abs(season.biomass / K - (1 - part) * room).max() <= 1e-10
        if not (linear and np.allclose(season.catch, rates * crept * season.biomass, rtol=1e-9, atol=0)):
            return None
    margin = np.array([np.maximum(ledger.price - ledger.cost_per_tonne, 0.0) for ledger in ledgers])
    per_rate = np.array([ledger.cost_per_effort * ledger.effort(np.ones(1)) for ledger in ledgers])
    # At a cost of 1 even the unfished stock would not pay.
    cost = np.minimum(
        np.divide(per_rate, margin * K * crept, out=np.ones_like(margin), where=margin > 0), 1.0
    )
    return Solver(Commons(room, margin * K * crept * r, cost), r)


def by_search(fishery: Fishery) -> Solver:
    """The fishery as a game to be solved numerically, which suits any stock and any costs.

    Each player chooses a rate up to the one that would collapse the stock alone, or the highest possible.
    """
    alone = np.eye(len(fishery.players))[:, :, None]
    upper = np.array([collapse(fishery, mix) for mix in alone])
    # Fixed costs are paid whatever a fleet chooses, so they do not enter its choice.
    fixed = _fixed_costs(fishery)
    return Solver(Continuous(lambda rates: fishery.steady(rates).profit + fixed, upper), 1.0)


def collapse(fishery: Fishery, mix: Array) -> Array:
    """The multiple of these rates past which there is no stock, or no fleet could fish."""
    none, floor = np.zeros(fishery.model.draws), COLLAPSED * fishery.model.reference.unfished
    most = none + fishery.model.max_rate / mix.max(axis=0)
    return last_true(lambda scale: fishery.steady(scale * mix).biomass > floor, none, most)


def _fixed_costs(fishery: Fishery) -> Array:
    none = np.zeros(fishery.model.draws)
    return np.array([fishery.accounts.fleets[name].fixed_cost + none for name in fishery.players])


def standoffs(
    fishery: Fishery, solver: Solver, groups: Sequence[Coalition], start: Array, quota: float | None = None
) -> list[Standoff]:
    """Each of these coalitions against its outsiders. A payoff is NaN in a draw with no equilibrium.

    A search begins at the efforts in `start`. With a `quota`, the last player takes that catch, or as much of
    it as it can, and what it takes stands for its payoff.
    """
    game = solver.game
    if isinstance(game, Commons):
        quotas = np.full(game.cost.shape, np.inf)
        quotas[-1] = np.inf if quota is None else quota / game.value[-1]
        each = (game.against_outsiders(members, quotas) for members in groups)
        return [Standoff(payoffs - _fixed_costs(fishery), left) for payoffs, left in each]
    size = max(CASES // (fishery.model.draws * (len(fishery.model.ages) or 4)), 1)
    batches = (groups[first : first + size] for first in range(0, len(groups), size))
    return [x for batch in batches for x in _searched(fishery, batch, start, game.upper, quota)]


def _searched(
    fishery: Fishery, groups: Sequence[Coalition], start: Array, upper: Array, quota: float | None
) -> list[Standoff]:
    # A draw's cases lie together, so that an ensemble keeps its members whole.
    draws = np.arange(fishery.model.draws).repeat(len(groups))
    marks = np.array([np.isin(np.arange(len(upper)), members) for members in groups]).T

    def rules_in(cases: NDArray[np.intp]) -> alliances.Rules:
        some = fishery.take(draws[cases])
        fixed = _fixed_costs(some)
        follows = None if quota is None else partial(_towards_quota, some, quota, upper[-1, draws[cases]])
        return alliances.Rules(lambda efforts: some.steady(efforts).profit + fixed, follows)

    inside = np.tile(marks, fishery.model.draws)
    efforts = alliances.equilibria(rules_in, inside, start[:, draws], np.maximum(upper[:, draws], 1e-12))
    every = fishery.take(draws)
    season = every.steady(np.nan_to_num(efforts))
    payoffs = season.profit if quota is None else np.vstack([season.profit[:-1], season.catch[-1]])
    payoffs = np.where(np.isnan(efforts), np.nan, payoffs)
    depletion = relative_biomass(season.biomass, every.model.reference.unfished)
    return [
        Standoff(payoffs[:, at :: len(groups)], depletion[at :: len(groups)]) for at in range(len(groups))
    ]


def _towards_quota(fishery: Fishery, quota: float, most: Array, efforts: Array) -> Array:
    """The last player's effort that would take its quota at its present catch rate, if effort still helps.

    Its exact reply would serve worse: near the most that it can catch, that swings with any small move.
    """
    effort = np.maximum(efforts[-1], 1e-9 * most + 1e-300)
    rate, nudged = (
        fishery.steady(np.vstack([efforts[:-1], x])).catch[-1] / x
        for x in (effort, effort + alliances.NUDGE * most)
    )
    # Where its catch would peak, if its catch rate went on falling in a line.
    peak = (effort + rate * alliances.NUDGE * most / np.maximum(rate - nudged, 1e-12 * rate + 1e-300)) / 2
    return np.minimum(quota / np.maximum(rate, 1e-100), peak)
