"""A catch-at-age study's data and priors, checked and arranged for its graph."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from assess.age import surveys
from assess.age.at_age import AtAgeModel
from assess.age.base import Draws, count
from assess.age.biology.recruitment import CURVES, SIGMA_R, Recruitment
from assess.age.biology.schedule import Schedule
from assess.age.catch_at_age import structure
from assess.age.catch_at_age.errors import chain
from assess.age.catch_at_age.structure import Grouped
from assess.age.vpa.cohorts import Cohorts
from assess.components.vectors import Vector
from assess.errors import InputError, suggest
from assess.operating import Array
from assess.study.names import spans
from assess.study.priors import Prior
from assess.study.schema import Study

MOST_YEARS = 200
ROUGH_F = 0.3
CORRELATION = Prior.of("Normal", mu=0.5, sigma=0.25, lower=0, upper=0.95)
# Catches that a model has smoothed would drive these SDs to zero, where intervals are falsely narrow.
LEAST_SD = {"sigma_survival": 0.02, "sigma_catch": 0.04}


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
        self._check_weights()
        self.grouped: dict[str, Grouped] = {}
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
            self.complain(
                "model.flat_from_age", f"must be a fished age, at most {self.ages[-1]}. Correct it."
            )
        self.assumptions.append(
            f"F at age {flat} starts near that at {flat - 1}, and may drift; model.flat_from_age holds them "
            "equal."
            if self.tied
            else f"F is the same at all ages from {flat}; model.flat_from_age sets another."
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

    def _take_priors(self) -> None:
        ssb = self.spawners(self.rough)
        if not (ssb > 0).all():
            raise InputError(
                f"{self.study.source}: no fish spawn in some year. Check the weights and maturity."
            )
        typical = float(np.exp(np.log(self.rough["numbers"][..., 0]).mean()))
        self._take_recruitment(typical, float(np.median(ssb)))
        self._take_process()
        self._take_catch_errors()
        if self.series:
            self._take_index_errors()

    def _take_recruitment(self, recruits: float, ssb: float) -> None:
        kind = self.settings.recruitment_errors
        if kind == "random-walk":
            self.recruitment = Recruitment(
                CURVES["beverton-holt"], ("steepness", "R0"), bias_correction=False
            )
            self.caveats.append(
                "Recruitment is a random walk, so it does not fall with the spawning stock. Reference points "
                "hold it at its past geometric mean, and the risk of heavy fishing is understated."
            )
            if self.settings.recruitment != "beverton-holt" or self.settings.bias_correction:
                self.complain(
                    "model.recruitment_errors", "a random walk has no curve. Remove the curve's keys."
                )
        else:
            self.recruitment = Recruitment.take(self.book, self.settings, recruits=recruits, ssb=ssb)
        self.book.take("sigma_R", SIGMA_R)
        if kind == "autocorrelated":
            self.book.take("rho_R", CORRELATION, 0, 1, closed=True)

    def _take_process(self) -> None:
        book, settings, step = self.book, self.settings, Prior.of("LogNormal", median=0.15, sigma=0.5)
        if "F" in settings.correlated:
            ranges = settings.shared_F_sigma
            if ranges is None:
                ranges = [
                    [
                        int(self.free_ages[min(int(settings.preset is not None), len(self.free_ages) - 1)]),
                        int(self.free_ages[-1]),
                    ]
                ]
            complain = partial(self.complain, "model.shared_F_sigma")
            self._take_grouped(structure.by_age("sigma_F", "F_ages", self.free_ages, ranges, complain), step)
            book.take("rho_F", Prior.of("Beta", alpha=3, beta=1.5), 0, 1, closed=True)
        else:
            book.take("sigma_F", step)
            if settings.selectivity_drift:
                book.take("sigma_selectivity", Prior.of("LogNormal", median=0.1, sigma=0.5))
        if settings.survival_error:
            book.take(
                "sigma_survival",
                Prior.of("LogNormal", median=0.1, sigma=0.75, lower=LEAST_SD["sigma_survival"]),
            )

    def _take_catch_errors(self) -> None:
        ranges, usual = self.settings.shared_catch_sigma, Prior.of("LogNormal", median=0.2, sigma=0.5)
        if ranges is None and not self.settings.preset:
            self.book.take("catch_sigma", usual)
        else:
            ranges = structure.preset_ranges(self.ages, 2) if ranges is None else ranges
            complain = partial(self.complain, "model.shared_catch_sigma")
            grouped = structure.by_age("sigma_catch", "catch_ages", self.ages, ranges, complain)
            usual = Prior.of("LogNormal", median=0.2, sigma=0.5, lower=LEAST_SD["sigma_catch"])
            self._take_grouped(grouped, usual, shared_with=["catch_sigma"])
        if "catches" in self.settings.correlated:
            self.book.take("rho_catch", CORRELATION, 0, 1, closed=True)

    def _take_index_errors(self) -> None:
        series, _, observed = self.observations
        q, sigma = (
            structure.by_series(name, self.data, self.settings, self.complain) for name in ("q", "sigma")
        )
        log_q = observed - self._log_abundance(self.rough, self._index_cells())[0]
        self.grouped |= {"q": q, "sigma": sigma}
        self.vectors |= {"q": q.vector, "sigma": sigma.vector}
        for at in range(len(self.series)):
            median = float(f"{np.exp(log_q[q.group[series] == q.group[at]].mean()):.3g}")
            self.book.take(q.vector.labels[q.group[at]], Prior.of("LogNormal", median=median, sigma=3))
            self.book.take(
                sigma.vector.labels[sigma.group[at]], Prior.of("LogNormal", median=0.35, sigma=0.5)
            )
        for own in (q, sigma):
            for at, label in enumerate(own.vector.labels):
                if len(ages := self.data["series_age"].to_numpy()[own.group == at]) > 1:
                    self.assumptions.append(f"{label} serves that survey's ages {spans(ages)}.")
        names = [str(name) for name in self.data["series_survey"].values]
        aged = [name for name in dict.fromkeys(names) if names.count(name) > 1]
        if aged and "surveys" in self.settings.correlated:
            group = np.array([aged.index(name) if name in aged else 0 for name in names])
            self._take_grouped(
                Grouped(Vector.of("rho_survey", "survey", aged), group), CORRELATION, 0, 1, closed=True
            )

    def _take_grouped(self, grouped: Grouped, default: Prior, *bounds: float, **more: Any) -> None:
        self.grouped[grouped.vector.name], self.vectors[grouped.vector.name] = grouped, grouped.vector
        for label in grouped.vector.labels:
            self.book.take(label, default, *bounds, **more)

    def _weighted(self, kind: str, of: Any, years: Any, arrays: dict[str, Any]) -> dict[str, Any]:
        """Given each observation's source and year, what the weights multiply its SD by, and add to it."""
        scale, fixed = np.ones(len(years)), np.zeros(len(years))
        for own in self.settings.weights:
            chosen = (of == own.of) & (years >= own.years[0]) & (years <= own.years[1])
            scale[chosen], fixed[chosen] = own.weight**-0.5 if own.weight else 0.0, own.sd or 0.0
        return {
            f"{kind}_scale": scale,
            f"{kind}_fixed": fixed,
            f"{kind}_gap": arrays[f"{kind}_gap"] * (scale > 0),
        }

    def _check_weights(self) -> None:
        sources = ["catch", *dict.fromkeys(map(str, self.data["series_survey"].values))]
        for at, own in enumerate(self.settings.weights):
            earlier = [x.years for x in self.settings.weights[:at] if x.of == own.of]
            if any(first <= own.years[1] and own.years[0] <= last for first, last in earlier):
                self.complain("model.weights", f"{own.years} overlaps other years of {own.of}. Correct it.")
            elif own.of not in sources:
                self.complain("model.weights", f'there is no survey "{own.of}". {suggest(own.of, sources)}')
            elif own.years[1] < self.years[0] or own.years[0] > self.years[-1]:
                self.complain(
                    "model.weights", f"{own.years} is outside the years {spans(self.years)}. Correct it."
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
        if own := self.grouped.get("sigma_catch"):
            return own.vector.stack(draws)[:, own.group]
        return draws["catch_sigma"].reshape(count(draws), -1) * np.ones(len(self.ages))

    def of_series(self, draws: Draws, name: str, at: int) -> Array:
        own = self.grouped[name]
        return draws[own.vector.labels[own.group[at]]]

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

    def _log_abundance(self, draws: Draws, data: Any = None) -> Array:
        past, log_ssb = self.life.past(self.values(draws, 2)), np.log(self.spawners(draws))
        return self.surveyed(np.log(draws["numbers"]), self._F(draws), past, log_ssb, np, data)

    def values(self, draws: Any, axes: int = 1) -> dict[str, Any]:
        found = super().values({name: value for name, value in draws.items() if name != "catch_sigma"}, axes)
        if self.settings.recruitment_errors == "random-walk" and "R0" in draws:
            found |= {name: draws[name].reshape(-1, *[1] * axes) for name in self.recruitment.names}
        return found

    def _index_cells(self) -> dict[str, Any]:
        """What `surveyed` needs to know of each index value, as plain arrays."""
        return {name: values for name, (_, values) in self._index_arrays().items()}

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
        if any(own.of == "catch" for own in self.settings.weights):
            arrays |= self._weighted("catch", "catch", self.years[year], arrays)
        found: dict[str, Any] = {name: ("catch_obs", values) for name, values in arrays.items()}
        if not self.series:
            return found
        series, state, _ = self.observations
        survey, age = (self.data[name].to_numpy()[series] for name in ("series_survey", "series_age"))
        groups = np.unique(survey, return_inverse=True)[1] * len(self.years) + state
        arrays = dict(zip(("index_previous", "index_gap"), chain(groups, age), strict=True))
        for name, stem in {"q": "q", "sigma": "sigma", "rho_survey": "rho"}.items():
            arrays |= (
                {f"index_{stem}_group": self.grouped[name].group[series]} if name in self.grouped else {}
            )
        if any(own.of != "catch" for own in self.settings.weights):
            arrays |= self._weighted("index", survey, self.years[state], arrays)
        return found | {name: ("obs", values) for name, values in arrays.items()}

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
        coords = {
            "year": self.years,
            "catch_year": self.years[:-1],
            "age": self.ages,
            "older_age": self.ages[1:],
        }
        coords |= {"free_age": self.free_ages, "period": list(self.history.periods)}
        return xr.Dataset(arrays, {dim: labels for dim, labels in coords.items() if len(labels)})
