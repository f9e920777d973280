"""The ICES advice rule for a production model: a percentile of the catch under a hockey stick in F.

F is multiplied once, by the same number in every draw, and goes on wandering. So the catch's spread holds
the doubt in today's F and in its future, and is not that of each draw's own FMSY times its biomass.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import ceil

import numpy as np
import pandas as pd

from assess.errors import InputError
from assess.games.search import last_true
from assess.operating import Array
from assess.production.continuous import equations
from assess.production.continuous.derived import Paths
from assess.production.continuous.inputs import ContinuousInputs
from assess.production.continuous.operating import MOST_F
from assess.readers.records import INSTANT
from assess.study.schema import Study

TRIGGER, CUTOFF, PERCENTILE = 0.5, 0.3, 35.0  # the first two are of BMSY
FURTHEST = 5  # years from the data to the advice


def advice_year(study: Study, stock: ContinuousInputs) -> int:
    """The year that the advice is for. Raises InputError if the study names one that cannot be."""
    first = max(
        ceil(stock.grid.times[-1] - INSTANT), int(stock.years[-1]) + len(study.projection.interim_catch)
    )
    year = study.projection.advice_year or first
    if not first <= year <= first + FURTHEST:
        raise InputError(
            f"{study.source}: projection.advice_year: the data and any interim catches run into {first - 1}. "
            f"Give a year from {first} to {first + FURTHEST}."
        )
    return year


@dataclass(frozen=True)
class _Stock:
    """Draws of log depletion and log F at a time, with the catch so far in its year."""

    paths: Paths
    time: float
    x: Array
    f: Array
    caught: Array

    @property
    def unreported(self) -> tuple[Array, Array]:
        """Its multiple of the recorded catch, and its weight over K, as they were last."""
        pressure, none = self.paths.pressure, 0 * self.paths.F
        return (pressure.multiple + none)[:, -1], (pressure.weight + none)[:, -1]

    def to_year_end(self, times: Array | float, seed: int) -> "_Stock":
        """The stock at the end of its year, with F multiplied by `times`. One seed gives one future."""
        values, season, year = self.paths.values, self.paths.season, int(self.time + INSTANT)
        rng, steps = np.random.default_rng([seed, year, *b"ices"]), season.shape[1]
        x, f, caught, now, (multiple, weight) = self.x, self.f, self.caught, self.time, self.unreported
        for step in range(int((now - year) * steps + INSTANT), steps):
            length = year + (step + 1) / steps - now
            F = np.minimum(times * np.exp(f), MOST_F) * season[:, step]
            caught = caught + length * F * np.exp(x) * values["K"]
            total = F * (1 + multiple) + np.minimum(weight * np.exp(-x), MOST_F)
            shocks, sd = np.sqrt(length) * rng.standard_normal((2, len(x))), values["process_sigma"]
            x = np.maximum(
                x + length * equations.drift(x, total, values["r"], values["shape"], sd) + sd * shocks[0], -50
            )
            f, now = f + values["F_sigma"] * shocks[1], now + length
        return replace(self, time=year + 1.0, x=x, f=f, caught=caught)


def ices_advice(study: Study, paths: Paths, points: Mapping[str, Array]) -> pd.DataFrame:
    """The table `ices_advice`, from paths as (draws, points) and their reference points."""
    inputs, seed, K = paths.stock, study.sampler.seed, paths.values["K"]
    share, year, going = inputs.managed_share[-1], advice_year(study, inputs), float(not inputs.stopped)
    late = (paths.F * paths.biomass[:, :-1] * inputs.grid.lengths)[:, inputs.year_points[-1] :].sum(axis=1)
    time = float(inputs.grid.times[-1])
    stock = _Stock(paths, time, paths.log_depletion[:, -1], paths.log_F[:, -1], late * (time % 1 > INSTANT))
    interim = dict(enumerate(study.projection.interim_catch, int(inputs.years[-1])))
    other = (1 - share) * inputs.recorded[-1]
    while stock.time < year - INSTANT:
        times: Array | float = going
        if (catch := interim.get(int(stock.time + INSTANT))) is not None:
            times = last_true(
                lambda x, stock=stock, catch=catch: stock.to_year_end(x, seed).caught < catch + other,  # type: ignore[misc]
                0 * K,
                MOST_F * np.exp(-stock.f),
            )
            going = float(catch + other > 0)
        stock = stock.to_year_end(times, seed)
        stock = replace(stock, f=stock.f + np.log(np.where(times > 0, times, 1.0)), caught=0 * K)

    multiple, weight = stock.unreported
    status = float(np.median(np.exp(stock.x) * K / points["BMSY"]))
    pressure = float(np.median(np.exp(stock.f) * paths.season.mean(axis=1) * (1 + multiple) / points["FMSY"]))
    hidden = float(np.median(weight * np.exp(-stock.x) / points["FMSY"]))
    hockey = min(1.0, status / TRIGGER) * (status >= CUTOFF)
    rules = {
        "unchanged F": (going * pressure + hidden, 50.0),
        "FMSY": (1.0, 50.0),
        "hockey stick": (hockey, 50.0),
        "ICES rule": (hockey, PERCENTILE),
    }
    rows = []
    for name, (target, percentile) in rules.items():
        times = max(target - hidden, 0.0) / pressure
        catch = float(np.percentile(stock.to_year_end(times, seed).caught, percentile))
        rows.append((name, year, status, target, times, percentile, catch, max(catch - other, 0.0)))
    columns = ["rule", "year", "B_BMSY", "F_FMSY", "F_multiple", "percentile", "catch", "managed_catch"]
    return pd.DataFrame(rows, columns=columns)
