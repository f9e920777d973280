"""What new evidence would do to the intervals and the advice, from the draws already in hand.

Each draw is given the evidence that it would produce if it were the true stock. The draws whose evidence is
alike are then a sample of the posterior that such evidence would give.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from assess.evaluation.observe import coming_years, future_errors
from assess.inference.convergence import varies
from assess.projection.bases import rule_catches
from assess.projection.outcome import Horizon
from assess.projection.policies import Manager, Policy
from assess.projection.target import find_target
from assess.stock.future import Future
from assess.stock.loop import simulate
from assess.stock.monitoring import IndexModel, Records
from assess.stock.operating import Array, OperatingModel, relative_biomass
from assess.stock.unmanaged import scenarios
from assess.study.evaluation import Conditions
from assess.study.projection import Projection, Rule

NOW, INDEX = "none", "more years of the index"
YEARS = 5  # of the index
LEVELS = np.linspace(0.05, 0.95, 19)  # of the evidence, at each of which a posterior is found
SHARE, FEWEST = 0.05, 200  # of the draws, in each such posterior
TIED = 1.1  # spans of catch within this factor differ by Monte Carlo error, so that of status decides
FEWEST_DRAWS = 4 * FEWEST


@dataclass(frozen=True)
class Measurement:
    """A study that would measure one quantity with this log SD, and the keys that take in its result."""

    name: str
    error: float
    keys: str


MEASUREMENTS = {
    "biomass": Measurement(
        "absolute biomass survey", 0.2, "data.index, with priors.q.NAME = 1 and priors.sigma.NAME = 0.2"
    ),
    "r": Measurement("known growth rate", 0.2, "priors.r"),
    "initial_depletion": Measurement("known starting depletion", 0.1, "priors.initial_depletion"),
}


def narrowing_table(
    rule: Rule,
    settings: Projection,
    seed: int,
    model: OperatingModel,
    year: int,
    measurable: Mapping[str, Array],
    records: Records,
    indices: Mapping[str, IndexModel],
) -> pd.DataFrame | None:
    """The table `narrowing`, for the advice of `year`. None with nothing to learn, or too few draws."""
    if model.draws < FEWEST_DRAWS or not varies(model.biomass(model.start())):
        return None
    scenario = scenarios(settings.unreported, model)[0]
    interim: list[float | None] = [*settings.interim_catch]
    interim += [None] * (year - model.year - len(interim))
    horizon = Horizon(YEARS, Future.of(model.draws, seed), interim)
    advised = rule_catches(model, rule, scenario, horizon)
    status = relative_biomass(model.biomass(model.start()), model.reference.BMSY)
    at_FMSY = rule_catches(model, Rule(trigger=0.0), "stops", horizon)

    rng = np.random.default_rng([seed, *b"narrowing"])
    readings, keys = {}, {INDEX: "data.index"}
    for quantity, draws in measurable.items():
        measurement = MEASUREMENTS[quantity]
        noisy = np.log(draws) + measurement.error * rng.standard_normal(model.draws)
        if varies(draws):
            readings[measurement.name], keys[measurement.name] = noisy[:, None], measurement.keys
    policy = Policy("", "catch", float(np.percentile(advised, rule.percentile)))
    manager = Manager(model, policy, scenario, find_target(model, Projection()))
    if coming := _index_readings(manager, horizon, records, indices, rng):
        readings[INDEX] = np.column_stack(coming)

    rows = [_row(NOW, status[None], at_FMSY[None], advised[None], rule) | {"keys": ""}]
    for name, evidence in readings.items():
        by_status, by_catch = _alike(evidence, status), _alike(evidence, at_FMSY)
        rows.append(_row(name, status[by_status], at_FMSY[by_catch], advised[by_catch], rule))
        rows[-1]["keys"] = keys[name]
    table = pd.DataFrame(rows)
    tied = table[table["catch_span"] <= TIED * table["catch_span"].min()]
    table.insert(len(table.columns) - 1, "best", table.index == tied["B_BMSY_span"].idxmin())
    return table


def _index_readings(
    manager: Manager,
    horizon: Horizon,
    records: Records,
    indices: Mapping[str, IndexModel],
    rng: np.random.Generator,
) -> list[Array]:
    """The log of each index value of the coming years, by draw. An index that has ended gives none."""
    model, shape = manager.model, (horizon.years, manager.model.draws)
    due = {name: coming_years(records, name, Conditions(), horizon.years) for name in indices}
    errors = {}
    for name, index in indices.items():
        nu, noise = index.errors.nu, rng.standard_normal(shape)
        if np.isfinite(nu).all():
            noise /= np.sqrt(rng.chisquare(nu, shape) / nu)
        errors[name] = future_errors(index.errors, noise, model.year - records.last_seen(name), Conditions())
    readings = []
    for at, year in enumerate(simulate(model, manager, horizon.years, horizon.future, horizon.decided)):
        readings += [
            index.log_expected(year.opening.state, year.after, at + 1) + errors[name][at]
            for name, index in indices.items()
            if due[name][at]
        ]
    return readings


def _alike(evidence: Array, quantity: Array) -> np.ndarray:
    """For each level of the evidence, the draws whose evidence says much the same of this quantity.

    `evidence` is (draws, readings), and the result is (levels, neighbours). Several readings are reduced to
    their regression's forecast of the quantity. Ranks keep a collapsed draw from ruling that regression.
    """
    from scipy.stats import norm, rankdata

    count = len(quantity)
    scores, wanted = (norm.ppf(rankdata(values, axis=0) / (count + 1)) for values in (evidence, quantity))
    order = np.argsort(scores @ np.linalg.lstsq(scores, wanted, rcond=None)[0], kind="stable")
    size = max(int(SHARE * count), FEWEST)
    starts = (LEVELS * count - size / 2).astype(int).clip(0, count - size)
    return order[starts[:, None] + np.arange(size)]


def _row(evidence: str, status: Array, at_FMSY: Array, advised: Array, rule: Rule) -> dict[str, object]:
    """From the posteriors that the evidence might give, as (posteriors, draws)."""
    advice = np.percentile(advised, rule.percentile, axis=1)
    spans = {"B_BMSY_span": _span(status), "catch_span": _span(at_FMSY)}
    moved = {"advice_q5": advice.min(), "advice_q50": np.median(advice), "advice_q95": advice.max()}
    return {"evidence": evidence} | spans | moved


def _span(draws: Array) -> float:
    """The upper end of the 95% interval over its lower end, in the middle one of the posteriors."""
    low, high = np.quantile(draws, [0.025, 0.975], axis=1, method="median_unbiased")
    return float(np.median(np.divide(high, low, out=np.full(len(low), np.inf), where=low > 0)))
