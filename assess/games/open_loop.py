"""Games in which each player commits to a whole plan: a number from 0 to 1 for each period."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from assess.games.normal_form import Array

SWEEPS = 60
SETTLED = 1e-4
STEP = 1e-6


@dataclass(frozen=True)
class OpenLoop:
    """`payoffs` takes plans by (trial, player, period), and gives payoffs by (trial, player)."""

    payoffs: Callable[[Array], Array]
    scale: float  # the size of a typical payoff

    def best_reply(self, plans: Array, group: Sequence[int]) -> Array:
        """The plans after the group climbs from its own to the best joint payoff."""
        from scipy.optimize import minimize

        members = list(group)
        size = plans[members].size

        def loss(flat: Array) -> tuple[float, Array]:
            steps = np.where(flat > 0.5, -STEP, STEP)
            trials = np.repeat(plans[None], size + 1, axis=0)
            moved = flat + np.vstack([np.zeros(size), np.diag(steps)])
            trials[:, members] = moved.reshape(size + 1, len(members), -1)
            values = -self.payoffs(trials)[:, members].sum(axis=1) / self.scale
            return values[0], (values[1:] - values[0]) / steps

        options = {"ftol": 1e-11, "gtol": 1e-6, "maxiter": 200}
        best = minimize(loss, plans[members].ravel(), jac=True, bounds=[(0, 1)] * size, options=options)
        replied = plans.copy()
        replied[members] = best.x.reshape(len(members), -1)
        return replied

    def equilibrium(self, start: Array, groups: Sequence[Sequence[int]]) -> Array:
        """Best replies in turn. They need not settle, so test the answer with `temptation`."""
        plans = start
        for sweep in range(SWEEPS):
            before = plans
            for group in groups:
                # Half steps, once whole ones have had their chance, break cycles.
                plans = plans + (self.best_reply(plans, group) - plans) * (1 if sweep < SWEEPS / 3 else 0.5)
            if np.abs(plans - before).max() < SETTLED:
                break
        return plans

    def search(self, plans: Array, group: Sequence[int]) -> Array:
        """The best reply found from the group's own plans and from a low, a middling and a full one."""
        starts = np.repeat(plans[None], 4, axis=0)
        starts[1:, list(group)] = np.array([0.02, 0.3, 1.0])[:, None, None]
        replies = np.array([self.best_reply(start, group) for start in starts])
        values = self.payoffs(replies)[:, list(group)].sum(axis=1)
        # Among equals, keep the reply nearest to the plans given.
        return replies[np.argmax(values >= values.max() - 1e-7 * self.scale)]

    def temptation(self, plans: Array, group: Sequence[int]) -> float:
        """The most that the group was found to gain by changing its plans."""
        kept, changed = self.payoffs(np.array([plans, self.search(plans, group)]))[:, list(group)].sum(axis=1)
        return max(float(changed - kept), 0.0)
