"""Surplus-production models: Schaefer, Fox and Pella-Tomlinson, with every option."""

from copy import copy
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import xarray as xr

from assess import limits
from assess.errors import InputError
from assess.inference.draws import SAMPLE_DIMS, flat, pymc_name, quantities
from assess.inference.history import check_years
from assess.inference.model import SamplerSettings, StockModel
from assess.inference.observations import check_timing, index_groups
from assess.inference.profile import Likelihood
from assess.operating import Array, Fleet
from assess.production import derived, dynamics, equations, forward, sampling
from assess.production.fleets import fleet_shares
from assess.production.inputs import ProductionInputs
from assess.production.likelihood import estimated, likelihood
from assess.production.operating import ProductionOperatingModel
from assess.production.priors import priors_in_force
from assess.readers.series import read_series
from assess.study.schema import Study

if TYPE_CHECKING:
    import pymc as pm

PRIOR_DRAWS = 2000
YEARLY = {"log_depletion": "year", "catch_error": "catch_year", "unreported_error": "catch_year"}


class ProductionModel(StockModel):
    def __init__(self, study: Study, data: xr.Dataset) -> None:
        super().__init__(study, data)
        self.stock = stock = ProductionInputs.of(study, data)
        if study.unreported and not len(stock.reported):
            raise InputError(f"{study.source}: unreported: needs catch years. Add [data], or remove it.")
        check_years(study, int(stock.years[0]), int(stock.years[-1]) - 1)
        check_timing(stock.options.index_timing, stock.series, study.source)
        sampler, size = study.sampler, len(stock.years) + len(stock.observations)
        if sampler.chains * sampler.draws * size > limits.DRAW_VALUES:
            raise InputError(
                f"{study.source}: sampler.draws: draws × {size:,} years and observations pass the limit of "
                f"{limits.DRAW_VALUES:,}. Ask for fewer draws."
            )
        self.priors = priors_in_force(study, stock)
        if "process_sigma" not in self.priors:
            self.target_accept = 0.975  # such a posterior has sharper edges, and its steps are cheap
        estimated(study, self.priors)
        catches = data["catch"].to_numpy()[: len(stock.reported)].T
        columns = dict(zip(map(str, data["fleet"].to_numpy()), catches, strict=True))
        self.shares = fleet_shares(study, columns, self.assumptions)
        forward.require_survivors(self.priors, stock, study.source)
        if len(stock.observations) < int(data["index"].count()):
            self.assumptions.append(
                f"Index values from within {stock.years[-1]} were left out: it has no catch."
            )
        if not len(stock.reported):
            self.caveats.append("This study has no data. Every result follows from its priors alone.")
        elif not stock.series:
            self.caveats.append(
                "These results are prior-driven: with catch alone and no abundance index, the stock's state "
                "follows from the priors, above all those on depletion."
            )

    @staticmethod
    def read(study: Study) -> xr.Dataset:
        if study.data is not None:
            return read_series(study)
        dims = {"catch": ("year", "fleet"), "index": ("year", "series"), "index_se": ("year", "series")}
        empty: dict[str, Any] = {name: (own, np.zeros((0, 0))) for name, own in dims.items()} | {
            "other_catch": ("year", [])
        }
        coords = {"year": np.array([], int), "fleet": np.array([], str), "series": np.array([], str)}
        return xr.Dataset(empty, coords)

    def pymc_model(self) -> "pm.Model":
        from assess.production.graph import build

        target = sampling.Target(self.stock, self.priors)
        return build(self.stock, self.priors, target.values(target.density().expanded(target.start(0))))

    def draw(self, settings: SamplerSettings, seed: int) -> tuple[xr.Dataset, xr.Dataset]:
        shape, draws = (settings.chains, settings.draws), None
        coords = {dim: np.arange(size) for dim, size in zip(SAMPLE_DIMS, shape, strict=True)}
        unknown = forward.yearly_errors(self.priors, self.stock) or any(
            not p.fixed for p in self.priors.values()
        )
        # With no index there is no likelihood, and draws from the priors are exact.
        if not (self.stock.series and (unknown or "process_sigma" in self.priors)):
            rng = np.random.default_rng(seed)
            draws = forward.by_rejection(self.priors, self.stock, shape[0] * shape[1], rng, tries=300)
        if independent := draws is not None:
            draws = {
                name: values.reshape(*shape, *values.shape[1:]) for name, values in (draws or {}).items()
            }
            statistics = xr.Dataset({"diverging": (SAMPLE_DIMS, np.zeros(shape, bool))}, coords)
        else:
            draws, statistics = sampling.sample(self.stock, self.priors, settings, seed)
        variables = {
            name: ((*SAMPLE_DIMS, YEARLY[name]) if name in YEARLY else SAMPLE_DIMS, values)
            for name, values in draws.items()
        }
        return xr.Dataset(variables, coords, {"independent": int(independent)}), statistics

    def complete(self, posterior: xr.Dataset, rng: np.random.Generator) -> dict[str, xr.Dataset]:
        stock, seen = self.stock, self.stock.observations
        spelled = {pymc_name(name): name for name in self.priors}
        draws = {
            spelled.get(str(name), str(name)): variable.to_numpy() for name, variable in posterior.items()
        }
        groups = {"posterior": derived.dataset(draws, stock, self.priors)}
        for name, variable in posterior.items():  # what a user added to the PyMC model
            if name not in {*spelled, *self.priors, *YEARLY, *groups["posterior"]}:
                groups["posterior"][name] = variable
        if prior := forward.by_rejection(self.priors, stock, PRIOR_DRAWS, rng, tries=100):
            with np.errstate(all="ignore"):
                whole = derived.dataset(
                    {name: values[None] for name, values in prior.items()}, stock, self.priors
                )
            groups["prior"] = whole.drop_dims("year")
        if len(seen):
            series, years = [stock.series[place] for place in seen.series], list(stock.years[seen.state])
            with np.errstate(all="ignore"):
                groups |= index_groups(
                    seen.log_index, series, years, groups["posterior"], groups.get("prior"), rng
                )
            if "prior" in groups:
                groups["prior"] = groups["prior"].drop_dims("obs")
        return groups

    def _values(self, posterior: xr.Dataset) -> dict[str, Array]:
        return forward.with_neutral(
            {name: x.ravel() for name, x in quantities(posterior).items()}, self.stock
        )

    def operating_model(self, posterior: xr.Dataset) -> ProductionOperatingModel:
        stock, values, biomass = self.stock, self._values(posterior), flat(posterior["B"])
        none = np.zeros(len(biomass))
        caught = dict.fromkeys(("managed", "other", "unreported"), none)
        if len(stock.reported):
            caught |= {"managed": none + stock.reported[-1], "other": none + stock.other[-1]}
        if "unreported_t" in posterior:
            caught["unreported"] = flat(posterior["unreported_t"])[:, -2]
        last = biomass[:, -2:][:, 0]
        fleets = {
            name: Fleet(role, share * caught[role], share * caught[role] / last, share)
            for name, (role, share) in self.shares.items()
        }
        learnable = ["r", "K", *(f"unreported[{period}]" for period in stock.history.periods)]
        return ProductionOperatingModel(
            int(stock.years[-1]),
            biomass[:, -1],
            values["r"],
            values["K"],
            fleets,
            shape=values["shape"],
            process_sigma=values["process_sigma"],
            parameters={name: values[name] for name in learnable},
        )

    def likelihood(self, posterior: xr.Dataset) -> Likelihood | None:
        return likelihood(self.study, self.stock, self.priors, self._values(posterior))

    def refit(self, *, last_year: int | None = None, without: str | None = None) -> Self | None:
        data = self.data.sel(year=slice(None, last_year))
        kept = [
            name for name in self.stock.series if name != without and data["index"].sel(series=name).count()
        ]
        if not kept or data["index"].sel(series=kept).count() < 3:
            return None
        other = copy(self)
        other.data = data.sel(series=kept)
        other.stock = ProductionInputs.of(other.study, other.data)
        gone = {
            f"{stem}[{name}]" for stem in ("q", "sigma") for name in self.stock.series if name not in kept
        }
        gone |= {f"depletion[{year}]" for year in self.stock.years[len(other.stock.reported) :] if last_year}
        other.priors = {name: prior for name, prior in self.priors.items() if name not in gone}
        return other

    def forecast(self, peeled: xr.Dataset, last_year: int) -> dict[str, float]:
        stock, values, path = self.stock, self._values(peeled), flat(peeled["depletion_t"])
        state = path.shape[1] - 1
        if state < len(stock.reported):
            removed = stock.recorded[state] + (
                flat(peeled["unreported_t"])[:, -2] if "unreported_t" in peeled else 0
            )
            after = dynamics.advance(path[:, -1], values["r"], values["shape"], removed / values["K"])
            path = np.column_stack([path, np.maximum(after, equations.FLOOR)])
        values = {f"q[{name}]": np.full(len(path), np.nan) for name in stock.series} | values
        seen = stock.observations
        due = replace(seen, **{name: column[seen.state == state] for name, column in vars(seen).items()})
        medians = np.median(equations.log_index(values, np.log(path), stock, seen=due), axis=0)
        return {
            stock.series[s]: float(value)
            for s, value in zip(due.series, medians, strict=True)
            if np.isfinite(value)
        }
