"""A stock that grows and is fished all through the year, ready to project."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from assess.operating import Array, Fishing, Harvest
from assess.production.continuous.equations import growth
from assess.production.operating import ProductionOperatingModel

MOST_F = 5.0  # a year; no fleet finds the last fish
ROUNDS, SETTLED = 60, 1e-10


class ContinuousOperatingModel(ProductionOperatingModel):
    """A rate is the year's mean F. `season` is F in each step over that mean, as (draws, steps)."""

    def __init__(self, *given: Any, season: Array, **keys: Any) -> None:
        super().__init__(*given, **keys)
        self.season, self.max_rate = season, max(MOST_F, self.max_rate)

    def _year(self, start: Array, F: Array) -> tuple[Array, Array]:
        """Log depletion after a year with no process error, and that year's catch for each unit of F."""
        x, exposed, length = start, 0.0, 1 / self.season.shape[1]
        for factor in self.season.T:
            exposed = exposed + factor * np.exp(x)
            r = self.r if self.productivity == 1 else self.r * np.where(x < 0, self.productivity, 1.0)
            grown = x + length * growth(x, r, self.shape)
            # Growth alone never carries a stock across K, though an Euler step that is too long would.
            x = np.where(grown * x < 0, 0.0, grown) - length * F * factor
        return x, exposed * length * self.K

    def step(self, state: Array, fishing: Mapping[str, Fishing], shock: Array) -> tuple[Array, Harvest]:
        plans, start = self._plans(fishing), np.log(state / self.K)

        def sought(exposed: Array) -> dict[str, Array]:
            rates = {
                name: plan.rate + 0 * state
                if plan.catch is None
                else np.minimum(plan.catch / exposed, np.minimum(plan.max_rate, 1e6))
                for name, plan in plans.items()
            }
            met = self.max_rate / np.maximum(sum(rates.values(), 0 * state), self.max_rate)
            return {name: rate * met for name, rate in rates.items()}

        # Catches need more F as F thins the stock. From below, each round rises towards the least F that will
        # do.
        F = sum(
            sought(state * np.exp(np.maximum(growth(start, self.r, self.shape), 0).clip(max=50))).values(),
            0 * state,
        )
        earlier = None
        for _ in range(ROUNDS):
            end, exposed = self._year(start, F)
            rates = sought(exposed)
            gap = sum(rates.values(), 0 * state) - F
            if (np.abs(gap) <= SETTLED * F).all():
                break
            slope = (
                -1.0
                if earlier is None
                else (gap - earlier[1]) / np.where(earlier[0] == F, np.inf, F - earlier[0])
            )
            earlier, F = (F, gap), (F - gap / np.where(slope < -0.01, slope, -1.0)).clip(0, self.max_rate)
        # One shock stands for the year's diffusion, of which the pull towards K has already undone a part.
        pull = np.maximum(self.r * np.exp((self.shape - 1) * (start + end).clip(-50, 2) / 2), 1e-9)
        sd = self.process_sigma * np.sqrt(-np.expm1(-2 * pull) / (2 * pull))
        end = end + sd * shock + self.process_sigma**2 / 2 * np.expm1(-pull) / pull
        catch = {name: rate * exposed for name, rate in rates.items()}
        return self.K * np.exp(np.maximum(end, -200)), Harvest(catch, rates, sum(rates.values(), 0 * state))

    def take(self, draws: NDArray[np.intp]) -> Self:
        chosen = super().take(draws)
        chosen.season = self.season[draws]
        return chosen
