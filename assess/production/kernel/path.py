"""Depletion year by year, with no process error."""

from math import inf, log

from assess.inference.chains import HOPELESS
from assess.production.kernel import layout as at
from assess.production.kernel.common import jit, option, part
from assess.production.smoother.year import growth
from assess.stock.operating import Array


@jit
def path(inputs: Array, w: Array) -> float:
    """Set the path. Returns zero for a stock that survives its catches."""
    now, free_shape = w[at.THETA, at.INITIAL_DEPLETION], part(inputs, at.PLACES)[at.SHAPE] >= 0
    for t in range(len(part(inputs, at.REFERENCE))):
        if not now > 0:
            # No index warns of extinction after the last observation, so there it is a cliff edge.
            return -inf if t > option(inputs, at.LAST_SEEN) else HOPELESS
        w[at.X, t], w[at.DEPLETION, t] = log(now), now
        w[at.GROWTH, t], w[at.GROWTH_BY_SHAPE, t] = growth(w[at.X, t], now, w[at.THETA, at.SHAPE], free_shape)
        now = now * (1 + w[at.THETA, at.R] * w[at.GROWTH, t]) - w[at.REMOVED, t]
    return 0.0


@jit
def path_back(inputs: Array, w: Array) -> None:
    """Pass the derivatives in the path back to the parameters and the removals."""
    theta, d_theta, d_x, r = w[at.THETA], w[at.D_THETA], w[at.D_X], w[at.THETA, at.R]
    for t in range(len(part(inputs, at.REFERENCE)) - 1, 0, -1):
        d_now, rate = d_x[t] / w[at.DEPLETION, t], w[at.GROWTH, t - 1]
        d_stock = d_now * w[at.DEPLETION, t - 1]
        d_x[t - 1] += d_stock * (1 + r * (theta[at.SHAPE] * rate - 1))
        d_theta[at.R] += d_stock * rate
        d_theta[at.SHAPE] += d_stock * r * w[at.GROWTH_BY_SHAPE, t - 1]
        w[at.D_REMOVED, t - 1] -= d_now
    d_theta[at.INITIAL_DEPLETION] += d_x[0] / theta[at.INITIAL_DEPLETION]
