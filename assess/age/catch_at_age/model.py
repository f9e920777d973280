"""A forward catch-at-age model, with the stock-recruit curve inside it and F on a random walk."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from assess.age.at_age import AtAgeModel
from assess.age.base import Draws, count
from assess.age.biology.baranov import mean_survival
from assess.age.biology.population import Population
from assess.age.biology.recruitment import Recruitment
from assess.age.stock_recruit import curve_fit
from assess.age.vpa.cohorts import Cohorts
from assess.errors import InputError
from assess.inference.model import SamplerSettings, StockModel
from assess.operating import Array
from assess.readers.age_sources import SSB
from assess.study.names import spans
from assess.study.priors import Prior
from assess.study.schema import Study
from assess.summaries import bands

if TYPE_CHECKING:
    import pymc as pm

MOST_YEARS = 200
ROUGH_F = 0.3
THINNING = 2  # draws are cheap to make and large to keep


class _Anchored(Cohorts):
    """A set F at the oldest ages. Under the usual rules, a VPA can drift to a vast, barely fished stock."""

    def with_rule(self, F: Array) -> Array:
        return np.hstack([F[:, : -self.ruled], np.full((len(F), self.ruled), ROUGH_F)])


class CatchAtAgeModel(AtAgeModel):
    """`fished` marks the cells with an F: not a closed year, nor an age that is never caught."""

    def __init__(self, study: Study, data: xr.Dataset) -> None:
        super().__init__(study, data)
        if len(self.catch) > MOST_YEARS:
            raise InputError(
                f"{study.source}: data: over {MOST_YEARS} years of catch at age. Set data.first_year."
            )
        self.observed = self.catch > 0
        closed, spared = (
            (self.catch == 0).all(axis=1),
            ~self.observed.any(axis=0) & (self.catch == 0).any(axis=0),
        )
        self.fished = ~closed[:, None] & ~spared
        if closed.any():
            self.assumptions.append(
                f"Every catch in {spans(self.years[:-1][closed])} is zero, so F was zero then."
            )
        if spared.any():
            self.assumptions.append(f"Age {spans(self.ages[spared])} is never caught, so its F is zero.")
        if spared[self.fbar].all():
            self.complain("model.fbar_ages", "these ages are never caught. Choose others.")
        if zeros := int((self.fished & (self.catch == 0)).sum()):
            self.assumptions.append(
                f"{zeros} zero catches were left out, since a catch is fitted by its logarithm."
            )
        self._group_ages(spared)
        if self.book.problems:
            raise InputError(*dict.fromkeys(self.book.problems))
        self.priors = self.book.in_force | self.life.priors | self.history.priors
        self.rough = self._rough_vpa()
        self._take_priors()
        self.close(self.life.priors, self.gears.priors, self.history.priors)
        if study.likelihood.fixed:
            raise InputError(
                f"{study.source}: likelihood.fixed: this model has no likelihood fit. Remove it."
            )
        if not self.series:
            self.caveats.append(
                "There is no survey, and catches alone cannot tell a large stock from a lightly fished one. "
                "Current status rests on the priors, and on F and selectivity changing slowly."
            )

    def _group_ages(self, spared: Any) -> None:
        """`group` gives each age's column of F."""
        flat = self.settings.flat_from_age
        flat = max(self.ages[-2], self.ages[~spared][0]) if flat is None else flat
        if not self.ages[~spared][0] <= flat <= self.ages[-1]:
            self.complain(
                "model.flat_from_age", f"must be a fished age, at most {self.ages[-1]}. Correct it."
            )
        self.assumptions.append(f"F is the same at all ages from {flat}; model.flat_from_age sets another.")
        self.free_ages = self.ages[~spared & (self.ages <= flat)]
        self.group = np.searchsorted(self.free_ages, self.ages).clip(max=len(self.free_ages) - 1)

    def _rough_vpa(self) -> Draws:
        """A VPA on patched catches. It starts the chains, and centres wide priors on the data's units."""
        logs = pd.DataFrame(np.log(np.where(self.observed, self.catch, np.nan))).interpolate(
            limit_direction="both"
        )
        patched = np.exp(logs.interpolate(axis=1, limit_direction="both").to_numpy())
        medians = self.medians()
        M = np.broadcast_to(
            self.life.past(self.values(medians, 2)).natural_mortality, (1, len(self.years), len(self.ages))
        )
        cohorts = _Anchored(patched[None], M[:, :-1], self.life.past_plus_group, np.ones((1, 1)), slice(1))
        F = np.full((1, len(self.ages)), ROUGH_F)
        for _ in range(20):
            numbers, past = cohorts.back_calculate(F)
            F = past[:, -5:-1].mean(axis=1)
            F = (ROUGH_F * F / F[:, self.fbar].mean()).clip(1e-6, 1.5)
        years = [*range(len(self.catch)), -1]
        return medians | {"numbers": numbers[:, years], "F_at_age": past[:, years].clip(1e-6, 1.5)}

    def _take_priors(self) -> None:
        book, ssb = self.book, self.spawners(self.rough)
        if not (ssb > 0).all():
            raise InputError(
                f"{self.study.source}: no fish spawn in some year. Check the weights and maturity."
            )
        typical = float(np.exp(np.log(self.rough["numbers"][..., 0]).mean()))
        self.recruitment = Recruitment.take(book, self.settings, recruits=typical, ssb=float(np.median(ssb)))
        book.take("sigma_R", curve_fit.SIGMA_R)
        book.take("sigma_F", Prior.of("LogNormal", median=0.15, sigma=0.5))
        if self.settings.selectivity_drift:
            book.take("sigma_selectivity", Prior.of("LogNormal", median=0.1, sigma=0.5))
        book.take("catch_sigma", Prior.of("LogNormal", median=0.2, sigma=0.5))
        series, _, observed = self.observations
        log_q = observed - self._log_abundance(self.rough)[0]
        for at, name in enumerate(self.series):
            median = float(f"{np.exp(log_q[series == at].mean()):.3g}")
            book.take(f"q[{name}]", Prior.of("LogNormal", median=median, sigma=3))
            book.take(f"sigma[{name}]", Prior.of("LogNormal", median=0.35, sigma=0.5))

    def surveyed(self, log_numbers: Any, Z: Any, log_ssb: Any, xp: Any = np) -> Any:
        """The log of what each index value measures. Arrays cover every year, as (..., years, ages)."""
        series, year, _ = self.observations
        ages, timing = (self.data[name].to_numpy()[series] for name in ("series_age", "series_timing"))
        column = np.maximum(ages - self.lag, 0)
        found = log_numbers[..., year, column] - timing * Z[..., year, column]
        return xp.where(ages == SSB, log_ssb[..., year], found) if (ages == SSB).any() else found

    def _mortality(self, draws: Draws) -> Array:
        F = draws["F_at_age"][:, [*range(len(self.catch)), -2]]
        return F + self.life.past(self.values(draws, 2)).natural_mortality

    def _log_abundance(self, draws: Draws) -> Array:
        return self.surveyed(np.log(draws["numbers"]), self._mortality(draws), np.log(self.spawners(draws)))

    def pymc_model(self) -> "pm.Model":
        from assess.age.catch_at_age.graph import build

        return build(self)

    def draw(self, sampler: SamplerSettings, seed: int) -> tuple[xr.Dataset, xr.Dataset]:
        # A low-rank mass matrix takes ten times as long to adapt here, and mixes no better.
        longer = replace(sampler, mass_matrix="diagonal", draws=THINNING * sampler.draws)
        posterior, statistics = StockModel.draw(self, longer, seed)
        kept, labels = {"draw": slice(None, None, THINNING)}, {"draw": np.arange(sampler.draws)}
        # A divergence counts even when its draw is not kept.
        diverging = statistics["diverging"].to_numpy().reshape(sampler.chains, -1, THINNING).any(axis=-1)
        statistics = statistics.isel(kept).assign(diverging=(("chain", "draw"), diverging))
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
            q, sigma = (
                np.column_stack([draws[f"{stem}[{name}]"] for name in self.series]) for stem in ("q", "sigma")
            )
            found |= {
                "fitted": np.log(q)[:, series] + self._log_abundance(draws),
                "fitted_sd": sigma[:, series],
            }
        return found

    def derive_prior(self, draws: Draws, rng: np.random.Generator) -> Draws:
        del draws["catch_sigma"]
        return super().derive_prior(draws, rng)

    def values(self, draws: Any, axes: int = 1) -> dict[str, Any]:
        return super().values({name: value for name, value in draws.items() if name != "catch_sigma"}, axes)

    def forecast(self, peeled: xr.Dataset, last_year: int) -> dict[str, float] | None:
        """Of the surveys that the refit did not see in the year after its last catch."""
        if (model := self.refit(last_year=last_year)) is None:
            return None
        draws, found = model.unpack(peeled), {}
        numbers, Z = draws["numbers"][:, -1], model._mortality(draws)[:, -1]
        for name in model.series:
            own = model.data["index"].sel(series=name)
            if np.isnan(own[-1]):
                age, timing = int(own["series_age"]), float(own["series_timing"])
                at = max(age - self.lag, 0)
                seen = draws["SSB"][:, -1] if age == SSB else numbers[:, at] * np.exp(-timing * Z[:, at])
                found[name] = float(np.median(np.log(draws[f"q[{name}]"] * seen)))
        return found

    def tables(self, posterior: xr.Dataset) -> dict[str, pd.DataFrame]:
        draws = self.unpack(posterior)
        caught = (draws["numbers"] * draws["F_at_age"] * mean_survival(self._mortality(draws)))[:, :-1]
        reported = caught / np.asarray(self.multiplier(self.values(draws)))[..., None]
        year, age = np.nonzero(self.observed)
        residual = np.log(self.catch[year, age] / reported[:, year, age]) / draws["catch_sigma"][:, age]
        fit = {"year": self.years[year], "age": self.ages[age], "observed": self.catch[year, age]}
        fit |= bands(reported[:, year, age], "fitted_") | {"residual": np.median(residual, axis=0)}
        return super().tables(posterior) | {"catch_fit": pd.DataFrame(fit)}
