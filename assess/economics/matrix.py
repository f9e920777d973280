"""The cells of a strategy game: each player's plan in them, and what it earns."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from assess.economics import enforcement
from assess.economics.breaches import Agreement
from assess.economics.fishery import Fishery
from assess.economics.keys import Place
from assess.economics.rows import Row, difference, with_total
from assess.errors import InputError
from assess.games import normal_form
from assess.games.normal_form import Cell
from assess.notes import Note
from assess.stock.fishing import Plan, Plans, as_before
from assess.stock.operating import Array, relative_biomass
from assess.study.economics import Game, Strategy
from assess.summaries import interval


def plan(fishery: Fishery, player: str, strategy: Strategy, place: Place) -> Plan:
    """Turn one of a player's strategies into its yearly catch, fishing rate and size limit.

    `place` names the strategy in the error that is raised if it scales a last year in which there was no
    fishing.
    """
    ledger, fleet = fishery.accounts.fleets[player], fishery.model.fleets[player]
    meant, ones = Plan(), np.ones(fishery.model.draws)

    def check(multiple: float, last: Array | float) -> None:
        if multiple and not np.any(last):
            raise InputError(
                Note("economics.no_past_fishing", source=place.source, key=place.key, player=player)
            )

    if strategy.catch is not None:
        meant = Plan(strategy.catch * ones)
    elif strategy.catch_multiple is not None:
        check(strategy.catch_multiple, fleet.catch + np.nan_to_num(fleet.multiple))
        meant = as_before(fleet, strategy.catch_multiple)
    elif strategy.peak_multiple is not None:
        check(strategy.peak_multiple, fleet.peak)
        meant = Plan(strategy.peak_multiple * fleet.peak * ones, scattered=True)
    if strategy.rate is not None:
        meant = replace(meant, rate=strategy.rate * ones)
    elif strategy.effort is not None:
        meant = replace(meant, effort=ledger.rate(strategy.effort))
    elif strategy.f_msy is not None:
        meant = replace(meant, rate=strategy.f_msy * fishery.model.reference.FMSY)
    elif strategy.effort_multiple is not None or meant.catch is None:
        multiple = 1.0 if strategy.effort_multiple is None else strategy.effort_multiple
        check(multiple, fleet.effort)
        meant = replace(meant, effort=multiple * fleet.effort)
    return replace(meant, size_limit=strategy.size_limit, stop_at_loss=strategy.stop_at_loss)


def cell_label(game: Game, cell: Cell) -> str:
    """A cell in words, as in "north: race, south: hold"."""
    chosen = zip(game.strategies.items(), cell, strict=True)
    return ", ".join(f"{player}: {list(options)[at]}" for (player, options), at in chosen)


def cell_plans(fishery: Fishery, game: Game, cell: Cell, place: Place) -> Plans:
    """Each player's yearly plan in a cell. `place` names the game in error messages."""
    plans = {}
    for (player, options), at in zip(game.strategies.items(), cell, strict=True):
        name, strategy = list(options.items())[at]
        plans[player] = plan(fishery, player, strategy, place.within(f"strategies.{player}.{name}"))
    return plans


