"""The coordinate of K, which follows the ridge along which K trades off against r and unreported catch.

With K freed of its bounds as u, and the sampler's coordinate as v:

    u = centre + log(1 + Σ c × level) − a × log(1 + d × r × shape^e) + width × v + opening × softplus(v)
    width = exp(f) × r^g × process_sigma^h

Where the prior is on `MSY_ratio`, u is that freed of its bounds, less the log of that ratio over K.

`shear` holds a, d and each period's c, and `funnel` holds centre, f, g, h, opening and e. They are fitted to
each stock after a pilot run. Any values give the same posterior; good ones make it easy to sample.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from assess.inference.progress import watching
from assess.inference.settings import SamplerSettings
from assess.production import forward
from assess.production.inputs import ProductionInputs
from assess.stock.operating import Array
from assess.study.priors import Prior

PILOT = SamplerSettings(chains=2, draws=100, tune=150, target_accept=0.8, mass_matrix="diagonal")
FUNNEL_SIZE = 6
# Steps in K shrink from OPENING, far above the least K that survives, to EDGE_WIDTH × √process_sigma near it.
OPENING, EDGE_WIDTH, EDGE_MARGIN = 0.5, 0.25, 0.2


def pilot(
    walk: Callable[[SamplerSettings, int], tuple[Array, Any]], sampler: SamplerSettings, seed: int
) -> Array:
    """A short run's draws as (draws, values). It is longer before each retry."""
    with watching(None):
        draws, _ = walk(replace(PILOT, draws=PILOT.draws * (1 + sampler.attempt)), seed + 1)
    return draws.reshape(-1, draws.shape[-1])


def _centre(shear: Any, funnel: Any, values: Mapping[str, Any], levels: Sequence[Any], xp: Any) -> Any:
    burden = sum((shear[2 + period] * level for period, level in enumerate(levels)), 1.0)
    return (
        funnel[0]
        + xp.log(burden)
        - shear[0] * xp.log1p(shear[1] * values["r"] * values["shape"] ** funnel[5])
    )


def place(
    v: Any, shear: Any, funnel: Any, values: Mapping[str, Any], levels: Sequence[Any], xp: Any = np
) -> tuple[Any, Any]:
    """K freed of its bounds at the coordinate `v`, and its slope in `v`."""
    width = xp.exp(funnel[1]) * values["r"] ** funnel[2]
    if not isinstance(values["process_sigma"], float):
        width = width * values["process_sigma"] ** funnel[3]
    softplus = xp.logaddexp(0.0, v)
    size = _centre(shear, funnel, values, levels, xp) + width * v + funnel[4] * softplus
    return size, width + funnel[4] * xp.exp(v - softplus)


def learn(
    size: Array,
    levels: Array,
    values: Mapping[str, Any],
    stock: ProductionInputs,
    priors: Mapping[str, Prior],
) -> tuple[Array, Array, Array]:
    """The shear and funnel for a pilot run's draws, and each draw's new coordinate.

    `size` is u, and `levels` are (periods, draws), both in the sampler's units.
    `values` are the same draws as the equations read them.
    """
    moving = levels.std(axis=1) > 1e-9 * levels.mean(axis=1)
    per_typical = np.where(moving, 1 / np.maximum(levels.mean(axis=1), 1e-300), 0.0)
    # A prior on MSY_ratio presses the stock against the edge, so there the draws themselves show where it is.
    unbounded_K = "K" in priors and priors["K"].support == (0, inf)
    if "process_sigma" in priors and unbounded_K and len(stock.reported):
        shear, funnel = _along_edge(size, levels, per_typical, values, stock, priors["r"])
    else:
        shear, funnel = _along_draws(
            size, levels, per_typical, values["r"], values["process_sigma"] + 0 * size
        )
    v = np.zeros(len(size))
    for _ in range(30):  # Newton's method, on a curve that is convex
        reached, slope = place(v, shear, funnel, values, list(levels))
        v -= (reached - size) / slope
    return shear, funnel, v


def _least_K(values: Mapping[str, Any], stock: ProductionInputs) -> Array:
    """The log of the least K, over the largest catch, that survives each draw's removals with no errors."""
    stock = replace(stock, options=stock.options.model_copy(update={"preset": None}))
    low, high = np.full(len(values["r"]), -3.0), np.full(len(values["r"]), 9.0)
    for _ in range(12):
        middle = (low + high) / 2
        alive = np.isfinite(
            forward.log_depletion({**values, "K": stock.scale * np.exp(middle)}, stock)[:, -1]
        )
        low, high = np.where(alive, low, middle), np.where(alive, middle, high)
    return high


def _along_edge(
    size: Array,
    levels: Array,
    per_typical: Array,
    values: Mapping[str, Any],
    stock: ProductionInputs,
    r: Prior,
) -> tuple[Array, Array]:
    """Follow the least K that survives. Near it, a stock with little process error is pinned very tightly.

    A pilot run seldom goes there, so the edge is worked out over the prior of r.
    """
    from scipy.optimize import least_squares

    trial = {**values, "r": r.quantile(np.linspace(0.2, 0.99, len(size))).clip(max=1.5)}
    trial["initial_depletion"] = np.full(len(size), np.median(values["initial_depletion"]))
    least = _least_K(trial, stock)

    def parts(guess: Array) -> tuple[Array, Array]:
        shear = np.concatenate([[guess[1], np.exp(guess[2])], np.exp(guess[4:]) * per_typical])
        return shear, np.array([guess[0], np.log(EDGE_WIDTH), 0, 0.5, OPENING, guess[3]])

    usual = np.array([0, 1, 2, -0.5, *np.full(len(levels), -2.0)])
    best = least_squares(
        lambda guess: np.append(
            _centre(*parts(guess), trial, list(levels), np) - least, 0.01 * (guess - usual)
        ),
        usual,
    )
    shear, funnel = parts(best.x)
    funnel[0] += EDGE_MARGIN + round(float(size[0] - np.log(values["K"][0] / stock.scale)), 6)
    return shear, funnel


def _along_draws(
    size: Array, levels: Array, per_typical: Array, r: Array, process_sigma: Array
) -> tuple[Array, Array]:
    """Make the draws nearest to standard normal. The ridge narrows as r rises and as process error falls."""
    from scipy.optimize import minimize

    logs = np.log([r, np.where(process_sigma > 0, process_sigma, 1.0)])
    middle = logs.mean(axis=1)

    def parts(guess: Array) -> tuple[Array, Array]:
        powers = guess[:2]
        shear = np.concatenate([[guess[2], np.exp(guess[3] - middle[0])], guess[4:] * per_typical])
        off = size - np.log1p(shear[2:] @ levels) + shear[0] * np.log1p(shear[1] * r)
        width = np.exp(powers @ (logs - middle[:, None]))
        centre = np.average(off, weights=width**-2)
        spread = max(float(np.sqrt(np.mean(((off - centre) / width) ** 2))), 1e-9)
        return shear, np.array([centre, np.log(spread) - powers @ middle, *powers, 0, 0])

    def misfit(guess: Array) -> float:
        funnel = parts(guess)[1]
        return float(funnel[1] + funnel[2:4] @ middle + 0.002 * guess @ guess)

    bounds = [(-1, 0.5), (0, 1 if process_sigma.any() else 0), (0, 3), (-4, 4), *[(0, 50)] * len(levels)]
    first = [0, 0, 1, 0, *np.full(len(levels), 0.3)]
    return parts(minimize(misfit, first, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-5}).x)
