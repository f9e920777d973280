"""Open-loop games: each fleet commits to a path of effort, the same in every draw."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from assess.economics import enforcement, trigger
from assess.economics.breaches import Agreement
from assess.economics.deal import deal
from assess.economics.fishery import Fishery, Season
from assess.economics.outcomes import Outcomes
from assess.economics.rows import Row, Tables, difference, distributions, gains, with_total
from assess.games.open_loop import OpenLoop
from assess.stock.fishing import Plan, Plans
from assess.stock.operating import Array, relative_biomass
from assess.study.economics import Game
from assess.summaries import LEVELS, interval

COALITIONS_UP_TO = 4  # players
VERIFIED = 1e-3  # a deviation may gain this much of the cooperative total
LASTING_DRAWS = 50  # on which a lasting agreement is found
ROWS = 50_000  # trials × draws simulated at once


def periods(years: int, count: int) -> NDArray[np.intp]:
    """The period, counted from 0, to which each year of the game belongs, as (years,).

    Periods lengthen, because plans change fastest at first and a long last period leaves less to gain by
    emptying the sea at the horizon.
    """
    count = min(count, years)
    starts = np.arange(count) + np.round((years - count) * (np.arange(count) / count) ** 3)
    return np.searchsorted(starts, np.arange(years), side="right") - 1


class Paths:
    """The paths of effort among which the players of a dynamic game choose.

    A path gives a player's effort in each period as a share, from 0 to 1, of its capacity. The methods take
    these shares as `parts`, shaped (players, periods).
    """

    def __init__(self, fishery: Fishery, game: Game, years: int) -> None:
        # The periods divide the years in which there is a choice, and the first covers any before them.
        waited = min(len(fishery.decided), years - 1)
        self.fishery, self.period = fishery, np.pad(periods(years - waited, game.periods), (waited, 0))
        self.weights = fishery.accounts.discount(years)
        most = np.minimum(game.capacity * fishery.model.reference.FMSY, fishery.model.max_rate)
        self.capacity = np.array(
            [np.median(fishery.accounts.fleets[p].effort(most)) for p in fishery.players]
        )
        self.start = np.full((len(fishery.players), self.period[-1] + 1), min(1 / game.capacity, 1.0))
        self.start /= len(fishery.players)

    def plans(self, fishery: Fishery, parts: Array, year: int) -> Plans:
        """Each player's plan for one year, counted from 0. `parts` may have a last axis of draws."""
        efforts = zip(fishery.players, self.capacity, parts[:, self.period[year]], strict=True)
        return {
            name: Plan(effort=fishery.accounts.fleets[name].rate(most * part)) for name, most, part in efforts
        }

    def course(self, parts: Array, player: str) -> list[Plan]:
        """One player's plan for each year in turn."""
        return [self.plans(self.fishery, parts, year)[player] for year in range(len(self.period))]

    def seasons(self, parts: Array) -> Iterator[Season]:
        """The outcome of each year in turn when the players follow these paths."""
        return self.fishery.play(lambda year: self.plans(self.fishery, parts, year), len(self.weights))

    def value(self, parts: Array, fishery: Fishery | None = None) -> Array:
        """The present value of each player's profit along these paths, as (players, draws)."""
        on = fishery or self.fishery
        return on.present_value(lambda year: self.plans(on, parts, year), self.weights)

    def game(self, draws: NDArray[np.intp]) -> OpenLoop:
        """The game whose payoffs are the players' present values, averaged over these draws."""
        copies = cache(lambda count: self.fishery.take(np.tile(draws, count)))

        def expected(trials: Array) -> Array:
            parts = np.repeat(np.moveaxis(trials, 0, -1), len(draws), axis=-1)
            return self.value(parts, copies(len(trials))).reshape(-1, len(trials), len(draws)).mean(axis=2).T

        def payoffs(trials: Array) -> Array:
            batches = min(len(trials), 1 + len(trials) * len(draws) // ROWS)
            return np.concatenate([expected(batch) for batch in np.array_split(trials, batches)])

        revenue = self.weights @ [season.revenue.sum(axis=0).mean() for season in self.seasons(self.start)]
        parts = np.bincount(self.period, self.weights) / self.weights.sum()
        return OpenLoop(payoffs, float(revenue) or 1.0, np.maximum(parts, 1e-3))


def _solve(paths: Paths, game: OpenLoop) -> tuple[Array, Array, list[float]]:
    """The cooperative and the Nash paths, and what each player could still gain by leaving the second."""
    everyone = list(range(len(paths.fishery.players)))
    return game.search(paths.start, everyone), *game.equilibrium(paths.start, [[at] for at in everyone])


def _allowed(together: Array, game: OpenLoop) -> float:
    return float(VERIFIED * abs(together.sum(axis=0).mean()) + 1e-9 * game.scale)


def outcomes(fishery: Fishery, game: Game, years: int) -> Outcomes:
    """The cooperative and the Nash paths' present values, draw by draw."""
    paths = Paths(fishery, game, years)
    fitted = paths.game(fishery.spread(game.draws))
    cooperative, nash, left = _solve(paths, fitted)
    totals = {
        name: fishery.totals(partial(paths.plans, fishery, parts), paths.weights)
        for name, parts in (("cooperative", cooperative), ("nash", nash))
    }
    allowed = _allowed(totals["cooperative"].profit, fitted)
    tempted = max(fitted.temptation(cooperative, [at]) for at in range(len(fishery.players)))
    return Outcomes.of(totals, [tempted <= allowed, max(left) <= allowed], "cooperative", "nash")


def _agreement(paths: Paths, cooperative: Array, nash: Array, replies: Sequence[Array]) -> Agreement:
    """The agreement on the cooperative paths. `replies` are the paths after each player's best reply."""
    fishery, options = paths.fishery, []
    for player, reply, capacity in zip(fishery.players, replies, paths.capacity, strict=True):
        agreed, replying = ([plan.effort for plan in paths.course(x, player)] for x in (cooperative, reply))
        most = fishery.accounts.fleets[player].rate(capacity)
        options.append(enforcement.effort_options(agreed, replying, most))
    answer = [paths.course(nash, player) for player in fishery.players]
    return Agreement.of(fishery, options, answer, paths.weights)


def _lasting(fishery: Fishery, game: Game) -> list[Row]:
    """Rows of self_enforcement.csv, for the same game with no horizon and one steady effort for each player.

    The paths of a game with a horizon end by running the stock down, which nobody would keep up for ever.
    """
    if len(fishery.players) < 2:
        return []
    ledgers = {name: replace(ledger, stock_value=0.0) for name, ledger in fishery.accounts.fleets.items()}
    fishery = replace(fishery, accounts=replace(fishery.accounts, fleets=ledgers))
    paths = Paths(fishery, game.model_copy(update={"periods": 1}), trigger.YEARS)
    fitted = paths.game(fishery.spread(min(game.draws, LASTING_DRAWS)))
    everyone = range(len(fishery.players))
    cooperative = fitted.search(paths.start, everyone)
    nash = fitted.stationary(paths.start, [[at] for at in everyone])
    agreement = _agreement(
        paths, cooperative, nash, [fitted.best_reply(cooperative, [at]) for at in everyone]
    )
    some = fishery.take(fishery.spread(game.draws))
    terms = deal(fishery.players, paths.value(cooperative, some), paths.value(nash, some), None)
    return enforcement.holding(agreement, agreement, game, terms, paths.weights.sum())


def analyse(fishery: Fishery, game: Game, years: int) -> Tables:
    """Find the cooperative and the Nash paths of effort over `years`, and return the game's tables as rows.

    The paths are found on `game.draws` draws, and valued on all of them.
    """
    paths, everyone = Paths(fishery, game, years), list(range(len(fishery.players)))
    used = fishery.spread(game.draws)
    rest = np.setdiff1d(np.arange(fishery.model.draws), used)
    fitted, singly = paths.game(used), [[player] for player in everyone]
    fresh = paths.game(rest[:: max(len(rest) // len(used), 1)]) if rest.size else None
    cooperative, nash, left = _solve(paths, fitted)
    together, apart = paths.value(cooperative), paths.value(nash)
    allowed = _allowed(together, fitted)
    checks: list[Row] = []

    def record(solution: str, player: str, gain: float, elsewhere: float = np.nan) -> None:
        figures = {"best_gain": gain, "best_gain_on_other_draws": elsewhere, "allowed": allowed}
        verdict = {"draws": len(used), "verdict": "holds" if gain <= allowed else "fails"}
        checks.append({"solution": solution, "player": player} | figures | verdict)

    replies = [fitted.search(cooperative, [at]) for at in everyone]
    agreement, temptations = _agreement(paths, cooperative, nash, replies), []
    for at, (player, reply) in enumerate(zip(fishery.players, replies, strict=True)):
        record("nash", player, left[at], fresh.temptation(nash, [at]) if fresh else np.nan)
        temptations.append(enforcement.temptation(player, difference(paths.value(reply)[at], together[at])))

    def leaving(members: Sequence[int]) -> Array:
        plans, left = fitted.equilibrium(nash, [members, *(one for one in singly if one[0] not in members)])
        record(f"coalition of {' and '.join(fishery.players[at] for at in members)}", "any", max(left))
        return paths.value(plans)

    terms = deal(fishery.players, together, apart, leaving if len(everyone) <= COALITIONS_UP_TO else None)
    values = [
        {"solution": name, "player": player} | interval(draws)
        for name, payoffs in (("cooperative", together), ("nash", apart))
        for player, draws in with_total(fishery.players, payoffs)
    ]
    return {
        "games": [
            {
                "cooperation": "cooperative",
                "noncooperation": "nash",
                "fallback": "nash",
                "best": "cooperative",
            }
        ],
        "dynamic_payoffs": values,
        "dynamic_paths": [*_years(paths, "cooperative", cooperative), *_years(paths, "nash", nash)],
        "deviations": checks,
        "enforcement": enforcement.fine_rows([agreement], [1] * len(everyone), game),
        "self_enforcement": _lasting(fishery, game),
        "payoff_distributions": distributions(fishery.players, together, apart),
        "cooperation": gains(fishery.players, together, apart, fishery.illegal) + temptations,
        **terms,
    }


def _years(paths: Paths, solution: str, parts: Array) -> Iterator[Row]:
    fishery, model = paths.fishery, paths.fishery.model

    def status(biomass: Array, prefix: str) -> Row:
        limits = interval(relative_biomass(biomass, model.reference.BMSY))
        return {f"{prefix}_{key}": limits[key] for key in LEVELS}

    opening = model.biomass(model.start())
    for year, season in enumerate(paths.seasons(parts)):
        stock, opening = status(opening, "B_BMSY") | status(season.biomass, "B_BMSY_end"), season.biomass
        for at, player in enumerate(fishery.players):
            effort = parts[at, paths.period[year]] * paths.capacity[at]
            if year < fishery.first_choice(at):
                effort = np.median(fishery.accounts.fleets[player].effort(season.harvest.effort[player]))
            yield {
                "solution": solution,
                "year": model.year + year,
                "player": player,
                "effort": effort,
                "part_of_capacity": effort / paths.capacity[at] if paths.capacity[at] else 0.0,
                "catch": season.catch[at].mean(),
            } | stock
