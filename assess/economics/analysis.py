"""Every game of a study, as tables."""

from dataclasses import replace

import numpy as np
import pandas as pd

from assess.economics import dynamic, horizons, keys, steady, strategies, trigger
from assess.economics.accounts import as_stated, draw_accounts
from assess.economics.fishery import Fishery
from assess.economics.information import quota_decision
from assess.economics.rows import Row, Tables
from assess.errors import InputError, suggest
from assess.operating import OperatingModel
from assess.projection.simulate import future
from assess.study.economics import Game
from assess.study.schema import Study

# A study has one steady-state game at most, so its own tables need not name it.
UNNAMED = {"regimes", "regime_changes", "yield_curve"}


def analyse(study: Study, model: OperatingModel, seed: int) -> dict[str, pd.DataFrame]:
    """Play every game of the study on the fitted stock, and return the tables by file stem.

    docs/economics-and-games.md describes the tables. There are none if the study has no game.
    """
    keys.check(study)
    if not (games := keys.games(study)):
        return {}
    accounts = draw_accounts(study, model, seed)
    for name in (name for game in games.values() for name in keys.players(study, game)):
        if name not in model.fleets:
            raise InputError(
                f'{study.source}: the stock has no fleet "{name}". {suggest(name, model.fleets)}'
            )
    assert accounts is not None  # check has found a price for every player
    economics = study.economics
    length = max(horizons.longest(economics, game.years or economics.years) for game in games.values())
    fishery = Fishery(
        as_stated(model, accounts),
        accounts,
        [],
        future(model, max(length, economics.years, trigger.YEARS), seed),
    )
    if not accounts.solved.all():
        fishery = fishery.take(np.flatnonzero(accounts.solved))

    tables: Tables = {}
    for name, game in games.items():
        found = _one_game(study, name, game, fishery, allocate=not tables.get("allocation"))
        if economics.calibration:
            count = {"step": "calibration", "draws": model.draws, "unsolved": (~accounts.solved).sum()}
            found["solutions"] = [count, *found.get("solutions", [])]
        for stem, rows in found.items():
            tables.setdefault(stem, []).extend(
                rows if stem in UNNAMED else [{"game": name} | r for r in rows]
            )
    if quotas := _quotas(study, fishery):
        tables.setdefault("information", []).extend({"game": keys.PROJECTION} | row for row in quotas)
    # Each of these tables may be passed on alone.
    mark = {"prices": "illustrative"} if economics.illustrative else {}
    return {stem: pd.DataFrame(rows).assign(**mark) for stem, rows in tables.items() if rows}


def _one_game(study: Study, name: str, game: Game, fishery: Fishery, *, allocate: bool) -> Tables:
    economics, place = study.economics, f"{study.source}: {'game' if game is study.game else f'games.{name}'}"
    years = game.years or economics.years
    rate = economics.discount_rate if game.discount_rate is None else game.discount_rate
    accounts = replace(fishery.accounts, discount_rate=rate)
    fishery = replace(fishery, accounts=accounts, players=keys.players(study, game))
    timing: Row = {"years": years, "discount_rate": rate, "discounting": economics.discounting}
    if game.type == "strategies":
        tables = strategies.analyse(fishery, game, study, place, allocate=allocate)
    elif game.type == "dynamic":
        tables = dynamic.analyse(fishery, game, years)
    else:
        tables, timing = steady.analyse(fishery, game, place), dict.fromkeys(timing, np.nan)
    title = game.title or ("The game" if game is study.game else name)
    tables["games"] = [{"title": title, "type": game.type} | timing | tables["games"][0]]
    return tables


def _quotas(study: Study, fishery: Fishery) -> list[Row]:
    """The value of information for the choice among the decision table's constant catches."""
    managed = [name for name, fleet in fishery.model.fleets.items() if fleet.role == "managed"]
    quotas = sorted(set(study.projection.catch))
    if len(quotas) < 2 or not managed or not set(managed) <= set(fishery.accounts.fleets):
        return []
    weights = fishery.accounts.discount(study.economics.years)
    return quota_decision(replace(fishery, players=managed), quotas, weights)
