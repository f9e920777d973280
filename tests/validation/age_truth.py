"""Simulated age-structured stocks with varied lives and fishing histories, for testing production models."""

import numpy as np
import pandas as pd

AGES = np.arange(1, 41)


def simulate(seed):
    """A table of catch and of an index of spawning biomass, and the true status in its last year."""
    rng = np.random.default_rng([seed, 13])
    M, steepness = np.exp(rng.uniform(np.log(0.08), np.log(0.5))), rng.uniform(0.5, 0.95)
    weight, adult = (1 - np.exp(-M / 1.5 * AGES)) ** 3, 1.1 / M**0.8
    spawning = weight / (1 + np.exp(-(AGES - adult) / 0.7))
    selected = 1 / (1 + np.exp(-(AGES - adult * rng.uniform(0.6, 1.2)) / 0.7))

    def per_recruit(F):
        Z = M + F * selected
        alive = np.exp(Z - np.cumsum(Z))
        alive[-1] /= 1 - np.exp(-Z[-1])
        return alive, alive @ spawning, alive @ (F * selected / Z * (1 - np.exp(-Z)) * weight)

    numbers, unfished, _ = per_recruit(0)
    a, b = 4 * steepness / (5 * steepness - 1), unfished * (1 - steepness) / (5 * steepness - 1)
    rates = M * np.linspace(0.05, 8, 400)
    spawners, yields = np.array([per_recruit(F)[1:] for F in rates]).T
    best = np.argmax((a - b / spawners) * yields)
    BMSY, MSY = (a - b / spawners[best]) * np.array([spawners[best], yields[best]])

    # Fishing builds to a peak and then moves on. The record misses up to its first twenty years.
    years, missed = int(rng.integers(35, 60)), int(rng.integers(0, 21))
    peak = rng.uniform(0.5, 3)
    effort = np.interp(
        range(years + missed),
        [0, rng.uniform(0.4, 0.8) * (years + missed), years + missed],
        [0, peak, peak * rng.uniform(0.15, 1.1)],
    )
    spread, deviation, rows = rng.uniform(0.3, 0.7), 0.0, []
    for F in rates[best] * effort * rng.lognormal(0, 0.15, len(effort)):
        Z, ssb = M + F * selected, numbers @ spawning
        rows.append((numbers @ (F * selected / Z * (1 - np.exp(-Z)) * weight), ssb))
        left, deviation = (
            numbers * np.exp(-Z),
            0.45 * deviation + np.sqrt(1 - 0.45**2) * rng.normal(0, spread),
        )
        numbers = np.array(
            [a * ssb / (b + ssb) * np.exp(deviation - spread**2 / 2), *left[:-2], left[-2:].sum()]
        )
    catch, ssb = np.array(rows[missed:]).T
    index = np.where(np.arange(years) >= years - 30, ssb * rng.lognormal(0, 0.2, years), np.nan)
    truth = {"B_BMSY": ssb[-1] / BMSY, "F_FMSY": catch[-1] / ssb[-1] / (MSY / BMSY), "MSY": 1000 * MSY}
    return pd.DataFrame({"year": 1960 + np.arange(years), "catch": 1000 * catch, "index": index}), truth
