"""A stock's biology at each age, and what a recruit yields and spawns under it."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from assess.age.biology.baranov import mean_survival

AT_AGE = (
    "natural_mortality",
    "stock_weight",
    "catch_weight",
    "maturity",
    "f_before_spawning",
    "m_before_spawning",
)


def _some(part: Any) -> bool:
    return not np.isscalar(part) or part != 0


@dataclass(frozen=True)
class Schedule:
    """Arrays or tensors with ages on the last axis, and draws or years before it."""

    ages: Any
    plus_group: bool
    natural_mortality: Any
    stock_weight: Any
    catch_weight: Any
    maturity: Any
    f_before_spawning: Any = 0.0
    m_before_spawning: Any = 0.0
    length: Any = None
    length_cv: float = 0.0

    def spawning_weight(self, F: Any, xp: Any = np) -> Any:
        """Spawning biomass for each fish alive at the start of the year."""
        weight = self.stock_weight * self.maturity
        if _some(self.m_before_spawning):
            weight = weight * xp.exp(-self.natural_mortality * self.m_before_spawning)
        return weight * xp.exp(-F * self.f_before_spawning) if _some(self.f_before_spawning) else weight

    def survivorship(self, F: Any, xp: Any = np) -> Any:
        """Numbers at age for each recruit, in a steady state."""
        Z = self.natural_mortality + F
        gathers = self.plus_group * (self.ages == self.ages[-1])
        return xp.exp(Z - xp.cumsum(Z, axis=-1)) / (1 - xp.exp(-Z) * gathers)

    def spawners_per_recruit(self, F: Any = 0.0, xp: Any = np) -> Any:
        """The spawning biomass that one recruit gives over its life, under this yearly F at age."""
        return (self.survivorship(F, xp) * self.spawning_weight(F, xp)).sum(axis=-1)

    def per_recruit(self, F: Any) -> tuple[Any, Any]:
        """The yield and the spawning biomass that one recruit gives over its life, under this F at age."""
        alive = self.survivorship(F)
        caught = alive * F * mean_survival(self.natural_mortality + F) * self.catch_weight
        return caught.sum(axis=-1), (alive * self.spawning_weight(F)).sum(axis=-1)

    def take(self, draws: Any) -> Self:
        """The chosen draws. What has no axis of draws is the same in all."""
        arrays = {name: getattr(self, name) for name in (*AT_AGE, "length")}
        return replace(self, **{name: array[draws] for name, array in arrays.items() if np.ndim(array) > 1})
