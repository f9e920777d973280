"""The ICES advice rule for a production model: a percentile of the catch under a hockey stick in F.

F is multiplied once, by the same number in every draw, and goes on wandering. So the catch's spread holds
the doubt in today's F and in its future, and is not that of each draw's own FMSY times its biomass.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from math import ceil

import numpy as np
import pandas as pd

from assess.errors import InputError
from assess.notes import Note
from assess.production.continuous.derived import Paths
from assess.production.continuous.inputs import ContinuousInputs
from assess.production.continuous.operating import ContinuousOperatingModel, Moment
from assess.readers.series.records import INSTANT
from assess.stock.fishing import Plan, Plans
from assess.stock.future import Future
from assess.stock.loop import Opening, simulate
from assess.stock.operating import Array, Fleet, OperatingModel, catch_shares
from assess.stock.unmanaged import scenarios, unmanaged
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
            Note(
                "production.advice_year_too_soon",
                key="projection.advice_year",
                source=study.source,
                last_decided=first - 1,
                first=first,
                last=first + FURTHEST,
            )
        )
    return year


@dataclass(frozen=True)
class _KeepingF:
    """A control under which the recorded fleets fish at so many `times` the F that the last year left.

    `unmanaged` has the unreported fleets' plans, and the other fleets' for a year with a decided catch.
    Once so many years have `elapsed`, F goes back to the last catch year's, as in a projection.
    """

    unmanaged: Plans
    even: Collection[str]  # the fleets whose quota is spread over the year, and so needs no cutting to a part
    times: float = 1.0
    elapsed: int | None = None

    def __call__(self, opening: Opening) -> Plans:
        if opening.decided:
            return self.unmanaged
        left, recorded = 1 - opening.state.gone, _recorded(opening.model)
        F = (
            sum(x.effort for x in recorded.values())
            if opening.elapsed == self.elapsed
            else opening.state.rate
        )
        plans = {
            name: plan if plan.catch is None or name in self.even else replace(plan, catch=left * plan.catch)
            for name, plan in self.unmanaged.items()
        }
        return plans | {name: Plan(rate=self.times * F * x) for name, x in catch_shares(recorded).items()}


def _recorded(model: OperatingModel) -> dict[str, Fleet]:
    return model.fleets_in("managed") | model.fleets_in("other")


def _from_the_data(
    paths: Paths, stock: ContinuousOperatingModel, F: Array, *, decided: bool
) -> ContinuousOperatingModel:
    """The stock, with a wandering F, where the rule takes it up.

    Indices and effort may run past the catches, and the rule then starts where the fitted paths end. But the
    fit knew nothing of `decided` catches, so with those it starts as a projection does.
    """
    end = float(paths.stock.grid.times[-1])
    year = int(end + INSTANT)
    start = Moment(paths.biomass[:, -1], rate=F, gone=(end - year) * (end - year > INSTANT))
    if decided:
        year, start = stock.year, stock.start()
    return stock.wandering(year, start, paths.values["F_sigma"])


def ices_advice(study: Study, paths: Paths, stock: ContinuousOperatingModel) -> pd.DataFrame:
    """The table `ices_advice`, from paths as (draws, points) and the stock that they leave."""
    inputs, reference, year = paths.stock, stock.reference, advice_year(study, paths.stock)
    share, decided = inputs.managed_share[-1], study.projection.interim_catch
    other, scenario = (1 - share) * inputs.recorded[-1], scenarios(study.projection.unreported, stock)[0]
    last_F = np.exp(paths.log_F[:, -1]) * paths.season.mean(axis=-1)
    model = _from_the_data(paths, stock, last_F * (not inputs.stopped), decided=bool(decided))
    plans = {n: unmanaged(stock, x, scenario) for n, x in stock.fleets.items() if x.role != "managed"}
    fleets, future = _KeepingF(plans, stock.even), Future.of(model.draws, study.sampler.seed, *b"ices")

    state, waiting = model.start(), replace(fleets, elapsed=len(decided) or None)
    for passed in simulate(model, waiting, year - model.year, future, decided):
        state = passed.after
    closed = not np.any(state.rate)
    # A fishery that has stopped opens again from its last F, since no multiple of zero would do.
    opened = replace(state, rate=last_F if closed else state.rate)
    advised = model.wandering(year, opened, paths.values["F_sigma"])
    multiple, weight, rate = (
        sum(x for name in model.fleets_in("unreported") if (x := getattr(plans[name], part)) is not None)
        for part in ("multiple", "catch", "rate")
    )
    status = float(np.median(state.biomass / reference.BMSY))
    pressure = float(np.median(opened.rate * (1 + share * multiple) / reference.FMSY))
    hidden = float(np.median((weight / state.biomass + rate) / reference.FMSY))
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
