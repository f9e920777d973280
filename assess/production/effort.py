"""What a unit of effort catches, in a model whose catch rates creep or are hyperstable."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from assess.notes import Note
from assess.production import dynamics
from assess.stock.operating import Array
from assess.study.priors import Prior
from assess.study.projection import USUAL_YEARS
from assess.study.schema import Study

GONE = -40.0  # the log depletion at which a collapsed stock is left


@dataclass(frozen=True)
class FishingPower:
    """Catch per unit of effort goes as biomass to the power `hyperstability`, and rises by `creep` a year.

    Creep lasts for `years` after the last catch year, which began with a biomass of `last`. By the start of
    the projection it has already run for `elapsed` of them.
    """

    last: Array | float = 1.0
    hyperstability: Array | float = 1.0
    creep: Array | float = 0.0
    years: float = 0
    elapsed: float = 0

    def at(self, biomass: Array, ahead: float) -> Array | float:
        """Catchability at this biomass, `ahead` years after the last catch year, over that year's."""
        crept = (1 + self.creep) ** min(self.elapsed + ahead, self.years)
        if np.all(self.hyperstability == 1):
            return crept
        return crept * np.maximum(biomass / self.last, 1e-30) ** (self.hyperstability - 1)

    def steady(self, effort: Array, others: Array, r: Array, K: Array, shape: Any) -> Array | float:
        """Relative catchability in the steady state under a standard `effort`, beside the rate of `others`.

        Hyperstability gives an effort two steady states or none. This is the larger stock, which is the
        stable one. With none, catchability rises until it has taken the stock.
        """
        unfished = self.at(K, np.inf)
        if np.all(self.hyperstability == 1):
            return unfished
        power, sought = self.hyperstability - 1, np.maximum(effort * unfished, 1e-9 * r)

        def room(x: Array) -> Array:
            return np.maximum(dynamics.surplus(np.exp(x), r, shape) / np.exp(x) - others, 1e-300)

        def log_depletion(rate: Array) -> Array:
            return np.log(np.maximum(dynamics.equilibrium(others + rate, r, shape), np.exp(GONE)))

        # The log of the effort that holds a depletion is concave in x, so Newton's steps never pass its root.
        top = log_depletion(0 * r)
        x = log_depletion(np.minimum(sought * np.exp(power * top), room(GONE + 0 * r) / 2))
        gone = top <= GONE
        for _ in range(60):
            gap = np.log(room(x) / sought) - power * x
            slope = -r * np.exp((shape - 1) * x) / room(x) - power
            gone |= (gap < 0) & ((slope >= 0) | (x <= GONE))
            moved = np.clip(x - gap / np.minimum(slope, -1e-300), GONE, (x + top) / 2)
            x, before = np.where(gone, x, moved), x
            if np.abs(x - before).max() < 1e-12:
                break
        return np.where(gone, unfished * room(GONE + 0 * r) / sought, unfished * np.exp(power * x))


def creep_years(study: Study, last: int) -> int:
    """The years for which creep goes on after the `last` catch year: as stated, or the longest horizon."""
    if study.projection.creep_years is not None:
        return study.projection.creep_years
    games = [game.years or 0 for game in (study.game, *study.games.values()) if game]
    return max(study.economics.years, (study.projection.to or last + USUAL_YEARS + 1) - last, *games)


def future_notes(priors: Mapping[str, Prior], years: int, catch_sd: float) -> list[Note]:
    """Sentences that say how the options in force bear on projections and games."""
    notes = []
    if "creep" in priors:
        notes.append(
            Note(
                "production.creep_goes_on" if years else "production.creep_stops",
                key="projection.creep_years",
                years=years,
            )
        )
    if "hyperstability" in priors:
        notes.append(Note("production.hyperstable_future", key="priors.hyperstability"))
    if catch_sd:
        notes.append(Note("production.exact_future_catches", key="model.catch_sd"))
    return notes
