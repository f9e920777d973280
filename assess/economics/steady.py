"""Steady-state games: each fleet chooses one effort for ever, knowing the draw that it is in."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from assess.economics import allocation, coalitions, enforcement, newcomer
from assess.economics.breaches import Agreement
from assess.economics.coalitions import NEWCOMER, PRESENT, Standoff, Standoffs
from assess.economics.deal import deal
from assess.economics.fishery import Fishery, Season
from assess.economics.information import value_of_information
from assess.economics.keys import TOTAL, Place
from assess.economics.outcomes import Outcomes
from assess.economics.rows import Row, Tables, change, difference, distributions, gains
from assess.economics.solver import COLLAPSED, Solver, by_search, collapse, gordon_schaefer, standoffs
from assess.economics.trigger import YEARS
from assess.errors import InputError
from assess.games.commons import Commons
from assess.games.search import maximise
from assess.notes import Note
from assess.stock.fishing import Plan
from assess.stock.future import Future
from assess.stock.operating import Array, Fishing, relative_biomass
from assess.study.economics import Game
from assess.summaries import interval

COMPARISONS = (("sole_owner", "cournot"), ("cournot", "current"), ("sole_owner", "current"))
CURVE = np.linspace(0, 1, 41)


def regimes(fishery: Fishery, solver: Solver, leader: int = 0) -> dict[str, Array]:
    """The players' standard efforts under each regime, such as sole owner or Cournot, as (players, draws).

    A rate is NaN in a draw with no solution. `leader` is the position of the player who moves first under
    Stackelberg.
    """
    game, mix = solver.game, fishery.mix
    if isinstance(game, Commons):
        msy = np.maximum(game.room - 0.5, 0.0) * solver.unit
    else:

        def landed(scale: Array) -> Array:
            return np.sum(list(fishery.steady(scale * mix).harvest.catch.values()), axis=0)

        msy = maximise(landed, 0 * mix[0], collapse(fishery, mix))
    rates = {
        "sole_owner": game.sole_owner() * solver.unit,
        "msy": msy * mix,
        "cournot": game.cournot() * solver.unit,
        "stackelberg": game.stackelberg(leader) * solver.unit,
        "open_access": _open_access(fishery, solver),
    }
    return rates | ({"current": fishery.current_rates} if fishery.current_rates.any() else {})


def _open_access(fishery: Fishery, solver: Solver) -> Array:
    """Fleets that still profit on the brink of a hyperstable collapse go over it: that has no solution."""
    efforts = solver.game.open_access() * solver.unit
    at, past = (fishery.steady(np.nan_to_num(efforts) * nudge).biomass for nudge in (1, 1.001))
    floor = COLLAPSED * fishery.model.reference.unfished
    return np.where((at > 100 * floor) & (past <= floor), np.nan, efforts)


def outcome(fishery: Fishery, rates: Array) -> dict[str, Array]:
    """The steady effort, stock, yearly harvest, yearly profit and rate under these standard efforts.

    `rates` is (players, draws). Each result is (players + 1, draws), with the total in its last row; every
    row of the stock holds the whole biomass.
    """
    solved = np.isfinite(rates).all(axis=0)
    rates = np.where(solved, rates, 0.0)
    season, ledgers = fishery.steady(rates), [fishery.accounts.fleets[name] for name in fishery.players]
    effort = np.array([ledger.effort(rate) for ledger, rate in zip(ledgers, rates, strict=True)])
    # Revenue less cost is only rounding where the rent has gone.
    profit = difference(season.revenue, season.revenue - season.profit)
    summed = {"effort": effort, "harvest": season.catch, "profit": profit}
    summed["rate"] = fishery.by_player(season.harvest.rate)
    measures = {name: np.vstack([values, values.sum(axis=0)]) for name, values in summed.items()}
    if len({ledger.catchability is None for ledger in ledgers}) > 1:
        measures["effort"][-1] = np.nan  # hours and rates do not add up
    measures["stock"] = np.tile(season.biomass, (len(ledgers) + 1, 1))
    order = ("effort", "stock", "harvest", "profit", "rate")
    return {name: np.where(solved, measures[name], np.nan) for name in order}


def _solver(fishery: Fishery, game: Game) -> tuple[Fishery, Solver, NDArray[np.intp]]:
    """The game's solver, with the fishery on the draws that it takes, and their positions."""
    if solver := gordon_schaefer(fishery):
        return fishery, solver, np.arange(fishery.model.draws)
    some = fishery.take(draws := fishery.spread(game.draws))
    return some, by_search(some), draws


