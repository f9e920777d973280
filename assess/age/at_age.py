"""Models of catch at age, which estimate `numbers` and `F_at_age` in every year."""

from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from assess.age import surveys
from assess.age.base import Draws, count, refuse_unread
from assess.age.biology.baranov import mean_survival
from assess.age.biology.fleet_mix import FleetMix
from assess.age.biology.life_history import LifeHistory
from assess.age.biology.population import Population
from assess.age.biology.schedule import Schedule
from assess.age.dynamic import DynamicModel
from assess.age.indices import AgeIndex, as_biomass, errors_of_total
from assess.age.landed import StockLandings
from assess.age.partial_F import PartialF
from assess.age.tables import recruitment_tables
from assess.errors import InputError
from assess.labels import of_series
from assess.notes import Note
from assess.readers.ages.at_age import read_at_age
from assess.stock.monitoring import IndexModel, Records
from assess.stock.operating import Array
from assess.study.age import AgeData
from assess.study.book import PriorBook
from assess.study.fleets import shares
from assess.study.schema import Study

FEWEST_PAIRS = 4
HEAVIEST = 100  # few fish weigh more kilograms, and most weigh more grams


class AtAgeModel(DynamicModel):
    """`catch` is in numbers, as (catch years, ages), and `lag` is the age of the recruits."""

    fbar: slice
    reported_roles = ("managed", "other")  # the catch at age holds both

    @staticmethod
    def read(study: Study) -> xr.Dataset:
        refuse_unread(study, [*AgeData.model_fields, "index"])
        data = read_at_age(study)
        book = PriorBook({}, study.source)
        life = LifeHistory(study, data, book)
        priors = book.close() | life.priors
        weight = life.past({name: prior.value for name, prior in priors.items()}).catch_weight
        numbers = data["catch_numbers"].to_numpy()
        catch = np.where(np.isnan(numbers).all(axis=1), np.nan, np.nansum(numbers * weight, axis=1))
        return data.assign(
            catch=(("year", "fleet"), catch[:, None]), other_catch=("year", np.zeros(len(catch)))
        ).assign_coords(fleet=["catch"])

    def __init__(self, study: Study, data: xr.Dataset) -> None:
        super().__init__(study, data)
        self.set_years(int(data["year"][0]), int(data["year"][-2]))
        self.ages = self.life.past_ages
        self.lag = int(self.ages[0])
        self.catch = data["catch_numbers"].to_numpy()[:-1]
        self.reported = data["catch"].to_numpy()[:-1, 0]
        if len(self.catch) - self.lag < FEWEST_PAIRS:
            raise InputError(
                Note(
                    "age_models.too_few_pairs",
                    key="data",
                    source=study.source,
                    lag=self.lag,
                    years=len(self.catch),
                    fewest=self.lag + FEWEST_PAIRS,
                )
            )
        self.fbar = self.age_slice("model.fbar_ages", self.settings.fbar_ages or self._main_ages(), self.ages)
        self.gears.refuse("F", "catch", "index", because=Note("age_models.data_cover_all_fleets"))
        self.partial = PartialF.of(data, self.settings.recent_years) if "gear" in data.coords else None
        self.landings = StockLandings.of(data, self.settings.recent_years)
        self._check_fleets()
        self._state_discards()
        self._state_assumptions()

    def _state_assumptions(self) -> None:
        stated = [name for name, fleet in self.study.fleets.items() if fleet.selectivity]
        self.assumptions += [
            Note("age_models.units"),
            Note(
                "age_models.stated_selectivity" if stated else "age_models.mean_selectivity",
                key="model.recent_years",
                years=self.settings.recent_years,
                fleets=stated,
            ),
        ]
        if len(gaps := self.years[:-1][np.isnan(self.catch).any(axis=1) & np.isfinite(self.reported)]):
            self.assumptions.append(Note("age_models.total_has_gaps", years=gaps))
        heaviest = max(
            (self.life.tables[part].max() for part in self.life.tables if "weight" in part), default=0
        )
        if heaviest > HEAVIEST and self.study.unit == "t":
            self.caveats.append(Note("age_models.weights_in_grams", key="data.unit", heaviest=heaviest))

    def _main_ages(self) -> list[int]:
        last = max(len(self.ages) - 2, 0)
        peak = min(int(np.nansum(self.catch, axis=0).argmax()), last)
        span = [int(self.ages[peak]), int(self.ages[min(peak + 4, last)])]
        self.assumptions.append(
            Note("age_models.fbar", key="model.fbar_ages", youngest=span[0], oldest=span[1])
        )
        return span

    def _check_fleets(self) -> None:
        fleets = self.study.fleets
        self.unreporting = [name for name in fleets if self.study.role(name) == "unreported"]
        self.reporting = self.study.fleets_in("managed") + [
            n for n in fleets if self.study.role(n) == "other"
        ]
        if self.study.unreported:
            self.unreporting = self.study.fleets_in("unreported")
        if self.partial:
            self._take_fleet_catches(self.partial)
        for group in filter(None, (self.reporting * (not self.partial), self.unreporting)):
            by_age = [
                fleets[name].share_at_age for name in group if name in fleets and fleets[name].share_at_age
            ]
            if not by_age:
                self.shares |= shares(self.study, group, self.assumptions)
            elif len(by_age) < len(group) or any(fleets[name].share is not None for name in group):
                self.complain("age_models.shares_mixed", "fleets", fleets=group)
            elif any(abs(sum(parts) - 1) > 1e-3 for parts in zip(*by_age, strict=False)):
                self.complain("age_models.shares_not_one", "fleets", fleets=group)

    def _take_fleet_catches(self, partial: PartialF) -> None:
        for name in partial.names:
            for key in ("share", "share_at_age"):
                if getattr(self.study.fleets[name], key) is not None:
                    self.complain("age_models.given_by_catch", f"fleets.{name}.{key}")
            if not len(partial.years(name)):
                self.complain("age_models.fleet_never_known", f"fleets.{name}")
            elif not partial.shares[partial.names.index(name), partial.years(name)][:, self.fbar].any():
                self.complain("age_models.fleet_misses_fbar", f"fleets.{name}")
        if missing := set(self.reporting) - set(partial.names):
            self.complain("age_models.managed_fleet_missing", "fleets", fleets=missing)
        if self.book.problems:
            raise InputError(*self.book.problems)
        self.shares |= partial.last_shares(self._catch_weights())
        self.assumptions.append(
            Note("age_models.partial_F", years=self.settings.recent_years, year=self.years[partial.known[-1]])
        )
        last = partial.known[-1]
        if last < len(self.catch) - 1:
            self.caveats.append(Note("age_models.old_shares", year=self.years[last]))

    def _state_discards(self) -> None:
        if self.landings:
            share, years = self.landings.discarded(self._catch_weights()), self.landings.years
            if share <= 0:
                self.assumptions.append(Note("age_models.no_discards", years=self.years[years]))
                return
            if len(self.reporting) > 1:
                self.assumptions.append(Note("age_models.same_discards"))
        elif (partial := self.partial) and (partial.landed < partial.numbers).any():
            years, weight = partial.known[-1:], self._catch_weights()
            landed, caught = (np.nansum((x * weight)[:, years]) for x in (partial.landed, partial.numbers))
            share = 1 - landed / caught
        else:
            return
        self.caveats.append(Note("age_models.discards", share=share, years=self.years[years]))
        if self.unreporting:
            self.assumptions.append(Note("age_models.unreported_keep_all"))

    def _catch_weights(self) -> Array:
        past = self.life.past(
            {name: prior.value for name, prior in (self.book.in_force | self.life.priors).items()}
        )
        return np.broadcast_to(past.catch_weight, (len(self.years), len(self.ages)))[:-1]

    def next_year(self) -> int:
        return int(self.years[-1])

    def multiplier(self, values: dict[str, Any]) -> Any:
        """True catch over reported catch, by year."""
        reported = np.where(self.reported > 0, self.reported, 1e100)
        return 1 + self.unreported(values, reported) / reported

    def natural_mortality(self, draws: Draws) -> Array:
        """M as (draws, catch years, ages)."""
        M = self.life.past(self.values(draws, 2)).natural_mortality
        return np.broadcast_to(M, (count(draws), len(self.years), len(self.ages)))[:, :-1]

    def spawners(self, draws: Draws) -> Array:
        """SSB by year. The year after the last is fished as the last was."""
        F = draws["F_at_age"].copy()
        F[:, -1] = F[:, -2]
        weight = self.life.past(self.values(draws, 2)).spawning_weight(F)
        return np.where(weight > 0, draws["numbers"] * weight, 0.0).sum(axis=-1)

    def trajectory(self, draws: Draws, stock: Population, rng: np.random.Generator) -> Draws:
        numbers = draws["numbers"]
        series = {
            "SSB": self.spawners(draws),
            "Fbar": draws["F_at_age"][..., self.fbar].mean(axis=-1),
            "recruits": numbers[..., 0],
            "numbers_next": numbers[:, -1],
        }
        if self.study.unreported:
            extra = (self.multiplier(self.values(draws)) - 1) * self.reported * np.ones((count(draws), 1))
            series["unreported_t"] = np.pad(extra, ((0, 0), (0, 1)), constant_values=np.nan)
        if self.partial:  # a Bayesian bootstrap of the years
            series["year_weight"] = rng.exponential(size=numbers.shape[:2])
        return series

    def fishery(self, draws: Draws, stock: Population) -> tuple[FleetMix, dict[str, Array]]:
        size, values, schedule = count(draws), self.values(draws), stock.schedule
        F = draws["F_at_age"][:, :-1]
        open_years = np.flatnonzero(F[0].any(axis=1))
        recent = F[:, open_years[-self.settings.recent_years :]].mean(axis=1)
        oldest = np.minimum(np.arange(len(schedule.ages)), len(self.ages) - 1)
        estimated = (recent / recent.max(axis=1, keepdims=True))[:, oldest]
        past = self.life.past(self.values(draws, 2))
        M, weight = (
            np.broadcast_to(x, draws["numbers"].shape)[:, -2]
            for x in (past.natural_mortality, past.catch_weight)
        )
        exposed = draws["numbers"][:, -2] * weight * mean_survival(M + F[:, -1])
        total = (F[:, -1] * exposed).sum(axis=1)
        multiplier = np.broadcast_to(self.multiplier(values), F.shape[:2])[:, -1]
        reported = (
            np.full(size, self.reported[-1]) if np.isfinite(self.catch[-1]).all() else total / multiplier
        )

        gears, usual, catches = {}, {}, {}
        for group, part in ((self.reporting, np.ones(size)), (self.unreporting, multiplier - 1)):
            yields, efforts = {}, {}
            for name in group:
                fleet_pattern, landed = estimated, None
                if self.partial and name in self.partial.names:
                    fleet_pattern = self.partial.selectivity(name, F, draws.get("year_weight"))[:, oldest]
                    landed = self.partial.landed_share(name)[oldest]
                elif self.landings and name in self.reporting:
                    landed = self.landings.share[oldest]
                selectivity = self.gears.selectivity(name, values, schedule, (fleet_pattern, fleet_pattern))
                gears[name] = replace(
                    self.gears.gear(self.study.role(name), selectivity, size), landed=landed
                )
                yields[name] = (gears[name].selectivity[:, : len(self.ages)] * exposed).sum(axis=1) + 1e-300
                efforts[name] = self.shares[name] / yields[name] if name in self.shares else np.ones(size)
            group_F = sum(
                efforts[name] * gears[name].selectivity[:, self.fbar].mean(axis=1) for name in group
            )
            group_catch = sum(efforts[name] * yields[name] for name in group)
            for name in group:
                usual[name] = efforts[name] * part / multiplier / np.maximum(group_F, 1e-300)
                catches[name] = reported * part * efforts[name] * yields[name] / group_catch
        rates = {name: part * F[:, -1, self.fbar].mean(axis=1) for name, part in usual.items()}
        return FleetMix.of(gears, rates, self.fbar, usual), catches

    @cached_property
    def _surveys(self) -> dict[str, tuple[Any, Array]]:
        """Each survey's series, as positions, with the weight at which each counts in its total."""
        past = self.life.past({name: prior.value for name, prior in self.priors.items()})
        weight = np.broadcast_to(past.stock_weight, (len(self.years), len(self.ages))).mean(axis=0)
        age, names = self.data["series_age"].to_numpy(), self.data["series_survey"].to_numpy()
        # Fish too young to have been weighed would otherwise drop out of a survey of recruits.
        weights = np.where(
            age < 0, 1.0, np.maximum(weight[(age - self.lag).clip(min=0)], 1e-6 * weight.max())
        )
        return {str(n): (places := np.flatnonzero(names == n), weights[places]) for n in dict.fromkeys(names)}

    def records(self) -> Records:
        index = self.data["index"].to_numpy()
        totals = {
            name: as_biomass(index[:, places], weights) for name, (places, weights) in self._surveys.items()
        }
        # Years at the end whose catch is unknown are on record with the last that is known.
        catch = np.append(pd.Series(self.reported).interpolate(), np.nan)
        data = self.data.assign(catch=(("year", "fleet"), catch[:, None]))
        return Records.of(data, {name: x for name, x in totals.items() if np.isfinite(x).any()})

    def fleet_catches(self) -> pd.DataFrame:
        if not (partial := self.partial):
            return pd.DataFrame()
        caught = np.nansum(partial.numbers * self._catch_weights(), axis=2)[:, partial.known]
        return pd.DataFrame(caught.T, index=self.years[partial.known], columns=partial.names)

    def of_series(self, draws: Draws, name: str, at: int) -> Array | None:
        """The draws of `q` or `sigma` for the series in this position, or None if the model has none."""
        return None

    def index_models(self, posterior: xr.Dataset) -> dict[str, IndexModel]:
        draws = self.unpack(posterior)
        stock = self.stock(draws)
        pattern = self.fishery(draws, stock)[0].pattern(stock.schedule)
        return {
            name: self._index_model(draws, stock.schedule, pattern, name, x)
            for name, x in self.records().indices.items()
        }

    def _index_model(
        self, draws: Draws, future: Schedule, pattern: Array, survey: str, observed: Array
    ) -> AgeIndex:
        past, F = self.life.past(self.values(draws, 2)), draws["F_at_age"][:, [*range(len(self.catch)), -2]]
        then, to_come = surveys.weights(past, F, self.fbar), surveys.weights(future, pattern, self.fbar)
        places, weights = self._surveys[survey]
        timing, spawners = (
            float(self.data["series_timing"][places[0]]),
            surveys.measures(self.data)[places[0]] == "ssb",
        )
        alive = draws["numbers"] * np.exp(-timing * (F + past.natural_mortality))
        oldest = np.minimum(np.arange(len(future.ages)), len(self.ages) - 1)
        parts, per_fish, variance = [], 0.0, 0.0
        for at, weight in zip(places, weights, strict=True):
            design = surveys.design(self.data, self.ages)[[at]]
            seen = draws["SSB"] if spawners else (alive * surveys.per_fish(design, *then)).sum(axis=-1)
            q, sigma = (self.of_series(draws, name, at) for name in ("q", "sigma"))
            if q is None:  # as in a VPA, where each draw takes the q that fits it best
                q = np.exp(np.nanmean(np.log(self.data["index"].to_numpy()[:, at] / seen), axis=1))
            parts.append(weight * q[:, None] * seen)
            coming = np.ones(len(oldest)) if spawners else surveys.per_fish(design[..., oldest], *to_come)
            per_fish = per_fish + weight * q[:, None] * coming
            variance = variance + (0.0 if sigma is None else (parts[-1].mean(axis=1) * sigma) ** 2)
        fitted = np.sum(parts, axis=0)
        errors, mean = errors_of_total(observed, fitted, np.sqrt(variance) / fitted.mean(axis=1))
        return AgeIndex(errors, per_fish * np.exp(mean)[:, None], timing, future, spawners)

    def pairs(self, ssb: Any, recruits: Any, last: int) -> tuple[Any, Any]:
        """Parents and their recruits, for the recruits of the first `last` years."""
        return ssb[..., : last - self.lag], recruits[..., self.lag : last]

    def tables(self, posterior: xr.Dataset) -> dict[str, pd.DataFrame]:
        draws, last = self.unpack(posterior), len(self.catch) - self.unseen
        ssb, recruits = self.pairs(draws["SSB"], draws["recruits"], last)
        curve = recruitment_tables(self.recruitment, draws, self.years[self.lag : last], ssb, recruits)
        if self.partial:
            F = draws["F_at_age"][:, :-1]
            curve["fleet_fishing"] = self.partial.table(self.years, F, self.fbar, self._catch_weights())
        return super().tables(posterior) | curve

    @property
    def unseen(self) -> int:
        """1 if nothing was caught of the last year's recruits."""
        return int(not self.catch[-1, 0] > 0)

    def refit(self, *, last_year: int | None = None, without: str | None = None) -> Self | None:
        """`without` is a survey, or one of its ages."""
        data = self.data.copy(deep=True)
        if last_year is not None:
            cut = self.years[-2] - last_year
            data = data.sel(year=slice(None, last_year + 1))
            for name in ("catch_numbers", "catch"):
                data[name][-1] = np.nan
            # Each survey loses as many years as the catch.
            for column, values in zip(data["index"].values.T, self.data["index"].values.T, strict=True):
                column[-1] = column[-1] if not cut or np.isfinite(values[-1]) else np.nan
        kept = (
            (data["index"].count("year") >= 3)
            & (data["series"] != without)
            & (data["series_survey"] != without)
        )
        data = data.isel(series=kept.to_numpy())
        gone = set(self.series) - set(data["series"].values)
        periods = {n: p for n, p in self.study.unreported.items() if p.first < data["year"][-1]}
        span = [int(age) for age in self.ages[self.fbar][[0, -1]]]
        left = list(data["series_survey"].values)
        stale = [of_series(stem, name) for stem in ("q", "sigma") for name in gone]
        stale += [of_series("rho_survey", name) for name in self._surveys if left.count(name) < 2]
        changes: dict[str, Any] = {"fbar_ages": span}
        changes["weights"] = [
            w for w in self.settings.weights if w.of in ("catch", *left) and w.years[0] <= data["year"][-1]
        ]
        for key in ("shared_q", "shared_sigma"):
            changes[key] = {
                name: ranges for name, ranges in getattr(self.settings, key).items() if name in left
            }
        try:
            return self.rebuilt(
                data, stale, unreported=periods, model=self.settings.model_copy(update=changes)
            )
        except InputError:
            return None
