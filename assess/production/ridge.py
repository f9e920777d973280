"""The ridge along which K trades off against r and unreported catch, learnt from a pilot run."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from assess.inference.progress import watching
from assess.inference.settings import SamplerSettings
from assess.operating import Array

PILOT = SamplerSettings(chains=2, draws=100, tune=150, target_accept=0.8, mass_matrix="diagonal")


def pilot(
    walk: Callable[[SamplerSettings, int], tuple[Array, Any]], sampler: SamplerSettings, seed: int
) -> Array:
    """A short run's draws as (draws, values). It is longer before each retry."""
    with watching(None):
        draws, _ = walk(replace(PILOT, draws=PILOT.draws * (1 + sampler.attempt)), seed + 1)
    return draws.reshape(-1, draws.shape[-1])


def place(
    shear: Any, funnel: Any, r: Any, process_sigma: Any, levels: Sequence[Any], xp: Any
) -> tuple[Any, Any]:
    """The ridge's centre in K freed of its bounds, and the log of its width, from what `straighten` found."""
    burden = sum((shear[2 + period] * level for period, level in enumerate(levels)), 1.0)
    centre = funnel[0] + xp.log(burden) - shear[0] * xp.log1p(shear[1] * r)
    return centre, funnel[1] + funnel[2] * xp.log(r) + funnel[3] * xp.log(process_sigma)


def straighten(size: Array, r: Array, process_sigma: Array, levels: Array) -> tuple[Array, Array, Array]:
    """The shear and funnel under which `size`, K freed of its bounds, is nearest to standard normal.

    Also each draw's new coordinate. The ridge narrows as r rises and as process error falls.
    """
    from scipy.optimize import minimize

    moving = levels.std(axis=0) > 1e-9 * levels.mean(axis=0)
    per_typical = np.where(moving, 1 / np.maximum(levels.mean(axis=0), 1e-300), 0.0)
    logs = np.log([r, np.where(process_sigma > 0, process_sigma, 1.0)])
    middle = logs.mean(axis=1)

    def parts(guess: Array) -> tuple[Array, Array, Array]:
        powers, shear = (
            guess[:2],
            np.concatenate([[guess[2], np.exp(guess[3] - middle[0])], guess[4:] * per_typical]),
        )
        off = size - np.log1p(levels @ shear[2:]) + shear[0] * np.log1p(shear[1] * r)
        width = np.exp(powers @ (logs - middle[:, None]))
        centre = np.average(off, weights=width**-2)
        spread = max(float(np.sqrt(np.mean(((off - centre) / width) ** 2))), 1e-9)
        return (
            shear,
            np.array([centre, np.log(spread) - powers @ middle, *powers]),
            (off - centre) / width / spread,
        )

    def misfit(guess: Array) -> float:
        funnel = parts(guess)[1]
        return float(funnel[1] + funnel[2:] @ middle + 0.002 * guess @ guess)

    bounds = [(-1, 0.5), (0, 1 if process_sigma.any() else 0), (0, 3), (-4, 4), *[(0, 50)] * len(moving)]
    first = [0, 0, 1, 0, *np.full(len(moving), 0.3)]
    return parts(minimize(misfit, first, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-5}).x)
