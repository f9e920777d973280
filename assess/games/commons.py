"""The linear commons, in closed form: player i earns value[i] × x[i] × (room − Σx − cost[i]).

`value` and `cost` are (players, draws), and so are the x returned. Nobody's x is negative.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from assess.games.normal_form import TIE, Array
from assess.games.search import last_true


@dataclass(frozen=True)
class Commons:
    """A shared resource whose return falls in a line with its total use, as in the Gordon-Schaefer model.

    For a fishery, x is a fleet's fishing rate over r, and `room`, as (draws,), is the B/K left if no player
    fishes. `cost` is the B/K at which a fleet breaks even, and `value` turns x times B/K into money.
    """

    room: Array
    value: Array
    cost: Array

    def payoffs(self, x: Array) -> Array:
        """Each player's payoff when the players choose `x`. Both are (players, draws)."""
        return self.value * x * (self.room - x.sum(axis=0) - self.cost)

    def cournot(self) -> Array:
        """The choices at which each is the best reply to the others.

        A player with high costs may stay out.
        """
        return np.maximum(_left(self.room, self.cost) - self.cost, 0.0)

    def sole_owner(self) -> Array:
        """The choices that maximise the total payoff. Only the best earner acts, and equals share."""
        alone = np.maximum(self.room - self.cost, 0.0) / 2
        return alone * _among_best(self.value * alone**2)

    def open_access(self) -> Array:
        """The choices at which the players with the lowest cost have expanded until they earn nothing."""
        gap = np.maximum(self.room - self.cost, 0.0)
        return gap * _among_best(gap)

    def stackelberg(self, leader: int) -> Array:
        """The choices when the leader commits first, and the rest play Cournot in what it leaves."""
        leaders_cost, others = self.cost[leader], np.delete(self.cost, leader, axis=0)
        sums, counts = _cheapest(others)
        # The leader's payoff is a chain of parabolas: its peak is at a vertex, or where a follower quits.
        vertices = (self.room + sums - counts * leaders_cost) / 2
        kinks = self.room + sums[1:] - counts[1:] * np.sort(others, axis=0)
        tried = np.maximum(np.concatenate([vertices, kinks]), 0.0)
        earned = np.array([x * (_left(self.room - x, others) - leaders_cost) for x in tried])
        first = np.take_along_axis(tried, earned.argmax(axis=0)[None], axis=0)[0]
        x = np.maximum(_left(self.room - first, others) - self.cost, 0.0)
        x[leader] = first
        return x

    def coalition(self, members: Sequence[int]) -> Array:
        """The Cournot choices when these members act as one player, and everyone else acts alone.

        There is one equilibrium. In it the coalition may mix between two members who earn it the same, and
        then only one of them is shown.
        """
        inside, draws = np.isin(np.arange(len(self.cost)), members), np.arange(self.cost.shape[1])

        def replies(expected: Array) -> Array:
            x = np.zeros(self.cost.shape)
            x[~inside] = Commons(self.room - expected, self.value[~inside], self.cost[~inside]).cournot()
            alone = np.maximum(self.room - x.sum(axis=0) - self.cost, 0.0) / 2
            fielded = np.where(inside[:, None], self.value * alone**2, -np.inf).argmax(axis=0)
            x[fielded, draws] = alone[fielded, draws]
            return x

        most = np.abs(self.room)
        return replies(last_true(lambda total: replies(total)[inside].sum(axis=0) > total, 0 * most, most))


def _cheapest(cost: Array) -> tuple[Array, Array]:
    """For n from 0 up, the sum of the n lowest costs, and n + 1."""
    sums = np.concatenate([np.zeros((1, cost.shape[1])), np.sort(cost, axis=0).cumsum(axis=0)])
    return sums, np.arange(1.0, len(sums) + 1)[:, None]


def _left(room: Array, cost: Array) -> Array:
    """The room that Cournot players leave. The minimum picks out how many of them are active."""
    sums, counts = _cheapest(cost)
    return ((room + sums) / counts).min(axis=0)


def _among_best(merit: Array) -> Array:
    best = merit >= merit.max(axis=0) * (1 - TIE)
    return best / best.sum(axis=0)
