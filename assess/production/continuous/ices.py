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
    """

    unmanaged: Plans
    spread_evenly: Collection[
        str
    ]  # the fleets whose quota needs no cutting to the part of a year that is left
    times: float = 1.0
    restart: int | None = None  # the year, counted from 0, in which F goes back to the last catch year's

    def __call__(self, opening: Opening) -> Plans:
        if opening.decided:
            return self.unmanaged
        recorded, F = _recorded(opening.model), opening.state.rate
        if opening.elapsed == self.restart:
            F = sum(fleet.effort for fleet in recorded.values())
        plans = {name: Plan(rate=self.times * F * share) for name, share in catch_shares(recorded).items()}
        return self._unmanaged_for(1 - opening.state.gone) | plans

    def _unmanaged_for(self, part_of_year: float) -> dict[str, Plan]:
        plans = dict(self.unmanaged)
        for name, plan in self.unmanaged.items():
            if plan.catch is not None and name not in self.spread_evenly:
                plans[name] = replace(plan, catch=part_of_year * plan.catch)
        return plans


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
    year, scenario = advice_year(study, paths.stock), scenarios(study.projection.unreported, stock)[0]
    plans = {
        name: unmanaged(stock, fleet, scenario)
        for name, fleet in stock.fleets.items()
        if fleet.role != "managed"
    }
    control, managed_share = _KeepingF(plans, stock.even), paths.stock.managed_share[-1]
    last_F = np.exp(paths.log_F[:, -1]) * paths.season.mean(axis=-1)
    state = _opening_state(study, paths, stock, control, last_F)
    closed = not np.any(state.rate)
    if closed:  # it opens again from its last F, since no multiple of zero would do
        state = replace(state, rate=last_F)
    status = float(np.median(state.biomass / stock.reference.BMSY))
    scaled, fixed = _pressures(stock, state, plans, managed_share)
    hockey_stick = min(1.0, status / TRIGGER) if status >= CUTOFF else 0.0
    rules = {  # each one's F/FMSY, and its percentile of the catch
        "unchanged F": (fixed if closed else scaled + fixed, 50.0),
        "FMSY": (1.0, 50.0),
        "hockey stick": (hockey_stick, 50.0),
        "ICES rule": (hockey_stick, PERCENTILE),
    }
    model = stock.wandering(year, state, paths.values["F_sigma"])
    future = Future.of(model.draws, study.sampler.seed, year, *b"ices")
    rows, other_catch = [], (1 - managed_share) * paths.stock.recorded[-1]
    for rule, (target, percentile) in rules.items():
        times = max(target - fixed, 0.0) / scaled
        (fished,) = simulate(model, replace(control, times=times), 1, future)
        catch = float(np.percentile(sum(fished.harvest.catch[name] for name in _recorded(model)), percentile))
        rows.append((rule, year, status, target, times, percentile, catch, max(catch - other_catch, 0.0)))
    columns = ["rule", "year", "B_BMSY", "F_FMSY", "F_multiple", "percentile", "catch", "managed_catch"]
    return pd.DataFrame(rows, columns=columns)


def _opening_state(
    study: Study, paths: Paths, stock: ContinuousOperatingModel, control: _KeepingF, last_F: Array
) -> Moment:
    """The stock as the year of the advice starts, after any decided catches and then an unchanged F."""
    decided = study.projection.interim_catch
    model = _from_the_data(paths, stock, last_F * (not paths.stock.stopped), decided=bool(decided))
    future, state = Future.of(model.draws, study.sampler.seed, *b"ices"), model.start()
    years = advice_year(study, paths.stock) - model.year
    for passed in simulate(model, replace(control, restart=len(decided) or None), years, future, decided):
        state = passed.after
    return state


def _pressures(
    stock: ContinuousOperatingModel, state: Moment, plans: Plans, managed_share: float
) -> tuple[float, float]:
    """The median F/FMSY that the rule scales, and that of the unreported catch that it cannot.

    Unreported catch that is a multiple of the managed catch belongs to the first.
    """
    unreported, FMSY = [plans[name] for name in stock.fleets_in("unreported")], stock.reference.FMSY
    multiple = sum(plan.multiple for plan in unreported if plan.multiple is not None)
    catch = sum(plan.catch for plan in unreported if plan.catch is not None)
    rate = sum(plan.rate for plan in unreported if plan.rate is not None)
    scaled, fixed = state.rate * (1 + managed_share * multiple), catch / state.biomass + rate
    return float(np.median(scaled / FMSY)), float(np.median(fixed / FMSY))
