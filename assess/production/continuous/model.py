"""The production model in continuous time, in which catch and effort are observations of F."""

from functools import cached_property, partial
from math import inf
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np
import pandas as pd
import xarray as xr

from assess import limits
from assess.components.observation import Site, index_site, index_values
from assess.errors import InputError
from assess.inference.draws import gather
from assess.inference.observations import record
from assess.inference.profile import Likelihood
from assess.inference.settings import SamplerSettings
from assess.notes import Note
from assess.production.continuous import counterpart, derived, ices
from assess.production.continuous.derived import Paths
from assess.production.continuous.indices import catch_rate_model, index_models
from assess.production.continuous.inputs import ContinuousInputs
from assess.production.continuous.notes import assumptions, findings
from assess.production.continuous.operating import ContinuousOperatingModel
from assess.production.continuous.priors import priors_in_force
from assess.production.continuous.residuals import one_step_ahead
from assess.production.forward import for_equations
from assess.production.likelihood import estimated, likelihood
from assess.production.model import PRIOR_DRAWS, ProductionModel
from assess.production.priors import parameter_priors
from assess.readers.series import read_series
from assess.readers.series.records import INSTANT, records_of, with_records
from assess.stock.monitoring import IndexModel, Records
from assess.study.schema import Study

if TYPE_CHECKING:
    from assess.components.graph import Graph
    from assess.production.continuous.coordinates import Guided
    from assess.production.continuous.sampling import Sampler

FILTERED_DRAWS = 200  # over which one-step-ahead residuals are averaged
CPUE = "cpue"  # what a management procedure calls catch over effort


