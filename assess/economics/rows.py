"""The rows from which the games' tables are made."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from assess.economics.keys import TOTAL
from assess.games.normal_form import TIE
from assess.stock.operating import Array
from assess.summaries import interval

BINS = 30
Row = dict[str, Any]
Tables = dict[str, list[Row]]  # by file stem


def with_total(players: Sequence[str], values: Array) -> Iterator[tuple[str, Array]]:
    """Each player's name with its row of `values`, which is (players, draws), and then their total."""
    yield from zip(players, values, strict=True)
    yield TOTAL, values.sum(axis=0)


def difference(new: Array, old: Array) -> Array:
    """`new` less `old`, but exactly zero where only rounding parts them, so that a tie is not a gain."""
    return np.where(np.abs(new - old) <= TIE * np.abs(old), 0.0, new - old)


def change(values: Array) -> Row:
    """The mean, median and 95% limits of a gain's draws, with the chances that it is above and below zero."""
    known = values[~np.isnan(values)]
    up, down = ((known > 0).mean(), (known < 0).mean()) if known.size else (np.nan, np.nan)
    return interval(values) | {"chance_positive": float(up), "chance_negative": float(down)}


def histograms(payoffs: Array) -> tuple[Array, Array]:
    """The middles of bins that suit all these payoffs, and the share of each one's draws in each bin.

    Draws are the last axis. The far tails are left off.
    """
    low, high = np.nanquantile(payoffs, [0.01, 0.99], axis=-1)
    margin = 0.05 * (high.max() - low.min()) or 0.05 * abs(high.max()) or 1.0
    edges = np.linspace(low.min() - margin, high.max() + margin, BINS + 1)
    counts = np.apply_along_axis(lambda draws: np.histogram(draws, edges)[0], -1, payoffs)
    return (edges[:-1] + edges[1:]) / 2, counts / payoffs.shape[-1]


def distributions(players: Sequence[str], together: Array, apart: Array) -> list[Row]:
    """Rows of payoff_distributions.csv, from payoffs shaped (players, draws)."""
    rows = []
    for player, both in zip(players, np.stack([together, apart], axis=1), strict=True):
        middles, shares = histograms(both)
        for outcome, of_outcome in zip(("cooperation", "noncooperation"), shares, strict=True):
            named = {"player": player, "outcome": outcome}
            rows += [
                named | {"payoff": x, "share": share} for x, share in zip(middles, of_outcome, strict=True)
            ]
    return rows


def gains(players: Sequence[str], together: Array, apart: Array, illegal: Sequence[int] = ()) -> list[Row]:
    """Rows of cooperation.csv: each player's gain and the total, from payoffs shaped (players, draws).

    The total is also given as a percentage, over the draws that had a profit without cooperation. If
    some players are `illegal`, as given by their positions, it is also split into their part and the rest's.
    """
    rows = []
    for (player, new), (_, old) in zip(
        with_total(players, together), with_total(players, apart), strict=True
    ):
        gain = difference(new, old)
        rows.append({"player": player, "quantity": "gain"} | change(gain) | {"draws": gain.size})
        if player == TOTAL and (old > 0).any():
            percent = 100 * gain[old > 0] / old[old > 0]
            rows.append(
                {"player": player, "quantity": "gain_percent"} | change(percent) | {"draws": percent.size}
            )
    if illegal:
        outside = np.isin(np.arange(len(players)), illegal)
        for quantity, group in (("legal_gain", ~outside), ("unreported_gain", outside)):
            gain = difference(together[group].sum(axis=0), apart[group].sum(axis=0))
            rows.append({"player": TOTAL, "quantity": quantity} | change(gain) | {"draws": gain.size})
    return rows
