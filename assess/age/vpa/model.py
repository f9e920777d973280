"""A VPA, and the stock-recruit curve that follows from it, with the VPA's uncertainty.

The posterior is cut. Each draw takes last-year F, M and the catches from their own distributions, runs its
own VPA, and samples the curve from that VPA's pairs. The curve never feeds back into the VPA.
"""

import json
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from assess.age import surveys
from assess.age.at_age import AtAgeModel
from assess.age.base import Draws, count, each_draw
from assess.age.biology.baranov import MAX_F, survivors
from assess.age.biology.recruitment import SIGMA_R, Recruitment
from assess.age.stock_recruit.likelihood import least_squares
from assess.age.vpa import tuning
from assess.age.vpa.cohorts import Cohorts
from assess.age.vpa.curve import one_draw_each
from assess.age.vpa.next_year import NextYear
from assess.errors import InputError
from assess.inference.draws import STOPPED
from assess.inference.profile import Likelihood
from assess.inference.progress import announce
from assess.inference.settings import SamplerSettings
from assess.notes import Note
from assess.study.priors import Prior
from assess.study.schema import Study

if TYPE_CHECKING:
    from assess.components.graph import Graph

FEWEST_TUNING_YEARS = 5  # before the last
# A trial that keeps under a twentieth of its draws is refused, so a run seldom needs many more tries than
# that.
TRIAL_DRAWS, TRIAL_TRIES, MOST_TRIES = 20, 20, 200
LIGHT_F = 0.1
RUNAWAY_F = 1e-3
TUNED_F = Prior.of("LogNormal", median=0.4, sigma=1)


