"""A production study's data and options, as the arrays that the equations take."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from assess.inference.history import History
from assess.inference.observations import index_timing
from assess.operating import Array
from assess.study.production import ProductionKeys
from assess.study.schema import Study

Places = NDArray[np.intp]


@dataclass(frozen=True)
class Observations:
    """One entry for each value of each index."""

    series: Places
    state: Places  # its year, counted from the first
    timing: Array  # the share of that year gone by
    log_index: Array
    known_variance: Array

    def __len__(self) -> int:
        return len(self.series)


@dataclass(frozen=True)
class ProductionInputs:
    options: ProductionKeys
    years: Places  # of the states: each catch year, and the one after
    reported: Array  # the catch that managers set
    other: Array
    history: History
    series: tuple[str, ...]
    observations: Observations

    @classmethod
    def of(cls, study: Study, data: xr.Dataset) -> "ProductionInputs":
        options = study.model
        assert isinstance(options, ProductionKeys)
        reported = data["catch"].to_numpy().sum(axis=1)
        count = int(np.isfinite(reported).sum())
        years = np.arange(count + 1) + (int(data["year"][0]) if count else 1)
        series = tuple(map(str, data["series"].to_numpy()))
        timing, index = index_timing(options.index_timing, series), data["index"].to_numpy().T.copy()
        index[timing > 0, count:] = np.nan  # it would need the catch of a year that has none yet
        which, state = np.nonzero(np.isfinite(index))
        added = options.added_index_sd
        if added is None:
            added = 0.1 if options.preset else 0.0
        variance = data["index_se"].to_numpy()[state, which] ** 2 + added**2
        return cls(
            options,
            years,
            reported[:count],
            data["other_catch"].to_numpy()[:count],
            History.of(study, years[:-1].astype(float)),
            series,
            Observations(which, state, timing[which], np.log(index[which, state]), variance),
        )

    @property
    def recorded(self) -> Array:
        return self.reported + self.other

    @property
    def scale(self) -> float:
        """The unit of biomass in which defaults are set and sampling is done."""
        return float(self.recorded.max(initial=0.0)) or 1.0

    @property
    def log_index_scale(self) -> Array:
        """Each series' mean log."""
        seen, size = self.observations, len(self.series)
        counts = np.maximum(np.bincount(seen.series, minlength=size), 1)
        return np.bincount(seen.series, seen.log_index, size) / counts
