"""Surplus-production models: Schaefer, Fox and Pella-Tomlinson, with every option."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from math import inf
from typing import TYPE_CHECKING, Any, ClassVar, Self, cast

import numpy as np
import xarray as xr

from assess import limits
from assess.components.evidence import evidence_observations, evidence_priors
from assess.components.observation import index_site
from assess.components.unreported import check_years, errors_behind
from assess.errors import InputError
from assess.inference.draws import SAMPLE_DIMS, flat, quantities
from assess.inference.model import StockModel
from assess.inference.observations import check_timing, record, record_indices
from assess.inference.profile import Likelihood
from assess.inference.settings import SamplerSettings
from assess.labels import Label, name_of, pymc_name
from assess.notes import Note
from assess.production import derived, dynamics, equations, forward
from assess.production.catch_only import sampler as catch_only
from assess.production.catchability import catchability_notes, check_catchability, unlike_levels
from assess.production.effort import FishingPower, creep_years, future_notes
from assess.production.fleets import fleet_shares
from assess.production.graph_data import graph_data
from assess.production.indices import index_models
from assess.production.inputs import ProductionInputs
from assess.production.kernel import target as accelerator
from assess.production.likelihood import Exact, estimated, likelihood
from assess.production.operating import ProductionOperatingModel
from assess.production.priors import (
    depletion_priors,
    misplaces_reference_points,
    priors_in_force,
    yearly_errors,
)
from assess.production.size import RATIO
from assess.readers.series import read_series
from assess.stock.monitoring import IndexModel
from assess.stock.operating import DEFAULT_FLEETS, Array, Fleet, ReferencePoints, Role, State
from assess.study.schema import Study

if TYPE_CHECKING:
    from assess.components.graph import Graph
    from assess.production.coordinates import ProductionCoordinates

PRIOR_DRAWS = 2000
# Beside the stock's size and unreported catch, these are all that its future depends on.
LEARNABLE = (
    "r",
    "K",
    "shape",
    "process_sigma",
    "reference_error",
    "hyperstability",
    "creep",
    "unreported_sd",
)
YEARLY = {"log_depletion": "year", "catch_error": "catch_year", "unreported_error": "catch_year"}


class ProductionModel(StockModel):
    """A surplus-production study, checked and ready to fit."""

    latent, takes_evidence = tuple(YEARLY), True
    target_accept = 0.975  # these posteriors have sharp edges, and their steps are cheap
    inputs: ClassVar[Any] = ProductionInputs

    def __init__(self, study: Study, data: xr.Dataset) -> None:
        super().__init__(study, data)
        stock: ProductionInputs = self.inputs.of(study, data)
        self.stock = stock
        if study.unreported and not len(stock.reported):
            raise InputError(
                Note("production.unreported_without_catches", key="unreported", source=study.source)
            )
        check_years(study, int(stock.years[0]), int(stock.years[-1]) - 1)
        check_timing(stock.options.index_timing, stock.series, study.source)
        check_catchability(stock, study.source)
        self.assumptions += catchability_notes(stock)
        self.caveats += unlike_levels(stock)
        sampler, size = study.sampler, len(stock.years) + len(stock.observations)
        if sampler.chains * sampler.draws * size > limits.DRAW_VALUES:
            raise InputError(
                Note(
                    "production.too_many_draws",
                    key="sampler.draws",
                    source=study.source,
                    size=size,
                    most=limits.DRAW_VALUES,
                )
            )
        self.vectors = stock.vectors
        self._take_priors()
        catches = data["catch"].dropna("year").to_numpy().T
        columns = dict(zip(map(str, data["fleet"].to_numpy()), catches, strict=True))
        self.shares = fleet_shares(study, columns, self.assumptions)
        self.creep_years = creep_years(study, int(stock.years[-1]) - 1)
        self.assumptions += future_notes(self.priors, self.creep_years, stock.options.catch_sd)
        if len(stock.observations) < int(data["index"].count()):
            self.assumptions.append(Note("production.late_index_values", year=stock.years[-1]))
        if not len(stock.reported):
            self.caveats.append(Note("production.no_data"))
        elif not stock.has_abundance:
            guided = depletion_priors(self.priors, stock)
            self.caveats.append(
                Note("production.catch_alone" if guided else "production.catch_alone_unguided")
            )
        if misplaces_reference_points(self.priors):
            self.assumptions.append(
                Note(
                    "production.reference_error",
                    key="priors.reference_error",
                    error=self.priors["reference_error"].value,
                )
            )
        elif stock.has_abundance and stock.options.preset != "empirical":
            self.caveats.append(
                Note(
                    "production.too_narrow_continuous" if study.continuous else "production.too_narrow",
                    key="model.preset",
                )
            )

    def _take_priors(self) -> None:
        """Set `priors`, and refuse any that cannot serve."""
        self.priors = priors_in_force(self.study, self.stock) | evidence_priors(self.study)
        if "process_sigma" in self.priors:
            self.tune = 400  # the smoother leaves little to adapt to
            if RATIO in self.priors:
                self.target_accept = 0.96  # the ridge is then straighter
        estimated(self.study, self.priors)
        self.survivor = forward.survivor(self.priors, self.stock, self.study.source)

    @staticmethod
    def read(study: Study) -> xr.Dataset:
        if study.data is not None:
            return read_series(study)
        dims = {"catch": ("year", "fleet"), "index": ("year", "series"), "index_se": ("year", "series")}
        empty: dict[str, Any] = {name: (axes, np.zeros((0, 0))) for name, axes in dims.items()} | {
            "other_catch": ("year", [])
        }
        coords = {"year": np.array([], int), "fleet": np.array([], str), "series": np.array([], str)}
        return xr.Dataset(empty, coords)

    def graph_data(self) -> xr.Dataset:
        return graph_data(self.stock)

    def define(self, graph: "Graph") -> "ProductionCoordinates | None":
        from assess.production.coordinates import ProductionCoordinates
        from assess.production.graph import define, observe_evidence

        values = define(graph, self.stock, self.priors, self.survivor)
        observe_evidence(graph, self.study, self.data, self.stock, values)
        return ProductionCoordinates(graph, self.stock, self.priors, values) if graph.reusable else None

    def draw(self, sampler: SamplerSettings, seed: int) -> tuple[xr.Dataset, xr.Dataset]:
        stock, priors, shape = self.stock, self.priors, (sampler.chains, sampler.draws)
        unknown = yearly_errors(priors, stock) or any(not prior.fixed for prior in priors.values())
        # With no observations there is no likelihood, and draws from the priors are exact.
        observed = stock.series or self.study.evidence
        if not (observed and (unknown or "process_sigma" in priors)):
            rng = np.random.default_rng(seed)
            if exact := forward.by_rejection(priors, stock, shape[0] * shape[1], rng, tries=300):
                posterior = self._dataset(
                    {name: x.reshape(*shape, *x.shape[1:]) for name, x in exact.items()}
                )
                calm = xr.Dataset({"diverging": (SAMPLE_DIMS, np.zeros(shape, bool))})
                return posterior.assign_attrs(independent=1), calm.assign_coords(
                    chain=posterior.chain, draw=posterior.draw
                )
        if (
            self.study.sampler.accelerator
            and not self.study.evidence
            and (quick := self._without_pymc(sampler, seed))
        ):
            return quick
        coordinates = self.defined(reusable=True)[1]
        posterior, statistics = cast("ProductionCoordinates", coordinates).sample(sampler, seed)
        return posterior.assign_attrs(independent=0, route="pymc"), statistics

    def _without_pymc(self, sampler: SamplerSettings, seed: int) -> tuple[xr.Dataset, xr.Dataset] | None:
        """The posterior and statistics from a compiled sampler, if one covers this study."""
        stock, error = self.stock, self.priors.get("reference_error")
        # No data bear on the error in the reference points, so these samplers need not know of it.
        fitted = {label: prior for label, prior in self.priors.items() if label != "reference_error"}
        sampled, route = None, "catch-only"
        if catch_only.covers(stock, fitted):
            sampled = catch_only.sample(stock, fitted, sampler, seed)
        if sampled is None and accelerator.covers(stock, fitted):
            sampled, route = accelerator.sample(stock, fitted, sampler, seed), "accelerator"
        if sampled is None:
            return None
        draws, statistics = sampled
        if error is not None and not error.fixed:
            draws["reference_error"] = error.draw(
                np.random.default_rng([seed, 1]), statistics["diverging"].shape
            )
        return self._dataset(draws).assign_attrs(independent=0, route=route), statistics

    def _dataset(self, draws: Mapping[str, Array]) -> xr.Dataset:
        """Labelled draws in the form that sampling the graph gives."""
        chains, length = draws["log_depletion"].shape[:2]
        coords = {"chain": np.arange(chains), "draw": np.arange(length)}
        variables = {
            pymc_name(name): ((*SAMPLE_DIMS, YEARLY[name]) if name in YEARLY else SAMPLE_DIMS, values)
            for name, values in draws.items()
        }
        return xr.Dataset(variables, coords | {"year": self.stock.years, "catch_year": self.stock.years[:-1]})

    def complete(self, posterior: xr.Dataset, rng: np.random.Generator) -> dict[str, xr.Dataset]:
        stock, seen = self.stock, self.stock.observations
        draws = self._draws(posterior)
        groups = {"posterior": derived.dataset(draws, stock, self.priors)}
        groups["log_prior"] = self._depletion_log_prior(draws["log_depletion"])
        if (whole := self.implied(rng)) is not None:
            groups["prior"] = whole.drop_dims("year")
        if len(seen):
            site = index_site([stock.series[place] for place in seen.series], list(stock.years[seen.state]))
            with np.errstate(all="ignore"):
                record_indices(groups, site, seen.log_index, rng, stock.correlated)
            if "prior" in groups:
                groups["prior"] = groups["prior"].drop_dims("obs")
        if self.study.evidence:
            values = forward.for_equations(forward.with_fixed(draws, self.priors), stock)
            history = equations.stock_years(values, draws["log_depletion"], stock)
            for site, observation in evidence_observations(self.study, self.data, history):
                record(groups, site, observation, rng)
        return groups

    def _draws(self, posterior: xr.Dataset) -> dict[str, Array]:
        """Each quantity under its label, and the latent variables, as (chain, draw, ...)."""
        labels = {pymc_name(label): label for label in self.priors}
        draws = {labels.get(name, name): values for name, values in quantities(posterior).items()}
        return draws | {name: posterior[name].to_numpy() for name in self.latent if name in posterior}

    def _depletion_log_prior(self, log_depletion: Array) -> xr.Dataset:
        """From log depletion at the start of each year."""
        return xr.Dataset(
            {
                f"depletion({self.stock.years[at]})": (
                    SAMPLE_DIMS,
                    p.log_density(np.exp(log_depletion[..., at])),
                )
                for at, p in depletion_priors(self.priors, self.stock).items()
            }
        )

    def implied(self, rng: np.random.Generator) -> xr.Dataset | None:
        """The stocks that the priors allow, and that survive the catches."""
        if not (prior := forward.surviving(self.priors, self.stock, PRIOR_DRAWS, rng)):
            return None
        with np.errstate(all="ignore"):
            return derived.dataset(
                {name: values[None] for name, values in prior.items()}, self.stock, self.priors
            )

    def recover(self, posterior: xr.Dataset) -> list[xr.DataArray]:
        stock, latent = self.stock, {"log_depletion": np.log(posterior["depletion_t"].to_numpy())}
        values = forward.for_equations(quantities(posterior), stock)
        # Where a year has no such catch its error had no effect, and is given as zero.
        with np.errstate(all="ignore"):
            if "true_catch" in posterior:
                ratio = posterior["true_catch"].to_numpy()[..., :-1] / stock.recorded
                latent["catch_error"] = np.nan_to_num(np.log(ratio) / stock.options.catch_sd)
            if "unreported_sd" in self.priors:
                ratio = posterior["unreported_t"].to_numpy()[..., :-1] / equations.unreported(values, stock)
                latent["unreported_error"] = errors_behind(ratio, values["unreported_sd"])
        return list(self._dataset(latent).values())

    def _values(self, posterior: xr.Dataset) -> dict[str, Array]:
        return forward.for_equations(
            {name: x.ravel() for name, x in quantities(posterior).items()}, self.stock
        )

    def operating_model(self, posterior: xr.Dataset) -> ProductionOperatingModel:
        stock, biomass = self.stock, flat(posterior["B"])
        caught = {"managed": stock.reported[-1], "other": stock.other[-1]} if len(stock.reported) else {}
        values, exposed = self._values(posterior), dict.fromkeys(DEFAULT_FLEETS, biomass[:, -2:][:, 0])
        points = dynamics.reference_points(*derived.reference_curve(values), values["shape"])
        given, keys = self._for_projection(values, biomass, caught, exposed, points)
        return ProductionOperatingModel(*given, **keys)

    def _for_projection(
        self,
        values: Mapping[str, Any],
        biomass: Array,
        recorded: Mapping[str, Any],
        exposed: Mapping[Role, Array],
        points: Mapping[str, Array],
    ) -> tuple[tuple[Any, ...], dict[str, Any]]:
        """An operating model's arguments.

        A rate is the last year's catch, `recorded` by role, over the biomass `exposed` to that role.
        """
        stock, none = self.stock, np.zeros(len(biomass))
        caught = {role: none + recorded.get(role, 0.0) for role in ("managed", "other", "unreported")}
        if stock.history.periods:
            # The last year's own deviation does not last, so the trend is what carries forward.
            trend = none[:, None] + stock.history.catch(values, stock.design)
            caught["unreported"] = trend[:, -1]
        last, fleets = biomass[:, -2:][:, 0], {}
        for name, (role, share) in self.shares.items():
            fleets[name] = Fleet(role, share * caught[role], share * caught[role] / exposed[role], share)
            if role == "unreported" and stock.history.periods:
                fleets[name] = stock.history.carried(
                    fleets[name], share, values, trend, self.study.sampler.seed
                )
        learnable: list[str] = [Label("unreported", "period", at) for at in stock.history.periods]
        named = ("K" if label == RATIO else label for label in self.priors)
        learnable += [label for label in named if name_of(label) in LEARNABLE]
        unfished = derived.reference_curve(values)[1]
        return (int(stock.years[-1]), biomass[:, -1], values["r"], values["K"], fleets), {
            "reference": ReferencePoints(unfished, points["MSY"], points["BMSY"], points["FMSY"]),
            "shape": values["shape"],
            "process_sigma": values["process_sigma"],
            "parameters": {name: values[name] for name in learnable},
            "power": FishingPower(last, values["hyperstability"], values["creep"], self.creep_years),
        }

    def index_models(self, posterior: xr.Dataset) -> dict[str, IndexModel]:
        years = self.study.projection.creep_years
        values = self._values(posterior)
        return dict(index_models(self.stock, values, posterior, inf if years is None else years))

    def past_states(self, posterior: xr.Dataset) -> dict[int, State]:
        if self.study.continuous:  # whose state also holds the path through the year
            return {}
        return dict(zip(posterior["year"].to_numpy().tolist(), flat(posterior["B"]).T, strict=True))

    def measurable(self, posterior: xr.Dataset) -> dict[str, Array]:
        if not len(self.stock.reported):
            return {}
        parameters = {name: posterior[name].to_numpy().ravel() for name in ("r", "initial_depletion")}
        return {"biomass": posterior["B_next"].to_numpy().ravel()} | parameters

    def likelihood(self, posterior: xr.Dataset) -> Likelihood | None:
        if self.study.evidence:  # a profile without it would not be of the same data
            return None
        return likelihood(self.study, Exact(self.stock), self.priors, self._values(posterior))

    def _refit_data(self, last_year: int | None, without: str | None) -> xr.Dataset | None:
        data = self.data.sel(year=slice(None, last_year))
        kept = [
            name for name in self.stock.series if name != without and data["index"].sel(series=name).count()
        ]
        return data.sel(series=kept) if kept and data["index"].sel(series=kept).count() >= 3 else None

    def refit(self, *, last_year: int | None = None, without: str | None = None) -> Self | None:
        if (data := self._refit_data(last_year, without)) is None:
            return None
        other = copy(self)
        other.data, other.stock = data, self.inputs.of(self.study, data)
        other.vectors = other.stock.vectors
        last = other.stock.years[len(other.stock.reported) - bool(last_year)]
        other.priors = {
            label: prior
            for label, prior in self.priors.items()
            if name_of(label) not in self.vectors
            and not (isinstance(label, Label) and label.dim == "year" and label.at > last)
        }
        for name, vector in other.vectors.items():
            # A shared value keeps its prior when the index that gave it its label is dropped.
            before = dict(zip(self.vectors[name].coordinates, self.vectors[name].labels, strict=True))
            other.priors |= {label: self.priors[before[str(label.at)]] for label in vector.labels}
        return other

    def _values_for_forecast(self, peeled: xr.Dataset) -> dict[str, Any]:
        """An index that the refit never saw has no q, and a change in q that it has not met is none."""
        values, unknown = self._values(peeled), {"q_change": 1.0}
        for name, vector in self.stock.vectors.items():
            values = {label: 0 * values["K"] + unknown.get(name, np.nan) for label in vector.labels} | values
        return forward.for_equations(values, self.stock)

    def forecast(self, peeled: xr.Dataset, last_year: int) -> dict[str, float]:
        stock, values, path = self.stock, self._values_for_forecast(peeled), flat(peeled["B"] / peeled["K"])
        state = path.shape[1] - 1
        if state < len(stock.reported):
            removed = stock.recorded[state] + (
                flat(peeled["unreported_t"])[:, -2] if "unreported_t" in peeled else 0
            )
            after = dynamics.advance(path[:, -1], values["r"], values["shape"], removed / values["K"])
            path = np.column_stack([path, np.maximum(after, equations.FLOOR)])
        seen = stock.observations
        due = replace(seen, **{name: column[seen.state == state] for name, column in vars(seen).items()})
        medians = np.median(equations.log_index(values, np.log(path), stock, seen=due), axis=0)
        return {
            stock.series[s]: float(value)
            for s, value in zip(due.series, medians, strict=True)
            if np.isfinite(value)
        }
