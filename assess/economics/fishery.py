"""A stock with its fleets' accounts and one random future: what every game is played on."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from assess.economics.accounts import Accounts
from assess.games.normal_form import TIE
from assess.operating import Array, Fishing, Harvest, OperatingModel, catch_shares, shares_of


@dataclass(frozen=True)
class Plan:
    """What a fleet means to do in one year: take a `catch`, or fish at a `rate`, each as (draws,).

    With both, it stops at whichever it reaches first. `size_limit` is in centimetres. With `stop_at_loss` the
    fleet stays in port in a year that would lose money.
    """

    catch: Array | None = None
    rate: Array | None = None
    size_limit: float | None = None
    stop_at_loss: bool = False


Plans = Mapping[str, Plan]


@dataclass(frozen=True)
class Season:
    """One year's catch, revenue and profit, each as (players, draws).

    `biomass` is the stock that the year leaves, as (draws,), and `harvest` covers every fleet, player or not.
    """

    catch: Array
    revenue: Array
    profit: Array
    biomass: Array
    harvest: Harvest


@dataclass(frozen=True)
class Fishery:
    """What a game is played on: a stock, its fleets' accounts, the players, and one random future."""

    model: OperatingModel
    accounts: Accounts
    players: Sequence[str]
    shocks: Array  # (years, draws)

    def take(self, draws: NDArray[np.intp]) -> Self:
        """The same fishery on the chosen draws, which may repeat."""
        return replace(
            self,
            model=self.model.take(draws),
            accounts=self.accounts.take(draws),
            shocks=self.shocks[:, draws],
        )

    def spread(self, most: int) -> NDArray[np.intp]:
        """The positions of at most `most` draws, spaced evenly through the chains."""
        return np.linspace(0, self.model.draws - 1, min(most, self.model.draws)).round().astype(np.intp)

    def by_player(self, values: Mapping[str, Array]) -> Array:
        """Stack the players' values, given by fleet name, into an array of (players, draws)."""
        return np.array([values[name] for name in self.players])

    @property
    def managed(self) -> list[int]:
        """The positions in `players` of the fleets whose catch a manager sets."""
        return [at for at, name in enumerate(self.players) if self.model.fleets[name].role == "managed"]

    @property
    def current_rates(self) -> Array:
        """Each player's fishing rate in the last year, as (players, draws)."""
        return np.array([self.accounts.fleets[name].current_rate for name in self.players])

    @property
    def mix(self) -> Array:
        """Each player's share of the players' summed fishing rate, as (players, draws).

        The shares are the last year's. If no player fished then, they are the usual shares of the catch.
        """
        usual = catch_shares({name: self.model.fleets[name] for name in self.players})
        return shares_of(self.current_rates, self.by_player(usual))

    @property
    def other_rates(self) -> dict[str, Array]:
        """The last fishing rate of each fleet that is not a player, which it keeps in a steady state."""
        ledgers = self.accounts.fleets
        return {
            name: ledgers[name].current_rate if name in ledgers else fleet.rate
            for name, fleet in self.model.fleets.items()
            if name not in self.players
        }

    def play(self, plans: Plans | Callable[[int], Plans], years: int) -> Iterator[Season]:
        """Project the stock under these plans, and yield each year's outcome.

        `plans` may be a function of the year, counted from 0. A fleet with no plan repeats its last catch.
        """
        usual = {name: Plan(fleet.catch) for name, fleet in self.model.fleets.items() if fleet.catch.any()}
        state = self.model.start()
        for year, shock in enumerate(self.shocks[:years]):
            fishing = self._fishing(state, usual | dict(plans(year) if callable(plans) else plans), shock)
            state, harvest = self.model.step(state, fishing, shock)
            yield self._season(self.model.biomass(state), harvest)

    def present_value(self, plans: Plans | Callable[[int], Plans], weights: Array) -> Array:
        """Each player's discounted profit under these plans, as (players, draws).

        `weights` holds one discount factor for each year to be played.
        """
        seasons = zip(weights, self.play(plans, len(weights)), strict=True)
        return sum((weight * season.profit for weight, season in seasons), np.zeros(1))

    def steady(self, rates: Array) -> Season:
        """A year in the steady state reached if the players fish for ever at `rates`, as (players, draws).

        Other fleets keep their last rates.
        """
        fishing = {name: Fishing(rate=rate) for name, rate in self.other_rates.items()}
        fishing |= {name: Fishing(rate=rate) for name, rate in zip(self.players, rates, strict=True)}
        return self._season(*self.model.equilibrium(fishing))

    def _season(self, biomass: Array, harvest: Harvest) -> Season:
        catch, revenue = self.by_player(harvest.catch), self.by_player(self.accounts.revenue(harvest))
        cost = [
            self.accounts.fleets[name].cost(harvest.catch[name], harvest.rate[name]) for name in self.players
        ]
        return Season(catch, revenue, revenue - cost, biomass, harvest)

    def _fishing(self, state: object, plans: Plans, shock: Array) -> dict[str, Fishing]:
        fishing = {}
        for name, plan in plans.items():
            most = np.inf if plan.rate is None else np.minimum(plan.rate, self.model.max_rate)
            by_rate = plan.catch is None and plan.rate is not None
            fishing[name] = Fishing(plan.catch, most if by_rate else 0.0, plan.size_limit, most)
        # The worst loser stays in port first, since the fish that it leaves may put the others in profit.
        for _ in (wary := [name for name, plan in plans.items() if plan.stop_at_loss]):
            harvest = self.model.step(state, fishing, shock)[1]
            revenue, profit = self.accounts.revenue(harvest), self.accounts.profit(harvest)
            losses = np.array([-profit[name] / np.maximum(revenue[name], 1e-100) for name in wary])
            losing = (losses > 0) & (losses >= losses.max(axis=0) * (1 - TIE))
            if not losing.any():
                break
            for name, stays in zip(wary, losing, strict=True):
                meant = fishing[name]
                catch = None if meant.catch is None else np.where(stays, 0.0, meant.catch)
                fishing[name] = replace(meant, catch=catch, rate=np.where(stays, 0.0, meant.rate))
        return fishing
