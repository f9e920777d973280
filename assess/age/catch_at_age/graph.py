"""The catch-at-age model in PyMC."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from assess.age.biology.baranov import mean_survival
from assess.age.catch_at_age import structure
from assess.age.catch_at_age.cohorts import CohortTable, with_errors
from assess.age.catch_at_age.inputs import CatchAtAgeInputs
from assess.age.catch_at_age.structure import FIRST_NUMBERS_SD
from assess.age.catch_at_age.walk import correlated_walk, log_F_walk
from assess.components.chained import Chained
from assess.components.graph import Graph
from assess.components.observation import INDEX, InChains, Independent, Observation
from assess.stock.operating import Array


def _log_recruits(graph: Graph, stock: CatchAtAgeInputs, table: CohortTable, *inputs: Any) -> Any:
    """Each year's log recruits as one random variable, since each depends on the spawners of earlier ones.

    `inputs` are the first year's log numbers, the cohorts' mortality, SSB for each fish, the curve's two
    parameters, sigma_R and rho_R.
    """
    lag, curve, rough = stock.lag, stock.recruitment, np.log(stock.rough["numbers"][0, :, 0])
    lasting = stock.settings.recruitment_errors == "autocorrelated"

    def log_density(
        value: Any, first: Any, Z: Any, weight: Any, a: Any, b: Any, sd: Any, rho: Any, early: Any
    ) -> Any:
        ssb = (pt.exp(table.log_numbers(value, first, Z)) * weight).sum(axis=1)
        errors = value[lag:] - curve.log_median(ssb[: -lag or None], a, b, sd, pt)
        if lasting:
            density = pm.logp(pm.Normal.dist(rho * errors[:-1], sd * pt.sqrt(1 - rho**2)), errors[1:]).sum()
            density += pm.logp(pm.Normal.dist(0, sd), errors[0])
        else:
            density = pm.logp(pm.Normal.dist(0, sd), errors).sum()
        if lag:  # the first recruits' parents lived before the data
            density += pm.logp(pm.Normal.dist(early[:lag], FIRST_NUMBERS_SD), value[:lag]).sum()
        return density

    def simulate(
        first: Any, Z: Any, weight: Any, a: Any, b: Any, sd: Any, rho: Any, early: Any, *, rng: Any, size: Any
    ) -> Array:
        plain, value = CohortTable(len(Z), table.ages, table.plus_group), rng.normal(early, FIRST_NUMBERS_SD)
        error = rng.normal(0, sd)
        with np.errstate(all="ignore"):
            for year in range(lag, len(value)):
                numbers = np.exp(plain.log_numbers(value, first, Z.clip(max=20))[year - lag])
                value[year] = curve.log_median(numbers @ weight[year - lag] + 1e-300, a, b, sd) + error
                error = rng.normal(rho * error, sd * np.sqrt(1 - rho**2))
        return value

    return pm.CustomDist(
        "log_recruits",
        *(pt.as_tensor(part, dtype="float64") for part in inputs),
        graph.number(rough),
        logp=log_density,
        random=simulate,
        support_point=lambda rv, size, *inputs: inputs[-1],
        signature="(o),(y,a),(y,a),(),(),(),(),(y)->(y)",
        class_name="Recruitment",
        dims="year",
    )


def _wandering_recruits(graph: Graph, sd: Any, rough: Array) -> Any:
    """Log recruits as a random walk."""

    def log_density(value: Any, sd: Any, early: Any) -> Any:
        first = pm.logp(pm.Normal.dist(early[0], FIRST_NUMBERS_SD), value[0])
        return first + pm.logp(pm.Normal.dist(value[:-1], sd), value[1:]).sum()

    def simulate(sd: Any, early: Any, *, rng: Any, size: Any) -> Array:
        return np.append(rng.normal(early[0], FIRST_NUMBERS_SD), rng.normal(0, sd, len(early) - 1)).cumsum()

    return pm.CustomDist(
        "log_recruits",
        pt.as_tensor(sd, dtype="float64"),
        graph.number(rough),
        logp=log_density,
        random=simulate,
        support_point=lambda rv, size, *inputs: inputs[-1],
        signature="(),(y)->(y)",
        class_name="WanderingRecruitment",
        dims="year",
    )


def _observation(observed: Any, mean: Any, errors: Chained, *, correlated: bool) -> Observation:
    if correlated:
        return InChains(observed, mean, errors.sd, errors.rho, errors.previous)
    return Independent(observed, mean, errors.sd)


def _catch_sigma(graph: Graph, stock: CatchAtAgeInputs, values: dict[str, Any]) -> Any:
    if grouped := stock.grouped.get("sigma_catch"):
        return pm.Deterministic("catch_sigma", values["sigma_catch"][grouped.group], dims="age")
    prior, ages = stock.priors["catch_sigma"], len(stock.ages)
    if prior.fixed:
        return pm.Deterministic("catch_sigma", graph.number(np.full(ages, prior.value)), dims="age")
    return graph.random("catch_sigma", [prior] * ages, dims="age")


def define(graph: Graph, stock: CatchAtAgeInputs) -> dict[str, Any]:
    """Write the model, and return its parameters. Arrays by year run one past the last catch."""
    data, ages, rough, settings = graph.data, len(stock.ages), stock.rough, stock.settings
    values = stock.variables(graph, [label for label in stock.priors if label != "catch_sigma"])
    past = stock.life.past(values, pt, {part: data[f"past_{part}"] for part in stock.life.tables})

    rough_F = np.log(rough["F_at_age"][0, :-1][:, stock.free_ages - stock.lag])
    if steps := stock.grouped.get("sigma_F"):
        log_F = correlated_walk(
            graph, values["sigma_F"][steps.group], values["rho_F"], rough_F, tied=stock.tied
        )
    else:
        log_F = log_F_walk(
            graph, values["sigma_F"], values.get("sigma_selectivity"), rough_F, waves=not stock.whitened
        )
    fished_F = stock.at_age(log_F, data["fished"], pt)
    pm.Deterministic("F_at_age", pt.concatenate([fished_F, np.full((1, ages), np.nan)]), dims=("year", "age"))
    F = pt.concatenate([fished_F, fished_F[-1:]])  # a survey after the last catch sees last year's F
    Z, weight = F + past.natural_mortality, past.spawning_weight(F, pt) * pt.ones_like(F)
    lost = Z
    if settings.survival_error:
        graph.start("survival_error", np.zeros((len(stock.catch), ages - 1)), 0.3)
        errors = pm.Normal("survival_error", 0, values["sigma_survival"], dims=("catch_year", "older_age"))
        lost = with_errors(Z, errors, pt)

    first, recruits = np.log(rough["numbers"][0, 0, 1:]), np.log(rough["numbers"][0, :, 0])
    log_first = pm.Normal("log_first_numbers", graph.number(first), FIRST_NUMBERS_SD, dims="older_age")
    graph.start("log_first_numbers", first, 0.3)
    graph.start("log_recruits", recruits, 0.3)
    table = CohortTable(len(stock.years), ages, past.plus_group, pt, graph.number)
    if settings.recruitment_errors == "random-walk":
        log_recruits = _wandering_recruits(graph, values["sigma_R"], recruits)
    else:
        future = stock.life.future(values, settings.recent_years, pt, graph.number)
        values["curve"] = stock.recruitment.parameters(values, future.spawners_per_recruit(xp=pt), pt)
        spread = values["sigma_R"], values.get("rho_R", 0.0)
        log_recruits = _log_recruits(graph, stock, table, log_first, lost, weight, *values["curve"], *spread)
    log_numbers = table.log_numbers(log_recruits, log_first, lost)
    numbers = pm.Deterministic("numbers", pt.exp(log_numbers), dims=("year", "age"))

    caught = (numbers * F * mean_survival(Z, pt)).ravel()[data["catch_cell"]]
    if stock.study.unreported:
        values["multiplier"] = 1 + stock.history.catch(values, data["unreported_design"], pt)
        caught /= values["multiplier"][data["catch_cell"] // ages]
    values["catch_sigma"] = _catch_sigma(graph, stock, values)
    errors = structure.catch_errors(values, data, ages)
    catches = _observation(
        data["observed_log_catch"], pt.log(caught), errors, correlated="rho_catch" in values
    )
    graph.observe(structure.CATCH, catches)
    if stock.series:
        log_ssb = pt.log((numbers * weight).sum(axis=1))
        mean = pt.log(values["q"])[data["index_q_group"]] + stock.surveyed(
            log_numbers, F, past, log_ssb, pt, data
        )
        if stock.correlated:  # these errors are chained across ages, so a logbook's are drawn apart from them
            values["logbook_error"] = data["index_root"] @ graph.standard_normal("index_error", "index_axis")
            mean += values["logbook_error"]
        errors = structure.index_errors(values, data)
        indices = _observation(data["observed_log_index"], mean, errors, correlated="rho_survey" in values)
        graph.observe(INDEX, indices)
    return values | {"natural_mortality": past.natural_mortality}
