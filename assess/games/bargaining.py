"""How players who can pay each other share what they earn together."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from math import comb

import numpy as np
from numpy.typing import NDArray

from assess.games.normal_form import TIE, Array

Coalition = tuple[int, ...]


def coalitions(players: int) -> Iterator[Coalition]:
    """Every group that could leave an agreement, as players' positions: all but nobody and everybody."""
    for size in range(1, players):
        yield from combinations(range(players), size)


def nash_bargain(total: float, fallback: Array) -> Array:
    """Each player's part of `total` under Nash bargaining: its fallback plus an equal share of surplus."""
    return fallback + (total - fallback.sum()) / len(fallback)


def shapley(worth: Mapping[Coalition, float], players: int) -> Array:
    """Each player's Shapley value: what it adds on joining a group, averaged over every order of joining.

    `worth` is what each coalition can earn, and must include the coalition of all the players.
    """
    values = np.zeros(players)
    for coalition, value in worth.items():
        weight = 1 / (players * comb(players - 1, len(coalition) - 1))
        for player in coalition:
            rest = tuple(other for other in coalition if other != player)
            values[player] += weight * (value - (worth[rest] if rest else 0.0))
    return values


def content(payoffs: Array, outside: Array) -> NDArray[np.bool_]:
    """Whether each payoff is at least what could be had `outside` the agreement, allowing for rounding."""
    return payoffs >= outside - TIE * np.maximum(np.abs(payoffs), np.abs(outside))


def in_core(payoffs: Array, worth: Mapping[Coalition, Array]) -> NDArray[np.bool_]:
    """Whether no coalition would do better by leaving, for each draw of (players, draws) payoffs.

    `worth` is what each coalition would earn on its own, as (draws,).
    """
    stays = np.ones(payoffs.shape[1:], dtype=bool)
    for coalition, value in worth.items():
        stays &= content(payoffs[list(coalition)].sum(axis=0), value)
    return stays


def sure_equivalent(payoffs: Array, aversion: Array | float) -> Array:
    """The sure sum that a player would take for these payoffs, whose last axis is of draws.

    It is the expected worst of 1 + `aversion` draws (Yitzhaki's extended Gini), so at zero it is the mean.
    Unlike a power utility it allows losses, and it needs no figure for the player's wealth.
    """
    if not np.any(aversion):
        return payoffs.mean(axis=-1)
    above = np.linspace(1, 0, payoffs.shape[-1] + 1) ** (1 + np.asarray(aversion)[..., None])
    return -(np.sort(payoffs, axis=-1) * np.diff(above, axis=-1)).sum(axis=-1)
