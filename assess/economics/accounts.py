"""Each fleet's prices and costs, drawn once so that every policy and game meets the same ones."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from assess.economics.calibration import calibrate
from assess.economics.keys import check_accounts, has_prices, setting
from assess.errors import InputError, suggest
from assess.operating import Array, Fishing, Harvest, OperatingModel
from assess.study.priors import Prior
from assess.study.schema import Study

# How long after the start of a year its money changes hands.
DELAY = {"start-of-year": 0.0, "mid-year": 0.5, "end-of-year": 1.0}


@dataclass(frozen=True)
class Ledger:
    """One fleet's prices, costs and current fishing, each with one value for each draw.

    Prices and `cost_per_tonne` are for one unit of catch. Effort is the fishing rate divided by catchability;
    a fleet with no catchability counts its rate as its effort.
    """

    price: Array  # (draws,) or (draws, ages)
    cost_per_tonne: Array
    cost_per_effort: Array
    cost_reference_rate: Array | None
    catchability: Array | None
    current_rate: Array
    current_catch: Array | None  # where the study gives it

    def effort(self, rate: Array) -> Array:
        """The effort that causes this fishing rate, as (draws,)."""
        return rate if self.catchability is None else rate / self.catchability

    def rate(self, effort: Array | float) -> Array:
        """The fishing rate that this effort causes, as (draws,)."""
        return effort * (np.ones_like(self.current_rate) if self.catchability is None else self.catchability)

    def cost(self, catch: Array, rate: Array) -> Array:
        """The cost of a year in which the fleet takes `catch` at this fishing rate, as (draws,)."""
        # A rate that the calibration did not find is NaN, which must not spoil a cost that ignores it.
        rise = 1.0 if self.cost_reference_rate is None else rate / self.cost_reference_rate
        of_effort = self.cost_per_effort * self.effort(rate) if self.cost_per_effort.any() else 0.0
        return self.cost_per_tonne * rise * catch + of_effort

    def take(self, draws: NDArray[np.intp]) -> Self:
        """The same ledger on the chosen draws, which may repeat."""
        drawn = {field.name: getattr(self, field.name) for field in fields(self)}
        return replace(self, **{key: value[draws] for key, value in drawn.items() if value is not None})


@dataclass(frozen=True)
class Accounts:
    """The ledger of each fleet that has a price, and the terms on which money is discounted.

    `solved` is false in the draws for which the calibration found no fishing rate. A cost that depends on
    that rate is NaN there.
    """

    fleets: Mapping[str, Ledger]
    discount_rate: float
    discounting: str
    solved: NDArray[np.bool_]
    uncertain: Mapping[str, Array]  # the prices and costs that have priors

    def revenue(self, harvest: Harvest) -> dict[str, Array]:
        """Each priced fleet's revenue from one year's harvest, as (draws,) in the study's currency."""
        earned = {}
        for name, ledger in self.fleets.items():
            if name not in harvest.catch:
                earned[name] = np.zeros(len(ledger.price))
            elif ledger.price.ndim == 1:
                earned[name] = ledger.price * harvest.catch[name]
            else:
                earned[name] = (ledger.price * harvest.catch_at_age[name]).sum(axis=1)
        return earned

    def profit(self, harvest: Harvest) -> dict[str, Array]:
        """Each priced fleet's revenue less its costs for one year's harvest, as (draws,)."""
        profit = self.revenue(harvest)
        for name in profit.keys() & harvest.catch.keys():
            profit[name] = profit[name] - self.fleets[name].cost(harvest.catch[name], harvest.rate[name])
        return profit

    def discount(self, years: int, rate: float | None = None) -> Array:
        """What a unit of money in each coming year is worth at the start of the first, as (years,).

        `rate` is a yearly discount rate, such as 0.05, to use in place of the accounts' own.
        """
        rate = self.discount_rate if rate is None else rate
        return (1 + rate) ** -(np.arange(years) + DELAY[self.discounting])

    def take(self, draws: NDArray[np.intp]) -> Self:
        """The same accounts on the chosen draws, which may repeat."""
        return replace(
            self,
            fleets={name: ledger.take(draws) for name, ledger in self.fleets.items()},
            solved=self.solved[draws],
            uncertain={name: values[draws] for name, values in self.uncertain.items()},
        )


class _Drawer:
    """Each prior has its own random stream, so that changing one price leaves the others' draws alone."""

    def __init__(self, study: Study, draws: int, seed: int) -> None:
        self.study, self.draws, self.seed = study, draws, seed
        self.uncertain: dict[str, Array] = {}

    def __call__(self, fleet: str, key: str) -> Array | None:
        written, common = setting(self.study, fleet, key)
        label = key if common else f"{key}[{fleet}]"
        if isinstance(written, list):
            return np.column_stack(
                [self._draw(prior, f"{label}[{i + 1}]") for i, prior in enumerate(written)]
            )
        return None if written is None else self._draw(written, label)

    def _draw(self, prior: Prior, label: str) -> Array:
        values = prior.draw(np.random.default_rng([self.seed, *label.encode(errors="replace")]), self.draws)
        if not prior.fixed:
            self.uncertain[label] = values
        return values


