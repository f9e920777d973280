"""One policy's projection, gathered into arrays."""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np

from assess.stock.future import Future
from assess.stock.loop import Control, Decided, simulate
from assess.stock.operating import Array, Harvest, OperatingModel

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
    illustrative: bool = False

    def present_value(self, profit: Array) -> Array:
        """The present value, as (draws,), of profits given as (years, draws)."""
        return self.discount(len(profit)) @ profit


@dataclass(frozen=True)
class Horizon:
    """What a projection's policies share: its years, their random future, and any decided catches."""

    years: int
    future: Future
    decided: Decided = ()


@dataclass(frozen=True)
class Outcome:
    """One policy's projection, with every array shaped (years, draws).

    `biomass` is each year's own, and `biomass_left` is at its end. `rate` and `total_catch` are of all fleets
    together. The rest are the managed fleets', and `shortfall` is the catch that they sought and the stock
    could not supply.
    """

    biomass: Array
    biomass_left: Array
    rate: Array
    total_catch: Array
    catch: Array
    landings: Array
    shortfall: Array
    profit: Array


def project(model: OperatingModel, control: Control, horizon: Horizon, money: Money | None = None) -> Outcome:
    """Project every draw under one control. Profit is zero without `money`."""
    outcome = Outcome(*np.zeros((len(fields(Outcome)), horizon.years, model.draws)))
    for row, year in enumerate(simulate(model, control, horizon.years, horizon.future, horizon.decided)):
        outcome.biomass[row], outcome.biomass_left[row] = year.biomass, year.biomass_left
        outcome.rate[row], outcome.total_catch[row] = (
            year.harvest.total_rate,
            sum(year.harvest.catch.values()),
        )
        for name in model.fleets_in("managed"):
            caught, sought = year.harvest.catch[name], year.plans[name].catch
            outcome.catch[row] += caught
            outcome.landings[row] += year.harvest.landings(name)
            if sought is not None:
                outcome.shortfall[row] += np.where(caught < sought * (1 - 1e-3), sought - caught, 0.0)
        if money:
            outcome.profit[row] = money.profit(year.harvest)
    if money:
        outcome.profit[-1] += money.stock_value * outcome.biomass_left[-1]
    return outcome
