"""Next year's catch on each of three bases, with its risks: the table `advice`."""

from typing import Any

import numpy as np
import pandas as pd

from assess.projection.constant_catch import EVERY_YEAR, LAST_YEAR, Aim, ConstantCatches
from assess.projection.outcome import ROUNDING, Horizon, Outcome
from assess.projection.policies import Manager, Policy
from assess.projection.precision import chance_error, percentile_error
from assess.projection.target import find_target
from assess.stock.future import Future
from assess.stock.loop import opening_after
from assess.stock.operating import Array, OperatingModel, relative_biomass, relative_rate
from assess.stock.unmanaged import Scenario, scenarios
from assess.study.advice import Advice
from assess.study.projection import Projection, Rule

MOST_ERROR = 0.02  # of the headline catch
SURELY_LOW = 0.9  # a stock with this chance of being under BMSY is called depleted, whatever its mark
NUDGE = 0.15  # of a catch, to find how fast its risk changes
# The values of the column `obstacle`, which says why a basis allows no catch.
DEPLETED, REBUILDING, OTHER_CATCH, UNCERTAIN = "depleted", "rebuilding", "other catch", "uncertain"
DECIDED_CATCH = "decided catch"


def rule_catches(model: OperatingModel, rule: Rule, scenario: Scenario, horizon: Horizon) -> Array:
    """Each draw's managed catch under the rule, in the first year after the decided ones."""
    manager = Manager(model, Policy("", "rule", rule=rule), scenario, find_target(model, Projection()))
    return manager.rule_catches(rule, opening_after(model, manager, horizon.future, horizon.decided))


def usual_error(model: OperatingModel) -> float:
    """The relative Monte Carlo error of the headline under the default keys, which the fit alone decides."""
    if all(fleet.role != "managed" for fleet in model.fleets.values()):
        return 0.0
    rule, scenario = Advice().rule, scenarios(Projection().unreported, model)[0]
    catch, error = _percentile(rule_catches(model, rule, scenario, Horizon(1, Future())), rule, model)
    return error / catch if catch > 0 else 0.0


def _percentile(by_draw: Array, rule: Rule, model: OperatingModel) -> tuple[float, float]:
    catch = float(np.percentile(by_draw, rule.percentile))
    return catch, percentile_error(by_draw, rule.percentile, model.samples)


def rule_catch(rule: Rule, catches: ConstantCatches) -> float:
    """The rule's catch in the year in which these constant catches would start."""
    by_draw = rule_catches(catches.model, rule, catches.scenario, catches.horizon)
    return float(np.percentile(by_draw, rule.percentile))


def advice_table(keys: Advice, catches: ConstantCatches, *, headline_alone: bool = False) -> pd.DataFrame:
    """A row for each basis, or the chosen one alone. Its catch is blank if not even zero meets its aim."""
    model, unfished = catches.model, catches.outcome(0.0)
    rows = {"percentile": _by_rule(keys.rule, catches, unfished)}
    aims = {
        "green": (Aim("green", 1 - keys.green_chance), LAST_YEAR, model.reference.BMSY),
        "limit": (Aim("limit", catches.settings.risk), EVERY_YEAR, catches.low_mark),
    }
    if headline_alone:
        rows, aims = ({}, {keys.basis: aims[keys.basis]}) if keys.basis in aims else (rows, {})
    for basis, (aim, years, mark) in aims.items():
        catch = catches.largest(aim, years)
        rows[basis] = {"catch": catch, "mc_error": _search_error(catches, aim, years, catch), "obstacle": ""}
        if np.isnan(catch):
            rows[basis]["obstacle"] = _obstacle(catches, aim, years, mark, unfished)
    table = []
    for basis, row in rows.items():
        # A basis with no answer shows how near a closure would come.
        catch = row["catch"] if np.isfinite(row["catch"]) else 0.0
        risks = _risks(catches, catches.outcome(catch) if catch else unfished)
        if np.isinf(row["catch"]):
            risks = dict.fromkeys(risks, np.nan)
        named = {"basis": basis, "year": catches.year, "catch": row["catch"], "mc_error": row["mc_error"]}
        table.append(named | {"headline": basis == keys.basis, "obstacle": row["obstacle"]} | risks)
    return pd.DataFrame(table).assign(to=model.year + catches.horizon.years - 1)


