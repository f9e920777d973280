"""A stock with its fleets' accounts and one random future: what every game is played on."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from assess.economics.accounts import Accounts
from assess.games.normal_form import TIE
from assess.stock.fishing import Plan, Plans, as_before, steady
from assess.stock.future import Future
from assess.stock.loop import Control, Decided, Opening, Year, simulate
from assess.stock.operating import Array, Harvest, OperatingModel, catch_shares, shares_of, taken
from assess.stock.unmanaged import Scenario, unmanaged, unmanaged_for_ever


@dataclass(frozen=True)
class Season:
    """One year's catch, revenue and profit, each as (players, draws).

    `biomass` is the stock that the year leaves, as (draws,), and `left` is what that would be worth to each
    player if the game ended here. `harvest` covers every fleet, player or not.
    """

    catch: Array
    revenue: Array
    profit: Array
    biomass: Array
    harvest: Harvest
    left: Array


@dataclass(frozen=True)
class Totals:
    """What some years of fishing come to: present values and the mean yearly catch, as (players, draws).

    `biomass` is the stock that the last year leaves, and `lowest` the least that any year left.
    """

    profit: Array
    revenue: Array
    catch: Array
    biomass: Array
    lowest: Array

    @classmethod
    def of(cls, seasons: Iterable[Season], weights: Array) -> Self:
        """From each year's outcome and its discount factor, which may be one for each player."""
        profit = revenue = catch = np.zeros(1)
        lowest = np.full(1, np.inf)
        for weight, season in zip(weights, seasons, strict=True):
            profit, revenue = profit + weight * season.profit, revenue + weight * season.revenue
            catch, lowest = catch + season.catch / len(weights), np.minimum(lowest, season.biomass)
        return cls(profit, revenue, catch, season.biomass, lowest)


