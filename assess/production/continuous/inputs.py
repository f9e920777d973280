"""A continuous-time study's records and options, as arrays on its grid."""

from dataclasses import dataclass
from math import ceil, floor

import numpy as np
import pandas as pd
import xarray as xr

from assess import limits
from assess.components.correlated import Correlated
from assess.components.unreported import History
from assess.components.vectors import Vector
from assess.errors import InputError
from assess.labels import read_label
from assess.notes import Note
from assess.production.continuous.grid import Grid, season_basis
from assess.production.inputs import Observations, Places, ProductionInputs, index_vectors
from assess.readers.series.records import INSTANT, records_of
from assess.stock.operating import Array
from assess.study.production import ProductionKeys
from assess.study.schema import Study

USUAL_STEPS = 4  # a year, with no seasons; docs/validation.md shows what more would change


@dataclass(frozen=True)
class Intervals:
    """Records of catch or of effort. `of_step` is the record that holds each step, or -1."""

    starts: Array
    durations: Array
    logs: Array
    factors: Array  # of their standard deviation
    of_step: Places

    @classmethod
    def of(cls, rows: pd.DataFrame, grid: Grid, fished: Array) -> "Intervals":
        """Those of these rows that have a value above zero, and in which there was fishing."""
        held = grid.covering(rows["time"].to_numpy(), rows["duration"].to_numpy())
        rows = rows[np.isin(np.arange(len(rows)), held[fished > 0]) & (rows["value"] > 0)]
        starts, durations = rows["time"].to_numpy(), rows["duration"].to_numpy()
        of_step = np.where(fished > 0, grid.covering(starts, durations), -1)
        return cls(starts, durations, np.log(rows["value"].to_numpy()), rows["sd_factor"].to_numpy(), of_step)

    def __len__(self) -> int:
        return len(self.logs)

    @property
    def last_steps(self) -> Places:
        """The step with which each record ends."""
        return np.array([np.flatnonzero(self.of_step == place)[-1] for place in range(len(self))], int)


