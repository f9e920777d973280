"""The long run of a stock in continuous time, which its reference points and its steady states share.

Seasonal fishing makes the stock cycle, so its biomass is read at the start of a year, as its history is.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from assess.games.search import last_true, maximise
from assess.production import dynamics
from assess.stock.operating import Array

# The stochastic points are an expansion in the process variance, and past these factors it has broken down.
CORRECTIONS = 0.5, 1.5
ROUNDS, SETTLED = 40, 1e-7  # of Newton's method, whose last step leaves an error of about this squared
REACH = 3  # times the FMSY of a stock with no seasons, within which that with seasons is sought
NO_SEASONS = np.ones((1, 1))


def corrections(r: Array, shape: Any, sd: Array) -> dict[str, Array]:
    """Stochastic over deterministic reference points, by Bordet and Rivest (2014), not yet clipped.

    The formulas are for a shape over one. With any other, the deterministic points stand.
    """
    rate, power, variance = r / shape, shape - 1, np.where(shape > 1, sd**2, 0.0)
    return {
        "MSY": 1 - variance * shape / 2 / (rate * (2 - rate)),
        "BMSY": 1 - variance * (1 + rate * (power - 1) / 2) / (rate * (2 - rate) ** 2),
        "FMSY": 1 - variance * power * (1 - rate) / (rate * (2 - rate) ** 2),
    }


def has_seasons(season: Array) -> bool:
    """Whether F differs between the steps of a year, which are the last axis."""
    return bool(np.ptp(season, axis=-1).any())


@dataclass(frozen=True)
class LongRun:
    """A production curve, with each array as (draws,), and `season` as (draws, steps) with a mean of one.

    Under process error, r and K are those of the curve that passes through the stochastic reference points.
    Those do not quite multiply, and `yield_factor` is MSY over FMSY times BMSY.
    """

    r: Array
    K: Array
    shape: Any
    season: Array
    yield_factor: Array | float = 1.0

    def under_noise(self, sd: Array) -> "LongRun":
        """The mean long run under this process error."""
        factors = {name: x.clip(*CORRECTIONS) for name, x in corrections(self.r, self.shape, sd).items()}
        return replace(
            self,
            r=self.r * factors["FMSY"],
            K=self.K * factors["BMSY"],
            yield_factor=factors["MSY"] / (factors["FMSY"] * factors["BMSY"]),
        )

    def at(self, seasonal: Array, even: Array | float = 0.0) -> tuple[Array, Array, Array]:
        """Biomass at the start of a year, and the yearly catch of a unit of seasonal F and of even F.

        The fishing is a mean F that follows the seasons, beside one that is `even` through the year.
        """
        level = self.K * dynamics.equilibrium(seasonal + even, self.r, self.shape)
        if not has_seasons(self.season):
            return level, level * self.yield_factor, level * self.yield_factor
        cycle = np.exp(self._cycle(seasonal, seasonal + even))
        exposed = level * self.yield_factor
        return level * cycle[0], exposed * (cycle * self.season.T).mean(axis=0), exposed * cycle.mean(axis=0)

    def _cycle(self, seasonal: Array, total: Array) -> Array:
        """Log biomass at the start of each step, less that with no seasons, as (steps, draws)."""
        steps, bend = self.season.shape[1], self.shape - 1
        bend = np.where(np.abs(bend) < 1e-9, 1e-9, bend)
        # How hard the stock is pulled back to its level, a step. An extinct stock has no cycle to find.
        pull = np.maximum(self.r - bend * total, 1e-6 * self.r) / steps
        pushed = seasonal * (self.season.T - 1) / steps
        path, first = np.empty(pushed.shape), np.cumsum(pushed, axis=0).mean(axis=0)
        for _ in range(ROUNDS):
            away, slope = first, 1.0
            for step, push in enumerate(pushed):
                path[step], crowding = away, np.expm1(np.minimum(bend * away, 50))
                away, slope = away - pull * crowding / bend - push, slope * (1 - pull * (1 + crowding))
            change = np.clip((away - first) / (1 - slope), -1, 1)
            if np.abs(change).max() < SETTLED:
                break
            first = first + change
        return path + change

    def reference_points(self) -> dict[str, Array]:
        """MSY, and the biomass and the mean F that give it."""
        rate = self.r / self.shape
        if has_seasons(self.season):
            rate = maximise(lambda F: F * self.at(F)[1], np.zeros_like(rate), REACH * rate)
        biomass, exposed, _ = self.at(rate)
        return {"MSY": rate * exposed, "BMSY": biomass, "FMSY": rate}

    def surplus(self, biomass: Array) -> Array:
        """The yearly catch that would bring a stock back to this biomass at the start of each year."""
        smooth = self.K * dynamics.surplus(biomass / self.K, self.r, self.shape)
        if not has_seasons(self.season):
            return smooth
        most = 4 * np.maximum(smooth / biomass, 0) + self.r
        rate = last_true(lambda F: self.at(F)[0] > biomass, np.zeros_like(most), most, 30)
        return np.where(smooth > 0, rate * self.at(rate)[1], smooth)
