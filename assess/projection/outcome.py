"""One policy's projection, gathered into arrays."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from assess.operating import Array, Harvest, OperatingModel
from assess.projection.policies import Manager
from assess.projection.simulate import simulate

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
