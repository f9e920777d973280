"""What each policy risks and returns, on the same draws and the same random future."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from assess import limits
from assess.errors import InputError
from assess.operating import Array, OperatingModel, relative_biomass, relative_rate
from assess.projection.bases import advice_table
from assess.projection.constant_catch import ConstantCatches, safe_catches
from assess.projection.outcome import ROUNDING, Money, Outcome, project
from assess.projection.policies import Manager, policies, scenarios
from assess.projection.simulate import future
from assess.projection.target import find_target, target_table
from assess.study.projection import USUAL_YEARS
from assess.study.schema import Study
from assess.summaries import by_year, interval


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


def advise(
    study: Study,
    model: OperatingModel,
    seed: int,
    money: Money | None = None,
    past: Array | None = None,
    advice_year: int | None = None,
) -> dict[str, pd.DataFrame]:
    """Project every policy, and return the tables that docs/advice.md describes, by file stem.

    Each policy is run under each scenario of unreported catch, on the one random future that `seed` gives.
    `past` is biomass up to the first projected year, as (draws, years), to be set against the target.
    `advice_year` is the year of advice.csv, if that is later than the first one with no decided catch.
    """
    settings, reference, interim = study.projection, model.reference, study.projection.interim_catch
    shocks = future(model, horizon(study, model.year), seed)
    years = model.year + np.arange(len(shocks))
    target = find_target(model, settings, money.profit if money else None)
    poached = any(fleet.role == "unreported" for fleet in model.fleets.values())
    paths, matrix, thresholds, decisions, safe = [], [], [], [], []
    constant = {
        scenario: ConstantCatches(model, settings, scenario, interim, shocks, target)
        for scenario in scenarios(settings, model)
    }
    for scenario, catches in constant.items():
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
        safe += [named | row for row in safe_catches(catches)]
    advised = next(iter(constant.values())).starting_in(advice_year, seed)
    history = {}
    if past is not None and settings.target != "BMSY":
        ratios = by_year(relative_biomass(past, target.biomass[:, None]))
        history["target_history"] = pd.DataFrame(
            {"year": model.year - np.arange(past.shape[1])[::-1]} | ratios
        )
    return history | {
        "advice": advice_table(study.advice, advised).assign(unreported=safe[0]["unreported"]),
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
