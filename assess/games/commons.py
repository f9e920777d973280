"""The linear commons, in closed form: player i earns value[i] × x[i] × (room − Σx − cost[i]).

`value` and `cost` are (players, draws), and so are the x returned. Nobody's x is negative.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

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

    def against_outsiders(
        self, members: Sequence[int], quotas: Array | float = np.inf
    ) -> tuple[Array, Array]:
        """The payoffs, and the room that is left, when these members act as one and the rest act alone.

        There is one equilibrium. In it the coalition fields its best earner, and equals share. Where it must
        mix between two who earn it the same, the payoffs are the expected ones. No outsider's x times the
        room that is left passes its part of `quotas`.
        """
        inside = np.isin(np.arange(len(self.cost)), members)
        quotas = np.broadcast_to(quotas, self.cost.shape)[~inside]
        cost, value, outsiders_cost = self.cost[inside], self.value[inside], self.cost[~inside]

        def choices(left: Array) -> tuple[Array, Array]:
            """The outsiders' x if so much room is to be left, and each member's if it were then fielded."""
            x = np.minimum(np.maximum(left - outsiders_cost, 0.0), quotas / np.maximum(left, 1e-100))
            return x, np.maximum(self.room - x.sum(axis=0) - cost, 0.0) / 2

        def leaves_more(left: Array) -> NDArray[np.bool_]:
            x, alone = choices(left)
            fielded = (
                np.take_along_axis(alone, (value * alone**2).argmax(axis=0)[None], 0) if members else 0 * x
            )
            return self.room - x.sum(axis=0) - fielded[0] > left

        left = last_true(leaves_more, 0 * self.room, self.room)
        (x, alone), payoffs = choices(left), np.zeros(self.cost.shape)
        payoffs[~inside] = self.value[~inside] * x * (left - outsiders_cost)
        if members:
            payoffs[inside] = value * alone**2 * _among_best(value * alone**2)
        return payoffs, left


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
