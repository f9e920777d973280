"""What each policy risks and returns, on the same draws and the same random future."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from assess import limits
from assess.errors import InputError
from assess.operating import Array, Harvest, OperatingModel, relative_biomass, relative_rate
from assess.projection.policies import Manager, Policy, policies, scenarios
from assess.projection.simulate import future, simulate
from assess.projection.target import Target, find_target, target_table
from assess.study.projection import USUAL_YEARS, Projection, Scenario
from assess.study.schema import Study
from assess.summaries import by_year, interval

ROUNDING = 1e-9  # so that fishing at exactly FMSY is not called overfishing


@dataclass(frozen=True)
class Money:
    """How to value a policy.

    `profit` gives the managed fleets' profit from one year's harvest, as (draws,). `discount` takes a number
    of years, and gives the discount factor of each. `stock_value` is the worth of each unit of biomass that
    the last year leaves.
    """

    profit: Callable[[Harvest], Array]
    discount: Callable[[int], Array]
    stock_value: Array | float = 0.0


@dataclass(frozen=True)
class Outcome:
    """One policy's projection, with every array shaped (years, draws).

    `rate` is the fishing rate of all fleets together. Catch, shortfall and profit are the managed fleets';
    shortfall is the catch that they sought and the stock could not supply.
    """

    biomass: Array
    rate: Array
    catch: Array
    shortfall: Array
    profit: Array


def horizon(study: Study, first: int) -> int:
    """The number of years to project, counting `first` and the study's last year.

    Raises InputError if they are too few for a policy to act, or pass the limits on size.
    """
    settings, place = study.projection, f"{study.source}: projection"
    years = USUAL_YEARS + 1 if settings.to is None else settings.to - first + 1
    if years < len(settings.interim_catch) + 2:
        raise InputError(
            f"{place}.to: projections start in {first}, and no policy would act before "
            f"{first + years - 1}. Give {first + len(settings.interim_catch) + 1} or later."
        )
    draws = study.sampler.chains * study.sampler.draws
    if years > limits.YEARS or years * draws > limits.DRAW_VALUES:
        raise InputError(
            f"{place}.to: {years:,} years of {draws:,} draws pass the limits. Project fewer years."
        )
    if settings.size * draws > limits.CELL_DRAWS:
        raise InputError(f"{place}: policies × draws pass the limit of {limits.CELL_DRAWS:,}. Compare fewer.")
    return years


def project(model: OperatingModel, manager: Manager, shocks: Array, money: Money | None = None) -> Outcome:
    """Project every draw under one manager, with `shocks` of (years, draws).

    Profit is zero without `money`.
    """
    outcome = Outcome(*np.zeros((5, *shocks.shape)))
    for row, year in enumerate(simulate(model, manager, shocks)):
        outcome.biomass[row], outcome.rate[row] = year.biomass, year.harvest.total_rate
        for name in manager.catch_shares:
            caught, sought = year.harvest.catch[name], year.plans[name].catch
            outcome.catch[row] += caught
            if sought is not None:
                outcome.shortfall[row] += np.where(caught < sought * (1 - 1e-3), sought - caught, 0.0)
        if money:
            outcome.profit[row] = money.profit(year.harvest)
    if money:
        outcome.profit[-1] += money.stock_value * model.biomass(year.after)
    return outcome


def advise(
    study: Study, model: OperatingModel, seed: int, money: Money | None = None, past: Array | None = None
) -> dict[str, pd.DataFrame]:
    """Project every policy, and return the tables that docs/advice.md describes, by file stem.

    Each policy is run under each scenario of unreported catch, on the one random future that `seed` gives.
    `past` is biomass up to the first projected year, as (draws, years), to be set against the target.
    """
    settings, reference, interim = study.projection, model.reference, study.projection.interim_catch
    shocks = future(model, horizon(study, model.year), seed)
    years = model.year + np.arange(len(shocks))
    target = find_target(model, settings, money.profit if money else None)
    poached = any(fleet.role == "unreported" for fleet in model.fleets.values())
    paths, matrix, thresholds, decisions, safe = [], [], [], [], []
    for scenario in scenarios(settings, model):
        named = {"unreported": scenario if poached else "none"}
        for policy in policies(settings, model, study.unit):
            outcome = project(model, Manager(model, policy, scenario, interim, target), shocks, money)
            label, status = {"policy": policy.name} | named, relative_biomass(outcome.biomass, reference.BMSY)
            pressure = relative_rate(outcome.rate, reference.FMSY)
            aim = relative_biomass(outcome.biomass, target.biomass)
            series = {"B": outcome.biomass, "B_BMSY": status, "F_FMSY": pressure}
            series |= {"catch": outcome.catch, "shortfall": outcome.shortfall}
            for name, draws in (series | ({} if settings.target == "BMSY" else {"B_target": aim})).items():
                paths.append(pd.DataFrame(label | {"quantity": name, "year": years} | by_year(draws.T)))
            stocked, restrained = status >= 1 - ROUNDING, pressure <= 1 + ROUNDING
            depletion = relative_biomass(outcome.biomass, reference.unfished)
            under = depletion < settings.limit
            chances = {"p_green": stocked & restrained, "p_not_overfished": stocked}
            chances |= {"p_no_overfishing": restrained, "p_below_limit": under}
            chances["p_below_target"] = ~(aim >= 1 - ROUNDING)
            matrix.append(
                pd.DataFrame(label | {"year": years} | {k: v.mean(axis=1) for k, v in chances.items()})
            )
            for share in study.thresholds:
                below = {"threshold": share, "year": years, "chance_below": (depletion < share).mean(axis=1)}
                thresholds.append(pd.DataFrame(label | below))
            risks = _risks(matrix[-1], outcome, under, model.biomass(model.start()))
            row = label | {"type": policy.type, "level": policy.level} | risks
            row |= _returns(outcome, status[-1], len(interim), money, study.economics.illustrative)
            row |= {"p_below_target": chances["p_below_target"][-1].mean()}
            decisions.append(row | ({} if policy.size_limit is None else {"size_limit": policy.size_limit}))
        safe += [named | row for row in _safe_catches(model, settings, scenario, shocks, target)]
    history = {}
    if past is not None and settings.target != "BMSY":
        ratios = by_year(relative_biomass(past, target.biomass[:, None]))
        history["target_history"] = pd.DataFrame(
            {"year": model.year - np.arange(past.shape[1])[::-1]} | ratios
        )
    return history | {
        "projection": pd.concat(paths, ignore_index=True),
        "decision": pd.DataFrame(decisions),
        "kobe_matrix": pd.concat(matrix, ignore_index=True),
        "safe_catch": pd.DataFrame(safe),
        "threshold_risks": pd.concat(thresholds, ignore_index=True),
        "target": target_table(model, target, settings.limit),
    }


def _risks(matrix: pd.DataFrame, outcome: Outcome, under: NDArray[np.bool_], now: Array) -> dict[str, object]:
    last, rebuilt = matrix.iloc[-1], matrix["year"][matrix["p_not_overfished"] >= 0.5]
    return {
        "year": last["year"],
        "p_below_BMSY": 1 - last["p_not_overfished"],
        "p_below_limit": last["p_below_limit"],
        "p_ever_below_limit": under.any(axis=0).mean(),
        "p_decline": (outcome.biomass[-1] < now * (1 - ROUNDING)).mean(),
        "p_green": last["p_green"],
        "p_shortfall": (outcome.shortfall > 0).any(axis=0).mean(),
        "rebuild_year": float(rebuilt.min()),
    }


def _returns(
    outcome: Outcome, status: Array, interim: int, money: Money | None, illustrative: bool
) -> dict[str, object]:
    draws = {"B_BMSY": status, "catch": outcome.catch[interim:].mean(axis=0)}
    notes: dict[str, object] = {}
    if money:
        draws["npv"] = money.discount(len(outcome.profit)) @ outcome.profit
        if missing := int(np.isnan(draws["npv"]).sum()):
            notes["npv_unsolved_draws"] = missing
        if illustrative:
            notes["prices"] = "illustrative"
    return {
        f"{name}_{key}": x for name, values in draws.items() for key, x in interval(values).items()
    } | notes


def _safe_catches(
    model: OperatingModel, settings: Projection, scenario: Scenario, shocks: Array, target: Target
) -> Iterator[dict[str, object]]:
    """The largest constant catch that keeps the risk within the study's level; NaN if even none does not."""
    from scipy.optimize import brentq

    reference = model.reference
    marks = {"BMSY": reference.BMSY, "target": target.biomass, "limit": settings.limit * reference.unfished}
    threshold = marks[settings.risk_of]
    scale = float(np.median(reference.MSY)) or float(np.median(reference.unfished))

    def taking(catch: float) -> Manager:
        return Manager(model, Policy("", "catch", catch), scenario, settings.interim_catch, target)

    def lasting() -> Array:
        """The managed catch that makes up MSY, with what the other fleets take beside it at first."""
        plans = taking(1.0)(model.year + len(settings.interim_catch), threshold, None)
        sought = {n: model.fleets[n].catch if plan.catch is None else plan.catch for n, plan in plans.items()}
        multiple = sum(plan.multiple for plan in plans.values() if plan.multiple is not None)
        beside = sum(sought.values()) - 1 + multiple * (model.reported(sought) - 1)
        return np.maximum(reference.MSY - beside, 0.0) / (1 + multiple)

    @cache
    def margins(catch: float) -> Array:
        biomass = project(model, taking(catch), shocks).biomass[len(settings.interim_catch) + 1 :]
        return np.quantile(relative_biomass(biomass, threshold), settings.risk, axis=1, method="lower") - 1

    def largest(years: slice) -> float:
        def margin(catch: float) -> float:
            return float(margins(catch)[years].min())

        if not margin(0.0) >= 0:  # nor is a missing biomass safe
            return np.nan
        unsafe = next((scale * 2**power for power in range(12) if margin(scale * 2**power) < 0), None)
        if unsafe is None:
            return np.inf
        tolerance = 2e-4 * scale
        found = brentq(margin, 0.0, unsafe, xtol=tolerance)
        return found if margin(found) >= 0 else max(found - 2 * tolerance, 0.0)

    stated, most = {"risk_of": settings.risk_of, "risk": settings.risk}, lasting()
    spans = {"every year": slice(None), "the last year": slice(-1, None)}
    for name, years in spans.items():
        catch = largest(years)
        chance = (catch > most).mean() if np.isfinite(catch) else np.nan
        ceiling = {"p_over_MSY": chance, "catch_at_MSY": float(np.median(most))}
        yield stated | {"holds_in": name, "catch": catch} | ceiling
