"""A catch-at-age study's data and priors, checked and arranged for its graph."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from assess.age import surveys
from assess.age.at_age import AtAgeModel
from assess.age.base import Draws
from assess.age.biology.recruitment import SIGMA_R, Recruitment
from assess.age.biology.schedule import Schedule
from assess.age.vpa.cohorts import Cohorts
from assess.components.vectors import by_series
from assess.errors import InputError
from assess.labels import of_series
from assess.operating import Array
from assess.study.names import spans
from assess.study.priors import Prior
from assess.study.schema import Study

MOST_YEARS = 200
ROUGH_F = 0.3


class _Anchored(Cohorts):
    """A set F at the oldest ages. Under the usual rules, a VPA can drift to a vast, barely fished stock."""

    def with_rule(self, F: Array) -> Array:
        return np.hstack([F[:, : -self.ruled], np.full((len(F), self.ruled), ROUGH_F)])


class CatchAtAgeInputs(AtAgeModel):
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
        M = self.natural_mortality(medians)
        cohorts = _Anchored(patched[None], M, self.life.past_plus_group, np.ones((1, 1)), slice(1))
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
        book.take("sigma_R", SIGMA_R)
        book.take("sigma_F", Prior.of("LogNormal", median=0.15, sigma=0.5))
        if self.settings.selectivity_drift:
            book.take("sigma_selectivity", Prior.of("LogNormal", median=0.1, sigma=0.5))
        book.take("catch_sigma", Prior.of("LogNormal", median=0.2, sigma=0.5))
        self.vectors = by_series(self.series, labelled=False)
        if not self.series:
            return
        series, _, observed = self.observations
        log_q = observed - self._log_abundance(self.rough)[0]
        for at, name in enumerate(self.series):
            median = float(f"{np.exp(log_q[series == at].mean()):.3g}")
            book.take(of_series("q", name), Prior.of("LogNormal", median=median, sigma=3))
            book.take(of_series("sigma", name), Prior.of("LogNormal", median=0.35, sigma=0.5))

    def surveyed(
        self, log_numbers: Any, F: Any, past: Schedule, log_ssb: Any, xp: Any = np, data: Any = None
    ) -> Any:
        """The log of what each index value measures. Arrays cover every year, as (..., years, ages).

        `data` stands in for the study's own arrays, as tensors do in the graph.
        """
        data, Z = data or self.arrays, F + past.natural_mortality

        def cells(table: Any) -> Any:
            return (table.reshape(*table.shape[:-2], -1) if xp is np else table.ravel())[
                ..., data["index_cell"]
            ]

        found = cells(log_numbers) - data["index_timing"] * cells(Z)
        if "pooled_state" in data:
            year = data["pooled_state"]
            alive = xp.exp(log_numbers[..., year, :] - data["pooled_timing"][:, None] * Z[..., year, :])
            weights = (weight[..., year, :] for weight in surveys.weights(past, F, self.fbar))
            pooled = xp.log((alive * surveys.per_fish(data["pooled_design"], *weights)).sum(axis=-1))
            found = xp.where(data["index_pooled"] >= 0, pooled[..., data["index_pooled"]], found)
        if "index_is_ssb" not in data:
            return found
        return xp.where(data["index_is_ssb"] > 0, log_ssb[..., data["index_state"]], found)

    def _F(self, draws: Draws) -> Array:
        """F at age, with the last catch year's in the year after."""
        return draws["F_at_age"][:, [*range(len(self.catch)), -2]]

    def _mortality(self, draws: Draws) -> Array:
        return self._F(draws) + self.life.past(self.values(draws, 2)).natural_mortality

    def _log_abundance(self, draws: Draws) -> Array:
        past = self.life.past(self.values(draws, 2))
        return self.surveyed(np.log(draws["numbers"]), self._F(draws), past, np.log(self.spawners(draws)))

    def values(self, draws: Any, axes: int = 1) -> dict[str, Any]:
        return super().values({name: value for name, value in draws.items() if name != "catch_sigma"}, axes)

    def graph_data(self) -> xr.Dataset:
        cells = np.flatnonzero(self.observed)
        arrays: dict[str, Any] = {
            f"past_{part}": (("year", "age"), x) for part, x in self.life.tables.items()
        }
        arrays |= {
            "fished": (("catch_year", "age"), 1.0 * self.fished),
            "catch_cell": ("catch_obs", cells),
            "observed_log_catch": ("catch_obs", np.log(self.catch.ravel()[cells])),
        }
        if self.study.unreported:  # as a share of the reported catch
            reported = np.where(self.reported > 0, self.reported, 1e100)
            arrays["unreported_design"] = (
                ("catch_year", "period"),
                self.history.design(reported) / reported[:, None],
            )
        if self.series:
            age, timing = (
                self.data[name].to_numpy()[self.observations[0]] for name in ("series_age", "series_timing")
            )
            cell = self.observations[1] * len(self.ages) + np.maximum(age - self.lag, 0)
            arrays |= self.index_data() | {"index_cell": ("obs", cell), "index_timing": ("obs", timing)}
            kind = surveys.measures(self.data)[self.observations[0]]
            if (kind == "ssb").any():
                arrays["index_is_ssb"] = "obs", 1.0 * (kind == "ssb")
            if (pooled := np.isin(kind, surveys.POOLED)).any():
                design = surveys.design(self.data, self.ages)[self.observations[0][pooled]]
                arrays |= {
                    "index_pooled": ("obs", np.where(pooled, pooled.cumsum() - 1, -1)),
                    "pooled_state": ("pooled_obs", self.observations[1][pooled]),
                    "pooled_timing": ("pooled_obs", timing[pooled]),
                    "pooled_design": (("pooled_obs", "weighing", "age"), design),
                }
        coords = {
            "year": self.years,
            "catch_year": self.years[:-1],
            "age": self.ages,
            "older_age": self.ages[1:],
        }
        coords |= {"free_age": self.free_ages, "period": list(self.history.periods)}
        return xr.Dataset(arrays, {dim: labels for dim, labels in coords.items() if len(labels)})
