"""Games on a stock, as tables or as draws."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from assess.economics import dynamic, keys, steady, strategies
from assess.economics.accounts import Accounts
from assess.economics.fishery import Fishery
from assess.economics.information import quota_decision
from assess.economics.keys import Place
from assess.economics.outcomes import Outcomes
from assess.economics.rows import Row, Tables
from assess.economics.sharing import tables as sharing_tables
from assess.economics.sharing.game import Commission, Sharing
from assess.errors import InputError, suggest
from assess.notes import Note
from assess.stock.future import Future
from assess.stock.operating import OperatingModel
from assess.stock.unmanaged import scenarios
from assess.study.economics import Economics, Game
from assess.study.projection import Projection

# A study has one steady-state game at most, so its own tables need not name it.
UNNAMED = {"regimes", "regime_changes", "yield_curve"}


@dataclass(frozen=True)
class Match:
    """One game with its `players`. `place` names its keys in error messages.

    A sharing game also has its `commission`.
    """

    game: Game
    players: Sequence[str]
    place: Place
    commission: Commission | None = None


def fishery_of(model: OperatingModel, accounts: Accounts, future: Future, projection: Projection) -> Fishery:
    """What games are played on, which leaves out any draws that the calibration could not solve.

    It has the `projection`'s decided catches, and its first scenario of unreported catch.
    """
    fishery = Fishery(
        model, accounts, [], future, projection.interim_catch, scenarios(projection.unreported, model)[0]
    )
    return fishery if accounts.solved.all() else fishery.take(np.flatnonzero(accounts.solved))


def outcomes(match: Match, fishery: Fishery, economics: Economics) -> Outcomes:
    """The payoffs of one game's outcomes, draw by draw."""
    game, fishery = match.game, _for_match(match, fishery)
    if game.type == "steady-state":
        return steady.outcomes(fishery, game)
    years = game.years or economics.years
    if match.commission:
        return Sharing(fishery, game, years, match.place, match.commission).outcomes()
    if game.type == "dynamic":
        return dynamic.outcomes(fishery, game, years)
    return strategies.outcomes(fishery, game, years, match.place)


def analyse(
    matches: Mapping[str, Match],
    fishery: Fishery,
    economics: Economics,
    *,
    draws: int,
    thresholds: Sequence[float],
    quotas: Sequence[float],
) -> dict[str, pd.DataFrame]:
    """Play each game, and return the tables that docs/economics-and-games.md describes, by file stem.

    `draws` counts the stock's draws before calibration. `quotas` are constant catches, for the choice among
    which information is valued.
    """
    tables: Tables = {}
    for name, match in matches.items():
        played = _one_game(name, match, fishery, economics, thresholds, allocate=not tables.get("allocation"))
        if economics.calibration:
            count = {"step": "calibration", "draws": draws, "unsolved": draws - fishery.model.draws}
            played["solutions"] = [count, *played.get("solutions", [])]
        for stem, rows in played.items():
            tables.setdefault(stem, []).extend(
                rows if stem in UNNAMED else [{"game": name} | r for r in rows]
            )
    if worth := _quotas(sorted(set(quotas)), fishery, economics.years):
        tables.setdefault("information", []).extend({"game": keys.PROJECTION} | row for row in worth)
    # Each of these tables may be passed on alone.
    mark = {"prices": "illustrative"} if economics.illustrative else {}
    return {stem: pd.DataFrame(rows).assign(**mark) for stem, rows in tables.items() if rows}


def _for_match(match: Match, fishery: Fishery) -> Fishery:
    for name in match.players:
        if name not in (fleets := fishery.model.fleets):
            raise InputError(
                Note(
                    "economics.player_not_in_stock",
                    source=match.place.source,
                    key=match.place.key,
                    name=name,
                    suggestion=suggest(name, fleets),
                )
            )
    accounts, rate = fishery.accounts, match.game.discount_rate
    accounts = accounts if rate is None else replace(accounts, discount_rate=rate)
    return replace(fishery, accounts=accounts, players=match.players)


def _one_game(
    name: str,
    match: Match,
    fishery: Fishery,
    economics: Economics,
    thresholds: Sequence[float],
    *,
    allocate: bool,
) -> Tables:
    game, fishery = match.game, _for_match(match, fishery)
    years, rate = game.years or economics.years, fishery.accounts.discount_rate
    timing: Row = {"years": years, "discount_rate": rate, "discounting": economics.discounting}
    if game.type == "strategies":
        tables = strategies.analyse(fishery, game, economics, thresholds, match.place, allocate=allocate)
    elif match.commission:
        sharing = Sharing(fishery, game, years, match.place, match.commission)
        tables, fishery = sharing_tables.analyse(sharing), sharing.fishery
    elif game.type == "dynamic":
        tables = dynamic.analyse(fishery, game, years)
    else:
        tables, timing = steady.analyse(fishery, game, match.place), dict.fromkeys(timing, np.nan)
    if fishery.decided and game.type != "steady-state":
        timing["decided_years"] = min(len(fishery.decided), years)
    if set(fishery.model.fleets_in("unreported")) - set(match.players):
        timing["unreported"] = fishery.scenario
    title = game.title or ("The game" if name == keys.ONLY_GAME else name)
    tables["games"] = [{"title": title, "type": game.type} | timing | tables["games"][0]]
    return tables


def _quotas(quotas: Sequence[float], fishery: Fishery, years: int) -> list[Row]:
    """The value of information for the choice among the decision table's constant catches."""
    managed = list(fishery.model.fleets_in("managed"))
    if len(quotas) < 2 or not managed or not set(managed) <= set(fishery.accounts.fleets):
        return []
    return quota_decision(replace(fishery, players=managed), quotas, fishery.accounts.discount(years))
