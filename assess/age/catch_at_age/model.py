"""A forward catch-at-age model, with the stock-recruit curve inside it and F on a random walk."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from assess.age import surveys
from assess.age.base import Draws, count
from assess.age.biology.baranov import mean_survival
from assess.age.biology.fleet_mix import FleetMix
from assess.age.biology.population import Population
from assess.age.catch_at_age import oldest_ages, residuals, structure
from assess.age.catch_at_age.inputs import CatchAtAgeInputs
from assess.age.catch_at_age.priors import LEAST_SD, take_priors
from assess.age.operating import State
from assess.components.observation import InChains
from assess.inference import pairing
from assess.inference.draws import APPROXIMATE, SAMPLE_DIMS, flat
from assess.inference.model import StockModel
from assess.inference.observations import Groups, record
from assess.inference.settings import SamplerSettings
from assess.labels import name_of
from assess.notes import Note
from assess.stock.operating import Array
from assess.study.schema import Study
from assess.summaries import bands

if TYPE_CHECKING:
    from assess.age.catch_at_age.sampling import Sampler
    from assess.components.coordinates import Coordinates
    from assess.components.graph import Graph
    from assess.inference.target import GraphTarget

THINNING = 2  # draws are cheap to make and large to keep
ROUGH = Note("age_models.approximate", key="sampler.approximate")


class CatchAtAgeModel(CatchAtAgeInputs):
    """The model's fit, and the tables and forecasts that follow from it."""

    def __init__(self, study: Study, data: xr.Dataset) -> None:
        super().__init__(study, data)
        take_priors(self)
        self.close(self.life.priors, self.gears.priors, self.history.priors)
        self.latent = (
            "log_F",
            "log_recruits",
            "log_first_numbers",
            *["survival_error"] * self.settings.survival_error,
            *["index_error"] * bool(self.correlated),
        )
        if self.whitened:  # these coordinates leave little to adapt to
            self.tune, self.target_accept = 200, 0.8
        if study.sampler.approximate:
            self.caveats.insert(0, ROUGH)

    def define(self, graph: "Graph") -> "Coordinates | None":
        from assess.age.catch_at_age import coordinates
        from assess.age.catch_at_age.graph import define

        values = define(graph, self)
        if not (graph.reusable and self.settings.survival_error):
            return None
        return (
            coordinates.Whitened(graph, self, values)
            if self.whitened
            else coordinates.scaled_errors(graph, values)
        )

    def __getstate__(self) -> dict[str, Any]:
        """Compiled code stays behind when a model goes to a worker."""
        return {name: value for name, value in vars(self).items() if name != "_sampler"}

    @cached_property
    def _sampler(self) -> "Sampler":
        from assess.age.catch_at_age.coordinates import Whitened
        from assess.age.catch_at_age.sampling import at_best_mode

        def values_at(target: "GraphTarget", point: Array) -> dict[str, Any]:
            return self.one_draw(self.unpack(pairing.under_labels(self, target.posterior(point[None, None]))))

        coordinates = self.defined(reusable=True)[1]
        assert isinstance(coordinates, Whitened)
        with np.errstate(all="ignore"):
            return at_best_mode(coordinates, values_at)

    def draw(self, sampler: SamplerSettings, seed: int) -> tuple[xr.Dataset, xr.Dataset]:
        if self.study.sampler.approximate:
            return self._approximate(sampler, seed)
        if self.whitened:
            return self._sampler.sample(sampler, seed)
        # In these coordinates a low-rank mass matrix takes ten times as long to adapt, and mixes no better.
        sampler = replace(sampler, mass_matrix="diagonal", draws=THINNING * sampler.draws)
        posterior, statistics = StockModel.draw(self, sampler, seed)
        length = statistics.sizes["draw"] // THINNING
        kept, labels = {"draw": slice(0, THINNING * length, THINNING)}, {"draw": np.arange(length)}
        # A divergence counts even when its draw is not kept.
        diverging = statistics["diverging"].to_numpy()[:, : THINNING * length].reshape(-1, length, THINNING)
        statistics = statistics.isel(kept).assign(diverging=(("chain", "draw"), diverging.any(axis=-1)))
        return posterior.isel(kept).assign_coords(labels), statistics.assign_coords(labels)

    def _approximate(self, sampler: SamplerSettings, seed: int) -> tuple[xr.Dataset, xr.Dataset]:
        shape, posterior = (sampler.chains, sampler.draws), self._sampler.approximate(sampler, seed)
        statistics = xr.Dataset(
            {"diverging": (SAMPLE_DIMS, np.zeros(shape, bool))}, {d: posterior[d] for d in SAMPLE_DIMS}
        )
        return posterior, statistics.assign_attrs({APPROXIMATE: 1})

    def unpack(self, posterior: xr.Dataset) -> Draws:
        draws = super().unpack(posterior)
        draws["catch_sigma"] = self.catch_sigma(draws)
        if "index_error" in posterior:
            draws["logbook_error"] = flat(posterior["index_error"]) @ self.arrays["index_root"].T
        if self.settings.recruitment_errors == "random-walk":
            usual = np.exp(np.log(draws["numbers"][:, :-1, 0]).mean(axis=1))
            draws |= {"steepness": np.ones(count(draws)), "R0": usual}
        return draws

    def stock(self, draws: Draws) -> Population:
        stock = replace(super().stock(draws), survival_sd=draws.get("sigma_survival", 0.0))
        if self.settings.recruitment_errors != "random-walk":
            return replace(stock, autocorrelation=draws.get("rho_R", 0.0))
        # A walk that went on would spread without end, and its mean catch with it. So recruitment keeps its
        # past spread, with the autocorrelation that gives steps of the fitted size.
        spread = np.log(draws["numbers"][:, :-1, 0]).std(axis=1, ddof=1)
        lasting = (1 - 0.5 * (draws["sigma_R"] / spread) ** 2).clip(0, 0.95)
        return replace(stock, sigma=spread, autocorrelation=lasting)

    def start(self, draws: Draws, stock: Population, fishery: FleetMix) -> State:
        state = super().start(draws, stock, fishery)
        if self.settings.recruitment_errors == "independent":
            return state
        usual = stock.recruitment.log_median(draws["SSB"][:, -1 - self.lag], stock.a, stock.b, stock.sigma)
        return replace(state, deviation=np.log(draws["numbers_next"][:, 0]) - usual)

    def trajectory(self, draws: Draws, stock: Population, rng: np.random.Generator) -> Draws:
        series = super().trajectory(draws, stock, rng)
        if self.series:
            values = self.parameters(draws)
            series |= {
                "fitted": np.log(values["q"])[:, self.arrays["index_q_group"]] + self._log_abundance(draws),
                "fitted_sd": structure.index_errors(values, self.arrays).sd,
            }
            series["fitted"] = series["fitted"] + draws.get("logbook_error", 0.0)
        return series

    def derive_prior(self, draws: Draws, rng: np.random.Generator) -> Draws:
        draws.pop("catch_sigma", None)
        return (
            draws if self.settings.recruitment_errors == "random-walk" else super().derive_prior(draws, rng)
        )

    def findings(self, posterior: xr.Dataset) -> list[Note]:
        draws, caveats = self.unpack(posterior), super().findings(posterior)
        floored = [name for name, prior in self.priors.items() if prior.default and name_of(name) in LEAST_SD]
        low = {name_of(name) for name in floored if np.median(draws[name]) < 1.2 * LEAST_SD[name_of(name)]}
        if low == set(LEAST_SD):
            caveats.append(Note("age_models.smoothed_catches"))
        if self.series:
            log_q = self.observations[2] - np.median(self._log_abundance(draws), axis=0)
            caveats += oldest_ages.unmarked_plus_groups(self, draws, log_q)
        return caveats + oldest_ages.free_oldest_F(self, draws)

    def _catches(self, draws: Draws) -> InChains:
        caught = (draws["numbers"] * draws["F_at_age"] * mean_survival(self._mortality(draws)))[:, :-1]
        reported = (caught / np.asarray(self.multiplier(self.values(draws)))[..., None])[:, self.observed]
        errors = structure.catch_errors(self.parameters(draws), self.arrays, len(self.ages))
        return InChains(self.arrays["observed_log_catch"], np.log(reported), **vars(errors))

    def _indices(self, draws: Draws) -> InChains:
        errors = structure.index_errors(self.parameters(draws), self.arrays)
        return InChains(self.arrays["observed_log_index"], draws["fitted"], **vars(errors))

    def record_observations(self, groups: Groups, draws: Draws, rng: np.random.Generator) -> None:
        """The catches are observations too, and both kinds are judged with their correlations."""
        record(groups, structure.CATCH, self._catches(draws), rng)
        if self.series:
            record(groups, self.index_site, self._indices(draws), rng)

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
        seen = np.where(surveys.measures(model.data) == "ssb", model.spawners(draws)[:, -1:], seen)
        return {
            name: float(np.median(np.log(model.of_series(draws, "q", at) * seen[:, at])))
            for at, name in enumerate(model.series)
            if np.isnan(model.data["index"][-1, at])
        }

    def tables(self, posterior: xr.Dataset) -> dict[str, pd.DataFrame]:
        draws, (year, age) = self.unpack(posterior), np.nonzero(self.observed)
        catches = self._catches(draws)
        standard = catches.standardised()
        fit = {"year": self.years[year], "age": self.ages[age], "observed": self.catch[year, age]}
        fit |= bands(np.exp(catches.mean), "fitted_") | {"residual": np.median(standard, axis=0)}
        tables = {"catch_fit": pd.DataFrame(fit)}
        rows = list(residuals.correlations("catch", standard, year, age))
        if self.series:
            series, year, _ = self.observations
            survey, age = (self.data[name].to_numpy()[series] for name in ("series_survey", "series_age"))
            standard = self._indices(draws).standardised()
            residual = np.median(standard, axis=0)
            cells = pd.DataFrame(
                {"survey": survey, "year": self.years[year], "age": age, "residual": residual}
            )
            tables |= {"survey_fit": cells[age >= 0].reset_index(drop=True)} if (age >= 0).any() else {}
            for name in dict.fromkeys(survey):
                in_survey = survey == name
                rows += residuals.correlations(
                    str(name), standard[:, in_survey], year[in_survey], age[in_survey]
                )
        return (
            super().tables(posterior)
            | tables
            | ({"residual_correlations": pd.DataFrame(rows)} if rows else {})
        )
