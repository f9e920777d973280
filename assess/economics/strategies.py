"""Games in which fleets choose among named strategies."""

from collections.abc import Iterator

import numpy as np

from assess.economics import allocation, enforcement, horizons
from assess.economics.deal import deal
from assess.economics.fishery import Fishery, Plan, Plans
from assess.economics.information import value_of_information
from assess.economics.rows import Row, Tables, difference, gains, with_total
from assess.errors import InputError
from assess.games import normal_form
from assess.games.mixed import mixed_equilibria
from assess.games.normal_form import Cell
from assess.operating import Array, relative_biomass
from assess.study.economics import Economics, Game, Strategy
from assess.summaries import interval

COALITIONS_UP_TO = 8  # players
DRAWN_CELLS = 36
BINS = 30
ALLOCATION_DRAWS = 500


def plan(fishery: Fishery, player: str, strategy: Strategy, place: str) -> Plan:
    """Turn one of a player's strategies into its yearly catch, fishing rate and size limit.

    `place` names the strategy in the error that is raised if it scales a last year in which there was no
    fishing.
    """
    ledger, ones = fishery.accounts.fleets[player], np.ones(fishery.model.draws)
    catch = rate = None

    def times(multiple: float, last: Array) -> Array:
        if multiple and not last.any():
            raise InputError(
                f'{place}: depends on what "{player}" did in the last year, when it did not fish. Give '
                "catch, effort, rate or f_msy."
            )
        return multiple * last

    if strategy.catch is not None:
        catch = strategy.catch * ones
    elif strategy.catch_multiple is not None:
        catch = times(strategy.catch_multiple, fishery.model.fleets[player].catch)
    if strategy.rate is not None:
        rate = strategy.rate * ones
    elif strategy.effort is not None:
        rate = ledger.rate(strategy.effort)
    elif strategy.f_msy is not None:
        rate = strategy.f_msy * fishery.model.reference.FMSY
    elif strategy.effort_multiple is not None:
        rate = times(strategy.effort_multiple, ledger.current_rate)
    elif catch is None:
        rate = times(1.0, ledger.current_rate)
    return Plan(catch, rate, strategy.size_limit, strategy.stop_at_loss)


class Matrix:
    """Every cell of a strategy game, played on the same draws and the same random future.

    A cell is one strategy for each player. `payoffs` holds present values, with an axis for each player's
    strategies and then (players, draws); `expected` is its mean over the draws.
    """

    def __init__(self, fishery: Fishery, game: Game, years: int, place: str) -> None:
        self.fishery, self.game, self.place = fishery, game, place
        self.players, self.names = fishery.players, [list(own) for own in game.strategies.values()]
        self.shape = tuple(map(len, self.names))
        self.weights = fishery.accounts.discount(years)
        self.together, self.apart = game.cell(cooperating=True), game.cell(cooperating=False)
        self.payoffs = np.empty((*self.shape, len(self.players), fishery.model.draws))
        self.landings: dict[Cell, Array] = {}  # discounted, where one player breaks the agreement
        self.rows = [row for cell in np.ndindex(self.shape) for row in self._play(cell)]
        self.expected = self.payoffs.mean(axis=-1)

    def label(self, cell: Cell) -> str:
        """The cell in words, as in "north: race, south: hold"."""
        return ", ".join(f"{p}: {own[s]}" for p, own, s in zip(self.players, self.names, cell, strict=True))

    def number(self, cell: Cell) -> int:
        """The cell's number in the tables, from 1, with the last player's strategy changing fastest."""
        return int(np.ravel_multi_index(cell, self.shape)) + 1

    def plans(self, cell: Cell, fishery: Fishery | None = None) -> Plans:
        """Each player's yearly plan in this cell, for the draws of `fishery` if one is given."""
        chosen = ((p, own[s]) for p, own, s in zip(self.players, self.names, cell, strict=True))
        return {
            p: plan(
                fishery or self.fishery, p, self.game.strategies[p][s], f"{self.place}.strategies.{p}.{s}"
            )
            for p, s in chosen
        }

    def _play(self, cell: Cell) -> Iterator[Row]:
        profit = revenue = landed = catch = np.zeros(1)
        seasons = self.fishery.play(self.plans(cell), len(self.weights))
        for weight, season in zip(self.weights, seasons, strict=True):
            profit, revenue = profit + weight * season.profit, revenue + weight * season.revenue
            landed, catch = landed + weight * season.catch, catch + season.catch / len(self.weights)
        self.payoffs[cell] = profit
        if np.not_equal(cell, self.together).sum() == 1:
            self.landings[cell] = landed
        reference = self.fishery.model.reference
        relative = relative_biomass(season.biomass, reference.BMSY)
        status = interval(relative)
        stock = {f"B_BMSY_{key}": status[key] for key in ("q2.5", "q50", "q97.5")} | {
            "depletion": np.median(relative_biomass(season.biomass, reference.unfished)),
            "chance_below_BMSY": (relative < 1).mean(),
        }
        strategies = [*(own[s] for own, s in zip(self.names, cell, strict=True)), "all"]
        means = np.array([revenue.mean(axis=1), catch.mean(axis=1)])
        means = np.column_stack([means, means.sum(axis=1)])
        for at, (player, draws) in enumerate(with_total(self.players, profit)):
            who = {"cell": self.number(cell), "strategies": self.label(cell), "player": player}
            money = interval(draws) | {"revenue": means[0, at], "yearly_catch": means[1, at]}
            yield who | {"strategy": strategies[at]} | money | stock