def _by_rule(rule: Rule, catches: ConstantCatches, unfished: Outcome) -> dict[str, Any]:
    by_draw = rule_catches(catches.model, rule, catches.scenario, catches.horizon)
    (catch, error), obstacle = _percentile(by_draw, rule, catches.model), ""
    if not catch > 0 and rule.target:
        cutoff = rule.cutoff * catches.model.reference.BMSY
        if any(catches.horizon.decided) and rule_catch(rule, catches.without_decided_catch()) > 0:
            obstacle = DECIDED_CATCH
        elif rule_catch(rule.model_copy(update={"counts": "managed"}), catches) > 0:
            obstacle = OTHER_CATCH
        elif _is_depleted(catches, unfished):
            obstacle = DEPLETED
        else:
            obstacle = REBUILDING if _chance_under(catches, cutoff, unfished) >= 0.5 else UNCERTAIN
    return {"catch": catch, "mc_error": error, "obstacle": obstacle}


def _search_error(catches: ConstantCatches, aim: Aim, years: slice, catch: float) -> float:
    """The error of the risk in the year that binds, over the rate at which that risk rises with the catch."""
    if not np.isfinite(catch):
        return np.nan
    reach = NUDGE * max(catch, 0.1 * catches.scale)
    low, high = max(catch - reach, 0.0), catch + reach
    fewer, more = (catches.margins(aim, catches.outcome(tried))[years] < 0 for tried in (low, high))
    year = int(more.mean(axis=1).argmax())
    rise = more[year].mean() - fewer[year].mean()
    error = np.mean([chance_error(failed[year], catches.model.samples) for failed in (fewer, more)])
    return float(error * (high - low) / rise) if rise > 0 else np.nan


def _obstacle(catches: ConstantCatches, aim: Aim, years: slice, mark: Array, unfished: Outcome) -> str:
    def is_met(outcome: Outcome) -> bool:
        return bool((catches.margins(aim, outcome)[years] < 0).mean(axis=1).max() <= aim.risk)

    if any(catches.horizon.decided) and is_met(catches.without_decided_catch().outcome(0.0)):
        return DECIDED_CATCH
    if _is_depleted(catches, unfished):
        return DEPLETED
    unmanaged = any(fleet.role != "managed" for fleet in catches.model.fleets.values())
    if unmanaged and is_met(catches.closed_to_all()):
        return OTHER_CATCH
    return REBUILDING if _chance_under(catches, mark, unfished) >= 0.5 else UNCERTAIN


def _chance_under(catches: ConstantCatches, mark: Array, unfished: Outcome) -> float:
    """The chance that the stock is under this biomass as the advice starts."""
    return float((relative_biomass(unfished.biomass[catches.waited], mark) < 1).mean())


def _is_depleted(catches: ConstantCatches, unfished: Outcome) -> bool:
    """Whether the stock is probably under the limit, or all but surely under BMSY."""
    reference = catches.model.reference
    under_limit = _chance_under(catches, catches.settings.limit * reference.unfished, unfished)
    return under_limit >= 0.5 or _chance_under(catches, reference.BMSY, unfished) >= SURELY_LOW


def _risks(catches: ConstantCatches, outcome: Outcome) -> dict[str, float]:
    """Those of the advice year, and those of keeping the same catch to the end of the projection."""
    reference, first = catches.model.reference, catches.waited
    depletion = relative_biomass(outcome.biomass[first + 1 :], reference.unfished)
    under = (depletion < catches.settings.limit).mean(axis=1)
    return {
        "p_overfishing": (relative_rate(outcome.rate[first], reference.FMSY) > 1 + ROUNDING).mean(),
        "p_below_limit_next": under[0],
        "p_below_limit": under.max(),
        "p_low": (catches.margins(Aim("limit", 0.0), outcome) < 0).mean(axis=1).max(),
        "p_green": (catches.margins(Aim("green", 0.0), outcome)[-1] >= 0).mean(),
    }
