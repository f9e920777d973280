"""Posteriors made without sampling, each with the history that its own fit's equations give it."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from assess.age.biology.baranov import mean_survival
from assess.age.catch_at_age.cohorts import CohortTable, with_errors
from assess.age.operating import State
from assess.inference.draws import flat
from assess.inference.settings import SamplerSettings
from assess.production import derived, equations, forward
from assess.production.continuous import derived as timed
from assess.production.continuous.equations import drift
from assess.production.continuous.operating import WANDERING, Moment
from assess.stock.fishing import Plan, catching
from assess.stock.future import GROWTH, Future

DRAWS = 6


@dataclass(frozen=True)
class Errors:
    """A future that replays past errors, which are (draws, years, count) by purpose."""

    given: dict
    elapsed: int = 0
    calm = False

    def year(self, elapsed):
        return replace(self, elapsed=elapsed)

    def normal(self, purpose, count=1):
        return self.given[purpose][:, self.elapsed]


@dataclass(frozen=True)
class Past:
    """A model at the start of its history, each year's plans and errors, and what the fit says came of them.

    `biomass` is (draws, years), and `indices` has the fitted logs of some years, counted from the last.
    """

    model: object
    plans: list
    errors: object
    biomass: np.ndarray
    indices: dict
    in_year: Callable | None = None


def _started(model, state):
    early = copy(model)
    early.start = lambda: state
    return early


def _prior_draws(fitted, names=None):
    """Each prior has a stream of its own, so that one more prior moves no other's draws."""
    return {
        name: prior.draw(np.random.default_rng(list(name.partition("[")[0].encode())), DRAWS)
        for name, prior in fitted.priors.items()
        if names is None or name in names
    }


def _plans(model, managed, other, unreported):
    """From each role's catches as (draws, years)."""
    plans = [catching(model, catch) for catch in managed.T]
    for role, catches in {"other": other, "unreported": unreported}.items():
        for name in model.fleets_in(role):
            plans = [year | {name: Plan(catch)} for year, catch in zip(plans, catches.T, strict=True)]
    return plans


def _last_fitted(posterior, years, last):
    return {"cpue": {0: flat(posterior["fitted"])[:, years == last].mean(axis=1)}}


def yearly(fitted):
    stock = fitted.stock
    draws = forward.from_priors(fitted.priors, stock, DRAWS, np.random.default_rng(0))
    posterior = derived.dataset({name: x[None] for name, x in draws.items()}, stock, fitted.priors)

    def past(model):
        values, biomass = forward.for_equations(draws, stock), flat(posterior["B"])
        true = equations.recording(values, stock) * np.ones_like(biomass[:, 1:])
        hidden = flat(posterior["unreported_t"])[:, :-1] if "unreported_t" in posterior else None
        shocks = np.zeros_like(true)
        if "process_deviation" in posterior:
            shocks = flat(posterior["process_deviation"])[:, :-1] / values["process_sigma"][:, None]
        plans = _plans(model, true * stock.reported, true * stock.other, hidden)
        indices = _last_fitted(posterior, stock.observations.state, len(plans) - 1)
        errors = Errors({GROWTH: shocks[..., None]})
        return Past(_started(model, biomass[:, 0]), plans, errors, biomass[:, :-1], indices)

    return posterior, past


