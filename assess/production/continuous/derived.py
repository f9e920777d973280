"""What managers ask about, from the parameters and the paths of biomass and F."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from assess.inference.draws import SAMPLE_DIMS, gather
from assess.production.continuous import equations
from assess.production.continuous.inputs import ContinuousInputs
from assess.production.continuous.long_run import NO_SEASONS, LongRun, has_seasons
from assess.production.derived import levels, reference_curve
from assess.production.forward import for_equations
from assess.production.priors import parameter_priors
from assess.stock.operating import Array
from assess.study.priors import Prior
from assess.summaries import by_year


@dataclass(frozen=True)
class Paths:
    """Draws of a stock.

    `log_depletion` and `log_F`, which has no season, have every point on their last axis.
    """

    stock: ContinuousInputs
    data: Mapping[str, Array]
    values: dict[str, Any]
    log_depletion: Array
    log_F: Array

    @classmethod
    def of(cls, draws: Mapping[str, Array], stock: ContinuousInputs, priors: Mapping[str, Prior]) -> "Paths":
        """From draws of the model's variables. A vector may be whole, or under its labels."""
        shape = draws["log_F"].shape[:-1]
        fixed = {label: np.full(shape, prior.value) for label, prior in priors.items() if prior.fixed}
        vectors = {name: draws[v.variable] for name, v in stock.vectors.items() if v.variable in draws}
        values = equations.with_sds(for_equations({**draws, **fixed}, stock) | vectors)
        path = np.concatenate(
            [np.log(values["initial_depletion"])[..., None], draws["log_depletion"]], axis=-1
        )
        return cls(
            stock,
            {str(name): x.to_numpy() for name, x in stock.arrays().items()},
            values,
            path,
            draws["log_F"],
        )

    @cached_property
    def pressure(self) -> equations.Pressure:
        return equations.Pressure.of(self.values, self.data, self.stock.history)

    @cached_property
    def F(self) -> Array:
        """Of the recorded fishery in each step, with its season."""
        return np.exp(self.log_F[..., :-1]) * self.pressure.factor

    @cached_property
    def unreported_F(self) -> Array:
        return self.pressure.unreported(self.log_depletion[..., :-1], self.F) + 0 * self.F

    @cached_property
    def biomass(self) -> Array:
        return np.exp(self.log_depletion) * self.values["K"][..., None]

    @property
    def season(self) -> Array:
        """F in each step of a year over F without its season."""
        return self.stock.season(np.log(self.values.get("phi", self.log_F[..., :0])))

    @property
    def relative_season(self) -> Array:
        """F in each step of a year over that year's mean."""
        season = np.broadcast_to(self.season, (*self.log_F.shape[:-1], self.season.shape[-1]))
        return season / season.mean(axis=-1, keepdims=True)

    def yearly(self, rates: Array) -> Array:
        """Each catch year's integral of a rate that is given by step."""
        points = self.stock.year_points
        return np.add.reduceat((rates * self.stock.grid.lengths)[..., : points[-1]], points[:-1], axis=-1)

    def expected(self) -> dict[str, tuple[Array, Array]]:
        """The mean and SD of the log of each record, by kind."""
        return equations.observations(self.values, self.log_depletion, self.F, self.data)

    def errors(self) -> dict[str, tuple[Array, Array]]:
        """Each record's log residual and its SD, by kind."""
        return {
            name: (self.data[f"observed_log_{name}"] - mean, sd)
            for name, (mean, sd) in self.expected().items()
        }


def reference_points(
    values: Mapping[str, Any], stock: ContinuousInputs, season: Array = NO_SEASONS
) -> dict[str, Array]:
    """MSY, BMSY and FMSY of the study's kind, and then those of the other kind under longer names.

    With seasons, the study's kind is also given as it would be without them.
    """
    kinds = _curves(values, season)
    chosen = kinds.pop(stock.options.reference_points)
    curves = {"": chosen} | {f"_{kind}": curve for kind, curve in kinds.items()}
    if has_seasons(season):
        curves["_seasonless"] = replace(chosen, season=NO_SEASONS)
    return {
        name + suffix: draws.reshape(np.shape(values["r"]))
        for suffix, curve in curves.items()
        for name, draws in curve.reference_points().items()
    }


def chosen_curve(values: Mapping[str, Any], stock: ContinuousInputs, season: Array) -> LongRun:
    """The long run that the study's kind of reference points describes."""
    return _curves(values, season)[stock.options.reference_points]


