"""Games in which each player commits to a whole plan: a number from 0 to 1 for each period."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from assess import deadline
from assess.games.normal_form import Array

SWEEPS = 12
ATTEMPTS, CLIMBS = 4, 25
EXACT = 1e-5  # of a typical payoff
SETTLED = 1e-4
STEP = 1e-6


@dataclass(frozen=True)
class OpenLoop:
    """A game in which each player commits at the start to a number from 0 to 1 for every period.

    Plans are (players, periods). `payoffs` takes many at once, as (trials, players, periods), and gives
    (trials, players). A group is the positions of players who act as one.
    """

    payoffs: Callable[[Array], Array]
    scale: float  # the size of a typical payoff
    weights: Array  # each period's part in it

    def best_reply(self, plans: Array, group: Sequence[int]) -> Array:
        """The plans after the group has changed its own to the nearest peak of its joint payoff."""
        from scipy.optimize import minimize

        def placed(flat: Array) -> Array:
            changed = plans.copy()
            changed[list(group)] = flat.reshape(len(group), -1)
            return changed

        def loss(flat: Array) -> tuple[float, Array]:
            value, slopes = self._slopes(placed(flat), group)
            return -value, -slopes.ravel()

        start = plans[list(group)].ravel()
        options = {"ftol": 1e-11, "gtol": 1e-6, "maxiter": 200}
        return placed(minimize(loss, start, jac=True, bounds=[(0, 1)] * start.size, options=options).x)

    def equilibrium(self, start: Array, groups: Sequence[Sequence[int]]) -> tuple[Array, list[float]]:
        """The plans nearest to an equilibrium that were found, and what each group could still gain.

        There may be no exact equilibrium, since a payoff need not be concave in a plan.
        """
        plans = self.stationary(start, groups)
        tried = [(plans, [self.temptation(plans, group) for group in groups])]
        if max(tried[0][1]) > EXACT * self.scale:
            for _ in range(SWEEPS):
                before = plans
                for group in groups:
                    plans = self.best_reply(plans, group)
                if np.abs(plans - before).max() < SETTLED:
                    break
            tried.append((plans, [self.temptation(plans, group) for group in groups]))
        return min(tried, key=lambda attempt: max(attempt[1]))

    def search(self, plans: Array, group: Sequence[int]) -> Array:
        """The plans after the group's best reply, sought from four starts.

        The starts are its own plans, and a low, a middling and a full one.
        """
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

    def _slopes(self, plans: Array, group: Sequence[int]) -> tuple[float, Array]:
        """The group's payoff, and its slope in each of the group's own numbers."""
        members = list(group)
        flat = plans[members].ravel()
        steps = np.where(flat > 0.5, -STEP, STEP)
        trials = np.repeat(plans[None], flat.size + 1, axis=0)
        trials[1:, members] = (flat + np.diag(steps)).reshape(flat.size, len(members), -1)
        values = self.payoffs(trials)[:, members].sum(axis=1) / self.scale
        return values[0], ((values[1:] - values[0]) / steps).reshape(len(members), -1)

    def stationary(self, start: Array, groups: Sequence[Sequence[int]]) -> Array:
        """Where no small change pays. Best replies in turn often circle this point and never reach it."""
        from scipy.optimize import root

        def pull(plans: Array) -> Array:
            slopes = np.empty_like(plans)
            for group in groups:
                slopes[list(group)] = self._slopes(plans, group)[1]
            return slopes / self.weights

        def imbalance(shifted: Array) -> Array:
            # Past a bound, the overshoot balances the pull against it (Robinson's normal map).
            free = shifted.reshape(start.shape) - 1
            return (pull(free.clip(0, 1)) - (free - free.clip(0, 1))).ravel()

        plans, slopes, step = start, pull(start), 0.01
        for _ in range(ATTEMPTS):
            for _ in range(CLIMBS):
                deadline.check()
                moved = (plans + step * slopes).clip(0, 1)
                new = pull(moved)
                if turn := np.linalg.norm(new - slopes):
                    step = min(1.3 * step, 0.7 * float(np.linalg.norm(moved - plans) / turn))
                plans, slopes = moved, new
            free = plans + np.where((plans == 0) | (plans == 1), slopes, 0.0)
            # Shifted, since the solver's differences are relative and plans are often zero.
            options = {"eps": 1e-8, "xtol": 1e-6, "maxfev": 6 * (plans.size + 5)}
            solution = root(imbalance, free.ravel() + 1, options=options)
            if np.abs(solution.fun).max() < SETTLED:
                return (solution.x.reshape(start.shape) - 1).clip(0, 1)
        return plans
