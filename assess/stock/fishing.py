"""From what the fleets mean to do to what they catch. Every year and steady state goes through here."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from assess.stock.future import Noise
from assess.stock.operating import Array, Fishing, Fleet, Harvest, OperatingModel, State, catch_shares

ROUNDS = 50
SETTLED = 1e-8


@dataclass(frozen=True)
class Plan:
    """What a fleet means to do in one year. Each number is one value, or one for each draw.

    Its quota is `catch` plus a `multiple` of the year's reported catch, and is `scattered` from year to year
    if it stands for unreported catch as that was fitted. It stops at its quota, its `rate` or its standard
    `effort`, whichever comes first, and an infinite one is no limit. `size_limit` is in centimetres. With
    `stop_at_loss` the fleet stays in port in a year that would lose money, which only games can tell.
    It reports no more than `declared`, so what it takes beyond that is in no multiple.
    """

    catch: Any = None
    rate: Any = None
    effort: Any = None
    multiple: Any = None
    size_limit: Any = None
    scattered: Any = False
    stop_at_loss: Any = False
    declared: Any = None


Plans = Mapping[str, Plan]


def as_before(fleet: Fleet, times: float = 1.0) -> Plan:
    """So many `times` the fleet's last catch, or its multiple of the reported catch if it was fitted so."""
    follows = ~np.isnan(fleet.multiple)
    multiple = times * np.nan_to_num(fleet.multiple) if follows.any() else None
    return Plan(np.where(follows, 0.0, times * fleet.catch), multiple=multiple, scattered=True)


def catching(model: OperatingModel, catch: Array | float) -> dict[str, Plan]:
    """The managed fleets' plans to take this catch between them, shared as their last one was."""
    return {name: Plan(catch * share) for name, share in catch_shares(model.fleets_in("managed")).items()}


def spending(model: OperatingModel, times: float, size_limit: float | None = None) -> dict[str, Plan]:
    """The managed fleets' plans to spend so many `times` their last effort."""
    managed = model.fleets_in("managed").items()
    return {name: Plan(effort=times * fleet.effort, size_limit=size_limit) for name, fleet in managed}


def in_steady_state(fleet: Fleet) -> Plan:
    """A fleet that keeps its last effort, or its multiple of the reported catch if it was fitted so."""
    return Plan(effort=fleet.effort) if np.isnan(fleet.multiple).all() else Plan(0.0, multiple=fleet.multiple)


def fish(
    model: OperatingModel, state: State, ahead: int, plans: Plans, noise: Noise
) -> tuple[State, Harvest]:
    """Advance the stock through the year that is `ahead` years after the last catch year.

    Returns the new state and the harvest, with each fleet's standard effort.
    """
    catchability = model.catchability(model.biomass(state), ahead)
    fishing, multiples = {}, {}
    for name, plan in plans.items():
        factor: Any = 1.0
        if (scatter := model.fleets[name].scatter) is not None:
            factor = np.where(plan.scattered, scatter[:, ahead % scatter.shape[1]], 1.0)
        most = _most(plan, catchability)
        if plan.catch is None:
            fishing[name] = Fishing(rate=most, size_limit=plan.size_limit)
        else:
            fishing[name] = Fishing(plan.catch * factor, 0.0, plan.size_limit, most)
        if plan.multiple is not None:
            multiples[name] = plan.multiple * factor
    if multiples:
        declared = {name: plan.declared for name, plan in plans.items() if plan.declared is not None}
        after, harvest = _following(model, state, fishing, multiples, declared, noise)
    else:
        after, harvest = model.step(state, fishing, noise)
    efforts = {name: rate / catchability for name, rate in harvest.rate.items()}
    for name, plan in plans.items():
        if plan.effort is not None:
            # A fleet that finds too few fish has still spent its effort. Beside a quota, that is only a cap.
            spent = np.isfinite(plan.effort) & (plan.catch is None or np.isinf(plan.catch))
            efforts[name] = np.where(spent, plan.effort, efforts[name])
    return after, replace(harvest, effort=efforts)


def _most(plan: Plan, catchability: Array | float) -> Array | float:
    """The highest fishing rate that the plan allows."""
    most = np.inf if plan.rate is None else plan.rate
    return most if plan.effort is None else np.minimum(most, plan.effort * catchability)


def _following(
    model: OperatingModel,
    state: State,
    fishing: dict[str, Fishing],
    multiples: Mapping[str, Array],
    declared: Mapping[str, Array],
    noise: Noise,
) -> tuple[State, Harvest]:
    """A year in which some quotas grow with the reported catch, which their own fishing may in turn lower."""

    def on_record(catches: Mapping[str, Array]) -> Array:
        return model.reported(
            {name: np.minimum(x, declared.get(name, np.inf)) for name, x in catches.items()}
        )

    quotas = {name: plan.catch for name, plan in fishing.items() if plan.catch is not None}
    reported = on_record({name: np.where(np.isfinite(x), x, 0.0) for name, x in quotas.items()})
    landed = np.full(model.draws, np.nan)
    close = partial(np.isclose, rtol=SETTLED, atol=1e-12 * model.reference.unfished)
    for _ in range(ROUNDS):
        raised = {
            n: replace(fishing[n], catch=quotas[n] + times * reported) for n, times in multiples.items()
        }
        after, harvest = model.step(state, fishing | raised, noise)
        # If the stock cannot supply them all, the catches keep their ratio.
        met = np.min([_ratio(harvest.catch[name], plan.catch) for name, plan in raised.items()], axis=0)
        landed, earlier = on_record(harvest.catch), landed
        reported, assumed = np.minimum(landed / np.maximum(met, 1e-200), 1e30), reported
        if (close(reported, assumed) | close(landed, earlier)).all():
            break
    return after, harvest


def _ratio(part: Any, whole: Any) -> Array:
    return np.divide(part, whole, out=np.ones_like(part), where=(whole > 0) & np.isfinite(whole))


def steady(model: OperatingModel, plans: Plans) -> tuple[Array, Harvest]:
    """Biomass and yearly harvest in the long run, when each fleet keeps a rate, an effort or a multiple."""
    efforts = {name: plan.effort for name, plan in plans.items() if plan.effort is not None}
    rates = {name: plan.rate for name, plan in plans.items() if plan.rate is not None}
    multiples = {name: plan.multiple for name, plan in plans.items() if plan.multiple is not None}
    if efforts:
        none, extra = np.zeros(model.draws), sum(multiples.values())
        totals = (
            sum(by_fleet.values(), none) + extra * model.reported(by_fleet) for by_fleet in (efforts, rates)
        )
        catchability = model.steady_catchability(*totals)
        rates |= {name: effort * catchability for name, effort in efforts.items()}
    rates |= {name: multiple * model.reported(rates) for name, multiple in multiples.items()}
    for _ in range(ROUNDS):
        biomass, harvest = model.equilibrium({name: Fishing(rate=rate) for name, rate in rates.items()})
        # Fleets that take different ages need rates out of proportion to their catches.
        wanted = {
            n: _ratio(x * model.reported(harvest.catch), harvest.catch[n]) for n, x in multiples.items()
        }
        moved = {name: np.minimum(rates[name] * x, model.max_rate) for name, x in wanted.items()}
        if all(np.allclose(x, harvest.rate[name], rtol=SETTLED, atol=0) for name, x in moved.items()):
            break
        rates |= moved
    if not efforts:
        catchability = model.catchability(biomass, np.inf)
    spent = {name: rate / np.maximum(catchability, 1e-300) for name, rate in harvest.rate.items()}
    return biomass, replace(harvest, effort=spent | efforts)
