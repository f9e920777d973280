"""An age-structured stock with no data, in the steady state that its priors and its fleets' F imply."""

import numpy as np
import xarray as xr

from assess.age.base import Draws, PriorsOnly, count
from assess.age.biology.baranov import mean_survival
from assess.age.biology.fleet_mix import FleetMix
from assess.age.biology.population import Population
from assess.age.biology.recruitment import Recruitment
from assess.age.dynamic import DynamicModel
from assess.notes import Note
from assess.stock.operating import Array
from assess.study.schema import Study


class SteadyModel(PriorsOnly, DynamicModel):
    """Projections start in year 1. `initial_depletion` scales the steady age structure to that SSB / SSB0."""

    @staticmethod
    def read(study: Study) -> xr.Dataset:
        return xr.Dataset()

    def __init__(self, study: Study, data: xr.Dataset) -> None:
        super().__init__(study, data)
        if study.unreported:
            self.complain("age_models.steady_unreported", "unreported")
        self.years = np.array([0, 1])
        self.coords |= {"year": self.years, "age": self.life.ages}
        span = self.settings.fbar_ages
        self.fbar = self.age_slice("model.fbar_ages", span, self.life.ages) if span else None
        self.gears.require("selectivity", "F")
        self.gears.refuse("catch", "share", "index", because=Note("age_models.no_data"))
        self.recruitment = Recruitment.take(self.book, self.settings, scale="SSB0")
        self.book.take("sigma_R", 0.0, closed=True)
        self.book.asked.add("initial_depletion")
        if "initial_depletion" in study.priors:
            self.book.take("initial_depletion", None)
        self.close(self.life.priors, self.gears.priors)
        self.caveats.append(Note("age_models.no_data_at_all"))

    def _steady(self, draws: Draws, stock: Population) -> tuple[FleetMix, Array, Array]:
        """The fleets, F at age and numbers at age."""
        schedule = stock.schedule
        fishery = self.gears.given(self.values(draws), schedule, count(draws), self.fbar)
        F = fishery.rate[:, None] * fishery.pattern(schedule)
        recruits = stock.equilibrium(F)[0]
        if "initial_depletion" in self.priors:
            recruits = draws["initial_depletion"] * draws["SSB0"] / schedule.spawners_per_recruit(F)
        return fishery, F, recruits[:, None] * schedule.survivorship(F)

    def trajectory(self, draws: Draws, stock: Population, rng: np.random.Generator) -> Draws:
        fishery, F, numbers = self._steady(draws, stock)
        ssb = (numbers * stock.schedule.spawning_weight(F)).sum(axis=1)
        return {
            "SSB": np.column_stack([ssb, ssb]),
            "recruits": numbers[:, [0, 0]],
            "Fbar": fishery.rate[:, None] * [1, np.nan],
            "numbers_next": numbers,
        }

    def fishery(self, draws: Draws, stock: Population) -> tuple[FleetMix, dict[str, Array]]:
        fishery, F, numbers = self._steady(draws, stock)
        exposed = numbers * stock.schedule.catch_weight * mean_survival(stock.schedule.natural_mortality + F)
        return fishery, {
            n: fishery.rates[n] * (g.selectivity * exposed).sum(axis=1) for n, g in fishery.gears.items()
        }

    def derive_prior(self, draws: Draws, rng: np.random.Generator) -> Draws:
        return self.derive(draws, rng)
