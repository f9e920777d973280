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


def no_agreement(fishery: Fishery, game: Game, preferences: Preferences, place: Place) -> tuple[Plans, bool]:
    """Each party's yearly plan with no agreement, and whether any equilibrium that was sought was found."""
    if isinstance(game.no_agreement, dict):
        stated = game.no_agreement.items()
        return {
            name: plan(fishery, name, x, place.within(f"no_agreement.{name}")) for name, x in stated
        }, True
    if game.no_agreement == "today":
        return {
            x: Plan(effort=fishery.model.fleets[x].effort, stop_at_loss=True) for x in fishery.players
        }, True

    def rules_in(draws: NDArray[np.intp]) -> alliances.Rules:
        # The parties know which stock they have, but not what the years will bring.
        calm = replace(fishery.take(draws), future=Future())
        return alliances.Rules(lambda x: calm.present_value(_spending(calm, x), preferences.weights))

    model, count = fishery.model, len(fishery.players)
    most = np.minimum(game.capacity * model.reference.FMSY, model.max_rate).clip(1e-12) + np.zeros((count, 1))
    efforts, is_found = alliances.each_alone(rules_in, most / max(game.capacity, 1) / count, most)
    return _spending(fishery, efforts), bool(is_found.mean() >= FOUND)


def _spending(fishery: Fishery, efforts: Array) -> Plans:
    return {name: Plan(effort=effort) for name, effort in zip(fishery.players, efforts, strict=True)}
