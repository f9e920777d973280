"""The total that a sharing game divides, year by year, and the total that would be safe."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from assess.economics.fishery import Fishery
from assess.economics.sharing.shares import Shares
from assess.projection.advice import Projector
from assess.projection.bases import advice_table
from assess.projection.constant_catch import EVERY_YEAR, Aim, ConstantCatches
from assess.projection.outcome import Outcome, project
from assess.projection.policies import Manager, Policy
from assess.stock.fishing import Plan, Plans
from assess.stock.loop import Opening
from assess.stock.operating import Array, OperatingModel, taken
from assess.study.advice import Advice
from assess.study.economics import Game


@dataclass(frozen=True)
class Advising:
    """What the study's advice is made from. It has a `year` if it may skip some after the decided ones."""

    projector: Projector
    keys: Advice
    year: int | None

    @cached_property
    def catches(self) -> ConstantCatches:
        """The stock under any constant catch from the year of the advice."""
        return self.projector.constant_catches(next(iter(self.projector.scenarios))).starting_in(self.year)

    @cached_property
    def catch(self) -> float:
        """The headline catch, or zero if its basis gives no figure."""
        catch = advice_table(self.keys, self.catches, headline_alone=True)["catch"].iloc[0]
        return float(catch) if np.isfinite(catch) else 0.0


def divided(
    model: OperatingModel, parties: list[str], shares: Array, total: Array | float
) -> dict[str, Array]:
    """Each managed fleet's catch. One that is no party is not bound, so the parties divide what it leaves."""
    unbound = _unbound(model, parties)
    return unbound | dict(zip(parties, shares * np.maximum(total - sum(unbound.values()), 0.0), strict=True))


@dataclass(frozen=True)
class Quota:
    """How the managed catch is set: by a `policy`, except for any `first` catch that has been advised.

    `draws` are the positions of the fishery's draws among those that the advice was made on.
    """

    fishery: Fishery
    policy: Policy
    first: float | None
    advising: Advising
    draws: NDArray[np.intp]

    @classmethod
    def of(cls, game: Game, fishery: Fishery, advising: Advising, draws: NDArray[np.intp]) -> Self:
        """The game's catch or rule, or else the study's advice."""
        if game.catch is not None:
            return cls(fishery, Policy("", "catch", game.catch), None, advising, draws)
        if game.rule is not None:
            rule = advising.projector.settings.rules[game.rule] if isinstance(game.rule, str) else game.rule
            return cls(fishery, Policy("", "rule", rule=rule), None, advising, draws)
        fishery = replace(fishery, decided=advising.catches.horizon.decided)
        if advising.keys.basis != "percentile":
            return cls(fishery, Policy("", "catch", advising.catch), None, advising, draws)
        # That advice is for one year, and counts on a new assessment in each that follows.
        rule = advising.keys.rule.model_copy(update={"type": "hockey-stick"})
        return cls(fishery, Policy("", "rule", rule=rule), advising.catch, advising, draws)

    def manager(self) -> Manager:
        """A manager for one run of years, since it remembers its last assessment."""
        target = taken(self.advising.projector.target, self.draws)
        return Manager(self.fishery.model, self.policy, self.fishery.scenario, target)

    def total(self, manager: Manager, opening: Opening) -> Array | float:
        """The year's managed catch. A rule's rate is turned into one with the last year's mix of gears."""
        if self.first is not None and opening.elapsed == len(self.fishery.decided):
            return self.first
        plans = manager(opening)
        if all(plans[name].catch is not None for name in manager.managed):
            return sum(plans[name].catch for name in manager.managed)
        caught = opening.trial(plans).catch
        return sum(caught[name] for name in manager.managed)

    def safe_catch(self, shares: Shares) -> float:
        """The parties' largest constant catch within the study's risk if shared so, or NaN for none."""
        usual = self.advising.projector.constant_catches(self.fishery.scenario)
        fields = usual.model, usual.settings, usual.scenario, usual.horizon, usual.target
        catches = _SharedCatches(*fields, list(self.fishery.players), shares)
        unbound = np.median(sum(_unbound(usual.model, catches.parties).values()))
        return float(
            np.maximum(catches.largest(Aim("limit", usual.settings.risk), EVERY_YEAR) - unbound, 0.0)
        )


@dataclass(frozen=True)
class _SharedCatches(ConstantCatches):
    parties: list[str]
    shares: Shares

    def outcome(self, catch: float) -> Outcome:
        unmanaged = self.manager(catch).unmanaged

        def control(opening: Opening) -> Plans:
            if opening.decided:
                return unmanaged
            quotas = divided(
                self.model, self.parties, self.shares.in_year(opening.elapsed - self.waited), catch
            )
            return unmanaged | {name: Plan(quota) for name, quota in quotas.items()}

        return project(self.model, control, self.horizon)


def _unbound(model: OperatingModel, parties: list[str]) -> dict[str, Array]:
    return {name: fleet.catch for name, fleet in model.fleets_in("managed").items() if name not in parties}
