"""The catch-at-age model in PyMC."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from assess.age.biology.baranov import mean_survival
from assess.age.catch_at_age.cohorts import CohortTable
from assess.age.catch_at_age.inputs import CatchAtAgeInputs
from assess.age.catch_at_age.walk import log_F_walk
from assess.components.graph import Graph
from assess.operating import Array

FIRST_NUMBERS_SD = 2.0  # about the rough VPA's, on the log scale


def _log_recruits(graph: Graph, stock: CatchAtAgeInputs, table: CohortTable, *inputs: Any) -> Any:
    """Each year's log recruits as one random variable, since each depends on the spawners of earlier ones.

    `inputs` are the first year's log numbers, Z, SSB for each fish, the curve's two parameters and sigma_R.
    """
    lag, curve, rough = stock.lag, stock.recruitment, np.log(stock.rough["numbers"][0, :, 0])

    def log_density(value: Any, first: Any, Z: Any, weight: Any, a: Any, b: Any, sd: Any, early: Any) -> Any:
        ssb = (pt.exp(table.log_numbers(value, first, Z)) * weight).sum(axis=1)
        centre = curve.log_median(ssb[: -lag or None], a, b, sd, pt)
        density = pm.logp(pm.Normal.dist(centre, sd), value[lag:]).sum()
        if lag:  # the first recruits' parents lived before the data
            density += pm.logp(pm.Normal.dist(early[:lag], FIRST_NUMBERS_SD), value[:lag]).sum()
        return density

    def simulate(
        first: Any, Z: Any, weight: Any, a: Any, b: Any, sd: Any, early: Any, *, rng: Any, size: Any
    ) -> Array:
        plain, value = CohortTable(len(Z), table.ages, table.plus_group), rng.normal(early, FIRST_NUMBERS_SD)
        with np.errstate(all="ignore"):
            for year in range(lag, len(value)):
                numbers = np.exp(plain.log_numbers(value, first, Z.clip(max=20))[year - lag])
                value[year] = rng.normal(
                    curve.log_median(numbers @ weight[year - lag] + 1e-300, a, b, sd), sd
                )
        return value

    graph.start("log_recruits", rough, 0.3)
    return pm.CustomDist(
        "log_recruits",
        *(pt.as_tensor(part, dtype="float64") for part in inputs),
        graph.number(rough),
        logp=log_density,
        random=simulate,
        support_point=lambda rv, size, *inputs: inputs[-1],
        signature="(o),(y,a),(y,a),(),(),(),(y)->(y)",
        class_name="Recruitment",
        dims="year",
    )


def define(graph: Graph, stock: CatchAtAgeInputs) -> None:
    """Write the model. Arrays by year run one past the last catch."""
    data, ages, rough = graph.data, len(stock.ages), stock.rough
    values = stock.variables(graph, [label for label in stock.priors if label != "catch_sigma"])
    past = stock.life.past(values, pt, {part: data[f"past_{part}"] for part in stock.life.tables})

    rough_F = np.log(rough["F_at_age"][0, :-1][:, stock.free_ages - stock.lag])
    log_F = log_F_walk(graph, values["sigma_F"], values.get("sigma_selectivity"), rough_F)
    fished_F = pt.exp(pt.dot(log_F, np.eye(len(stock.free_ages))[:, stock.group])) * data["fished"]
    pm.Deterministic("F_at_age", pt.concatenate([fished_F, np.full((1, ages), np.nan)]), dims=("year", "age"))
    F = pt.concatenate([fished_F, fished_F[-1:]])  # a survey after the last catch sees last year's F
    Z, weight = F + past.natural_mortality, past.spawning_weight(F, pt) * pt.ones_like(F)

    first = np.log(rough["numbers"][0, 0, 1:])
    log_first = pm.Normal("log_first_numbers", graph.number(first), FIRST_NUMBERS_SD, dims="older_age")
    graph.start("log_first_numbers", first, 0.3)
    future = stock.life.future(values, stock.settings.recent_years, pt, graph.number)
    a, b = stock.recruitment.parameters(values, future.spawners_per_recruit(xp=pt), pt)
    table = CohortTable(len(stock.years), ages, past.plus_group, pt, graph.number)
    log_recruits = _log_recruits(graph, stock, table, log_first, Z, weight, a, b, values["sigma_R"])
    log_numbers = table.log_numbers(log_recruits, log_first, Z)
    numbers = pm.Deterministic("numbers", pt.exp(log_numbers), dims=("year", "age"))

    caught = (numbers * F * mean_survival(Z, pt)).ravel()[data["catch_cell"]]
    if stock.study.unreported:
        multiplier = 1 + stock.history.catch(values, data["unreported_design"], pt)
        caught /= multiplier[data["catch_cell"] // ages]
    prior = stock.priors["catch_sigma"]
    if prior.fixed:
        spread = pm.Deterministic("catch_sigma", graph.number(np.full(ages, prior.value)), dims="age")
    else:
        spread = graph.random("catch_sigma", [prior] * ages, dims="age")
    sd = spread[data["catch_cell"] % ages]
    pm.Normal("log_catch", pt.log(caught), sd, observed=data["observed_log_catch"], dims="catch_obs")
    if stock.series:
        log_ssb = pt.log((numbers * weight).sum(axis=1))
        series, abundance = data["index_series"], stock.surveyed(log_numbers, F, past, log_ssb, pt, data)
        graph.observe_indices(pt.log(values["q"])[series] + abundance, values["sigma"][series])
