"""What the parties to a sharing game make of their earnings, and how they fish with no agreement."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from assess.economics.fishery import Fishery
from assess.economics.keys import Place
from assess.economics.matrix import plan
from assess.games import alliances
from assess.games.bargaining import sure_equivalent
from assess.stock.fishing import Plan, Plans
from assess.stock.future import Future
from assess.stock.operating import Array
from assess.study.economics import Game
from assess.study.sharing import Party

STARTS = (0.1, 1.0)  # the parties' summed efforts, over FMSY, from which an equilibrium is sought
DIFFERENT = 0.02  # of their total payoff, between two equilibria that count as several
FOUND = 0.98  # of the draws must have an equilibrium, or the brief says that its figures are approximate


@dataclass(frozen=True)
class Preferences:
    """Each party's discount rate and aversion to risk, and its discount factors as (years, parties, 1)."""

    rates: Array
    aversion: Array
    weights: Array

    @classmethod
    def of(cls, fishery: Fishery, game: Game, years: int) -> Self:
        """A party that states no discount rate has the game's."""
        parties, usual = (
            [game.parties.get(name, Party()) for name in fishery.players],
            fishery.accounts.discount_rate,
        )
        rates = np.array([usual if party.discount_rate is None else party.discount_rate for party in parties])
        weights = np.column_stack([fishery.accounts.discount(years, rate) for rate in rates])
        return cls(rates, np.array([party.risk_aversion for party in parties]), weights[..., None])

    def worth(self, values: Array) -> Array:
        """The sure sum that each party would take for its present values, which are (parties, draws)."""
        return sure_equivalent(values, self.aversion)


@dataclass(frozen=True)
class NoAgreement:
    """Each party's yearly plan with no agreement.

    `is_found` is false if an equilibrium was sought in vain, and `several` is the share of draws that have
    more than one.
    """

    plans: Plans
    is_found: bool = True
    several: float = 0.0


def no_agreement(fishery: Fishery, game: Game, preferences: Preferences, place: Place) -> NoAgreement:
    """How the parties fish with no agreement.

    Nobody need use a quota at a loss, so nobody fishes at one here, unless a strategy says otherwise.
    """
    if isinstance(game.no_agreement, dict):
        stated = game.no_agreement.items()
        return NoAgreement(
            {name: plan(fishery, name, x, place.within(f"no_agreement.{name}")) for name, x in stated}
        )
    if game.no_agreement == "today":
        return NoAgreement(_spending(fishery, fishery.current_rates, stop_at_loss=True))
    return _equilibrium(fishery, game.capacity, preferences.weights)


def _equilibrium(fishery: Fishery, capacity: float, weights: Array) -> NoAgreement:
    """Of two equilibria, the one that earns more is taken, since a race to collapse would flatter any key."""

    def rules_in(draws: NDArray[np.intp]) -> alliances.Rules:
        # The parties know which stock they have, but not what the years will bring.
        calm = replace(fishery.take(draws), future=Future())
        return alliances.Rules(lambda efforts: calm.present_value(_spending(calm, efforts), weights))

    model, count = fishery.model, len(fishery.players)
    most = np.minimum(capacity * model.reference.FMSY, model.max_rate).clip(1e-12) + np.zeros((count, 1))
    starts = (part * most / max(capacity, 1) / count for part in STARTS)
    efforts, is_found = map(
        np.array, zip(*(alliances.each_alone(rules_in, x, most) for x in starts), strict=True)
    )
    paid = np.array([rules_in(np.arange(model.draws)).payoffs(x) for x in efforts])
    totals = paid.sum(axis=1)
    best = np.where(is_found | ~is_found.any(axis=0), totals, -np.inf).argmax(axis=0)
    several = is_found.all(axis=0) & (
        np.ptp(totals, axis=0) > DIFFERENT * np.abs(paid).sum(axis=1).max(axis=0)
    )
    plans = _spending(fishery, np.take_along_axis(efforts, best[None, None], axis=0)[0], stop_at_loss=True)
    return NoAgreement(plans, bool(is_found.any(axis=0).mean() >= FOUND), float(several.mean()))


def _spending(fishery: Fishery, efforts: Array, *, stop_at_loss: bool = False) -> Plans:
    each = zip(fishery.players, efforts, strict=True)
    return {name: Plan(effort=effort, stop_at_loss=stop_at_loss) for name, effort in each}