def outcomes(fishery: Fishery, game: Game) -> Outcomes:
    """Each regime's yearly profit, catch and stock, draw by draw. They are NaN where it has no solution."""
    fishery, solver, draws = _solver(fishery, game)
    rates = regimes(fishery, solver, list(fishery.players).index(game.leader) if game.leader else 0)
    each = [outcome(fishery, rate) for rate in rates.values()]
    profit, catch, stock = (np.array([x[key][:-1] for x in each]) for key in ("profit", "harvest", "stock"))
    stable = [regime == "cournot" for regime in rates]
    return Outcomes(list(rates), profit, catch, stock[:, 0], draws, stable, "sole_owner", "cournot")


def analyse(fishery: Fishery, game: Game, place: Place) -> Tables:
    """Solve a steady-state game under every regime, and return its tables as rows.

    Cooperation is the sole owner's fishing, against Cournot's. `place` names the game in error messages.
    """
    fishery, solver, _ = _solver(fishery, game)
    players = list(fishery.players)
    rates = regimes(fishery, solver, players.index(game.leader) if game.leader else 0)
    by_regime = {regime: outcome(fishery, rate) for regime, rate in rates.items()}
    solved = {regime: np.isfinite(rate).all(axis=0) for regime, rate in rates.items()}
    scenarios = _standoffs(fishery, solver, game, by_regime, rates["cournot"])
    if scenarios and len(players) > 2:
        solved["coalitions"] = coalitions.solved(scenarios[PRESENT])
    known = np.all(
        [solved[step] for step in ("sole_owner", "cournot", "coalitions") if step in solved], axis=0
    )
    if not known.any():
        raise InputError(Note("economics.no_equilibrium", source=place.source, key=place.key))
    together, apart = (by_regime[regime]["profit"][:-1, known] for regime in ("sole_owner", "cournot"))
    fishery, owned = fishery.take(np.flatnonzero(known)), rates["sole_owner"][:, known]
    replies, gained = zip(*(_breach(fishery, owned, at) for at in range(len(players))), strict=True)
    temptations = [enforcement.temptation(*pair) for pair in zip(players, gained, strict=True)]
    agreements = _agreements(fishery, game, owned, replies, rates["cournot"][:, known])
    # A draw that has no solution with a newcomer is left out of that scenario alone.
    kept = {name: known & coalitions.solved(each) for name, each in scenarios.items()}
    solved |= {"newcomer": coalitions.solved(scenarios[NEWCOMER])} if game.newcomer else {}
    scenarios = {
        name: {members: x.take(draws) for members, x in scenarios[name].items()}
        for name, draws in kept.items()
        if draws.any()
    }
    split = scenarios.get(PRESENT)
    terms = deal(players, together, apart, (lambda members: split[members].payoffs) if split else None)
    return {
        "games": [
            {
                "cooperation": "sole_owner",
                "noncooperation": "cournot",
                "fallback": "cournot",
                "best": "sole_owner",
            }
        ],
        "regimes": list(_regime_rows(players, by_regime)),
        "regime_changes": list(_change_rows(by_regime)),
        "solutions": [{"step": s, "draws": ok.size, "unsolved": (~ok).sum()} for s, ok in solved.items()],
        "payoff_distributions": distributions(players, together, apart),
        "cooperation": gains(players, together, apart, fishery.illegal) + temptations,
        "enforcement": enforcement.fine_rows(agreements, [1] * len(players), game),
        "self_enforcement": enforcement.holding(agreements[0], agreements[0], game, terms, 1.0),
        "yield_curve": list(_curve(fishery)),
        "allocation": allocation.of_rate(fishery, owned),
        "information": _information(fishery, owned),
        **terms,
        **coalitions.tables(players, scenarios, solver.tie),
    }


def _standoffs(
    fishery: Fishery, solver: Solver, game: Game, by_regime: Mapping[str, Mapping[str, Array]], apart: Array
) -> dict[str, Standoffs]:
    """Every coalition against its outsiders, by scenario. `apart` are the efforts when all act alone."""
    if not game.solves_coalitions(count := len(fishery.players)):
        return {}

    def of_regime(regime: str) -> Standoff:
        depletion = relative_biomass(by_regime[regime]["stock"][0], fishery.model.reference.unfished)
        return Standoff(by_regime[regime]["profit"][:-1], depletion)

    groups, start = coalitions.every_coalition(count), np.nan_to_num(apart)
    between = standoffs(fishery, solver, groups[1:-1], start)
    scenarios = {PRESENT: [of_regime("cournot"), *between, of_regime("sole_owner")]}
    if game.newcomer:
        joined = newcomer.entering(fishery, game.newcomer)
        wider = gordon_schaefer(joined) if isinstance(solver.game, Commons) else None
        start = np.vstack([start, 0 * start[:1]])
        each = standoffs(joined, wider or by_search(joined), groups, start, game.newcomer.catch)
        scenarios[NEWCOMER] = [
            replace(
                x, payoffs=x.payoffs[:-1], newcomer_catch=x.payoffs[-1] if game.newcomer.catch else np.nan
            )
            for x in each
        ]
    return {name: dict(zip(groups, each, strict=True)) for name, each in scenarios.items()}