@dataclass(frozen=True)
class ContinuousInputs(ProductionInputs):
    """The yearly catches that it inherits are interpolated where none was recorded, and only set scales."""

    grid: Grid
    knots: int
    fished: Array  # for each step, 0 if the recorded catch was zero, and otherwise 1
    catches: Intervals
    efforts: Intervals
    index_points: Places
    index_factors: Array
    complete: bool  # whether the whole of the last year's catch was recorded

    @classmethod
    def of(cls, study: Study, data: xr.Dataset) -> "ContinuousInputs":
        options, records = study.model, records_of(data)
        assert isinstance(options, ProductionKeys)
        caught, efforts = total_catch(records), records[records["role"] == "effort"]
        series = tuple(map(str, data["series"].to_numpy()))
        seen = records[(records["role"] == "index") & records["series"].isin(series)]
        spans = pd.concat([caught, efforts])
        edges = np.append(spans["time"], spans["time"] + spans["duration"])
        last = ceil((caught["time"] + caught["duration"]).max() - INSTANT)
        years = np.arange(floor(records["time"].min() + INSTANT), last + 1)

        shortest = spans["duration"].min()
        knots = options.season_knots
        if knots is None:
            knots = 0 if shortest > 0.6 else 2 if shortest > 0.3 else 4
        steps = options.steps_per_year or (12 if shortest < 0.1 else 16 if knots else USUAL_STEPS)
        end = max(last, edges.max(), *seen["time"])
        if (count := (end - years[0]) * steps + len(seen)) > limits.STEPS:
            raise InputError(
                Note(
                    "production.too_many_steps",
                    key="model.steps_per_year",
                    source=study.source,
                    count=count,
                    most=limits.STEPS,
                )
            )
        grid = Grid.of(years[0], end, steps, edges, seen["time"].to_numpy())
        closed = caught[caught["value"] == 0]
        fished = (grid.covering(closed["time"].to_numpy(), closed["duration"].to_numpy()) < 0).astype(float)

        yearly = _by_year(caught, grid, years)
        reported, other = yearly["managed"].to_numpy(), (yearly["value"] - yearly["managed"]).to_numpy()
        points = grid.nearest(seen["time"].to_numpy())
        which = np.array([series.index(name) for name in seen["series"]], int)
        state = np.floor(grid.times[points] + INSTANT).astype(int) - years[0]
        variance = seen["se"].to_numpy() ** 2 + (options.added_index_sd or 0.0) ** 2
        ratios = options.preset == "spict" and "sigma" not in {read_label(key)[0] for key in study.priors}
        vectors, changed = index_vectors(options, series, which, years[0] + state)
        if ratios and series:
            del vectors["sigma"]
            vectors["index_ratio"] = Vector.of("index_ratio", "series", series, options.shared_sigma)
        if knots:
            vectors["phi"] = Vector.of("phi", "knot", [str(knot) for knot in range(1, knots)])
        timing = (grid.times[points] - years[0] - state).clip(0)
        history = History.of(study, years[:-1].astype(float))
        return cls(
            *(options, years, reported, other, reported + other, history, history.design(reported), series),
            Observations(which, state, timing, np.log(seen["value"].to_numpy()), variance, changed),
            vectors,
            Correlated.of(data, list(seen["series"]), list(np.floor(seen["time"]).astype(int))),
            grid=grid,
            knots=knots,
            fished=fished,
            catches=Intervals.of(caught, grid, fished),
            efforts=Intervals.of(efforts, grid, fished),
            index_points=points,
            index_factors=seen["sd_factor"].to_numpy(),
            complete=bool(yearly["covered"].iloc[-1] > 0.99),
        )

    @property
    def has_abundance(self) -> bool:
        return bool(self.series or len(self.efforts))

    @property
    def year_points(self) -> Places:
        """The point at which each of `years` starts."""
        return self.grid.nearest(self.years.astype(float))

    @property
    def year_of_step(self) -> Places:
        """Each step's catch year, counted from the first. Any later steps count as the last."""
        return np.searchsorted(self.year_points[1:-1], np.arange(len(self.fished)), side="right")

    @property
    def managed_share(self) -> Array:
        """The part of each year's recorded catch that managers set."""
        return np.divide(
            self.reported, self.recorded, out=np.ones(len(self.reported)), where=self.recorded > 0
        )

    @property
    def intervals(self) -> dict[str, Intervals]:
        """The records of "catch", and of "effort" if there are any."""
        return {"catch": self.catches} | ({"effort": self.efforts} if len(self.efforts) else {})

    @property
    def stopped(self) -> bool:
        """Whether nothing was caught in the last catch year."""
        return not self.fished[slice(*self.year_points[-2:])].any()

    def season(self, log_phi: Array) -> Array:
        """F in each step of a coming year over F without its season, as (..., steps).

        A part of the last catch year that was closed stays so, unless all of it was.
        """
        starts = np.arange(steps := self.grid.steps_per_year) / steps
        fished = self.fished[np.searchsorted(self.grid.times, self.years[-2] + starts + 0.5 / steps) - 1]
        return np.exp(log_phi @ season_basis(starts, self.knots).T) * (fished if fished.any() else 1.0)

    def arrays(self) -> xr.Dataset:
        """What the equations read, and the model's `pm.Data`. An empty array is left out."""
        seen, history, times = self.observations, self.history, self.grid.times
        weights = history.weights[self.year_of_step]
        arrays = {
            "step_length": ("step", self.grid.lengths),
            "step_fished": ("step", self.fished),
            "step_year": ("step", self.year_of_step),
            "season_basis": (("step", "knot"), season_basis(times[:-1], self.knots)),
            "unreported_weight": (("step", "period"), weights * (1 - history.of_reported)),
            "unreported_share": (
                ("step", "period"),
                weights * history.of_reported * self.managed_share[self.year_of_step, None],
            ),
            "index_series": ("obs", seen.series),
            "index_point": ("obs", self.index_points),
            "index_elapsed": ("obs", seen.state + seen.timing),
            "index_factor": ("obs", self.index_factors),
            "index_variance": ("obs", seen.known_variance),
            "index_changed": (("obs", "change"), seen.changed),
            "observed_log_index": ("obs", seen.log_index),
        }
        coords = {
            "time": times,
            "step": times[1:],
            "catch_year": self.years[:-1],
            "obs": np.arange(len(seen)),
        }
        for name, records in self.intervals.items():
            coords[f"{name}_time"] = records.starts
            arrays[f"{name}_steps"] = f"{name}_step", np.flatnonzero(records.of_step >= 0)
            arrays[f"{name}_record"] = f"{name}_step", records.of_step[records.of_step >= 0]
            arrays[f"{name}_factor"] = f"{name}_time", records.factors
            arrays[f"observed_log_{name}"] = f"{name}_time", records.logs
        arrays |= self.correlated.arrays() if self.correlated else {}
        coords |= {v.dim: np.array(v.coordinates) for v in self.vectors.values() if v.dim != "series"}
        coords |= {"period": np.array(history.periods)} if history.periods else {}
        return xr.Dataset({name: array for name, array in arrays.items() if array[1].size}, coords)


def total_catch(records: pd.DataFrame) -> pd.DataFrame:
    """Each interval's whole recorded catch as `value`, and the `managed` part of it."""
    rows = records[records["role"].isin(["catch", "other"])]
    rows = rows.assign(
        managed=rows["value"] * (rows["role"] == "catch"), spread=rows["value"] * rows["sd_factor"]
    )
    total = rows.groupby(["time", "duration"], as_index=False)[["value", "managed", "spread"]].sum()
    return total.assign(sd_factor=total["spread"] / total["value"])


def _by_year(caught: pd.DataFrame, grid: Grid, years: Places) -> pd.DataFrame:
    """Yearly catch, scaled up or interpolated where records are lacking, and the part `covered`."""
    held = grid.covering(caught["time"].to_numpy(), caught["duration"].to_numpy())
    lengths = grid.lengths * (held >= 0)
    steps = caught[["value", "managed"]].iloc[held].mul(lengths / caught["duration"].to_numpy()[held], axis=0)
    year = np.floor(grid.times[:-1] + INSTANT).astype(int)
    yearly = steps.assign(covered=lengths).groupby(year).sum().reindex(years[:-1])
    scaled = yearly[["value", "managed"]].div(yearly["covered"].where(yearly["covered"] > 0), axis=0)
    return scaled.interpolate(limit_direction="both").assign(covered=yearly["covered"])
