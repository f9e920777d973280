"""The ICES advice rule for a production model: a percentile of the catch under a hockey stick in F.

F is multiplied once, by the same number in every draw, and goes on wandering. So the catch's spread holds
the doubt in today's F and in its future, and is not that of each draw's own FMSY times its biomass.
"""

from dataclasses import dataclass, replace
from math import ceil

import numpy as np
import pandas as pd

from assess.errors import InputError
from assess.production.continuous.derived import Paths
from assess.production.continuous.inputs import ContinuousInputs
from assess.production.continuous.operating import ContinuousOperatingModel, Moment
from assess.readers.records import INSTANT
from assess.stock.fishing import Plan, Plans, as_before
from assess.stock.future import Future
from assess.stock.loop import Opening, simulate
from assess.stock.operating import Array, Fleet, OperatingModel, catch_shares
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
class _KeepingF:
    """A control under which the recorded fleets fish at so many `times` the F that the last year left.

    In a year with a decided catch, those that managers do not set repeat theirs. Of the first year's, they
    have only `other` left to take.
    """

    other: Array
    times: float = 1.0

    def __call__(self, opening: Opening) -> Plans:
        model = opening.model
        plans = {name: as_before(fleet) for name, fleet in model.fleets.items()}
        if not opening.decided:
            rate, shares = self.times * opening.state.rate, catch_shares(_recorded(model))
            return plans | {name: Plan(rate=rate * share) for name, share in shares.items()}
        if opening.elapsed or not (others := model.fleets_in("other")):
            return plans
        return plans | {name: Plan(self.other * share) for name, share in catch_shares(others).items()}


def _recorded(model: OperatingModel) -> dict[str, Fleet]:
    return model.fleets_in("managed") | model.fleets_in("other")


def ices_advice(study: Study, paths: Paths, stock: ContinuousOperatingModel) -> pd.DataFrame:
    """The table `ices_advice`, from paths as (draws, points) and the stock that they leave."""
    inputs, reference, year = paths.stock, stock.reference, advice_year(study, paths.stock)
    share, end = inputs.managed_share[-1], float(inputs.grid.times[-1])
    other, first = (1 - share) * inputs.recorded[-1], int(end + INSTANT)
    # Indices and effort may run past the catches, so the rule starts where the fitted paths end.
    gone = max(end - first, 0.0) * (end - first > INSTANT)
    late = (paths.F * paths.biomass[:, :-1] * inputs.grid.lengths)[:, inputs.year_points[-1] :].sum(axis=1)
    late *= gone > 0
    last_F = np.exp(paths.log_F[:, -1]) * paths.season.mean(axis=-1)
    start = Moment(paths.biomass[:, -1], rate=last_F * (not inputs.stopped), gone=gone)
    F_sigma = paths.values["F_sigma"]
    model = stock.wandering(first, start, F_sigma)
    decided: list[Array | float | None] = [*study.projection.interim_catch[first - int(inputs.years[-1]) :]]
    if decided:
        decided[0] = np.maximum(np.asarray(decided[0]) - share * late, 0.0)
    fleets = _KeepingF(np.maximum(other - (1 - share) * late, 0.0))
    future = Future.of(model.draws, study.sampler.seed, *b"ices")

    state = start
    for passed in simulate(model, fleets, year - first, future, decided):
        state = passed.after
    closed = not np.any(state.rate)
    # A fishery that has stopped opens again from its last F, since no multiple of zero would do.
    advised = model.wandering(year, replace(state, rate=last_F if closed else state.rate), F_sigma)
    unreported = model.fleets_in("unreported").values()
    multiple = share * sum(np.nan_to_num(fleet.multiple) for fleet in unreported)
    weight = sum(np.where(np.isnan(fleet.multiple), fleet.catch, 0.0) for fleet in unreported)
    status = float(np.median(state.biomass / reference.BMSY))
    pressure = float(np.median(advised.start().rate * (1 + multiple) / reference.FMSY))
    hidden = float(np.median(weight / state.biomass / reference.FMSY))
    hockey = min(1.0, status / TRIGGER) * (status >= CUTOFF)
    rules = {
        "unchanged F": (pressure * (not closed) + hidden, 50.0),
        "FMSY": (1.0, 50.0),
        "hockey stick": (hockey, 50.0),
        "ICES rule": (hockey, PERCENTILE),
    }
    rows, future = [], Future.of(model.draws, study.sampler.seed, year, *b"ices")
    for name, (target, percentile) in rules.items():
        times = max(target - hidden, 0.0) / pressure
        (fished,) = simulate(advised, replace(fleets, times=times), 1, future)
        catch = float(np.percentile(sum(fished.harvest.catch[name] for name in _recorded(model)), percentile))
        rows.append((name, year, status, target, times, percentile, catch, max(catch - other, 0.0)))
    columns = ["rule", "year", "B_BMSY", "F_FMSY", "F_multiple", "percentile", "catch", "managed_catch"]
    return pd.DataFrame(rows, columns=columns)