class Matrix:
    """Every cell of a strategy game, played on the same draws and the same random future.

    A cell is one strategy for each player. `payoffs` holds present values, with an axis for each player's
    strategies and then (players, draws); `expected` is its mean over the draws.
    """

    def __init__(
        self, fishery: Fishery, game: Game, years: int, place: Place, thresholds: Sequence[float]
    ) -> None:
        self.fishery, self.game, self.place = fishery, game, place
        self.players, self.names = fishery.players, list(map(list, game.strategies.values()))
        self.shape = tuple(map(len, self.names))
        self.weights = fishery.accounts.discount(years)
        self.together, self.apart = game.cell(cooperating=True), game.cell(cooperating=False)
        self.payoffs = np.empty((*self.shape, len(self.players), fishery.model.draws))
        self.depletion = np.empty((*self.shape, fishery.model.draws))  # as the game ends
        self.thresholds = thresholds
        self.risks: list[Row] = []
        self.rows = [row for cell in np.ndindex(self.shape) for row in self._play(cell)]
        self.expected = self.payoffs.mean(axis=-1)

    def label(self, cell: Cell) -> str:
        """The cell in words."""
        return cell_label(self.game, cell)

    def number(self, cell: Cell) -> int:
        """The cell's number in the tables, from 1, with the last player's strategy changing fastest."""
        return int(np.ravel_multi_index(cell, self.shape)) + 1

    def plans(self, cell: Cell, fishery: Fishery | None = None) -> Plans:
        """Each player's yearly plan in this cell, for the draws of `fishery` if one is given."""
        return cell_plans(fishery or self.fishery, self.game, cell, self.place)

    @property
    def fallback(self) -> Cell:
        """The equilibrium that the players would reach with no deal."""
        return normal_form.coalition_outcome(self.expected, (), self.apart)

    @property
    def best(self) -> Cell:
        """The cell with the greatest expected total. Of equals, it is cooperation or else the fallback."""
        totals = self.expected.sum(axis=-1)
        top = tuple(map(int, np.unravel_index(totals.argmax(), self.shape)))
        return next(c for c in (self.together, self.fallback, top) if difference(totals[c], totals[top]) == 0)

    def agreement(self, cell: Cell) -> Agreement:
        """An agreement on this cell, which a player breaks by any other of its strategies."""
        options = []
        for at, player in enumerate(self.players):
            cells = [cell, *normal_form.deviations(self.shape, cell, at)]
            options.append(
                {self.names[at][deviation[at]]: [self.plans(deviation)[player]] for deviation in cells}
            )
        answer = [[plan] for plan in self.plans(self.apart).values()]
        return Agreement.of(self.fishery, options, answer, self.weights)

    def temptations(self, cell: Cell) -> list[Array]:
        """What each player gains by each other strategy, kept up alone, as (strategies, draws)."""
        gained = []
        for at in range(len(self.players)):
            others = [
                self.payoffs[deviation][at] for deviation in normal_form.deviations(self.shape, cell, at)
            ]
            gained.append(
                difference(np.reshape(others, (-1, self.payoffs.shape[-1])), self.payoffs[cell][at])
            )
        return gained

    def fines(self, cell: Cell) -> list[Row]:
        """The fines that hold the players to this cell. Each row is named for the best lasting breach."""
        named = [
            1 + int(gains.mean(axis=1).argmax()) if len(gains) else 0 for gains in self.temptations(cell)
        ]
        return enforcement.fine_rows([self.agreement(cell)], named, self.game)

    def _play(self, cell: Cell) -> Iterator[Row]:
        reference, totals = self.fishery.model.reference, self.fishery.totals(self.plans(cell), self.weights)
        self.payoffs[cell] = totals.profit
        last, lowest = (relative_biomass(x, reference.unfished) for x in (totals.biomass, totals.lowest))
        self.depletion[cell] = last
        self.risks += [
            {"cell": self.number(cell), "strategies": self.label(cell), "threshold": share}
            | {"chance_below": (last < share).mean(), "chance_ever_below": (lowest < share).mean()}
            for share in self.thresholds
        ]
        relative = relative_biomass(totals.biomass, reference.BMSY)
        status = interval(relative)
        stock = {f"B_BMSY_{key}": status[key] for key in ("q2.5", "q50", "q97.5")} | {
            "depletion": np.median(last),
            "chance_below_BMSY": (relative < 1).mean(),
        }
        strategies = [*(names[s] for names, s in zip(self.names, cell, strict=True)), "all"]
        means = np.array([totals.revenue.mean(axis=1), totals.catch.mean(axis=1)])
        means = np.column_stack([means, means.sum(axis=1)])
        for at, (player, draws) in enumerate(with_total(self.players, totals.profit)):
            who = {"cell": self.number(cell), "strategies": self.label(cell), "player": player}
            money = interval(draws) | {"revenue": means[0, at], "yearly_catch": means[1, at]}
            yield who | {"strategy": strategies[at]} | money | stock
