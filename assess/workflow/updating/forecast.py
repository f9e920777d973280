"""The table `forecast`: what last year's result foretold, given the catches that were then taken."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from assess.api.sources import Posterior
from assess.evaluation.observe import future_errors
from assess.results.differences import usual_ratio
from assess.results.results import Results
from assess.results.tables import TABLES
from assess.stock.fishing import Plan, Plans, catching
from assess.stock.future import Future
from assess.stock.loop import Opening, Year, simulate
from assess.stock.monitoring import IndexModel, Records
from assess.stock.operating import Array, OperatingModel, State, catch_shares, relative_biomass, relative_rate
from assess.stock.unmanaged import scenarios, unmanaged
from assess.study.evaluation import Conditions
from assess.summaries import interval
from assess.workflow.updating.matching import Matched, last_catch_year

Row = dict[str, Any]


def table(source: Posterior, records: Records, matched: Matched, new: Results) -> pd.DataFrame:
    """A row for each new value of an index that last year had, and for the status in each new whole year.

    `source` is last year's posterior, and `records` are this year's catches and indices.
    """
    model, seed = source.model, source.study.sampler.seed
    is_known = matched.new["catch"].notnull().all("fleet").to_series()
    last = next(year for year in count(model.year) if not is_known.get(year, False)) - 1
    states, years = source.fitted.past_states(source.posterior) | {model.year: model.start()}, []
    # If the old fit had to guess some of its last catch, then its projection cannot be given the true one.
    if last_catch_year(matched.old) + 1 == model.year:
        whole = replace(records, catch=records.catch[: last + 1 - records.first_year])
        taken = _Taken(source, whole, matched.factor)
        years = list(simulate(model, taken, last + 2 - model.year, Future.of(model.draws, seed)))
    # Only the year after the last catch may do without its own.
    reached = years[:-1] if len(records.catch) > last + 1 - records.first_year else years
    states |= {year.opening.year + 1: year.after for year in reached}
    rows, before, indices = [], source.records(), source.indices()
    for name in records.indices:
        if (earlier := matched.renamed.get(name, name)) in indices and earlier in before.indices:
            old, now = _by_year(before, earlier), _by_year(records, name)
            forecasts = _of_index(indices[earlier], old, now, states, model.year, seed, name)
            rows += [{"kind": "index", "series": name} | row for row in forecasts]
    rows += [row for year in years[:-1] for row in _of_status(model, year, new)]
    return pd.DataFrame(rows, columns=list(TABLES["forecast"].columns)).astype({"outside": bool})


def _by_year(records: Records, index: str) -> xr.DataArray:
    values = records.indices[index]
    return xr.DataArray(values, {"year": records.first_year + np.arange(len(values))})


class _Taken:
    """A control for the year loop, which takes the recorded catches, and repeats the last one after them."""

    def __init__(self, source: Posterior, records: Records, factor: float) -> None:
        self.model, self.records, self.factor = source.model, records, factor
        scenario = scenarios(source.study.projection.unreported, self.model)[0]
        hidden = self.model.fleets_in("unreported").items()
        self.unreported = {name: unmanaged(self.model, fleet, scenario) for name, fleet in hidden}

    def __call__(self, opening: Opening) -> Plans:
        model, records = self.model, self.records
        at = min(opening.year - records.first_year, len(records.catch) - 1)
        catch, other = (series[at] / self.factor for series in (records.catch, records.other_catch))
        others = model.fleets_in("other")
        if others and records.other_catch.any():
            shared = {name: Plan(other * share) for name, share in catch_shares(others).items()}
            return self.unreported | catching(model, catch) | shared
        # One record then holds all the reported catch, as a catch at age does.
        shares = catch_shares(model.fleets_in("managed") | others)
        return self.unreported | {name: Plan((catch + other) * share) for name, share in shares.items()}


def _against(found: float, draws: Array) -> Row:
    band = interval(draws)
    outside = bool(found < band["q2.5"] or found > band["q97.5"])
    return {"found": found, "percentile": 100 * float((draws < found).mean()), "outside": outside} | band


def _of_index(
    index: IndexModel,
    old: xr.DataArray,
    new: xr.DataArray,
    states: dict[int, State],
    first: int,
    seed: int,
    name: str,
) -> Iterator[Row]:
    """An index that was standardised again may be on another scale, to which its forecast is moved."""
    scale, seen = usual_ratio(old, new), int(old.dropna("year")["year"][-1])
    errors, rng = index.errors, np.random.default_rng([seed, *name.encode()])
    for year, found in new.dropna("year").to_series().loc[seen + 1 :].items():
        if np.isnan(scale) or year not in states or year + 1 not in states:
            yield {"year": year, "found": found, "outside": False}
            continue
        shocks = (
            rng.standard_t(errors.nu) if np.isfinite(errors.nu).all() else rng.standard_normal(len(errors.sd))
        )
        error = future_errors(errors, shocks[None], year - seen, Conditions())[0]
        expected = index.log_expected(states[year], states[year + 1], year + 1 - first)
        yield {"year": year, "rescaled_by": scale} | _against(found, scale * np.exp(expected + error))


def _of_status(model: OperatingModel, year: Year, new: Results) -> Iterator[Row]:
    """What is found here is this year's median, which is an estimate and not an observation."""
    forecasts = {
        "B_BMSY": relative_biomass(year.biomass, model.reference.BMSY),
        "F_FMSY": relative_rate(year.harvest.total_rate, model.reference.FMSY),
    }
    medians = new.tables["trajectory"].set_index(["quantity", "year"])["q50"]
    for name, draws in forecasts.items():
        if (found := medians.get((name, year.opening.year))) is not None:
            yield {"kind": "status", "series": name, "year": year.opening.year} | _against(found, draws)
