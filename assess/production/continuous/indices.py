"""What a continuous-time stock's indices would read, from its path through each year to come."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from assess.production import indices
from assess.production.continuous.derived import Paths
from assess.production.continuous.operating import Moment
from assess.production.indices import BiomassIndex
from assess.stock.monitoring import IndexErrors, IndexModel
from assess.stock.operating import Array

RECENT = 5  # years with values, from which an index's usual times are taken


@dataclass(frozen=True)
class TimedIndex(BiomassIndex):
    """The geometric mean of an index that is measured at these `times` of each year."""

    times: tuple[float, ...]

    def log_biomass(self, before: Moment, after: Moment) -> Array:
        assert after.path is not None
        points = np.linspace(0, 1, len(after.path))
        weights = [np.interp(self.times, points, unit).mean() for unit in np.eye(len(points))]
        return weights @ after.path


@dataclass(frozen=True)
class CatchRate(IndexModel):
    """A year's catch over its effort, which measures the biomass of the seasons in which the fleet fishes."""

    log_q: Array
    season: Array  # (draws, steps), with a mean of one

    def log_expected(self, before: Moment, after: Moment, ahead: int) -> Array:
        assert after.path is not None
        return self.log_q + np.log((np.exp(after.path[:-1]) * self.season.T).mean(axis=0))


def index_models(paths: Paths, posterior: xr.Dataset, creep_years: float) -> dict[str, IndexModel]:
    """Each index, measured at the times of the latest year that had its usual number of values."""
    stock, seen = paths.stock, paths.stock.observations
    models: dict[str, IndexModel] = {}
    for name, yearly in indices.index_models(stock, paths.values, posterior, creep_years).items():
        chosen = seen.series == stock.series.index(name)
        years, counts = (x[-RECENT:] for x in np.unique(seen.state[chosen], return_counts=True))
        usual = years[counts == np.sort(counts)[len(counts) // 2]][-1]
        times = seen.timing[chosen & (seen.state == usual)]
        # The level holds the creep up to the latest value's time of year, and not up to their mean.
        level = yearly.level + yearly.creep * (times.mean() - yearly.timing)
        errors = (
            yearly.errors if len(times) == 1 else _yearly_errors(paths, chosen, yearly.errors, len(times))
        )
        models[name] = TimedIndex(**vars(replace(yearly, level=level, errors=errors)), times=tuple(times))
    return models


def _yearly_errors(paths: Paths, chosen: np.ndarray, single: IndexErrors, count: int) -> IndexErrors:
    """The errors of a year's mean of several values, which is more precise than any one."""
    residuals = pd.DataFrame(paths.errors()["index"][0][:, chosen].T)
    means = residuals.groupby(paths.stock.observations.state[chosen]).mean()
    return IndexErrors.of(means.to_numpy().T, means.index.to_numpy(), single.sd / np.sqrt(count), single.nu)


def catch_rate_model(paths: Paths, observed: pd.Series) -> CatchRate:
    """The model of catch over effort, from its `observed` values by year."""
    places, log_q = observed.index.to_numpy() - paths.stock.years[0], np.log(paths.values["effort_q"])
    caught, spent = (paths.yearly(x)[:, places] for x in (paths.F * paths.biomass[:, :-1], paths.F))
    residuals = np.log(observed.to_numpy()) - log_q[:, None] - np.log(caught / spent)
    errors = IndexErrors.of(residuals, places, np.sqrt((residuals**2).mean(axis=1)))
    return CatchRate(errors, log_q, paths.relative_season)