class ContinuousModel(ProductionModel):
    """A continuous-time study, checked and ready to fit."""

    stock: ContinuousInputs
    latent = ("log_F", "log_depletion", "unreported_error")
    target_accept, tune = 0.9, 200  # the coordinates leave little to adapt to
    inputs, takes_evidence = ContinuousInputs, False

    def _take_priors(self) -> None:
        study, stock = self.study, self.stock
        if study.sampler.chains * study.sampler.draws * 2 * len(stock.fished) > limits.DRAW_VALUES:
            raise InputError(
                Note(
                    "production.too_many_states",
                    key="sampler.draws",
                    source=study.source,
                    count=2 * len(stock.fished),
                    most=limits.DRAW_VALUES,
                )
            )
        self.priors = priors_in_force(study, stock)
        estimated(study, counterpart.its_priors(stock, self.priors))
        ices.advice_year(study, stock)
        self.assumptions += assumptions(stock, self.priors)

    def __getstate__(self) -> dict[str, Any]:
        """A copy, such as a refit, fits coordinates of its own."""
        return {name: value for name, value in vars(self).items() if name != "_sampler"}

    @staticmethod
    def read(study: Study) -> xr.Dataset:
        return read_series(study)

    def next_year(self) -> int:
        return int(self.stock.years[-1])

    def advice_year(self) -> int:
        return ices.advice_year(self.study, self.stock)

    def graph_data(self) -> xr.Dataset:
        return self.stock.arrays()

    def define(self, graph: "Graph") -> "Guided | None":  # type: ignore[override]
        from assess.production.continuous.coordinates import Guided
        from assess.production.continuous.graph import define

        values = define(graph, self.stock, self.priors)
        return Guided(graph, self.stock, self.priors, values) if graph.reusable else None

    @cached_property
    def _sampler(self) -> "Sampler":
        from assess.production.continuous.sampling import Sampler

        coordinates = cast("Guided", self.defined(reusable=True)[1])
        return Sampler(coordinates, partial(Paths.of, stock=self.stock, priors=self.priors))

    def draw(self, sampler: SamplerSettings, seed: int) -> tuple[xr.Dataset, xr.Dataset]:
        if not sampler.attempt:  # so that one seed always gives the same draws
            vars(self).pop("_sampler", None)
        return self._sampler.sample(sampler, seed)

    def paths(self, posterior: xr.Dataset, every: int = 1) -> Paths:
        """A posterior's parameters and paths, chain after chain."""
        draws = {name: x.reshape(-1, *x.shape[2:])[::every] for name, x in self._draws(posterior).items()}
        return Paths.of(draws, self.stock, self.priors)

    def complete(self, posterior: xr.Dataset, rng: np.random.Generator) -> dict[str, xr.Dataset]:
        stock, seen = self.stock, self.stock.observations
        paths = Paths.of(self._draws(posterior), stock, self.priors)
        groups = {"posterior": derived.dataset(paths, self.priors), "prior": self.implied(rng)}
        groups["log_prior"] = self._depletion_log_prior(paths.log_depletion[..., stock.year_points])
        for kind, (mean, sd) in paths.expected().items():
            if kind == "index":
                series, times = [stock.series[at] for at in seen.series], stock.grid.times[stock.index_points]
                site = index_site(series, list(stock.years[0] + seen.state), obs_time=times)
            else:
                site = Site(
                    f"log_{kind}", f"{kind}_time", coords={f"{kind}_time": stock.intervals[kind].starts}
                )
            nu = paths.values["nu"][..., None] if stock.options.is_robust(kind) else None
            correlated = stock.correlated if kind == "index" else None
            record(
                groups, site, index_values(paths.data[f"observed_log_{kind}"], mean, sd, nu, correlated), rng
            )
        return groups

    def _for_indices(self, posterior: xr.Dataset) -> xr.Dataset:
        """`nu` may be there for the catches alone."""
        return (
            posterior if self.stock.options.is_robust("index") else posterior.drop_vars("nu", errors="ignore")
        )

    def implied(self, rng: np.random.Generator) -> xr.Dataset:
        """The reference points that the priors allow. F has next to no prior, so there is no status."""
        priors = parameter_priors(self.priors)
        draws = {name: p.draw(rng, (1, PRIOR_DRAWS)) for name, p in priors.items() if p.dist != "Flat"}
        if not {"r", "K", "process_sigma"} <= set(draws):
            return gather(draws)
        return gather(draws | derived.reference_points(for_equations(draws, self.stock), self.stock))

    def findings(self, posterior: xr.Dataset) -> list[Note]:
        return findings(self.paths(posterior))

    def tables(self, posterior: xr.Dataset) -> dict[str, pd.DataFrame]:
        paths = self.paths(posterior)
        some = self.paths(posterior, max(1, len(paths.log_F) // FILTERED_DRAWS))
        advice = ices.ices_advice(self.study, paths, self._operating_model(paths))
        return {"osa_residuals": one_step_ahead(some), "ices_advice": advice} | derived.tables(paths)

    def operating_model(self, posterior: xr.Dataset) -> ContinuousOperatingModel:
        return self._operating_model(self.paths(posterior))

    def _operating_model(self, paths: Paths) -> ContinuousOperatingModel:
        stock, season = self.stock, paths.relative_season
        F, caught, mean = (
            paths.yearly(x)[:, -1] for x in (paths.F, paths.F * paths.biomass[:, :-1], paths.biomass[:, :-1])
        )
        recorded = np.full_like(F, stock.recorded[-1]) if stock.complete else caught
        share, fished = stock.managed_share[-1], np.divide(recorded, F, out=mean.copy(), where=F > 0)
        given, keys = self._for_projection(
            paths.values,
            paths.biomass[:, stock.year_points],
            {"managed": share * recorded, "other": (1 - share) * recorded},
            {
                "managed": fished,
                "other": fished,
                "unreported": fished if stock.history.follows_catch else mean,
            },
            derived.chosen_curve(paths.values, stock, season).reference_points(),
        )
        stochastic = stock.options.reference_points == "stochastic"
        return ContinuousOperatingModel(*given, season=season, stochastic=stochastic, **keys)

    def records(self) -> Records:
        """Each year's catch, filled in where it is missing, and the yearly mean of each index and CPUE."""
        stock = self.stock
        table = self.data["index"].reindex(year=stock.years)
        indices = {name: table.sel(series=name).to_numpy() for name in stock.series}
        if len(rate := self._catch_rate()):
            indices.setdefault(CPUE, rate.reindex(stock.years).to_numpy())
        return Records(int(stock.years[0]), stock.reported, stock.other, indices)

    def _catch_rate(self) -> pd.Series:
        """Catch over effort, in the years whose whole effort is known."""
        spent = self.stock.efforts
        rows = pd.DataFrame({"effort": np.exp(spent.logs), "span": spent.durations})
        yearly = rows.groupby((spent.starts + spent.durations / 2).astype(int)).sum()
        caught = pd.Series(self.stock.recorded, self.stock.years[:-1])
        return (caught / yearly["effort"][yearly["span"] > 0.99]).dropna()

    def index_models(self, posterior: xr.Dataset) -> dict[str, IndexModel]:
        paths, years = self.paths(posterior), self.study.projection.creep_years
        models = index_models(paths, self._for_indices(posterior), inf if years is None else years)
        if len(rate := self._catch_rate()):
            models.setdefault(CPUE, catch_rate_model(paths, rate))
        return models

    def likelihood(self, posterior: xr.Dataset) -> Likelihood | None:
        caught = counterpart.catch_by_step(self.paths(posterior))
        stock, draws = counterpart.as_indices(self.stock, caught), self._values(posterior)
        draws |= {label: draws[name] for label, name in counterpart.RENAMED.items() if name in draws}
        priors = counterpart.its_priors(self.stock, self.priors)
        return likelihood(self.study, counterpart.ExactCatches(stock, caught), priors, draws)

    def _refit_data(self, last_year: int | None, without: str | None) -> xr.Dataset | None:
        records = records_of(self.data)
        ends = records["time"] + records["duration"].clip(2 * INSTANT)
        records = records[
            (ends < (last_year or inf) + 1 + INSTANT)
            & ~((records["role"] == "index") & (records["series"] == without))
        ]
        if (
            records["role"].isin(["index", "effort"]).sum() < 3
            or not records["value"][records["role"] == "catch"].any()
        ):
            return None
        kept = with_records(records, self.data.attrs)
        return (
            kept.assign(self.data[["index_covariance"]].reindex_like(kept)) if self.stock.correlated else kept
        )

    def refit(self, *, last_year: int | None = None, without: str | None = None) -> Self | None:
        if (other := super().refit(last_year=last_year, without=without)) is not None and not len(
            other.stock.efforts
        ):
            other.priors = {label: p for label, p in other.priors.items() if not label.startswith("effort_")}
        return other

    def forecast(self, peeled: xr.Dataset, last_year: int) -> dict[str, float]:
        stock, seen, values = self.stock, self.stock.observations, self._values_for_forecast(peeled)
        records, lengths, state = stock.catches, stock.grid.lengths, last_year + 1 - stock.years[0]
        rates = np.append(np.exp(records.logs) / records.durations, np.nan)[records.of_step]
        caught = lengths * stock.fished * np.where(np.isnan(rates), stock.recorded[stock.year_of_step], rates)
        exact = counterpart.ExactCatches(stock, caught)
        path = exact.path(
            values | {"initial_depletion": values["B_next"] / values["K"]}, stock.year_points[state]
        )
        logs = pd.Series(
            np.median(exact.log_index(values, np.log(path)), axis=0) if len(seen) else [], dtype=float
        )
        means = logs[seen.state == state].groupby(seen.series[seen.state == state]).mean().dropna()
        return {stock.series[place]: float(value) for place, value in means.items()}
