"""An age-structured production study's data, priors and equations, for its graph and its likelihood."""

from typing import Any

import numpy as np
import xarray as xr

from assess.age.base import Draws, count, each_draw, refuse_unread
from assess.age.biology.baranov import MAX_F, POWER
from assess.age.biology.fleet_mix import FleetMix
from assess.age.biology.population import Population
from assess.age.biology.recruitment import Recruitment, Ricker
from assess.age.biology.schedule import Schedule
from assess.age.dynamic import DynamicModel
from assess.age.production.catches import by_fleet
from assess.age.production.dynamics import SHORTFALL, run
from assess.components.vectors import by_series
from assess.errors import InputError, suggest
from assess.inference.observations import check_timing, index_timing
from assess.labels import of_fleet, of_series
from assess.notes import Note
from assess.readers.series import read_series
from assess.stock.operating import Array
from assess.study.data import Data
from assess.study.fleets import latest_shares
from assess.study.priors import Prior
from assess.study.schema import Study


class AgeProductionInputs(DynamicModel):
    """`catches` are as recorded, as (years, fleets). `hidden` is each fleet's share of unreported catch."""

    @staticmethod
    def read(study: Study) -> xr.Dataset:
        refuse_unread(study, Data.model_fields)
        return read_series(study)

    def __init__(self, study: Study, data: xr.Dataset) -> None:
        super().__init__(study, data)
        fished = data["year"].to_numpy()[data["catch"].notnull().all("fleet")]
        self.set_years(int(fished[0]), int(fished[-1]))
        span = self.settings.fbar_ages
        self.fbar = self.age_slice("model.fbar_ages", span, self.life.ages) if span else None
        self.gears.refuse("F", because=Note("age_models.F_from_catches"))
        self.reported = data["catch"].sel(year=fished).sum("fleet").to_numpy()
        self.roles, self.catches, self.hidden = by_fleet(study, data.sel(year=fished), self.assumptions)
        managed = {
            name: self.catches[:, at] for at, name in enumerate(self.roles) if self.roles[name] == "managed"
        }
        self.shares = latest_shares(managed)
        self._assign_indices()
        self.vectors = by_series(self.series)
        largest = float(self.catches.sum(axis=1).max())
        self.recruitment = Recruitment.take(self.book, self.settings, ssb=15 * largest, scale="SSB0")
        self.book.take("sigma_R", 0.0, closed=True)
        for name in self.series:
            typical = float(f"{float(data['index'].sel(series=name).median()) / (5 * largest):.3g}")
            self.book.take(of_series("q", name), Prior.of("LogNormal", median=typical, sigma=3))
            exact = bool((data["index_se"].where(data["index"].notnull()).sel(series=name) == 0).any())
            self.book.take(
                of_series("sigma", name), Prior.of("LogNormal", median=0.2, sigma=0.75), closed=not exact
            )
        self.close(self.life.priors, self.gears.priors, self.history.priors)
        labelled = [of_series(stem, name) for stem in ("q", "sigma") for name in self.series]
        self.typical = {name: prior.value for name, prior in self.priors.items()}
        self.held = self.held_in_likelihood([*self.recruitment.names, *labelled])
        self.assumptions.append(Note("age_models.began_unfished", year=self.years[0]))
        self.caveats.append(Note("age_models.exact_recruitment"))
        if not self.series:
            self.caveats.append(Note("age_models.no_index"))
        self.survivor = self._surviving_start()

    def _assign_indices(self) -> None:
        """Each index measures the biomass that one fleet can catch."""
        names = list(self.roles)
        claims = [(index, name) for name, fleet in self.study.fleets.items() for index in fleet.index]
        owners = dict(claims)
        for index, name in owners.items():
            if index not in self.series:
                self.complain(
                    "age_models.no_such_index",
                    f"fleets.{name}.index",
                    name=index,
                    hint=suggest(index, self.series),
                )
        if len(owners) < len(claims):
            self.complain("age_models.index_named_twice", "fleets")
        for index in self.series:
            if index not in owners and list(self.roles.values()).count("managed") > 1:
                self.complain("age_models.index_without_fleet", "fleets", name=index)
        self.index_fleet = np.array([names.index(owners.get(index, names[0])) for index in self.series], int)
        check_timing(self.settings.index_timing, self.series, self.study.source)
        self.timing = index_timing(self.settings, self.data)

    @property
    def options(self) -> tuple[int, bool, bool]:
        """For the kernel: the age of recruits, and whether there is a plus group and a Ricker curve."""
        return (
            int(self.life.ages[0]),
            self.life.biology.plus_group,
            isinstance(self.recruitment.curve, Ricker),
        )

    @property
    def scalable(self) -> bool:
        """Whether one parameter sets the stock's size and nothing else."""
        return self.recruitment.names[0] == "steepness"

    def selectivities(
        self, values: dict[str, Any], schedule: Schedule, xp: Any = np
    ) -> list[tuple[Any, Any]]:
        """Each fleet's selectivity at age, with its size limit and without. The default is the first's."""
        first = self.gears.selectivity(next(iter(self.roles)), values, schedule, xp=xp)
        return [self.gears.selectivity(name, values, schedule, first, xp) for name in self.roles]

    def inputs(
        self, values: dict[str, Any], schedule: Schedule, a: Any, b: Any, xp: Any, data: Any = None
    ) -> list[Any]:
        """What `kernel.forward` takes. Arrays of draws need one trailing axis.

        `data` stands in for the study's own arrays, as tensors do in the graph.
        """
        data = data or self.arrays
        R0 = self.recruitment.curve.equilibrium(schedule.spawners_per_recruit(xp=xp)[..., None], a, b, xp)
        start = xp.maximum(R0, 1e-30) * schedule.survivorship(0.0, xp)
        at_age = start, schedule.natural_mortality, schedule.catch_weight, schedule.spawning_weight(0.0, xp)
        each = np.ones(np.broadcast(a, b).shape) if xp is np else np.ones(1)  # every draw gets its own copy
        selectivity = [each * limited for limited, _ in self.selectivities(values, schedule, xp)]
        catches = each[..., None] * data["recorded_catch"]
        if self.study.unreported:
            hidden = self.history.catch(values, data["unreported_design"], column=False)
            catches = catches + (each * hidden)[..., None] * self.hidden
        curve = xp.concatenate([each * a, each * b], axis=-1)
        return [*(each * part for part in at_age), xp.stack(selectivity, axis=-2), catches, curve]

    def graph_data(self) -> xr.Dataset:
        arrays: dict[str, Any] = {
            "recorded_catch": (("catch_year", "gear"), self.catches),
            **self.index_data(),
        }
        if self.study.unreported:
            arrays["unreported_design"] = ("catch_year", "period"), self.history.design(self.reported)
        if self.series:
            series, year, _ = self.observations
            arrays["index_variance"] = "obs", self.data["index_se"].to_numpy()[year, series] ** 2
            arrays |= self.correlated.arrays() if self.correlated else {}
            arrays["index_gear"] = "obs", self.index_fleet[series]
            if self.timing.any():
                arrays["index_timing"] = "obs", self.timing[series]
        coords = {
            "catch_year": self.years[:-1],
            "gear": list(self.roles),
            "period": list(self.history.periods),
        }
        return xr.Dataset(arrays, {dim: labels for dim, labels in coords.items() if len(labels)})

    def log_biomass(self, inputs: list[Any], numbers: Any, F: Any, xp: Any, data: Any = None) -> Any:
        """The log of the biomass that each index value measures. `data` is as for `inputs`."""
        data = data or self.arrays
        year, (_, M, weight, _, selectivity, *_) = data["index_state"], inputs
        fish = numbers[..., year, :] * weight[..., None, :] * selectivity[..., data["index_gear"], :]
        if "index_timing" in data:
            Z = M[..., None, :] + F[..., xp.minimum(year, F.shape[-2] - 1), :] @ selectivity
            fish = fish * xp.exp(-data["index_timing"][:, None] * Z)
        return xp.log(fish.sum(axis=-1) + 1e-100)

    @staticmethod
    def penalty(F: Any) -> Any:
        """For catch that the stock could not supply."""
        return (((F / MAX_F) ** POWER / SHORTFALL) ** 2).sum(axis=(-2, -1)) / 2

    def simulate(self, draws: Draws, stock: Population) -> tuple[list[Array], Array, Array]:
        """The kernel's inputs, numbers (draws, years + 1, ages) and F (draws, years, fleets)."""
        inputs = self.inputs(self.values(draws), stock.schedule, stock.a[:, None], stock.b[:, None], np)
        options = self.options
        runs = [run("forward", row, options) for row in zip(*inputs, strict=True)]
        return inputs, np.stack([numbers for numbers, _ in runs]), np.stack([F for _, F in runs])

    def log_least(self, steepness: float, near: float = 0.0) -> float:
        """The log of the least R0 or SSB0 that supplies the catches, with other priors at their medians."""
        values = self.typical | {"steepness": np.array([steepness]), self.recruitment.names[1]: np.exp(near)}
        schedule = self.life.future(values)
        a, b = self.recruitment.parameters(values, schedule.spawners_per_recruit())
        return near + run("smallest", self.inputs(values, schedule, a, b, np), self.options)[0][0]

    def _surviving_start(self) -> dict[str, float]:
        """The curve's size at the lowest of some high quantiles under which the stock bears its catches."""
        levels = np.array([0.5, 0.8, 0.95, 0.99, 0.999])
        draws = {name: np.repeat(value, len(levels)) for name, value in self.medians().items()}
        first, second = self.recruitment.names
        rises = second in ("R0", "SSB0")
        draws[first] = self.priors[first].quantile(levels)
        draws[second] = self.priors[second].quantile(levels if rises else 1 - levels)
        if "M" in self.priors:
            draws["M"] = self.priors["M"].quantile(levels)
        peak = self.simulate(draws, self.stock(draws))[2].max(axis=(1, 2))
        if not peak.min() < MAX_F / 2:
            raise InputError(
                Note(
                    "age_models.cannot_survive",
                    key="priors",
                    source=self.study.source,
                    parameter=second if rises else first,
                )
            )
        best = int(np.argmax(peak < 0.3) if peak.min() < 0.3 else peak.argmin())
        return {name: float(draws[name][best]) for name in (first, second, "M") if name in draws and best}

    def by_observation(self, draws: Draws, stem: str) -> Array:
        """The draws of `q` or `sigma` that serve each index value, as (draws, observations)."""
        return self.vectors[stem].stack(draws)[:, self.observations[0]]

    def spread(self, draws: Draws) -> Array:
        """The standard deviation of the log of each index value, as (draws, observations)."""
        series, year, _ = self.observations
        return np.hypot(self.by_observation(draws, "sigma"), self.data["index_se"].to_numpy()[year, series])

    def fishery(self, draws: Draws, stock: Population) -> tuple[FleetMix, dict[str, Array]]:
        size, values = count(draws), self.values(draws)
        both = zip(self.roles.items(), self.selectivities(values, stock.schedule), strict=True)
        gears = {name: self.gears.gear(role, selectivity, size) for (name, role), selectivity in both}
        hidden = each_draw(self.unreported(values, self.reported)[..., -1], size)
        catches = {name: self.catches[-1, at] + hidden * self.hidden[at] for at, name in enumerate(gears)}
        biomass = draws["numbers_next"] * stock.schedule.catch_weight
        usual = {
            name: self.shares.get(name, 0.0) / ((gear.selectivity * biomass).sum(axis=1) + 1e-300)
            for name, gear in gears.items()
        }
        return FleetMix.of(
            gears, {name: draws[of_fleet("F", name)] for name in gears}, self.fbar, usual
        ), catches
