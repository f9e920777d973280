"""What the parties to a sharing game make of their earnings, and how they fish with no agreement."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from assess.economics.dynamic import Paths, allowed_gain
from assess.economics.fishery import Fishery
from assess.economics.keys import Place
from assess.economics.matrix import plan
from assess.games.bargaining import sure_equivalent
from assess.stock.fishing import Plan, Plans
from assess.stock.operating import Array
from assess.study.economics import Game
from assess.study.sharing import Party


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
        """The sure sum that each party would take for its present values, which are (parties, ..., draws)."""
        return sure_equivalent(values, self.aversion.reshape(-1, *[1] * (values.ndim - 2)))


class _SteadyEfforts(Paths):
    """A dynamic game of one period, in which each party values its earnings in its own way."""

    def __init__(self, fishery: Fishery, game: Game, preferences: Preferences) -> None:
        super().__init__(fishery, game.model_copy(update={"periods": 1}), len(preferences.weights))
        self.preferences = preferences

    def value(self, parts: Array, fishery: Fishery | None = None) -> Array:
        on = fishery or self.fishery
        return on.present_value(self.plans(on, parts, 0), self.preferences.weights)

    def worth(self, values: Array) -> Array:
        return self.preferences.worth(values)


def no_agreement(fishery: Fishery, game: Game, preferences: Preferences, place: Place) -> tuple[Plans, bool]:
    """Each party's yearly plan with no agreement, and whether any equilibrium that was sought was found."""
    if isinstance(game.no_agreement, dict):
        stated = game.no_agreement.items()
        return {
            name: plan(fishery, name, x, place.within(f"no_agreement.{name}")) for name, x in stated
        }, True
    plans: Plans = {name: Plan(effort=fishery.model.fleets[name].effort) for name in fishery.players}
    is_exact = True
    if game.no_agreement == "equilibrium":
        paths = _SteadyEfforts(fishery, game, preferences)
        fitted = paths.game(fishery.spread(game.draws))
        parts, left = fitted.equilibrium(paths.start, [[at] for at in range(len(fishery.players))])
        plans, is_exact = (
            paths.plans(fishery, parts, 0),
            max(left) <= allowed_gain(paths.value(parts), fitted),
        )
    # Nobody need use a quota at a loss, so nobody need fish at one without an agreement either.
    return {name: replace(x, stop_at_loss=True) for name, x in plans.items()}, is_exact
