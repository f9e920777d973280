"""Models with a stock that can be projected: its status, reference points and operating model."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from assess import limits
from assess.age.base import PRIOR_DRAWS, AgeStockModel, Draws, count, each_draw
from assess.age.biology.baranov import MAX_F
from assess.age.biology.fleet_mix import FleetMix
from assess.age.biology.gears import Gears
from assess.age.biology.life_history import LifeHistory
from assess.age.biology.population import Population
from assess.age.biology.recruitment import Recruitment
from assess.age.biology.reference import reference_points
from assess.age.operating import AgeOperatingModel, State
from assess.age.tables import steady_tables, thresholds
from assess.components.correlated import Correlated
from assess.components.observation import INDEX, Site, index_site
from assess.components.unreported import History, check_years
from assess.errors import InputError
from assess.inference.observations import Groups, record_indices
from assess.labels import Label, name_of
from assess.notes import Note
from assess.stock.operating import (
    Array,
    Fleet,
    ReferencePoints,
    Role,
    catch_shares,
    relative_biomass,
    relative_rate,
)
from assess.study.age import FLEET_TABLES
from assess.study.priors import Prior
from assess.study.schema import Study

OF_DATA = ("q", "sigma", "catch_sigma", "sigma_catch", "rho_catch", "rho_survey")  # and not of the stock
YOUNG = 3  # year classes
NOTABLE = 0.05  # a share of draws that deserves a caveat


class DynamicModel(AgeStockModel):
    """`years` run one past the last catch, to the year in which projections start."""

    years: Any
    recruitment: Recruitment
    fbar: slice | None
    reported_roles: tuple[Role, ...] = ("managed",)  # whose catch an unreported multiple multiplies

    def __init__(self, study: Study, data: xr.Dataset) -> None:
        super().__init__(study, data)
        self.life = LifeHistory(study, data, self.book)
        self.gears = Gears(study, self.life)
        self.shares: dict[str, float] = {}  # of their group's catch, for the fleets that have one
        if "gear" not in data.coords:
            self.gears.refuse(*FLEET_TABLES, because=Note("age_models.no_catch_at_age"))
        self.gears.refuse("change", because=Note("age_models.only_per_recruit"))
        self.assumptions += self.life.assumptions
        if self.settings.size_limits:
            self.life.check_lengths_known("model.size_limits")
        self.series = [str(name) for name in data["series"].values] if "series" in data.coords else []

    def close(self, *others: Mapping[str, Prior]) -> None:
        super().close(*others)
        self.gears.check_catches(self.values(self.medians()), self.fbar)

    def set_years(self, first: int, last: int) -> None:
        """From the first and last years of catch."""
        check_years(self.study, first, last)
        self.years = np.arange(first, last + 2)
        sampler = self.study.sampler
        if sampler.chains * sampler.draws * len(self.years) * len(self.life.ages) > limits.DRAW_VALUES:
            raise InputError(
                Note(
                    "age_models.too_many_draws",
                    key="sampler",
                    source=self.study.source,
                    most=limits.DRAW_VALUES,
                )
            )
        self.coords |= {"year": self.years, "age": self.life.past_ages}
        self.history = History.of(self.study, self.years[:-1])

    def unreported(self, values: dict[str, Any], reported: Array) -> Any:
        """Unreported catch by year. Arrays of draws need one trailing axis."""
        return self.history.catch(values, self.history.design(reported), column=False) + np.zeros(
            len(reported)
        )

    @cached_property
    def observations(self) -> tuple[Any, Any, Array]:
        """Each index value's series and year, as positions, and its logarithm."""
        index = self.data["index"].transpose("series", "year").to_numpy()
        series, year = np.nonzero(np.isfinite(index))
        return series, year, np.log(index[series, year])

    @property
    def index_site(self) -> Site:
        series, year, _ = self.observations
        return index_site([self.series[at] for at in series], list(self.data["year"].to_numpy()[year]))

    @cached_property
    def correlated(self) -> Correlated | None:
        """The known covariance of the index values, if a logbook gives any."""
        return Correlated.of(self.data, self.index_site.series, self.index_site.years)

    def index_data(self) -> dict[str, tuple[str, Array]]:
        """The index values that a graph takes as data, if there are any: their logs, series and years."""
        if not self.series:
            return {}
        names = "index_series", "index_state", "observed_log_index"
        return {name: ("obs", values) for name, values in zip(names, self.observations, strict=True)}

    @cached_property
    def arrays(self) -> dict[str, Any]:
        """The graph's data as plain arrays, for the equations that serve both the graph and the draws."""
        return {str(name): array.to_numpy() for name, array in self.graph_data().items()}

    @abstractmethod
    def trajectory(self, draws: Draws, stock: Population, rng: np.random.Generator) -> Draws:
        """`SSB`, `Fbar`, `recruits`, `numbers_next`, and whatever else the fit reports."""

    @abstractmethod
    def fishery(self, draws: Draws, stock: Population) -> tuple[FleetMix, dict[str, Array]]:
        """The fleets, and their catches in the last year."""

    def stock(self, draws: Draws) -> Population:
        """Each draw's biology in the years to come, and its stock-recruit curve."""
        size = count(draws)
        schedule = self.life.future(self.values(draws), self.settings.recent_years)
        a, b = self.recruitment.parameters(self.values(draws, 0), schedule.spawners_per_recruit())
        return Population(
            schedule, self.recruitment, each_draw(a, size), each_draw(b, size), draws["sigma_R"]
        )

    def describe(self, draws: Draws, stock: Population) -> Draws:
        """M, and the curve in all its forms."""
        values = self.values(draws, 0)
        forms = self.recruitment.describe(values, stock.schedule.spawners_per_recruit())
        if (M := self.life.mortality(values)) is not None:
            forms["M"] = M
        return {name: each_draw(value, count(draws)) for name, value in forms.items()}

    def start(self, draws: Draws, stock: Population, fishery: FleetMix) -> State:
        """Each draw's state at the start of the year after the last catch, where projections begin."""
        last_F = fishery.rate[:, None] * fishery.pattern(stock.schedule)
        numbers, ages = draws["numbers_next"], stock.schedule.ages
        if (pooled := len(ages) - numbers.shape[1] + 1) > 1:
            # The data's plus group is shared among its ages as lasting fishing would leave it.
            shares = stock.schedule.survivorship(last_F)[:, -pooled:] + 1e-300
            numbers = np.hstack(
                [numbers[:, :-1], numbers[:, -1:] * shares / shares.sum(axis=1, keepdims=True)]
            )
        past = draws["SSB"][:, :-1]
        spawned = tuple(past[:, max(-lag, -past.shape[1])] for lag in range(ages[0] - 1, 0, -1))
        return State(numbers, spawned, last_F)

    def derive(self, draws: Draws, rng: np.random.Generator) -> Draws:
        """The draws with their history, reference points and status added."""
        stock = self.stock(draws)
        draws = draws | self.describe(draws, stock)
        draws |= self.trajectory(draws, stock, rng)
        fishery, _ = self.fishery(draws, stock)
        draws |= reference_points(stock, fishery.pattern(stock.schedule))
        state = self.start(draws, stock, fishery)
        following = (state.numbers * stock.schedule.spawning_weight(state.last_F)).sum(axis=1)
        ssb = np.column_stack([draws["SSB"][:, : len(self.years) - 1], following])
        biomass = relative_biomass(ssb, draws["BMSY"][:, None])
        rate = relative_rate(draws["Fbar"], draws["FMSY"][:, None])
        status = {"B_BMSY": biomass[:, -2], "F_FMSY": rate[:, -2], "B_next": following}
        status["depletion"] = relative_biomass(following, draws["SSB0"])
        return draws | status | {"SSB": ssb, "B_BMSY_t": biomass, "F_FMSY_t": rate}

    def derive_prior(self, draws: Draws, rng: np.random.Generator) -> Draws:
        """Draws from the priors, with whatever follows from them without the data."""
        return draws | self.describe(draws, self.stock(draws))

    def implied(self, rng: np.random.Generator) -> xr.Dataset:
        return self.pack(self.derive_prior(self.from_priors(rng, PRIOR_DRAWS), rng), 1)

    def complete(self, posterior: xr.Dataset, rng: np.random.Generator) -> dict[str, xr.Dataset]:
        draws = self.derive(self.unpack(posterior), rng)
        groups = {"posterior": self.pack(draws, posterior.sizes["chain"]), "prior": self.implied(rng)}
        self.record_observations(groups, draws, rng)
        if "fitted" in groups["posterior"]:
            groups["posterior"] = groups["posterior"].assign_coords(
                groups["observed_data"][INDEX.name].coords
            )
        return groups

    def record_observations(self, groups: Groups, draws: Draws, rng: np.random.Generator) -> None:
        """Add the observed data, their log likelihood and their predictive draws to a fit's groups."""
        if "fitted" in groups["posterior"]:
            record_indices(groups, self.index_site, self.observations[2], rng, self.correlated)

    def findings(self, posterior: xr.Dataset) -> list[Note]:
        draws, caveats = self.unpack(posterior), super().findings(posterior)
        if (draws["FMSY"] >= MAX_F).mean() > NOTABLE:
            caveats.append(Note("age_models.no_peak_in_yield", share=NOTABLE, most=MAX_F))
        if doomed := int((draws["SSB0"] <= 0).sum()):
            caveats.append(Note("age_models.cannot_replace_itself", count=doomed, draws=count(draws)))
        if len(self.years) > 2 and np.median(draws["SSB"].max(axis=1) - draws["SSB0"] / 2) < 0:
            caveats.append(Note("age_models.never_near_unfished"))
        return caveats

    def operating_model(self, posterior: xr.Dataset) -> AgeOperatingModel:
        draws = self.unpack(posterior)
        stock = self.stock(draws)
        fishery, catches = self.fishery(draws, stock)
        state, fleets = self.start(draws, stock, fishery), {}
        for name, gear in fishery.gears.items():
            exposed = (gear.selectivity * state.numbers * stock.schedule.catch_weight).sum(axis=1)
            share = self.shares.get(name, fishery.usual[name] * exposed)
            fleets[name] = Fleet(gear.role, catches[name], fishery.rates[name], share)
        if self.study.unreported:
            hidden = {name: fleet for name, fleet in fleets.items() if fleet.role == "unreported"}
            for name, part in catch_shares(hidden).items():
                yearly = draws["unreported_t"][:, :-1]
                fleets[name] = self.history.carried(hidden[name], part, self.values(draws, 0), yearly, 0)
        learnable = {
            name: draws[name]
            for name, prior in self.priors.items()
            if not prior.fixed and name in draws and name_of(name) not in OF_DATA
        }
        # The youngest year classes are the least well known, and the spawning stock says nothing of them.
        young = {Label("recruits", "age", at): x for at, x in enumerate(state.numbers.T[:YOUNG])}
        return AgeOperatingModel(
            int(self.years[-1]),
            stock,
            replace(fishery, release_mortality=self.study.projection.release_mortality),
            state,
            fleets,
            ReferencePoints(draws["SSB0"], draws["MSY"], draws["BMSY"], draws["FMSY"]),
            learnable | young,
            self.reported_roles,
        )

    def tables(self, posterior: xr.Dataset) -> dict[str, pd.DataFrame]:
        draws = self.unpack(posterior)
        stock = self.stock(draws)
        fishery, _ = self.fishery(draws, stock)
        fishery = replace(fishery, release_mortality=self.study.projection.release_mortality)
        return steady_tables(stock, fishery, self.settings.size_limits) | {
            "thresholds": thresholds(draws, self.settings.thresholds, int(self.years[-1])),
        }