def _curves(values: Mapping[str, Any], season: Array) -> dict[str, LongRun]:
    calm = _long_run(*reference_curve(values), values["shape"], season)
    return {"deterministic": calm, "stochastic": calm.under_noise(np.ravel(values["process_sigma"]))}


def _long_run(r: Array, K: Array, shape: Any, season: Array) -> LongRun:
    """With any axes of chains and draws laid end to end."""
    shapes = shape if isinstance(shape, float) else np.ravel(shape)
    return LongRun(np.ravel(r), np.ravel(K), shapes, season.reshape(-1, season.shape[-1]))


def dataset(paths: Paths, priors: Mapping[str, Prior]) -> xr.Dataset:
    """A whole posterior, from paths as (chain, draw, points)."""
    stock, values = paths.stock, paths.values
    scalars = {label: values[label] for label in parameter_priors(priors)}
    for vector in stock.vectors.values():
        scalars |= vector.spread(scalars)
    scalars |= {"catch_sigma": values["catch_sigma"]} | levels(values, stock)
    scalars |= reference_points(values, stock, paths.relative_season)
    unfished, biomass = reference_curve(values)[1], paths.biomass[..., stock.year_points]
    F = paths.yearly(paths.F + paths.unreported_F)
    caught, hidden = (paths.yearly(rate * paths.biomass[..., :-1]) for rate in (paths.F, paths.unreported_F))
    share, end = stock.managed_share[-1], stock.year_points[-1]
    multiple = stock.history.levels(values)[-1] if stock.history.follows_catch else 0.0
    unmanaged = (1 - share) * caught[..., -1] + np.where(multiple, 0.0, hidden[..., -1])
    curve = _long_run(values["r"], values["K"], values["shape"], paths.relative_season)
    production = curve.surplus(biomass[..., -1].ravel()).reshape(unmanaged.shape)
    going = np.exp(paths.log_F[..., end]) * paths.season.mean(axis=-1) * (not stock.stopped)
    scalars |= {"unfished": unfished} if "reference_error" in values else {}
    scalars |= {
        "B_BMSY": biomass[..., -2] / scalars["BMSY"],
        "F_FMSY": F[..., -1] / scalars["FMSY"],
        "B_next": biomass[..., -1],
        "B_BMSY_next": biomass[..., -1] / scalars["BMSY"],
        "F_FMSY_next": (going + paths.yearly(paths.unreported_F)[..., -1]) / scalars["FMSY"],
        "depletion": biomass[..., -1] / unfished,
        "replacement_yield": (production - unmanaged) / (1 + multiple),
    }
    result = gather(scalars, {"series": list(stock.series), "period": list(stock.history.periods)})
    if "index_ratio" in values:
        result["sigma"] = (*SAMPLE_DIMS, "series"), values["sigma"]
    series = {
        "B": biomass,
        "depletion_t": biomass / unfished[..., None],
        "B_BMSY_t": biomass / scalars["BMSY"][..., None],
        "F": F,
        "F_FMSY_t": F / scalars["FMSY"][..., None],
        "true_catch": caught,
    } | ({"unreported_t": hidden} if stock.history.periods else {})
    result.coords["year"] = stock.years
    for name, yearly in series.items():
        missing = np.full((*yearly.shape[:2], len(stock.years) - yearly.shape[-1]), np.nan)
        result[name] = (*SAMPLE_DIMS, "year"), np.concatenate([yearly, missing], axis=-1)
    if stock.series:
        mean, sd = paths.expected()["index"]
        result["fitted"], result["fitted_sd"] = ((*SAMPLE_DIMS, "obs"), mean), ((*SAMPLE_DIMS, "obs"), sd)
    return result


def tables(paths: Paths) -> dict[str, pd.DataFrame]:
    """The tables `within_year` and `fishery_fit`, from paths as (draws, points)."""
    stock, expected = paths.stock, paths.expected()
    states = {"B": paths.biomass, "F": paths.F + paths.unreported_F}
    within = [
        {"quantity": name, "time": stock.grid.times[: x.shape[1]]} | by_year(x) for name, x in states.items()
    ]
    fits = [
        {
            "series": name,
            "time": records.starts,
            "duration": records.durations,
            "observed": np.exp(records.logs),
        }
        | by_year(np.exp(expected[name][0]))
        for name, records in stock.intervals.items()
    ]
    return {
        stem: pd.concat(map(pd.DataFrame, parts), ignore_index=True)
        for stem, parts in {"within_year": within, "fishery_fit": fits}.items()
    }
