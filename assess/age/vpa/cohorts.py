"""Virtual population analysis: numbers and F at age, worked back from the catches.

Arrays are (draws, years, ages), so that many VPAs run at once.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from assess.age.biology.baranov import mean_survival
from assess.stock.operating import Array


@dataclass(frozen=True)
class Cohorts:
    """The catches and M, and the rule that gives F at the oldest age.

    With `average`, it is `ratio` times the mean F over those ages, and the age before a plus group has the
    same. Without, it is `ratio` times F at the age before, and both together make next year's plus group.
    """

    catch: Array
    M: Array
    plus_group: bool
    ratio: Array  # (draws, 1)
    average: slice | None = None

    @property
    def ruled(self) -> int:
        """How many of the oldest ages take their F from the rule."""
        return 2 if self.plus_group and self.average else 1

    def recent(self, years: int, draws: Any = slice(None)) -> Self:
        """The last `years` of the chosen draws."""
        return replace(
            self, catch=self.catch[draws, -years:], M=self.M[draws, -years:], ratio=self.ratio[draws]
        )

    def with_rule(self, F: Array) -> Array:
        """One year's F, with the oldest ages set by the rule."""
        oldest = self.ratio * F[:, self.average or slice(-2, -1)].mean(axis=1, keepdims=True)
        return np.hstack([F[:, : -self.ruled], *[oldest] * self.ruled])

    def back_calculate(self, last_F: Array) -> tuple[Array, Array]:
        """Numbers and F, from the last year's F at age. Where that F is zero, numbers are unknown: NaN."""
        numbers, F = np.empty(self.catch.shape), np.empty(self.catch.shape)
        younger = self.catch.shape[-1] - 1 - self.plus_group
        with np.errstate(divide="ignore", invalid="ignore"):
            F[:, -1] = last_F
            numbers[:, -1] = self.catch[:, -1] / (last_F * mean_survival(last_F + self.M[:, -1]))
            for year in reversed(range(self.catch.shape[1] - 1)):
                catch, M, left = self.catch[:, year], self.M[:, year], numbers[:, year + 1]
                F[:, year, :younger] = _rate(
                    catch[:, :younger, None], M[:, :younger, None], left[:, 1 : younger + 1]
                )
                if not self.average:
                    ratios = np.hstack([np.ones_like(self.ratio), self.ratio])
                    F[:, year, -2] = _rate(catch[:, -2:], M[:, -2:], left[:, -1], ratios)
                F[:, year] = now = self.with_rule(F[:, year])
                numbers[:, year] = catch / (now * mean_survival(now + M))
                numbers[:, year, :younger] = left[:, 1 : younger + 1] * np.exp(now + M)[:, :younger]
        return numbers, F


def _rate(catch: Array, M: Array, left: Array, ratios: Any = 1.0) -> Array:
    """The F at which the last axis's ages, fished at F times `ratios`, yield `catch` and leave `left`."""
    # Pope's approximation starts Newton's method, which works on logarithms.
    F = np.log1p((catch * np.exp(-M / 2) / ratios).sum(axis=-1) / left)
    caught = F > 0
    F = np.where(caught, F, 1.0)
    for _ in range(50):
        each = F[..., None] * ratios
        Z = each + M
        mean, survival = mean_survival(Z), np.exp(-Z)
        survivors = catch * survival / (each * mean)
        total = survivors.sum(axis=-1)
        elasticity = (survivors * (1 + each * (1 / mean - 1) / Z)).sum(axis=-1) / total
        step = np.where(caught, np.log(total / left) / elasticity, 0.0)
        F = F * np.exp(step)
        if not (np.abs(step) > 1e-7).any():
            break
    return np.where(caught, F, 0 * left)