class VpaModel(AtAgeModel):
    """`estimate` is the classical VPA, with every prior at its median and the catches exact."""

    def __init__(self, study: Study, data: xr.Dataset) -> None:
        super().__init__(study, data)
        self.average = self._oldest_age_rule()
        self._check_catches()
        self.tuner = self._tuner()
        self.book.take("oldest_age_ratio", 1.0)
        if self.tuner is None:
            self._take_last_F()
        elif (
            self.book.take("F_last", TUNED_F, 0, MAX_F).fixed
            or self.settings.last_year_selectivity != "recent"
        ):
            self.complain("age_models.last_F_is_tuned", "priors.F_last, model.last_year_selectivity")
        if self.book.problems:
            raise InputError(*dict.fromkeys(self.book.problems))
        self.priors = self.book.in_force | self.life.priors | self.history.priors
        self.estimate = self.run(self.medians())
        ssb, recruits = self.own_pairs(self.estimate)
        self._check_estimate(ssb, recruits)
        self._suit_prior_to_light_fishing()
        typical = float(np.exp(np.log(recruits).mean()))
        self.recruitment = Recruitment.take(
            self.book, self.settings, recruits=typical, ssb=float(np.median(ssb))
        )
        self.book.take("sigma_R", SIGMA_R)
        self.close(self.life.priors, self.gears.priors, self.history.priors)
        self.curve_names = [*self.recruitment.names, "sigma_R"]
        self.held = self.held_in_likelihood([*self.recruitment.curve.names, "sigma_R"])
        self._solvable(np.random.default_rng(0), TRIAL_DRAWS, TRIAL_TRIES)

    def _suit_prior_to_light_fishing(self) -> None:
        """The default prior is there to stop runaway draws, and must not shut out the tuned F."""
        F = float(f"{self.estimate['F_at_age'][0, -2, self.fbar].mean():.2g}")
        if self.tuner and self.priors["F_last"].default and F < LIGHT_F:
            del self.book.in_force["F_last"]
            self.book.take("F_last", Prior.of("LogNormal", median=F, sigma=1), 0, MAX_F)
            self.assumptions.append(Note("age_models.light_F", key="priors.F_last", F=F))

    def _oldest_age_rule(self) -> slice | None:
        settings, plus_group = self.settings, self.life.past_plus_group
        rule = settings.oldest_age_rule or (
            "survival" if plus_group and not settings.average_ages else "average"
        )
        if rule == "survival":
            if not plus_group or settings.average_ages:
                self.complain("age_models.survival_rule", "model.oldest_age_rule")
            self.assumptions.append(Note("age_models.plus_group_F"))
            return None
        free = self.ages[: -1 - plus_group]
        span = settings.average_ages or [int(free[-3:][0]), int(free[-1])]
        self.assumptions.append(
            Note("age_models.oldest_F_averaged", age=free[-1] + 1, youngest=span[0], oldest=span[1])
        )
        return self.age_slice("model.average_ages", span, free)

    def _check_catches(self) -> None:
        """A VPA needs every catch, and learns a cohort's size from the last one."""
        final = np.zeros(self.catch.shape, bool)
        final[-1, 1:] = final[:, -1 - self.life.past_plus_group :] = True
        faults = {
            "age_models.vpa_catch_missing": np.isnan(self.catch),
            "age_models.vpa_catch_zero": final & (self.catch == 0),
        }
        for code, wrong in faults.items():
            for at in np.flatnonzero(wrong.any(axis=0))[:10]:
                self.complain(code, "data", age=self.ages[at], years=self.years[:-1][wrong[:, at]])
        if self.unseen:
            self.assumptions.append(Note("age_models.recruits_from_curve", year=self.years[-2]))

    def _tuner(self) -> tuning.LaurecShepherd | None:
        index, ages = self.data["index"].to_numpy()[:-1], self.data["series_age"].to_numpy() - self.lag
        free = len(self.ages) - (2 if self.life.past_plus_group and self.average else 1)
        kind = surveys.measures(self.data)
        pooled, ages = np.isin(kind, surveys.POOLED), ages.clip(min=0)
        caught = np.where(pooled, self.catch.sum(axis=1, keepdims=True), self.catch[:, ages])
        known = index * caught > 0
        usable = (kind != "ssb") & (ages < free) & known[-1] & (known.sum(axis=0) > FEWEST_TUNING_YEARS)
        survivors, recruits = self._next_year_series(free, tuned=usable.any())
        self.recruit_surveys = self._next_year(recruits, 0)
        if unused := [
            name for name, used in zip(self.series, usable | survivors | recruits, strict=True) if not used
        ]:
            self.assumptions.append(
                Note(
                    "age_models.unused_for_tuning",
                    age=self.lag + free,
                    year=self.years[-2],
                    fewest=FEWEST_TUNING_YEARS,
                    names=unused,
                )
            )
        if not (usable | survivors).any():
            return None
        self.assumptions.append(Note("age_models.tuned"))
        first = np.isfinite(index[:, usable | survivors]).any(axis=1).argmax()
        several = (
            self._pooled(np.flatnonzero(pooled[usable]), usable & pooled) if pooled[usable].any() else None
        )
        return tuning.LaurecShepherd(
            index[first:, usable],
            ages[usable],
            self.settings.recent_years,
            several,
            self._next_year(survivors, first),
        )

    def _next_year_series(self, free: int, *, tuned: bool) -> tuple[np.ndarray, np.ndarray]:
        """Which series count last year's survivors in the year after, and which count fish not yet caught.

        `free` ages have an F to tune. Unless it is `tuned` anyway, an F that the study states is left alone.
        """
        index, ages = self.data["index"].to_numpy(), self.data["series_age"].to_numpy() - self.lag
        seen = np.isfinite(index[-1])
        usable = seen & (surveys.measures(self.data) == "numbers")
        usable &= np.isfinite(index[:-1]).sum(axis=0) >= FEWEST_TUNING_YEARS + self.unseen
        recruits = usable & (ages <= self.unseen)
        oldest = min(free, len(self.ages) - 1 - self.life.past_plus_group)  # that holds one cohort
        prior = self.study.priors.get("F_last")
        stated = bool(prior and prior.fixed) or self.settings.last_year_selectivity != "recent"
        survivors = usable & ~recruits & (ages <= oldest) & (tuned or not stated)
        year = self.years[-1]
        uses = {
            "age_models.late_survivors": survivors,
            "age_models.late_recruits": recruits,
            "age_models.late_unused": seen & ~survivors & ~recruits,
        }
        age, fewest = self.lag + oldest, FEWEST_TUNING_YEARS + self.unseen
        for code, chosen in uses.items():
            if names := [self.series[at] for at in np.flatnonzero(chosen)]:
                self.assumptions.append(
                    Note(code, year=year, before=year - 1, names=names, age=age, fewest=fewest)
                )
        return survivors, recruits

    def _next_year(self, series: np.ndarray, first: int) -> NextYear | None:
        """These series from the year in position `first`, or None if there are none."""
        ages, timing = (self.data[key].to_numpy()[series] for key in ("series_age", "series_timing"))
        return (
            NextYear(self.data["index"].to_numpy()[first:, series], ages - self.lag, timing)
            if series.any()
            else None
        )

    def _pooled(self, positions: np.ndarray, series: np.ndarray) -> tuning.Pooled:
        """Weights at age are at the medians of any priors on growth."""
        past = self.life.past(
            {name: prior.value for name, prior in (self.book.in_force | self.life.priors).items()}
        )
        shape = len(self.years), len(self.ages)
        weights: dict[str, Any] = {
            name: np.broadcast_to(getattr(past, name), shape)[:-1]
            for name in ("stock_weight", "catch_weight")
        }
        design, timing = surveys.design(self.data, self.ages), self.data["series_timing"].to_numpy()
        return tuning.Pooled(positions, design[series], timing[series], replace(past, **weights), self.fbar)

    def _take_last_F(self) -> None:
        self.book.take("F_last", Prior.of("LogNormal", median=0.4, sigma=0.6), 0, MAX_F)
        self.caveats.append(Note("age_models.untuned"))
        pattern = self.settings.last_year_selectivity
        if isinstance(pattern, list) and (len(pattern) != len(self.ages) or not all(pattern[self.unseen :])):
            self.complain("age_models.last_selectivity", "model.last_year_selectivity", ages=len(self.ages))

    def _check_estimate(self, ssb: np.ndarray, recruits: np.ndarray) -> None:
        source, last_F = self.study.source, self.estimate["F_at_age"][0, -2]
        if not np.isfinite(self.estimate["F_at_age"][:, :-1]).all() or not (recruits > 0).all():
            raise InputError(Note("age_models.vpa_unsolved", source=source))
        if not (ssb > 0).all():
            raise InputError(Note("age_models.vpa_without_spawners", source=source))
        if self.tuner and (last_F.max() >= MAX_F or last_F[self.fbar].mean() < RUNAWAY_F):
            raise InputError(Note("age_models.tuning_runs_away", source=source))

    def run(self, draws: Draws, rng: np.random.Generator | None = None) -> Draws:
        """Each draw's `numbers` and `F_at_age`. With `rng`, catches and last-year selectivity have errors."""
        size, settings = count(draws), self.settings
        shape = (size, *self.catch.shape)

        def error(sd: float, *dims: int) -> np.ndarray:
            return np.ones(dims) if rng is None else rng.lognormal(0, sd, dims)

        catch = self.catch * np.asarray(self.multiplier(self.values(draws)))[..., None]
        catch = catch * error(settings.catch_sd, *shape) * error(settings.catch_year_sd, *shape[:2], 1)
        M = self.natural_mortality(draws)
        cohorts = Cohorts(
            catch, M, self.life.past_plus_group, draws["oldest_age_ratio"][:, None], self.average
        )
        noise = error(settings.last_year_sd, size, len(self.ages))
        if self.tuner and rng is None:
            last_F = self.tuner.last_F(cohorts, 0.5 * noise, np.zeros((size, 1)), noise, 1e-9)
        elif self.tuner and rng:
            F = self.estimate["F_at_age"][:, :-1]
            exact = self.catch * np.asarray(self.multiplier(self.values(self.medians())))[..., None]
            numbers, median_M = self.estimate["numbers"][:, :-1], self.natural_mortality(self.medians())
            errors = self.tuner.errors(exact.reshape(F.shape), numbers, F, median_M, rng, size)
            last_F = self.tuner.last_F(cohorts, F[:, -1], errors, noise, 1e-4)
        elif settings.last_year_selectivity == "recent":
            last_F = tuning.from_recent(cohorts, draws["F_last"], self.fbar, settings.recent_years, noise)
        else:
            pattern = (
                1.0 if settings.last_year_selectivity == "flat" else np.array(settings.last_year_selectivity)
            )
            last_F = tuning.scaled(pattern * noise * (self.catch[-1] > 0), draws["F_last"], self.fbar)
        numbers, F = cohorts.back_calculate(last_F)
        following = survivors(numbers[:, -1], np.exp(-M[:, -1] - last_F), cohorts.plus_group)
        following[:, 0] = np.nan
        return draws | {
            "numbers": np.concatenate([numbers, following[:, None]], axis=1),
            "F_at_age": np.pad(F, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan),
        }

    def own_pairs(self, draws: Draws) -> tuple[np.ndarray, np.ndarray]:
        """Each draw's spawning biomass, and the recruits that it gave, both as (draws, pairs)."""
        return self.pairs(self.spawners(draws), draws["numbers"][..., 0], len(self.catch) - self.unseen)

    def spawners_per_recruit(self, draws: Draws) -> np.ndarray:
        """Each draw's unfished spawning biomass for one recruit."""
        schedule = self.life.future(self.values(draws), self.settings.recent_years)
        return each_draw(schedule.spawners_per_recruit(), count(draws))

    def _pairs_data(self, draws: Draws) -> Draws:
        """What the curve is fitted to, for each draw."""
        ssb, recruits = self.own_pairs(draws)
        data = {"ssb": ssb, "log_recruits": np.log(recruits)}
        by_steepness = self.recruitment.names != self.recruitment.curve.names
        return data | ({"phi0": self.spawners_per_recruit(draws)} if by_steepness else {})

    def graph_data(self) -> xr.Dataset:
        """The pairs of the classical VPA."""
        data = {name: (("year",)[: x.ndim - 1], x[0]) for name, x in self._pairs_data(self.estimate).items()}
        pairs = np.arange(len(data["ssb"][1]))
        return xr.Dataset(data, {"year": self.years[self.lag :][pairs], "obs": pairs})

    def define(self, graph: "Graph") -> None:
        """The curve given one VPA, which is in the data `ssb`, `log_recruits` and `phi0`."""
        from assess.age.stock_recruit.graph import observe_pairs

        observe_pairs(
            graph, self.recruitment, self.variables(graph, self.curve_names), graph.data.get("phi0")
        )

    def _solvable(self, rng: np.random.Generator, wanted: int, tries: int) -> tuple[Draws, Note | None]:
        """Draws with their VPAs, and a caveat if any were left out.

        Tuning alone can run off to a vast stock and no F, or never settle. So a tuned draw is kept in
        proportion to the prior density of its log F, and the runaways are counted.
        """
        batches: list[Draws] = []
        tried = failed = 0
        while (kept := sum(map(count, batches))) < wanted:
            if tried > tries * wanted:
                raise InputError(
                    Note("age_models.few_solvable", source=self.study.source, kept=kept, tried=tried)
                )
            size = min(wanted, 2 * (wanted - kept) + 20)
            with np.errstate(all="ignore"):
                draws = self.run(self.from_priors(rng, size), rng)
                ssb, recruits = self.own_pairs(draws)
            chosen = solved = ((ssb > 0) & (recruits > 0)).all(axis=1)
            if self.tuner:
                draws["F_last"] = F = draws["F_at_age"][:, -2, self.fbar].mean(axis=1)
                solved = solved & (F > RUNAWAY_F)
                chosen = solved & (rng.random(size) < self._plausibility(np.where(solved, F, 1.0)))
            tried, failed = tried + size, failed + int((~solved).sum())
            batches.append({name: values[chosen] for name, values in draws.items()})
        caveat = Note("age_models.unsolved_draws", failed=failed, tried=tried)
        draws = {name: np.concatenate([batch[name] for batch in batches])[:wanted] for name in batches[0]}
        return draws, caveat if failed else None

    def _plausibility(self, F: np.ndarray) -> np.ndarray:
        """The prior density of log F, as a share of its highest."""
        prior = self.priors["F_last"]
        grid = prior.quantile(np.linspace(1e-4, 1 - 1e-4, 500))
        return np.exp(prior.log_density(F) + np.log(F) - (prior.log_density(grid) + np.log(grid)).max())

    def draw(self, sampler: SamplerSettings, seed: int) -> tuple[xr.Dataset, xr.Dataset]:
        rng = np.random.default_rng(seed)
        announce(Note("age_models.running_vpas"))
        draws, caveat = self._solvable(rng, sampler.chains * sampler.draws, MOST_TRIES)
        diverging = np.zeros(count(draws), bool)
        if not all(self.priors[name].fixed for name in self.curve_names):
            curve, diverging = one_draw_each(self.target(), self._pairs_data(draws), sampler, rng)
            draws = {name: values[: len(diverging)] for name, values in draws.items()} | curve
        self._add_recruits(draws, rng)
        posterior, statistics = self.independent(draws, sampler)
        statistics["diverging"][:] = diverging.reshape(sampler.chains, -1)
        statistics.attrs |= {STOPPED: 1} if len(diverging) < sampler.chains * sampler.draws else {}
        posterior.attrs |= {"caveat": json.dumps(caveat.saved())} if caveat else {}
        return posterior, statistics

    def _add_recruits(self, draws: Draws, rng: np.random.Generator) -> None:
        """Year classes that no catch has yet shown come from each draw's curve, and any survey of them."""
        stock, numbers, M = self.stock(draws), draws["numbers"], self.natural_mortality(draws)
        past = numbers[:, :-1].copy(), draws["F_at_age"][:, :-1] + M
        for year in (-2, -1)[1 - self.unseen :]:
            numbers[:, year, 0] = 0.0
            parents = self.spawners(draws)[:, year - self.lag]
            age = -1 - year  # its position in the year after the last catch
            lost = age * M[:, -1, 0]
            mean, sd = np.log(stock.recruits(parents, 0.0)) - lost, stock.sigma
            if self.recruit_surveys:
                mean, sd = self.recruit_surveys.year_class(*past, age, mean, sd)
            numbers[:, -1, age] = np.exp(mean + sd * rng.standard_normal(len(parents)))
            numbers[:, year, 0] = numbers[:, -1, age] * np.exp(lost)

    def derive(self, draws: Draws, rng: np.random.Generator) -> Draws:
        if "numbers" not in draws:  # someone sampled `pymc_model` themselves, which holds the one VPA
            draws = {
                name: values.repeat(count(draws), axis=0) for name, values in self.estimate.items()
            } | self.filled(draws)
            self._add_recruits(draws, rng)
        return super().derive(draws, rng)

    def likelihood(self, posterior: xr.Dataset) -> Likelihood | None:
        ssb, recruits = self.own_pairs(self.estimate)
        phi0 = float(self.spawners_per_recruit(self.estimate)[0])
        note = Note("age_models.vpa_least_squares")
        return least_squares(self.recruitment.curve, ssb[0], recruits[0], self.held, phi0, note)

    def classical(self) -> dict[str, pd.DataFrame]:
        """The point estimate by year and age, and by year."""
        numbers, F = (self.estimate[name][0, :-1] for name in ("numbers", "F_at_age"))
        cells = pd.MultiIndex.from_product([self.years[:-1], self.ages], names=["year", "age"])
        yearly = {"SSB": self.spawners(self.estimate)[0, :-1], "Fbar": F[:, self.fbar].mean(axis=1)}
        return {
            "vpa": pd.DataFrame({"numbers": numbers.ravel(), "F": F.ravel()}, cells).reset_index(),
            "vpa_summary": pd.DataFrame({"year": self.years[:-1], **yearly, "recruits": numbers[:, 0]}),
        }

    def tables(self, posterior: xr.Dataset) -> dict[str, pd.DataFrame]:
        return super().tables(posterior) | self.classical()