@dataclass(frozen=True)
class Fishery:
    """What a game is played on: a stock, its fleets' accounts, the players, and one random future.

    No managed player has a choice in the first years, whose catches are `decided`. `scenario` says what
    unreported fleets do unless they play.
    """

    model: OperatingModel
    accounts: Accounts
    players: Sequence[str]
    future: Future
    decided: Decided = ()
    scenario: Scenario = "as-fitted"
    standing: Plans = field(default_factory=dict)  # for fleets that do not play, unless they go on as before

    def take(self, draws: NDArray[np.intp]) -> Self:
        """The same fishery on the chosen draws, which may repeat."""
        return replace(
            self,
            model=self.model.take(draws),
            accounts=self.accounts.take(draws),
            future=self.future.take(draws),
            standing={name: taken(plan, draws) for name, plan in self.standing.items()},
        )

    def spread(self, most: int) -> NDArray[np.intp]:
        """The positions of at most `most` draws, spaced evenly through the chains."""
        return np.linspace(0, self.model.draws - 1, min(most, self.model.draws)).round().astype(np.intp)

    def by_player(self, values: Mapping[str, Array]) -> Array:
        """Stack the players' values, given by fleet name, into an array of (players, draws)."""
        return np.array([values[name] for name in self.players])

    def first_choice(self, at: int) -> int:
        """The first year, counted from 0, in which the player at this position may choose."""
        return len(self.decided) if at in self.managed else 0

    @property
    def managed(self) -> list[int]:
        """The positions in `players` of the fleets whose catch a manager sets."""
        return [at for at, name in enumerate(self.players) if self.model.fleets[name].role == "managed"]

    @property
    def illegal(self) -> list[int]:
        """The positions in `players` of the fleets whose catch is not reported."""
        return [at for at, name in enumerate(self.players) if self.model.fleets[name].role == "unreported"]

    @property
    def current_rates(self) -> Array:
        """Each player's standard effort in the last year, as (players, draws)."""
        return np.array([self.model.fleets[name].effort for name in self.players])

    @property
    def mix(self) -> Array:
        """Each player's share of the players' summed fishing rate, as (players, draws).

        The shares are the last year's. If no player fished then, they are the usual shares of the catch.
        """
        usual = catch_shares({name: self.model.fleets[name] for name in self.players})
        return shares_of(self.current_rates, self.by_player(usual))

    @property
    def others(self) -> dict[str, Plan]:
        """What each fleet that is not a player does in a steady state."""
        model, others = self.model, (x for x in self.model.fleets.items() if x[0] not in self.players)
        return {name: unmanaged_for_ever(model, fleet, self.scenario) for name, fleet in others}

    def play(
        self, plans: Plans | Callable[[int], Plans], years: int, *, closing: bool = True
    ) -> Iterator[Season]:
        """Project the stock under these plans, and yield each year's outcome.

        `plans` may be a function of the year, counted from 0. A fleet with no plan goes on as before. With
        `closing`, the last year's profit includes the worth of the stock that it leaves.
        """
        return self.under(lambda x: plans(x.elapsed) if callable(plans) else plans, years, closing=closing)

    def under(self, control: Control, years: int, *, closing: bool = True) -> Iterator[Season]:
        """The same, for plans that depend on how each year opens."""
        fleets = self.model.fleets.items()
        usual = {n: as_before(f) for n, f in fleets if f.catch.any() or np.isfinite(f.multiple).any()}
        for name, fleet in self.model.fleets_in("unreported").items():
            if name not in self.players:
                usual[name] = unmanaged(self.model, fleet, self.scenario)

        def every_plan(opening: Opening) -> Plans:
            return {**usual, **self.standing, **control(opening)}

        for year in simulate(
            self.model, every_plan, years, self.future, self.decided, revise=self._cut_losses
        ):
            season = self._season(year.biomass_left, year.harvest)
            last = closing and year.opening.elapsed + 1 == years
            yield replace(season, profit=season.profit + season.left) if last else season

    def present_value(self, plans: Plans | Callable[[int], Plans], weights: Array) -> Array:
        """Each player's discounted profit under these plans, as (players, draws).

        `weights` holds one discount factor for each year to be played.
        """
        seasons = zip(weights, self.play(plans, len(weights)), strict=True)
        return sum((weight * season.profit for weight, season in seasons), np.zeros(1))

    def totals(self, plans: Plans | Callable[[int], Plans], weights: Array) -> Totals:
        """The same, with the revenue, the catch and the stock beside it."""
        return Totals.of(self.play(plans, len(weights)), weights)

    def steady(self, efforts: Array) -> Season:
        """A year in the steady state of the players' standard `efforts`, given as (players, draws)."""
        plans = {name: Plan(effort=effort) for name, effort in zip(self.players, efforts, strict=True)}
        return self._season(*steady(self.model, self.others | plans))

    def _season(self, biomass: Array, harvest: Harvest) -> Season:
        catch, revenue = self.by_player(harvest.catch), self.by_player(self.accounts.revenue(harvest))
        cost = [self.accounts.cost(harvest, name) for name in self.players]
        left = np.array([self.accounts.fleets[name].stock_value * biomass for name in self.players])
        return Season(catch, revenue, revenue - cost, biomass, harvest, left)

    def _cut_losses(self, year: Year) -> Plans | None:
        """The year's plans with the worst loser in port, of those who would not fish at a loss.

        It goes first, since the fish that it leaves may put the others in profit.
        """
        plans = dict(year.plans)
        if not (wary := [name for name, plan in plans.items() if np.any(plan.stop_at_loss)]):
            return None
        revenue, profit = self.accounts.revenue(year.harvest), self.accounts.profit(year.harvest)
        # Fixed costs are paid in port too, so they are no reason to stay there.
        margins = {n: (profit[n] + self.accounts.fleets[n].fixed_cost) * plans[n].stop_at_loss for n in wary}
        losses = np.array([-margins[name] / np.maximum(revenue[name], 1e-100) for name in wary])
        losing = (losses > 0) & (losses >= losses.max(axis=0) * (1 - TIE))
        for name, stays in zip(wary, losing, strict=True):
            amounts = {key: getattr(plans[name], key) for key in ("catch", "rate", "effort", "multiple")}
            idle = {key: np.where(stays, 0.0, x) for key, x in amounts.items() if x is not None}
            plans[name] = replace(plans[name], **idle, stop_at_loss=plans[name].stop_at_loss & ~stays)
        return plans if losing.any() else None