def draw_accounts(study: Study, model: OperatingModel, seed: int) -> Accounts | None:
    """Draw each fleet's prices and costs from the study's priors, once for each draw of the stock.

    Fishing rates are calibrated if the study asks for that. Returns None if no fleet has a price.
    """
    check_accounts(study)
    managed = [name for name, fleet in model.fleets.items() if fleet.role == "managed"]
    names = [name for name in dict.fromkeys([*study.fleets, *managed]) if has_prices(study, name)]
    if not names:
        return None
    for name in names:
        if name not in model.fleets:
            raise InputError(
                f"{study.source}: fleets.{name}: the stock has no such fleet. {suggest(name, model.fleets)}"
            )
    draw = _Drawer(study, model.draws, seed)
    rates = {name: fleet.rate for name, fleet in model.fleets.items()}
    for name in names:
        catchability, effort = draw(name, "catchability"), draw(name, "current_effort")
        if catchability is not None and effort is not None:
            rates[name] = catchability * effort
    solved = np.ones(model.draws, dtype=bool)
    if study.economics.calibration:
        catches = {name: catch for name in names if (catch := draw(name, "current_catch")) is not None}
        rates |= calibrate(model, catches, rates, study.economics.calibration, study.source)
        solved &= np.isfinite(list(rates.values())).all(axis=0)
    ledgers = {name: _ledger(study, model, name, rates[name], draw) for name in names}
    return Accounts(
        ledgers, study.economics.discount_rate, study.economics.discounting, solved, draw.uncertain
    )


def as_stated(model: OperatingModel, accounts: Accounts) -> OperatingModel:
    """The operating model, with the fleets' last year of fishing as the study states it.

    A fleet's `current_catch` replaces its last catch. A fleet that caught nothing, but has a current fishing
    rate, is given the catch that this rate would take.
    """
    plans = {}
    for name, ledger in accounts.fleets.items():
        if ledger.current_catch is not None:
            plans[name] = Fishing(ledger.current_catch)
        elif ledger.current_rate.any() and not model.fleets[name].catch.any():
            plans[name] = Fishing(rate=ledger.current_rate)
    if not plans:
        return model
    usual = {name: Fishing(fleet.catch) for name, fleet in model.fleets.items()}
    harvest = model.step(model.start(), usual | plans, np.zeros(model.draws))[1]
    stated, fleets = copy(model), dict(model.fleets)
    for name, plan in plans.items():
        catch = harvest.catch[name] if plan.catch is None else np.asarray(plan.catch)
        fleets[name] = replace(fleets[name], catch=catch, rate=harvest.rate[name])
    stated.fleets = fleets
    return stated


def doubtful_prices(study: Study, model: OperatingModel) -> list[str]:
    """A caveat for each fleet whose costs dwarf its revenue, as they do when a price is per kilogram."""
    if (accounts := draw_accounts(study, model, study.sampler.seed)) is None:
        return []
    plans = {name: Fishing(fleet.catch) for name, fleet in as_stated(model, accounts).fleets.items()}
    harvest = model.step(model.start(), plans, np.zeros(model.draws))[1]
    revenue = accounts.revenue(harvest)
    return [
        f"At its last catch, the costs of {name} are over twice its revenue. Check that its price is for "
        f"each {study.unit} of catch."
        for name, profit in accounts.profit(harvest).items()
        if (-profit > revenue[name]).mean() > 0.5
    ]


def _ledger(study: Study, model: OperatingModel, name: str, rate: Array, draw: _Drawer) -> Ledger:
    place = f"{study.source}: fleets.{name}"
    price = draw(name, "price")
    if price is None:
        price = draw(name, "price_at_age")
        assert price is not None
        if price.shape[1] != len(model.ages):
            raise InputError(
                f"{place}.price_at_age: has {price.shape[1]} prices for {len(model.ages)} ages. Give one for "
                "each age, youngest first."
            )
    catchability, effort = draw(name, "catchability"), draw(name, "current_effort")
    if effort is not None and catchability is None:
        if (rate <= 0).any():
            raise InputError(
                f"{place}.current_effort: the fleet took nothing in the last year, so this says nothing "
                "of its catchability. Give catchability, or current_catch with economics.calibration."
            )
        catchability = rate / effort
    costs = (draw(name, key) for key in ("cost_per_tonne", "cost_per_effort"))
    per_tonne, per_effort = (np.zeros(model.draws) if cost is None else cost for cost in costs)
    reference, catch = draw(name, "cost_reference_rate"), draw(name, "current_catch")
    return Ledger(price, per_tonne, per_effort, reference, catchability, rate, catch)
