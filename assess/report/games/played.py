"""One game's saved tables, with the small questions that the brief asks of them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from assess.economics import keys
from assess.notes import Note
from assess.report import names
from assess.report.words import amount, money
from assess.results.results import Results
from assess.study.economics import Game
from assess.study.schema import Study
from assess.summaries import driven

Tables = Mapping[str, pd.DataFrame]
Record = Mapping[str, Any]

OUTCOMES = ("cooperation", "noncooperation", "fallback", "best")
COSTS = ("cost_per_tonne", "cost_per_effort", "fixed_cost")


def rows(tables: Tables, stem: str, **keys: Any) -> pd.DataFrame:
    """The rows of the table `stem` that have these values in these columns; none if the table is absent.

    Values are compared as text, since a name such as "1" can come back from a CSV file as a number.
    """
    table = tables.get(stem, pd.DataFrame(columns=list(keys)))
    matches = [table[key].to_numpy().astype(str) == str(value) for key, value in keys.items()]
    return table[np.all(matches, axis=0)] if keys else table


@dataclass(frozen=True)
class Played:
    """A game as the study wrote it, with its row of games.csv in `about`."""

    study: Study
    tables: Tables
    game: Game
    about: Record

    def rows(self, stem: str, **keys: Any) -> list[Record]:
        """The game's rows of a table that have these values. A table with no column of games is all its."""
        of_game = {"game": self.about["game"]} if "game" in self.tables.get(stem, ()) else {}
        return rows(self.tables, stem, **of_game, **keys).to_dict("records")

    @property
    def players(self) -> list[str]:
        """The players' keys."""
        return keys.players(self.study, self.game)

    @property
    def outside(self) -> list[str]:
        """The players whose catch is unreported, if any others play."""
        poachers = [name for name in self.players if self.study.role(name) == "unreported"]
        return poachers if len(poachers) < len(self.players) else []

    @property
    def measure(self) -> Note:
        """What the payoffs are called."""
        return earnings(self.study, self.players)

    @property
    def counting(self) -> str:
        """The aside that a total includes the players whose catch is unreported, if any do play."""
        return Note("games.counting", fleets=names.fleets(self.study, self.outside)) if self.outside else ""

    @property
    def span(self) -> Note:
        """The time that a payoff covers, as in "over 20 years"."""
        if self.game.type == "steady-state":
            return Note("games.long_run")
        return (
            Note("games.one_year")
            if self.about["years"] == 1
            else Note("games.over_years", years=self.about["years"])
        )

    def money(self, value: float, *, signed: bool = False) -> Note:
        """A sum in the study's currency."""
        return money(value, self.study.economics.currency, signed=signed)

    def gain(self, player: str = keys.TOTAL, quantity: str = "gain") -> Record | None:
        """A row of cooperation.csv."""
        return next(iter(self.rows("cooperation", player=player, quantity=quantity)), None)

    def worst_first(self, players: list[str], room: int) -> list[str]:
        """These players, with the least likely to gain first if there is no `room` for all."""
        if len(players) <= room:
            return players
        return sorted(players, key=lambda name: (self.gain(name) or {}).get("chance_positive", 1))

    def label(self, outcome: str) -> str:
        """The tables' label for "cooperation", "noncooperation", "fallback" or "best". A label is its own."""
        # The first release had no best cell, and its deals were about cooperation.
        return str(self.about.get(outcome, self.about["cooperation"]) if outcome in OUTCOMES else outcome)

    def cell(self, outcome: str) -> list[Record]:
        """The rows of payoffs.csv for one of those outcomes of a strategy game, with the total last."""
        return self.rows("payoffs", strategies=self.label(outcome))

    def words(self, outcome: str) -> str:
        """What the players do in one of those outcomes."""
        if self.game.type != "strategies":
            return Note("games.as_one") if outcome in ("cooperation", "best") else Note("games.each_alone")
        return self.describe(self.cell(outcome)[0]["cell"])

    def describe(self, number: int) -> str:
        """What the players do in the cell with this number."""
        shape = [len(choices) for choices in self.game.strategies.values()]
        return names.outcome(self.study, self.game, list(map(int, np.unravel_index(number - 1, shape))))

    def payoff_rows(self, outcome: str) -> list[Record]:
        """The mean and interval of each player's payoff in an outcome, with their total last."""
        if self.game.type == "strategies":
            return self.cell(outcome)
        if self.game.type == "dynamic":
            return self.rows("dynamic_payoffs", solution=self.label(outcome))
        return self.rows("regimes", regime=self.label(outcome), quantity="profit")

    def payoffs(self, outcome: str) -> list[float]:
        """Each player's expected payoff in an outcome, with their total last."""
        return [row["mean"] for row in self.payoff_rows(outcome)]

    def stock(self, outcome: str) -> str:
        """The median stock that an outcome leaves, to be followed by `scale`."""
        if self.game.type == "strategies":
            return stock_share(self.cell(outcome)[0]["depletion"])
        if self.game.type == "dynamic":
            last = self.rows("dynamic_paths", solution=self.label(outcome))[-1]
            return stock_share(last.get("B_BMSY_end_q50", last["B_BMSY_q50"]))
        return amount(
            self.rows("regimes", regime=self.label(outcome), quantity="stock")[0]["q50"], self.study.unit
        )

    @property
    def scale(self) -> str:
        """What `stock` is a share of, if anything."""
        if self.game.type != "dynamic":
            return Note("games.of_unfished") if self.game.type == "strategies" else ""
        # Earlier releases kept only the stock with which each year began.
        return (
            Note("games.of_BMSY")
            if "B_BMSY_end_q50" in self.tables["dynamic_paths"]
            else Note("games.of_BMSY_early")
        )

    @property
    def few_draws_drive(self) -> bool:
        """Whether any of the game's expected payoffs or gains lies outside its own 95% range."""
        stems = ["cooperation", "payoffs", "dynamic_payoffs", "present_values", "gain_by_horizon", "deal"]
        stems += ["regimes", "regime_changes"] * (self.game.type == "steady-state") + ["illegal_catch"]
        return any(driven(row) for stem in stems for row in self.rows(stem))


def stock_share(share: float) -> Note:
    """A stock as a percentage of some size."""
    if share < 0.005:
        return Note("games.under_one_percent")
    return (
        Note("games.small_share", percent=100 * share) if share < 0.095 else Note("page.share", share=share)
    )


def played(results: Results) -> list[Played]:
    """The study's games of cooperation in order, or none if it has no results for any."""
    return [game for game in _every_game(results) if game.game.type != "sharing"]


def shared(results: Results) -> list[Played]:
    """Its sharing games, in the same way."""
    return [game for game in _every_game(results) if game.game.type == "sharing"]


def _every_game(results: Results) -> list[Played]:
    if "games" not in results.tables:
        return []
    pairs = zip(keys.games(results.study).values(), results.tables["games"].to_dict("records"), strict=True)
    return [Played(results.study, results.tables, game, about) for game, about in pairs]


def has_costs(study: Study, fleets: list[str]) -> bool:
    """Whether any of these fleets has a cost, without which a payoff is only revenue."""
    return any(keys.has(study, fleet, key) for fleet in fleets for key in COSTS)


def earnings(study: Study, fleets: list[str]) -> Note:
    """What these fleets' payoffs are called."""
    return Note("names.profit") if has_costs(study, fleets) else Note("names.revenue")