def _regime_rows(players: Sequence[str], outcomes: Mapping[str, Mapping[str, Array]]) -> Iterator[Row]:
    for regime, quantities in outcomes.items():
        for at, player in enumerate([*players, TOTAL]):
            for quantity, values in quantities.items():
                yield {"regime": regime, "player": player, "quantity": quantity} | interval(values[at])


def _change_rows(outcomes: Mapping[str, Mapping[str, Array]]) -> Iterator[Row]:
    for new, old in (pair for pair in COMPARISONS if pair[1] in outcomes):
        for quantity, values in outcomes[new].items():
            moved = difference(values[-1], outcomes[old][quantity][-1])
            yield {"from": old, "to": new, "quantity": quantity} | change(moved)


def _breach(fishery: Fishery, rates: Array, at: int) -> tuple[Array, Array]:
    """A player's best lasting reply and its yearly gain by it, while the others hold to these efforts."""
    alone = np.eye(len(rates))[at, :, None]

    def replying(reply: Array) -> Season:
        return fishery.steady(np.where(alone, reply, rates))

    best = maximise(lambda reply: replying(reply).profit[at], 0 * rates[at], collapse(fishery, alone))
    kept = replying(rates[at]).profit[at]
    return best, difference(np.maximum(replying(best).profit[at], kept), kept)


def _agreements(
    fishery: Fishery, game: Game, owned: Array, replies: Sequence[Array], apart: Array
) -> list[Agreement]:
    """The sole owner's efforts as an agreement for ever, from today's stock and from their steady state."""
    model = fishery.model
    most = np.minimum(game.capacity * model.reference.FMSY, model.max_rate)
    options = [
        enforcement.effort_options([agreed], [x], most) for agreed, x in zip(owned, replies, strict=True)
    ]
    answer, weights = [[Plan(effort=effort)] for effort in apart], fishery.accounts.discount(YEARS)
    harvest = fishery.steady(owned).harvest
    later = model.settled({name: Fishing(rate=rate) for name, rate in harvest.rate.items()})
    calm = replace(fishery, future=Future(), standing=fishery.others)
    today = replace(Agreement.of(calm, options, answer, weights), closing=False)
    return [today, replace(today, fishery=replace(calm, model=later, decided=()))]


def _curve(fishery: Fishery) -> Iterator[Row]:
    """Steady harvest and profit as all the players' usual efforts grow together."""
    mix, ledgers = fishery.mix, [fishery.accounts.fleets[name] for name in fishery.players]
    edge = collapse(fishery, mix) * mix
    efforts = [np.quantile(ledger.effort(rate), 0.9) for ledger, rate in zip(ledgers, edge, strict=True)]
    for part in CURVE:
        rates = np.array([ledger.rate(part * e) for ledger, e in zip(ledgers, efforts, strict=True)])
        steady = outcome(fishery, np.minimum(rates, fishery.model.max_rate))
        for quantity in ("harvest", "profit"):
            yield {"effort": steady["effort"][-1].mean(), "quantity": quantity} | interval(
                steady[quantity][-1]
            )


def _information(fishery: Fishery, owned: Array) -> list[Row]:
    """A manager sets one effort for every draw: some multiple of the sole owner's mean."""
    ledgers = [fishery.accounts.fleets[name] for name in fishery.players]
    efforts = [ledger.effort(rate).mean() for ledger, rate in zip(ledgers, owned, strict=True)]
    usual = np.array([ledger.rate(effort) for ledger, effort in zip(ledgers, efforts, strict=True)])
    multiples = np.linspace(0, 3, 61)
    seasons = (fishery.steady(np.minimum(multiple * usual, fishery.model.max_rate)) for multiple in multiples)
    values = np.array([season.profit[fishery.managed].sum(axis=0) for season in seasons])
    return value_of_information(
        fishery, "effort", [f"effort {m * sum(efforts):.6g}" for m in multiples], values
    )
