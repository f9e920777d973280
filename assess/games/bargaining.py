"""How players who can pay each other share what they earn together."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from math import comb

import numpy as np
from numpy.typing import NDArray

from assess.games.normal_form import TIE, Array

Coalition = tuple[int, ...]


def coalitions(players: int) -> Iterator[Coalition]:
    """All but the empty one and the whole."""
    for size in range(1, players):
        yield from combinations(range(players), size)


def nash_bargain(total: float, fallback: Array) -> Array:
    """Each has its fallback, and an equal part of the surplus."""
    return fallback + (total - fallback.sum()) / len(fallback)


def shapley(worth: Mapping[Coalition, float], players: int) -> Array:
    """What each adds on joining, averaged over every order of joining. `worth` includes the whole."""
    values = np.zeros(players)
    for coalition, value in worth.items():
        weight = 1 / (players * comb(players - 1, len(coalition) - 1))
        for player in coalition:
            rest = tuple(other for other in coalition if other != player)
            values[player] += weight * (value - (worth[rest] if rest else 0.0))
    return values


def content(payoffs: Array, outside: Array) -> NDArray[np.bool_]:
    """Whether payoffs are at least the outside ones, but for rounding."""
    return payoffs >= outside - TIE * np.maximum(np.abs(payoffs), np.abs(outside))


def in_core(payoffs: Array, worth: Mapping[Coalition, Array]) -> NDArray[np.bool_]:
    """For each draw of (player, draw) payoffs, whether no coalition would do better by leaving."""
    stays = np.ones(payoffs.shape[1:], dtype=bool)
    for coalition, value in worth.items():
        stays &= content(payoffs[list(coalition)].sum(axis=0), value)
    return stays
