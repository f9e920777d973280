"""What each policy risks and returns, on the same draws and the same random future."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from assess import limits
from assess.errors import InputError
from assess.notes import Note
from assess.projection.bases import advice_table, rule_catch
from assess.projection.constant_catch import ConstantCatches, safe_catches
from assess.projection.outcome import ROUNDING, Horizon, Money, Outcome, project
from assess.projection.policies import Manager, Policy, last_managed_catch, policies
from assess.projection.target import Target, find_target, target_table
from assess.stock.future import Future
from assess.stock.operating import Array, OperatingModel, relative_biomass, relative_rate
from assess.stock.unmanaged import Scenario, scenarios
from assess.study.advice import Advice
from assess.study.projection import USUAL_YEARS, Projection
from assess.summaries import by_year, interval


def years_to_project(
    settings: Projection, first: int, draws: int, source: str, *, advising: bool = True
) -> int:
    """The number of years to project, counting `first` and the last year.

    Raises InputError if they pass the limits on size, or are too few for `advising` on what a policy does.
    """
    fewest = len(settings.interim_catch) + 2 if advising else 1
    years = USUAL_YEARS + 1 if settings.to is None else settings.to - first + 1
    if years < fewest:
        raise InputError(
            Note(
                "advice.too_short",
                source=source,
                key="projection.to",
                first=first,
                last=first + years - 1,
                earliest=first + fewest - 1,
            )
        )
    if years > limits.YEARS or years * draws > limits.DRAW_VALUES:
        raise InputError(
            Note("advice.too_long", source=source, key="projection.to", years=years, draws=draws)
        )
    if settings.size * draws > limits.CELL_DRAWS:
        raise InputError(
            Note("advice.too_many_policies", source=source, key="projection", most=limits.CELL_DRAWS)
        )
    return years


@dataclass(frozen=True)
class Projector:
    """A stock with the keys of [projection], on one random future. `unit` labels its catches."""

    model: OperatingModel
    settings: Projection
    horizon: Horizon
    target: Target
    money: Money | None
    unit: str

    @classmethod
    def of(
        cls,
        model: OperatingModel,
        settings: Projection,
        years: int,
        seed: int,
        money: Money | None,
        unit: str,
    ) -> "Projector":
        """Over so many years, on the future that `seed` gives."""
        horizon = Horizon(years, Future.of(model.draws, seed), settings.interim_catch)
        target = find_target(model, settings, money.profit if money else None)
        return cls(model, settings, horizon, target, money, unit)

    @property
    def years(self) -> NDArray[np.intp]:
        """The calendar years that are projected."""
        return self.model.year + np.arange(self.horizon.years)

    @property
    def scenarios(self) -> dict[Scenario, str]:
        """Each scenario of unreported catch, with its name in tables, which is "none" if there is none."""
        poached = bool(self.model.fleets_in("unreported"))
        return {name: name if poached else "none" for name in scenarios(self.settings.unreported, self.model)}

    def outcomes(self, scenario: Scenario) -> Iterator[tuple[Policy, Outcome]]:
        """Each policy with its projection, in this scenario of unreported catch."""
        for policy in policies(self.settings, self.model, self.unit):
            manager = Manager(self.model, policy, scenario, self.target)
            yield policy, project(self.model, manager, self.horizon, self.money)

    def constant_catches(self, scenario: Scenario) -> ConstantCatches:
        """The stock under any constant catch, in this scenario."""
        return ConstantCatches(self.model, self.settings, scenario, self.horizon, self.target)


def advise(
    projector: Projector,
    advice: Advice,
    thresholds: Sequence[float],
    past: Array | None = None,
    advice_year: int | None = None,
) -> dict[str, pd.DataFrame]:
    """Project every policy, and return the tables that docs/advice.md describes, by file stem.

    `thresholds` are shares of unfished biomass. `past` is biomass up to the first projected year, as (draws,
    years), to be set against the target. `advice_year` is the year of advice.csv, if that is later than the
    first one with no decided catch.
    """
    model, settings, target, years = projector.model, projector.settings, projector.target, projector.years
    reference, paths, matrix, risks_by_threshold, decisions, safe = model.reference, [], [], [], [], []
    constant = {scenario: projector.constant_catches(scenario) for scenario in projector.scenarios}
    for scenario, scenario_name in projector.scenarios.items():
        named = {"unreported": scenario_name}
        for policy, outcome in projector.outcomes(scenario):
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
            for share in thresholds:
                below = {"threshold": share, "year": years, "chance_below": (depletion < share).mean(axis=1)}
                risks_by_threshold.append(pd.DataFrame(label | below))
            risks = _risks(matrix[-1], outcome, under, model.biomass(model.start()))
            row = label | {"type": policy.type, "level": policy.level} | risks
            row |= _returns(outcome, status[-1], len(settings.interim_catch), projector.money)
            row |= {"p_below_target": chances["p_below_target"][-1].mean()}
            decisions.append(row | ({} if policy.size_limit is None else {"size_limit": policy.size_limit}))
        by_rule = {"rule_catch": rule_catch(advice.rule, constant[scenario].starting_in(advice_year))}
        safe += [named | row | by_rule for row in safe_catches(constant[scenario])]
    advised = next(iter(constant.values())).starting_in(advice_year)
    bases, history = advice_table(advice, advised).assign(unreported=safe[0]["unreported"]), {}
    if past is not None and settings.target != "BMSY":
        ratios = by_year(relative_biomass(past, target.biomass[:, None]))
        history["target_history"] = pd.DataFrame(
            {"year": model.year - np.arange(past.shape[1])[::-1]} | ratios
        )
    return history | {
        "advice": _kept_up(bases, advised, projector.money),
        "projection": pd.concat(paths, ignore_index=True),
        "decision": pd.DataFrame(decisions),
        "kobe_matrix": pd.concat(matrix, ignore_index=True),
        "safe_catch": pd.DataFrame(safe),
        "threshold_risks": pd.concat(risks_by_threshold, ignore_index=True),
        "target": target_table(model, target, settings.limit),
    }


def _kept_up(bases: pd.DataFrame, catches: ConstantCatches, money: Money | None) -> pd.DataFrame:
    """The bases with the last managed catch, and with what each would come to as a policy."""
    model, rows = catches.model, []
    for catch in bases["catch"].fillna(0.0):
        row: dict[str, float] = {}
        if np.isfinite(catch):
            outcome = project(model, catches.manager(catch), catches.horizon, money)
            depletion = relative_biomass(outcome.biomass[-1], model.reference.unfished)
            row["p_below_limit_last"] = (depletion < catches.settings.limit).mean()
            if money:
                row |= {f"npv_{key}": x for key, x in interval(money.present_value(outcome.profit)).items()}
        rows.append(row)
    marks = {"prices": "illustrative"} if money and money.illustrative else {}
    return bases.join(pd.DataFrame(rows)).assign(last_catch=last_managed_catch(model), **marks)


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


def _returns(outcome: Outcome, status: Array, interim: int, money: Money | None) -> dict[str, object]:
    draws = {"B_BMSY": status, "catch": outcome.catch[interim:].mean(axis=0)}
    notes: dict[str, object] = {}
    if money:
        draws["npv"] = money.present_value(outcome.profit)
        if missing := int(np.isnan(draws["npv"]).sum()):
            notes["npv_unsolved_draws"] = missing
        if money.illustrative:
            notes["prices"] = "illustrative"
    return {
        f"{name}_{key}": x for name, values in draws.items() for key, x in interval(values).items()
    } | notes
