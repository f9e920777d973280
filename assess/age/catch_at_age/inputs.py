"""A catch-at-age study's data, checked and arranged for its graph."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from assess.age import surveys
from assess.age.at_age import AtAgeModel
from assess.age.base import Draws, count
from assess.age.biology.schedule import Schedule
from assess.age.catch_at_age.structure import Grouped
from assess.age.vpa.cohorts import Cohorts
from assess.components.chained import chain
from assess.errors import InputError, suggest
from assess.notes import Note
from assess.stock.operating import Array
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
                Note("age_models.too_many_years", key="data", source=study.source, most=MOST_YEARS)
            )
        self.observed = self.catch > 0
        closed, spared = (
            (self.catch == 0).all(axis=1),
            ~self.observed.any(axis=0) & (self.catch == 0).any(axis=0),
        )
        self.fished = ~closed[:, None] & ~spared
        if closed.any():
            self.assumptions.append(Note("age_models.closed_years", years=self.years[:-1][closed]))
        if spared.any():
            self.assumptions.append(Note("age_models.uncaught_ages", ages=self.ages[spared]))
        if spared[self.fbar].all():
            self.complain("age_models.fbar_uncaught", "model.fbar_ages")
        if zeros := int((self.fished & (self.catch == 0)).sum()):
            self.assumptions.append(Note("age_models.zero_catches", count=zeros))
        self._group_ages(spared)
        self._check_weights()
        self.grouped: dict[str, Grouped] = {}
        if self.book.problems:
            raise InputError(*dict.fromkeys(self.book.problems))
        self.priors = self.book.in_force | self.life.priors | self.history.priors
        self.rough = self._rough_vpa()
        if study.likelihood.fixed:
            raise InputError(
                Note("age_models.no_likelihood_fit", key="likelihood.fixed", source=study.source)
            )
        if not self.series:
            self.caveats.append(Note("age_models.no_survey"))

    @property
    def whitened(self) -> bool:
        """Whether every state has an error of its own, so that the sampler can use `linearised.py`."""
        return self.settings.survival_error and self.settings.selectivity_drift

    def _group_ages(self, spared: Any) -> None:
        """`group` gives each age's column of F."""
        settings, flat = self.settings, self.settings.flat_from_age
        # Working groups either hold the oldest two ages' F equal or leave them free, and data seldom say
        # which.
        self.tied = bool(
            settings.preset and flat is None and "F" in settings.correlated and not spared[-2:].any()
        )
        flat = int(self.ages[-1]) if self.tied else flat
        flat = max(self.ages[-2], self.ages[~spared][0]) if flat is None else flat
        if not self.ages[~spared][0] <= flat <= self.ages[-1]:
            self.complain("age_models.flat_age_unfished", "model.flat_from_age", oldest=self.ages[-1])
        self.assumptions.append(
            Note("age_models.oldest_F_tied", key="model.flat_from_age", age=flat, before=flat - 1)
            if self.tied
            else Note("age_models.flat_F", key="model.flat_from_age", age=flat)
        )
        self.free_ages = self.ages[~spared & (self.ages <= flat)]
        self.group = np.searchsorted(self.free_ages, self.ages).clip(max=len(self.free_ages) - 1)

    def at_age(self, log_F: Any, fished: Any, xp: Any = np) -> Any:
        """F at every age, from its logarithm at the free ages."""
        if len(self.free_ages) < len(self.ages):
            log_F = xp.dot(log_F, np.eye(len(self.free_ages))[:, self.group])
        return xp.exp(log_F) * fished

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

    def _weighted(self, kind: str, of: Any, years: Any, arrays: dict[str, Any]) -> dict[str, Any]:
        """Given each observation's source and year, what the weights multiply its SD by, and add to it."""
        scale, fixed = np.ones(len(years)), np.zeros(len(years))
        for weighting in self.settings.weights:
            chosen = (of == weighting.of) & (years >= weighting.years[0]) & (years <= weighting.years[1])
            scale[chosen], fixed[chosen] = (
                weighting.weight**-0.5 if weighting.weight else 0.0,
                weighting.sd or 0.0,
            )
        return {
            f"{kind}_scale": scale,
            f"{kind}_fixed": fixed,
            f"{kind}_gap": arrays[f"{kind}_gap"] * (scale > 0),
        }

    def _check_weights(self) -> None:
        sources = ["catch", *dict.fromkeys(map(str, self.data["series_survey"].values))]
        for at, weighting in enumerate(self.settings.weights):
            earlier = [x.years for x in self.settings.weights[:at] if x.of == weighting.of]
            if any(first <= weighting.years[1] and weighting.years[0] <= last for first, last in earlier):
                self.complain(
                    "age_models.weights_overlap", "model.weights", years=weighting.years, of=weighting.of
                )
            elif weighting.of not in sources:
                self.complain(
                    "age_models.no_such_survey",
                    "model.weights",
                    name=weighting.of,
                    hint=suggest(weighting.of, sources),
                )
            elif weighting.years[1] < self.years[0] or weighting.years[0] > self.years[-1]:
                self.complain(
                    "age_models.weights_outside", "model.weights", years=weighting.years, fished=self.years
                )

    def parameters(self, draws: Draws) -> dict[str, Any]:
        """The draws as the graph has them: each vector whole, and each scalar with an axis to broadcast."""
        values = self.values(draws) | {name: vector.stack(draws) for name, vector in self.vectors.items()}
        return values | {"catch_sigma": self.catch_sigma(draws)}

    def one_draw(self, draws: Draws) -> dict[str, Any]:
        """The first draw's parameters, as `graph.define` returns them but in plain numbers."""
        values = {name: np.asarray(x)[0] if np.ndim(x) else x for name, x in self.parameters(draws).items()}
        values |= {
            name: float(values[name][0])
            for name in self.priors
            if name != "catch_sigma" and np.ndim(values[name])
        }
        if self.settings.recruitment_errors != "random-walk":
            phi0 = self.life.future(values, self.settings.recent_years).spawners_per_recruit()
            values["curve"] = self.recruitment.parameters(values, phi0)
        return values | ({"multiplier": self.multiplier(values)} if self.study.unreported else {})

    def catch_sigma(self, draws: Draws) -> Array:
        """The SD of the log catch, as (draws, ages)."""
        if grouped := self.grouped.get("sigma_catch"):
            return grouped.vector.stack(draws)[:, grouped.group]
        return draws["catch_sigma"].reshape(count(draws), -1) * np.ones(len(self.ages))

    def of_series(self, draws: Draws, name: str, at: int) -> Array:
        grouped = self.grouped[name]
        return draws[grouped.vector.labels[grouped.group[at]]]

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

        log_seen = cells(log_numbers) - data["index_timing"] * cells(Z)
        if "pooled_state" in data:
            year = data["pooled_state"]
            alive = xp.exp(log_numbers[..., year, :] - data["pooled_timing"][:, None] * Z[..., year, :])
            weights = (weight[..., year, :] for weight in surveys.weights(past, F, self.fbar))
            pooled = xp.log((alive * surveys.per_fish(data["pooled_design"], *weights)).sum(axis=-1))
            log_seen = xp.where(data["index_pooled"] >= 0, pooled[..., data["index_pooled"]], log_seen)
        if "index_is_ssb" not in data:
            return log_seen
        return xp.where(data["index_is_ssb"] > 0, log_ssb[..., data["index_state"]], log_seen)

    def _F(self, draws: Draws) -> Array:
        """F at age, with the last catch year's in the year after."""
        return draws["F_at_age"][:, [*range(len(self.catch)), -2]]

    def _mortality(self, draws: Draws) -> Array:
        return self._F(draws) + self.life.past(self.values(draws, 2)).natural_mortality

    def _log_abundance(self, draws: Draws, data: Any = None) -> Array:
        past, log_ssb = self.life.past(self.values(draws, 2)), np.log(self.spawners(draws))
        return self.surveyed(np.log(draws["numbers"]), self._F(draws), past, log_ssb, np, data)

    def rough_abundance(self) -> Array:
        """The log of what each index value measures, in the rough VPA."""
        return self._log_abundance(self.rough, {name: x for name, (_, x) in self._index_arrays().items()})[0]

    def values(self, draws: Any, axes: int = 1) -> dict[str, Any]:
        values = super().values({name: value for name, value in draws.items() if name != "catch_sigma"}, axes)
        if self.settings.recruitment_errors == "random-walk" and "R0" in draws:
            values |= {name: draws[name].reshape(-1, *[1] * axes) for name in self.recruitment.names}
        return values

    def _index_arrays(self) -> dict[str, Any]:
        series, state, _ = self.observations
        age, timing = (self.data[name].to_numpy()[series] for name in ("series_age", "series_timing"))
        cell = state * len(self.ages) + np.maximum(age - self.lag, 0)
        arrays: dict[str, Any] = self.index_data() | {
            "index_cell": ("obs", cell),
            "index_timing": ("obs", timing),
        }
        kind = surveys.measures(self.data)[series]
        if (kind == "ssb").any():
            arrays["index_is_ssb"] = "obs", 1.0 * (kind == "ssb")
        if (pooled := np.isin(kind, surveys.POOLED)).any():
            design = surveys.design(self.data, self.ages)[series[pooled]]
            arrays |= {
                "index_pooled": ("obs", np.where(pooled, pooled.cumsum() - 1, -1)),
                "pooled_state": ("pooled_obs", state[pooled]),
                "pooled_timing": ("pooled_obs", timing[pooled]),
                "pooled_design": (("pooled_obs", "weighing", "age"), design),
            }
        return arrays

    def _error_arrays(self) -> dict[str, Any]:
        """Which parameter serves each observation, which one it follows in its year, and its weight."""
        year, age = np.nonzero(self.observed)
        arrays = dict(zip(("catch_previous", "catch_gap"), chain(year, age), strict=True))
        if any(weighting.of == "catch" for weighting in self.settings.weights):
            arrays |= self._weighted("catch", "catch", self.years[year], arrays)
        with_dims: dict[str, Any] = {name: ("catch_obs", values) for name, values in arrays.items()}
        if not self.series:
            return with_dims
        series, state, _ = self.observations
        survey, age = (self.data[name].to_numpy()[series] for name in ("series_survey", "series_age"))
        groups = np.unique(survey, return_inverse=True)[1] * len(self.years) + state
        arrays = dict(zip(("index_previous", "index_gap"), chain(groups, age), strict=True))
        for name, stem in {"q": "q", "sigma": "sigma", "rho_survey": "rho"}.items():
            arrays |= (
                {f"index_{stem}_group": self.grouped[name].group[series]} if name in self.grouped else {}
            )
        if any(weighting.of != "catch" for weighting in self.settings.weights):
            arrays |= self._weighted("index", survey, self.years[state], arrays)
        return with_dims | {name: ("obs", values) for name, values in arrays.items()}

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
        arrays |= self._error_arrays() | (self._index_arrays() if self.series else {})
        if self.correlated:
            series, year, _ = self.observations
            arrays["index_root"] = (
                ("obs", "index_axis"),
                self.correlated.root(self.data["index_se"].to_numpy()[year, series]),
            )
        coords = {
            "year": self.years,
            "catch_year": self.years[:-1],
            "age": self.ages,
            "older_age": self.ages[1:],
        }
        coords |= {"free_age": self.free_ages, "period": list(self.history.periods)}
        return xr.Dataset(arrays, {dim: labels for dim, labels in coords.items() if len(labels)})