def analyse(fishery: Fishery, game: Game, economics: Economics, place: str, *, allocate: bool) -> Tables:
    """Play every cell of a strategy game, and return its tables as rows.

    `place` names the game in error messages, and `allocate` adds the rows of allocation.csv.
    """
    years = game.years or economics.years
    matrix = Matrix(fishery, game, years, place)
    together, apart, payoffs = matrix.together, matrix.apart, matrix.payoffs

    def leaving(coalition: tuple[int, ...]) -> Array:
        return payoffs[normal_form.coalition_outcome(matrix.expected, coalition, apart)]

    fallback = normal_form.coalition_outcome(matrix.expected, (), apart)
    few = len(matrix.players) <= COALITIONS_UP_TO
    length = horizons.longest(economics, years)
    paths = (fishery.play(matrix.plans(cell), length) for cell in (together, apart))
    temptations, fines = _temptations(matrix)
    about = {
        "cooperation": matrix.label(together),
        "noncooperation": matrix.label(apart),
        "fallback": matrix.label(fallback),
    }
    tables = {
        "games": [about],
        "payoffs": matrix.rows,
        "payoff_densities": list(_densities(matrix)),
        "equilibria": list(_equilibria(matrix)),
        "mixed_equilibria": list(_mixtures(matrix)),
        "cooperation": gains(matrix.players, payoffs[together], payoffs[apart]) + temptations,
        "enforcement": fines,
        "illegal_catch": list(enforcement.ending_illegal_catch(fishery, matrix.plans(apart), matrix.weights)),
        "information": _information(matrix),
        **horizons.horizons(fishery, economics, years, *paths),
        **deal(matrix.players, payoffs[together], payoffs[fallback], leaving if few else None),
    }
    if allocate:
        some = fishery.take(fishery.spread(ALLOCATION_DRAWS))
        tables["allocation"] = allocation.of_catch(some, matrix.plans(together, some), matrix.weights)
    return tables


def _equilibria(matrix: Matrix) -> Iterator[Row]:
    count = len(matrix.players)
    expected, sharp, chance, sharp_chance = (
        normal_form.equilibria(payoffs, count, strict=strict)
        for payoffs in (matrix.expected, matrix.payoffs)
        for strict in (False, True)
    )
    totals = matrix.expected.sum(axis=-1)
    for cell in np.ndindex(matrix.shape):
        yield {
            "cell": matrix.number(cell),
            "strategies": matrix.label(cell),
            "chance": chance[cell].mean(),
            "chance_strict": sharp_chance[cell].mean(),
            "expected_payoffs": "strict" if sharp[cell] else "tied" if expected[cell] else "no",
            "expected_total": totals[cell],
        }


def _mixtures(matrix: Matrix) -> Iterator[Row]:
    if len(matrix.players) != 2:
        return
    sides = matrix.expected[..., 0], matrix.expected[..., 1]
    for number, (p, q) in enumerate(mixed_equilibria(*sides), 1):
        for player, names, mixture, side in zip(matrix.players, matrix.names, (p, q), sides, strict=True):
            for at in np.flatnonzero(mixture):
                choice = {"player": player, "strategy": names[at], "probability": mixture[at]}
                yield {"equilibrium": number} | choice | {"expected_payoff": p @ side @ q}


def _temptations(matrix: Matrix) -> tuple[list[Row], list[Row]]:
    """What each gains by the breach that it expects most from, while the others keep the agreement."""
    temptations, fines = [], []
    for at, player in enumerate(matrix.players):
        if breaches := normal_form.deviations(matrix.shape, matrix.together, at):
            kept = matrix.payoffs[matrix.together][at]
            extra = np.array([difference(matrix.payoffs[cell][at], kept) for cell in breaches])
            best = extra.mean(axis=1).argmax()
            temptations.append(enforcement.temptation(player, extra[best]))
            landings = np.array([matrix.landings[cell][at] for cell in breaches])
            fine = enforcement.fines(extra, landings, matrix.weights, matrix.game.detection)
            fines.append({"player": player, "breach": matrix.names[at][breaches[best][at]]} | fine)
    return temptations, fines


def _information(matrix: Matrix) -> list[Row]:
    """A manager chooses for the managed players; the others do not cooperate."""
    managed = matrix.fishery.managed
    free = [at for at in range(len(matrix.players)) if at not in managed]
    cells = [cell for cell in np.ndindex(matrix.shape) if all(cell[at] == matrix.apart[at] for at in free)]
    values = np.array([matrix.payoffs[cell][managed].sum(axis=0) for cell in cells])
    return value_of_information(matrix.fishery, "strategies", list(map(matrix.label, cells)), values)


def _densities(matrix: Matrix) -> Iterator[Row]:
    """Histograms on one scale for each player, from which the matrix is drawn. The far tails are left off."""
    if matrix.game.cells > DRAWN_CELLS:
        return
    for at, player in enumerate(matrix.players):
        mine = normal_form.own(matrix.payoffs, at, len(matrix.players))
        low, high = np.quantile(mine, [0.01, 0.99], axis=-1)
        margin = 0.05 * (high.max() - low.min()) or 0.05 * abs(high.max()) or 1.0
        edges = np.linspace(low.min() - margin, high.max() + margin, BINS + 1)
        for cell in np.ndindex(matrix.shape):
            shares = np.histogram(mine[cell], edges)[0] / mine.shape[-1]
            for payoff, share in zip((edges[:-1] + edges[1:]) / 2, shares, strict=True):
                yield {"cell": matrix.number(cell), "player": player, "payoff": payoff, "share": share}
