"""A production study's data and options, as the arrays that the equations take."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from assess.components.correlated import Correlated
from assess.components.unreported import History
from assess.components.vectors import Vector, by_series
from assess.inference.observations import index_timing
from assess.stock.operating import Array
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
    known_variance: Array  # of the log index, from its standard error and `added_index_sd`
    changed: Array  # (observations, changes): 1 where that change in catchability has happened to it

    def __len__(self) -> int:
        return len(self.series)


@dataclass(frozen=True)
class ProductionInputs:
    """Catches are by year, in the study's unit of weight. In a PyMC model the arrays may be tensors."""

    options: ProductionKeys
    years: Places  # of the states: each catch year, and the one after
    reported: Array  # the catch that managers set
    other: Array
    recorded: Array  # the sum of those two
    history: History
    design: Array  # (catch years, periods): unreported catch is this times the periods' levels
    series: tuple[str, ...]
    observations: Observations
    vectors: dict[str, Vector]  # `q`, `sigma` and `q_change`, as far as the study has them
    correlated: Correlated | None  # with a logbook's index

    @classmethod
    def of(cls, study: Study, data: xr.Dataset) -> "ProductionInputs":
        """From the data as read. Options that name an index which the data lack do not apply."""
        options = study.model
        assert isinstance(options, ProductionKeys)
        reported = data["catch"].to_numpy().sum(axis=1)
        count = int(np.isfinite(reported).sum())
        reported, other = reported[:count], data["other_catch"].to_numpy()[:count]
        years = np.arange(count + 1) + (int(data["year"][0]) if count else 1)
        series = tuple(map(str, data["series"].to_numpy()))
        timing, index = index_timing(options, data), data["index"].to_numpy().T.copy()
        index[timing > 0, count:] = np.nan  # it would need the catch of a year that has none yet
        which, state = np.nonzero(np.isfinite(index))
        added = options.added_index_sd
        if added is None:
            added = 0.1 if options.jabba else 0.0
        variance = data["index_se"].to_numpy()[state, which] ** 2 + added**2

        vectors, changed = index_vectors(options, series, which, years[state])
        history = History.of(study, years[:-1].astype(float))
        return cls(
            options,
            years,
            reported,
            other,
            reported + other,
            history,
            history.design(reported),
            series,
            Observations(which, state, timing[which], np.log(index[which, state]), variance, changed),
            vectors,
            Correlated.of(data, [series[at] for at in which], list(years[state])),
        )

    @property
    def has_abundance(self) -> bool:
        """Whether any data bear on the stock's size, beyond its catches."""
        return bool(self.series)

    @property
    def scale(self) -> float:
        """The largest recorded catch, which is the unit of biomass for default priors and the accelerator."""
        return float(self.recorded.max(initial=0.0)) or 1.0

    @property
    def log_index_scale(self) -> Array:
        """Each series' mean log."""
        seen, size = self.observations, len(self.series)
        counts = np.maximum(np.bincount(seen.series, minlength=size), 1)
        return np.bincount(seen.series, seen.log_index, size) / counts

    @property
    def last_seen(self) -> int:
        """The last state on which any index value bears."""
        return int((self.observations.state + (self.observations.timing > 0)).max(initial=0))

    def served_by(self, vector: str, label: str) -> NDArray[np.bool_]:
        """Which observations belong to the indices whose `q` or `sigma` has this label."""
        return np.isin(self.observations.series, self.vectors[vector].members(label))


def index_vectors(
    options: ProductionKeys, series: tuple[str, ...], which: Places, years: Places
) -> tuple[dict[str, Vector], Array]:
    """The indices' parameters, and `Observations.changed` for values of these series in these years."""
    changes = [(name, year) for name in series for year in sorted(options.q_changes.get(name, []))]
    changed = np.zeros((len(which), len(changes)))
    for column, (name, year) in enumerate(changes):
        changed[:, column] = (which == series.index(name)) & (years >= year)
    vectors = by_series(series, {"q": options.shared_q, "sigma": options.shared_sigma})
    if changes:
        vectors["q_change"] = Vector.of("q_change", "change", [f"{name} {year}" for name, year in changes])
    return vectors, changed
