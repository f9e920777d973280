"""The formulas of management procedures. An index is (replicates, years), oldest first and with no gaps."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from assess.evaluation.observed import Array, Flags
from assess.study.procedures import LevelAndSlope, ProcedureKeys, Ramp

BUFFER = 0.8
SCORE_WEIGHTS = (0.65, 0.25, 0.10)
SCORE_MULTIPLIERS = np.array([0.25, 0.75, 0.8, 0.85, 0.9, 1.0, 1.05, 1.1, 1.15, 1.2])


def slope(values: Array) -> Array:
    """The least-squares slope along the last axis, for each year."""
    centred = np.arange(values.shape[-1]) - (values.shape[-1] - 1) / 2
    return values @ centred / (centred @ centred)


def two_over_three(index: Array) -> Array:
    """The mean of the last two values over that of the three before."""
    return index[:, -2:].mean(axis=1) / index[:, -5:-2].mean(axis=1)


def itarget(recent: Array, target: float) -> Array:
    """The TAC as a multiple of the reference catch, from the recent index over its past mean."""
    return np.where(recent > 0.8, 0.5 * (1 + (recent - 0.8) / (target - 0.8)), 0.5 * (recent / 0.8) ** 2)


def level_and_slope(index: Array, keys: LevelAndSlope) -> Array:
    """The factor on the TAC, from an index that is scaled to its reference mean."""
    gap = index[:, -3:] @ np.array([1, 2, 3]) / 6 - keys.target
    trend = slope(index[:, -keys.years :])
    below = (
        keys.level_gain if keys.level_gain_below is None else keys.level_gain_below,
        keys.slope_gain if keys.slope_gain_below is None else keys.slope_gain_below,
    )
    return (
        1
        + np.where(gap < 0, below[0], keys.level_gain) * gap
        + np.where(trend < 0, below[1], keys.slope_gain) * trend
    )


def abalone_score(index: Array, reference: Array, percentile: float) -> Array:
    """The Tasmanian score, from 0 to 10, of the last value of `index` against the `reference` years.

    The original rounds the ends of the level's scale to three decimals. That is left out, since it would
    make the score depend on the index's units.
    """

    def measures(values: Array) -> tuple[Array, Array, Array]:
        windows = sliding_window_view(values, 4, axis=1)
        return values, slope(windows) / windows[..., 0], values[:, 1:] / values[:, :-1] - 1

    middles = np.percentile(reference, percentile, axis=1), 0.0, 0.0
    total = np.zeros(len(index))
    for at, (now, past) in enumerate(zip(measures(index[:, -4:]), measures(reference), strict=True)):
        margin = 0.05 * np.ptp(past, axis=1)
        ends = past.min(axis=1) - margin, past.max(axis=1) + margin
        low, high = (end.round(2) for end in ends) if at else ends
        gap = now[:, -1] - middles[at]
        reach = np.maximum(
            np.where(gap < 0, middles[at] - low, high - middles[at]), 1e-9 * np.abs(now[:, -1]) + 1e-300
        )
        total += SCORE_WEIGHTS[at] * (5 + 5 * (gap / reach).clip(-1, 1))
    return total


def score_multiplier(score: Array) -> Array:
    """The factor on the TAC that the whole part of a score picks."""
    return SCORE_MULTIPLIERS[(score + 1e-9).astype(int).clip(0, 9)]


def ramp(status: Array, keys: Ramp) -> Array:
    """F over FMSY on a hockey stick."""
    foot = 0.0 if keys.cliff else keys.cutoff
    rising = ((status - foot) / max(keys.trigger - foot, 1e-300)).clip(0, 1) if keys.trigger > foot else 1.0
    return keys.target * np.where(status >= keys.cutoff, rising, 0.0)


def exploitation(F: Array | float) -> Array:
    """The share of the biomass that an instantaneous F takes."""
    return -np.expm1(-np.asarray(F))


def at_percentile(median: Array, log_sd: Array, percentile: float) -> Array:
    """A percentile of a lognormal catch."""
    from scipy.special import ndtri

    return median * np.exp(ndtri(percentile / 100) * log_sd)


def limited(proposed: Array, base: Array, low: Flags, keys: ProcedureKeys) -> Array:
    """The TAC after the limits on its change from `base`. `low` marks the stocks that seem low."""
    least, most = np.zeros(len(base)), np.full(len(base), np.inf)
    if keys.max_up is not False:
        most = np.where(base > 0, base * (1 + keys.max_up), np.inf)  # or a closed fishery could never reopen
    if keys.max_down is not False:
        least = base * (1 - keys.max_down)
    if keys.max_up_amount is not None:
        most = np.minimum(most, base + keys.max_up_amount)
    if keys.max_down_amount is not None:
        least = np.maximum(least, base - keys.max_down_amount)
    held = proposed.clip(least, most)
    held = np.where(
        np.abs(proposed - base) < np.maximum(keys.min_change * base, keys.min_change_amount), base, held
    )
    applies: dict[str, Flags] = {"always": True, "unless-low": np.logical_not(low), "when-low": low}
    return np.where(applies[keys.limits], held, proposed)