def continuous(fitted):
    stock, rng = fitted.stock, np.random.default_rng(0)
    lengths, years = stock.grid.lengths, len(stock.reported)
    draws, (moves, shocks) = _prior_draws(fitted), rng.standard_normal((2, DRAWS, len(lengths)))
    moves[:, -len(lengths) // years :] = 0  # so that the last year's catch rate has the usual seasons
    draws["log_F"] = np.log(0.08) + np.pad(0.1 * np.sqrt(lengths) * moves, ((0, 0), (1, 0))).cumsum(axis=1)
    draws["log_F"] += np.log(len(lengths) / stock.fished.sum())
    draws["log_depletion"] = np.zeros((DRAWS, len(lengths)))
    if "unreported_sd" in fitted.priors:
        draws["unreported_error"] = rng.standard_normal((DRAWS, years))
    paths = timed.Paths.of(draws, stock, fitted.priors)
    values, x, multiple = paths.values, paths.log_depletion[:, 0], paths.pressure.multiple + 0 * paths.F
    for step, (length, weight) in enumerate(
        zip(lengths, (paths.pressure.weight + 0 * paths.F).T, strict=True)
    ):
        total, sd = paths.F[:, step] * (1 + multiple[:, step]) + weight * np.exp(-x), values["process_sigma"]
        x = (
            x
            + length * drift(x, total, values["r"], values["shape"], sd)
            + sd * np.sqrt(length) * shocks[:, step]
        )
        draws["log_depletion"][:, step] = x
    whole = timed.Paths.of({name: x[None] for name, x in draws.items()}, stock, fitted.priors)
    posterior = timed.dataset(whole, fitted.priors)

    def past(model):
        biomass, caught = flat(posterior["B"]), flat(posterior["true_catch"])[:, :-1]
        hidden = flat(posterior["unreported_t"])[:, :-1] if "unreported_t" in posterior else None
        plans = _plans(model, caught * stock.managed_share, caught * (1 - stock.managed_share), hidden)
        errors = Errors(
            {GROWTH: shocks.reshape(DRAWS, years, -1), WANDERING: moves.reshape(DRAWS, years, -1)}
        )
        early = model.wandering(model.year, Moment(biomass[:, 0]), values["F_sigma"])
        indices = _last_fitted(posterior, stock.observations.state, years - 1)
        return Past(early, plans, errors, biomass[:, :-1], indices)

    return posterior.assign(_latent(draws, fitted)), past


def _latent(draws, fitted):
    import xarray as xr

    dims = {"log_F": "time", "log_depletion": "step", "unreported_error": "catch_year"}
    return xr.Dataset({x: (("chain", "draw", dim), draws[x][None]) for x, dim in dims.items() if x in draws})


def from_priors(fitted):
    return fitted.pack(fitted.derive(_prior_draws(fitted), np.random.default_rng(0)), 1), None


def age_production(fitted):
    posterior = from_priors(fitted)[0]

    def past(model):
        draws = fitted.unpack(posterior)
        inputs, numbers, _ = fitted.simulate(draws, fitted.stock(draws))
        catches = np.moveaxis(inputs[5], 0, -1)
        plans = [dict(zip(fitted.roles, map(Plan, year), strict=True)) for year in catches]
        early = _started(model, State(numbers[:, 0], (), np.zeros_like(numbers[:, 0])))
        indices = _last_fitted(posterior, fitted.observations[1], len(plans) - 1)
        return Past(early, plans, Future(), draws["SSB"][:, :-1], indices)

    return posterior, past


def vpa(fitted):
    sampled, _ = fitted.draw(SamplerSettings(1, DRAWS, 10, 0.8), 0)
    posterior = fitted.pack(fitted.derive(fitted.unpack(sampled), np.random.default_rng(0)), 1)
    return posterior, _at_age(fitted, posterior, np.zeros((DRAWS, len(fitted.catch), len(fitted.ages) - 1)))


def catch_at_age(fitted):
    rng, rough, ages = np.random.default_rng(0), fitted.rough, len(fitted.ages)
    draws = _prior_draws(fitted)
    F = rough["F_at_age"] * rng.lognormal(0, 0.1, (DRAWS, *rough["F_at_age"].shape[1:]))
    shocks = rng.standard_normal((DRAWS, len(fitted.catch), ages - 1))
    errors = shocks * np.reshape(draws.get("sigma_survival", 0.0), (-1, 1, 1))
    M, logs = fitted.life.past(fitted.values(draws, 2)).natural_mortality, np.log(rough["numbers"][0])
    table, lost = CohortTable(len(fitted.years), ages, plus_group=True), with_errors(F + M, errors)
    recruits = logs[:, 0] + rng.normal(0, 0.2, (DRAWS, len(logs)))
    draws["numbers"] = np.exp([table.log_numbers(recruits[at], logs[0, 1:], lost[at]) for at in range(DRAWS)])
    draws["F_at_age"] = F
    posterior = fitted.pack(fitted.derive(fitted.unpack(fitted.pack(draws, 1)), rng), 1)
    return posterior, _at_age(fitted, posterior, shocks)


def _at_age(fitted, posterior, survival_shocks):
    """The past is replayed from the first year whose coming recruits have parents in the data."""

    def past(model):
        draws, lag, curve = fitted.unpack(posterior), fitted.lag, model.stock
        numbers, F, ssb = draws["numbers"], draws["F_at_age"][:, :-1], draws["SSB"]
        parameters = (x[:, None] for x in (curve.a, curve.b, curve.sigma))
        errors = np.log(numbers[:, lag:, 0]) - curve.recruitment.log_median(ssb[:, :-lag], *parameters)
        rho, first = np.reshape(curve.autocorrelation, (-1, 1)), lag
        shocks = (errors[:, 1:] - rho * errors[:, :-1]) / (curve.sigma[:, None] * np.sqrt(1 - rho**2))
        state = State(numbers[:, first], tuple(ssb[:, 1:first].T), F[:, first - 1], errors[:, 0])
        caught = numbers[:, :-1] * F * mean_survival(F + fitted.natural_mortality(draws))
        catches = (caught * np.atleast_2d(curve.schedule.catch_weight)[:, None]).sum(axis=-1)[:, first:]

        def in_year(year):
            pattern = F[:, first + year - model.year]
            pattern = pattern / pattern[:, fitted.fbar].mean(axis=1, keepdims=True)
            gears = {name: replace(gear, selectivity=pattern) for name, gear in model.fishery.gears.items()}
            return replace(model, fishery=replace(model.fishery, gears=gears))

        given = Errors({GROWTH: shocks[..., None], "survival": survival_shocks[:, first:]})
        plans = [catching(model, catch) for catch in catches.T]
        indices = _survey_totals(fitted, draws, len(plans))
        return Past(_started(model, state), plans, given, ssb[:, first:-1], indices, in_year)

    return past


def _survey_totals(fitted, draws, years):
    """A survey's fitted total in its last years, at the level at which it meets the records on average."""
    if "fitted" not in draws:
        return {}
    series, year, _ = fitted.observations
    weights = np.atleast_2d(fitted.life.past(fitted.values(fitted.medians())).stock_weight)[0]
    parts = np.exp(draws["fitted"]) * weights[series]
    totals = np.log([parts[:, year == at].sum(axis=1) for at in range(len(fitted.catch))])
    ((name, observed),) = fitted.records().indices.items()
    totals += (np.log(observed[:-1])[:, None] - totals).mean(axis=0)
    return {name: {-back: totals[-1 - back] for back in range(years)}}
