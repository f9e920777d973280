"""Games in which fleets choose among named strategies."""

from collections.abc import Iterator, Sequence

import numpy as np

from assess.economics import allocation, coalitions, enforcement, horizons, newcomer
from assess.economics.coalitions import NEWCOMER, PRESENT, Standoff, Standoffs
from assess.economics.deal import deal
from assess.economics.fishery import Fishery
from assess.economics.information import value_of_information
from assess.economics.keys import TOTAL, Place
from assess.economics.matrix import Matrix, cell_label, cell_plans
from assess.economics.outcomes import Outcomes
from assess.economics.rows import Row, Tables, distributions, gains, histograms
from assess.games import normal_form
from assess.games.bargaining import Coalition
from assess.games.mixed import mixed_equilibria
from assess.games.normal_form import Cell
from assess.stock.operating import Array, relative_biomass
from assess.study.economics import Economics, Game, Newcomer
from assess.summaries import FEW_DRAWS, driven

DRAWN_CELLS = 36
ALLOCATION_DRAWS = 500


def outcomes(fishery: Fishery, game: Game, years: int, place: Place) -> Outcomes:
    """Every cell of a strategy game, draw by draw."""
    shape, weights = tuple(map(len, game.strategies.values())), fishery.accounts.discount(years)
    totals = {
        cell_label(game, cell): fishery.totals(cell_plans(fishery, game, cell, place), weights)
        for cell in np.ndindex(shape)
    }
    expected = np.reshape([total.profit.mean(axis=1) for total in totals.values()], (*shape, -1))
    stable = normal_form.equilibria(expected, len(shape)).ravel().tolist()
    return Outcomes.of(totals, stable, *(cell_label(game, game.cell(cooperating=x)) for x in (True, False)))


def analyse(
    fishery: Fishery,
    game: Game,
    economics: Economics,
    thresholds: Sequence[float],
    place: Place,
    *,
    allocate: bool,
) -> Tables:
    """Play every cell of a strategy game, and return its tables as rows.

    `place` names the game in error messages, and `allocate` adds the rows of allocation.csv.
    """
    years = game.years or economics.years
    matrix = Matrix(fishery, game, years, place, thresholds)
    together, apart, payoffs = matrix.together, matrix.apart, matrix.payoffs
    fallback, best, scenarios = matrix.fallback, matrix.best, _standoffs(matrix)
    length = horizons.longest(economics, years)
    paths = (fishery.play(matrix.plans(cell), length, closing=False) for cell in (together, apart))
    temptations = [
        enforcement.temptation(player, gains[gains.mean(axis=1).argmax()])
        for player, gains in zip(matrix.players, matrix.temptations(together), strict=True)
        if len(gains)
    ]
    split = scenarios.get(PRESENT)
    leaving = (lambda members: split[members].payoffs) if split else None
    terms = deal(matrix.players, payoffs[best], payoffs[fallback], leaving)
    fines = matrix.fines(together)
    agreed = {cell: matrix.agreement(cell) for cell in (together, best)}
    about = {
        "cooperation": matrix.label(together),
        "noncooperation": matrix.label(apart),
        "fallback": matrix.label(fallback),
        "best": matrix.label(best),
    }
    tables = {
        "games": [about],
        "payoffs": matrix.rows,
        "payoff_densities": list(_densities(matrix)),
        "payoff_distributions": distributions(matrix.players, payoffs[together], payoffs[apart]),
        "equilibria": list(_equilibria(matrix)),
        "mixed_equilibria": list(_mixtures(matrix)),
        "cooperation": gains(matrix.players, payoffs[together], payoffs[apart], fishery.illegal)
        + temptations,
        "enforcement": fines,
        "self_enforcement": enforcement.holding(
            agreed[together], agreed[best], game, terms, matrix.weights.sum()
        ),
        "game_thresholds": matrix.risks,
        "illegal_catch": list(enforcement.ending_illegal_catch(fishery, matrix.plans(apart), matrix.weights)),
        "information": _information(matrix),
        **horizons.horizons(fishery, economics, years, *paths),
        **terms,
        **coalitions.tables(matrix.players, scenarios),
    }
    if best != together and terms and terms["deal"][0]["surplus"] > 0:
        tables["deal_enforcement"] = matrix.fines(best)
    if allocate:
        some = fishery.take(fishery.spread(ALLOCATION_DRAWS))
        tables["allocation"] = allocation.of_catch(some, matrix.plans(together, some), matrix.weights)
    return tables


