"""The age-structured production model: catches by fleet drive a stock whose recruitment has no noise."""

from typing import TYPE_CHECKING, Self

import numpy as np
import xarray as xr

from assess.age.base import Draws
from assess.age.biology.population import Population
from assess.age.dynamic import NOTABLE
from assess.age.indices import AgeIndex
from assess.age.production.inputs import AgeProductionInputs
from assess.age.production.likelihood import least_squares
from assess.errors import InputError
from assess.inference.profile import Likelihood
from assess.labels import of_fleet, of_series
from assess.notes import Note
from assess.stock.monitoring import IndexModel, fitted_errors

if TYPE_CHECKING:
    from assess.components.coordinates import Coordinates
    from assess.components.graph import Graph


class AgeProductionModel(AgeProductionInputs):
    """The model's fit, and the history, profiles and refits that follow from it."""

    def define(self, graph: "Graph") -> "Coordinates | None":
        from assess.age.production.graph import define

        return define(graph, self)

    def trajectory(self, draws: Draws, stock: Population, rng: np.random.Generator) -> Draws:
        inputs, numbers, F = self.simulate(draws, stock)
        _, _, _, spawning, selectivity, catches, _ = inputs
        rate = F.sum(axis=-1) if self.fbar is None else (F @ selectivity[..., self.fbar]).mean(axis=-1)
        series = {"Fbar": rate} | (
            {"unreported_t": (catches - self.catches).sum(axis=-1)} if self.study.unreported else {}
        )
        series = {
            name: np.pad(values, ((0, 0), (0, 1)), constant_values=np.nan) for name, values in series.items()
        }
        series |= {of_fleet("F", name): F[:, -1, at] for at, name in enumerate(self.roles)}
        series |= {"SSB": (numbers * spawning[:, None]).sum(axis=-1), "recruits": numbers[..., 0]}
        series["numbers_next"] = numbers[:, -1]
        if self.series:
            series["fitted"] = np.log(self.by_observation(draws, "q")) + self.log_biomass(
                inputs, numbers, F, np
            )
            series["fitted_sd"] = self.spread(draws)
        return series

    def derive_prior(self, draws: Draws, rng: np.random.Generator) -> Draws:
        return self.derive(draws, rng)

    def findings(self, posterior: xr.Dataset) -> list[Note]:
        caveats = super().findings(posterior)
        if (posterior["Fbar"].max("year") > 1.8).mean() > NOTABLE:
            caveats.append(Note("age_models.F_at_ceiling"))
        return caveats

    def index_models(self, posterior: xr.Dataset) -> dict[str, IndexModel]:
        draws, (series, year, observed) = self.unpack(posterior), self.observations
        biology, models = self.stock(draws).schedule, {}
        gears = self.selectivities(self.values(draws), biology)
        for at, name in enumerate(self.series):
            per_fish = (
                draws[of_series("q", name)][:, None] * biology.catch_weight * gears[self.index_fleet[at]][0]
            )
            errors = fitted_errors(posterior, series == at, observed, year)
            models[name] = AgeIndex(errors, per_fish, float(self.timing[at]), biology)
        return dict(models)

    def likelihood(self, posterior: xr.Dataset) -> Likelihood | None:
        return least_squares(self, self.unpack(posterior))

    def forecast(self, peeled: xr.Dataset, last_year: int) -> dict[str, float] | None:
        if not self.series:
            return None
        sampled = self.unpack(peeled)
        draws = self.filled({name: sampled[name] for name in self.priors if name in sampled})
        fitted = self.trajectory(draws, self.stock(draws), np.random.default_rng(0))["fitted"]
        series, year, _ = self.observations
        predicted = {
            self.series[series[at]]: np.median(fitted[:, at])
            for at in np.flatnonzero(self.years[year] == last_year + 1)
        }
        return {name: float(value) for name, value in predicted.items() if of_series("q", name) in sampled}

    def refit(self, *, last_year: int | None = None, without: str | None = None) -> Self | None:
        data = self.data.sel(year=slice(None, last_year))
        data = data.isel(series=((data["index"].count("year") > 1) & (data["series"] != without)).to_numpy())
        kept = set(data["series"].values)
        timing = {
            name: float(part) for name, part in zip(self.series, self.timing, strict=True) if name in kept
        }
        try:
            return self.rebuilt(
                data,
                [of_series(stem, name) for stem in ("q", "sigma") for name in set(self.series) - kept],
                unreported={n: p for n, p in self.study.unreported.items() if p.first <= data["year"][-1]},
                model=self.settings.model_copy(update={"index_timing": timing}),
                fleets={
                    name: fleet.model_copy(
                        update={"index": [index for index in fleet.index if index in kept]}
                    )
                    for name, fleet in self.study.fleets.items()
                },
            )
        except InputError:
            return None
