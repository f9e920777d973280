"""A forward catch-at-age model, with the stock-recruit curve inside it and F on a random walk."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from assess.age import surveys
from assess.age.base import Draws, count
from assess.age.biology.baranov import mean_survival
from assess.age.biology.population import Population
from assess.age.catch_at_age.inputs import CatchAtAgeInputs
from assess.inference.model import StockModel
from assess.inference.settings import SamplerSettings
from assess.labels import of_series
from assess.summaries import bands

if TYPE_CHECKING:
    from assess.components.graph import Graph

THINNING = 2  # draws are cheap to make and large to keep


class CatchAtAgeModel(CatchAtAgeInputs):
    """The model's fit, and the tables and forecasts that follow from it."""

    latent = ("log_F", "log_recruits", "log_first_numbers")

    def define(self, graph: "Graph") -> None:
        from assess.age.catch_at_age.graph import define

        define(graph, self)

    def draw(self, sampler: SamplerSettings, seed: int) -> tuple[xr.Dataset, xr.Dataset]:
        # A low-rank mass matrix takes ten times as long to adapt here, and mixes no better.
        longer = replace(sampler, mass_matrix="diagonal", draws=THINNING * sampler.draws)
        posterior, statistics = StockModel.draw(self, longer, seed)
        length = statistics.sizes["draw"] // THINNING
        kept, labels = {"draw": slice(0, THINNING * length, THINNING)}, {"draw": np.arange(length)}
        # A divergence counts even when its draw is not kept.
        diverging = statistics["diverging"].to_numpy()[:, : THINNING * length].reshape(-1, length, THINNING)
        statistics = statistics.isel(kept).assign(diverging=(("chain", "draw"), diverging.any(axis=-1)))
        return posterior.isel(kept).assign_coords(labels), statistics.assign_coords(labels)

    def unpack(self, posterior: xr.Dataset) -> Draws:
        draws = super().unpack(posterior)
        # One prior serves every age.
        spread = draws["catch_sigma"].reshape(count(draws), -1)
        return draws | {"catch_sigma": spread * np.ones(len(self.ages))}

    def trajectory(self, draws: Draws, stock: Population, rng: np.random.Generator) -> Draws:
        found = super().trajectory(draws, stock, rng)
        if self.series:
            series = self.observations[0]
            q, sigma = (self.vectors[name].stack(draws) for name in ("q", "sigma"))
            found |= {
                "fitted": np.log(q)[:, series] + self._log_abundance(draws),
                "fitted_sd": sigma[:, series],
            }
        return found

    def derive_prior(self, draws: Draws, rng: np.random.Generator) -> Draws:
        del draws["catch_sigma"]
        return super().derive_prior(draws, rng)

    def forecast(self, peeled: xr.Dataset, last_year: int) -> dict[str, float] | None:
        """Of the surveys that the refit did not see in the year after its last catch."""
        if (model := self.refit(last_year=last_year)) is None:
            return None
        draws = model.unpack(peeled)
        F, past = model._F(draws), model.life.past(model.values(draws, 2))
        weights = (weight[:, -1:] for weight in surveys.weights(past, F, model.fbar))
        timing = model.data["series_timing"].to_numpy()[:, None]
        alive = draws["numbers"][:, -1:] * np.exp(-timing * model._mortality(draws)[:, -1:])
        seen = (alive * surveys.per_fish(surveys.design(model.data, model.ages), *weights)).sum(axis=-1)
        seen = np.where(surveys.measures(model.data) == "ssb", draws["SSB"][:, -1:], seen)
        return {
            name: float(np.median(np.log(draws[of_series("q", name)] * seen[:, at])))
            for at, name in enumerate(model.series)
            if np.isnan(model.data["index"][-1, at])
        }

    def tables(self, posterior: xr.Dataset) -> dict[str, pd.DataFrame]:
        draws = self.unpack(posterior)
        caught = (draws["numbers"] * draws["F_at_age"] * mean_survival(self._mortality(draws)))[:, :-1]
        reported = caught / np.asarray(self.multiplier(self.values(draws)))[..., None]
        year, age = np.nonzero(self.observed)
        residual = np.log(self.catch[year, age] / reported[:, year, age]) / draws["catch_sigma"][:, age]
        fit = {"year": self.years[year], "age": self.ages[age], "observed": self.catch[year, age]}
        fit |= bands(reported[:, year, age], "fitted_") | {"residual": np.median(residual, axis=0)}
        return super().tables(posterior) | {"catch_fit": pd.DataFrame(fit)}