def _standoffs(matrix: Matrix) -> dict[str, Standoffs]:
    """Every coalition against its outsiders, by scenario."""
    game, count = matrix.game, len(matrix.players)
    if not game.solves_coalitions(count):
        return {}
    groups = coalitions.every_coalition(count)

    def settled(payoffs: Array, depletion: Array, caught: Array, usual: Cell) -> dict[Coalition, Standoff]:
        expected, each = payoffs.mean(axis=-1), {}
        for members in groups:
            cell = normal_form.coalition_outcome(expected, members, usual)
            stable = expected[normal_form.coalition_equilibria(expected, members)]
            earned = stable[:, list(members or range(count))].sum(axis=1)
            different = np.unique(np.round(earned / (np.abs(expected).max() or 1.0), 6))
            each[members] = Standoff(payoffs[cell][:count], depletion[cell], len(different), caught[cell])
        return each

    best = {groups[-1]: Standoff(matrix.payoffs[matrix.best], matrix.depletion[matrix.best])}
    scenarios = {
        PRESENT: settled(matrix.payoffs, matrix.depletion, np.full(matrix.shape, np.nan), matrix.apart) | best
    }
    if game.newcomer:
        payoffs, depletion, caught = _with_newcomer(matrix, game.newcomer)
        reply = int(payoffs[matrix.apart][:, -1].mean(axis=-1).argmax())
        scenarios[NEWCOMER] = settled(payoffs, depletion, caught, (*matrix.apart, reply))
    return dict(scenarios)


def _with_newcomer(matrix: Matrix, keys: Newcomer) -> tuple[Array, Array, Array]:
    """Each cell's payoffs and depletion with the newcomer as one more player, and its stated catch."""
    joined = newcomer.entering(matrix.fishery, keys)
    choices, unfished = newcomer.choices(joined, keys), joined.model.reference.unfished
    shape = *matrix.shape, len(choices)
    payoffs, depletion = (
        np.empty((*shape, len(joined.players), len(unfished))),
        np.empty((*shape, len(unfished))),
    )
    caught = np.full(shape, np.nan)
    for cell in np.ndindex(shape):
        totals = joined.totals(
            {**matrix.plans(cell[:-1]), joined.players[-1]: choices[cell[-1]]}, matrix.weights
        )
        payoffs[cell], depletion[cell] = totals.profit, relative_biomass(totals.biomass, unfished)
        caught[cell] = totals.catch[-1].mean() if keys.catch else np.nan
    return payoffs, depletion, caught


def _equilibria(matrix: Matrix) -> Iterator[Row]:
    count = len(matrix.players)
    expected, sharp, chance, sharp_chance = (
        normal_form.equilibria(payoffs, count, strict=strict)
        for payoffs in (matrix.expected, matrix.payoffs)
        for strict in (False, True)
    )
    totals = matrix.expected.sum(axis=-1)
    flags = [driven(row) for row in matrix.rows if row["player"] == TOTAL]
    for cell, flag in zip(np.ndindex(matrix.shape), flags, strict=True):
        yield {
            "cell": matrix.number(cell),
            "strategies": matrix.label(cell),
            "chance": chance[cell].mean(),
            "chance_strict": sharp_chance[cell].mean(),
            "expected_payoffs": "strict" if sharp[cell] else "tied" if expected[cell] else "no",
            "expected_total": totals[cell],
            "expected_legal_total": np.delete(matrix.expected[cell], matrix.fishery.illegal).sum(),
            "expected_unreported_total": matrix.expected[cell][matrix.fishery.illegal].sum(),
        } | ({f"{FEW_DRAWS}expected_total": bool(flag)} if any(flags) else {})


def _mixtures(matrix: Matrix) -> Iterator[Row]:
    if len(matrix.players) != 2:
        return
    sides = matrix.expected[..., 0], matrix.expected[..., 1]
    for number, (p, q) in enumerate(mixed_equilibria(*sides), 1):
        for player, names, mixture, side in zip(matrix.players, matrix.names, (p, q), sides, strict=True):
            for at in np.flatnonzero(mixture):
                choice = {"player": player, "strategy": names[at], "probability": mixture[at]}
                yield {"equilibrium": number} | choice | {"expected_payoff": p @ side @ q}


def _information(matrix: Matrix) -> list[Row]:
    """A manager chooses for the managed players; the others do not cooperate."""
    managed = matrix.fishery.managed
    free = [at for at in range(len(matrix.players)) if at not in managed]
    cells = [cell for cell in np.ndindex(matrix.shape) if all(cell[at] == matrix.apart[at] for at in free)]
    values = np.array([matrix.payoffs[cell][managed].sum(axis=0) for cell in cells])
    return value_of_information(matrix.fishery, "strategies", list(map(matrix.label, cells)), values)


def _densities(matrix: Matrix) -> Iterator[Row]:
    """Histograms on one scale for each player, from which the matrix is drawn."""
    if matrix.game.cells > DRAWN_CELLS:
        return
    for at, player in enumerate(matrix.players):
        middles, shares = histograms(normal_form.own(matrix.payoffs, at, len(matrix.players)))
        for cell in np.ndindex(matrix.shape):
            for payoff, share in zip(middles, shares[cell], strict=True):
                yield {"cell": matrix.number(cell), "player": player, "payoff": payoff, "share": share}
