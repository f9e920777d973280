"""Each fleet's prices and costs, drawn once so that every policy and game meets the same ones."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from assess.economics.calibration import calibrate
from assess.economics.keys import check_accounts, has_prices, setting
from assess.errors import InputError, suggest
from assess.operating import Array, Harvest, OperatingModel, catch_shares, taken
from assess.projection.fishing import Plan, as_before, fish
from assess.study.priors import Prior
from assess.study.schema import Study

# How long after the start of a year its money changes hands.
DELAY = {"start-of-year": 0.0, "mid-year": 0.5, "end-of-year": 1.0}


@dataclass(frozen=True)
class Ledger:
    """One fleet's prices, costs and current fishing, each with one value for each draw.

    Prices and `cost_per_tonne` are for one unit of catch. `catchability` is the last catch year's, so it
    turns the fleet's effort into standard effort, in which `current_rate` is counted too. A fleet with no
    catchability counts its standard effort as its effort.
    """

    price: Array  # (draws,) or (draws, ages)
    cost_per_tonne: Array
    cost_per_effort: Array
    cost_reference_rate: Array | None
    catchability: Array | None
    current_rate: Array
    current_catch: Array | None  # where the study gives it
    fixed_cost: Array | float = 0.0
    price_flexibility: Array | float = 0.0
    stock_value: Array | float = 0.0  # its part of the worth of each unit of biomass left at the horizon

    def effort(self, standard: Array) -> Array:
        """This standard effort in the fleet's own unit, as (draws,)."""
        return standard if self.catchability is None else standard / self.catchability

    def rate(self, effort: Array | float) -> Array:
        """The standard effort of so many of the fleet's own units, as (draws,)."""
        return effort * (np.ones_like(self.current_rate) if self.catchability is None else self.catchability)

    def cost(self, catch: Array, rate: Array, standard: Array) -> Array:
        """A year's cost of taking `catch` at this rate and standard effort, as (draws,)."""
        # A rate that the calibration did not find is NaN, which must not spoil a cost that ignores it.
        rise = 1.0 if self.cost_reference_rate is None else rate / self.cost_reference_rate
        of_effort = self.cost_per_effort * self.effort(standard) if self.cost_per_effort.any() else 0.0
        return self.cost_per_tonne * rise * catch + of_effort + self.fixed_cost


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
    landings: Array | float = np.nan  # of all the fleets, at which flexible prices are as stated

    def revenue(self, harvest: Harvest) -> dict[str, Array]:
        """Each priced fleet's revenue from one year's harvest, as (draws,) in the study's currency."""
        earned = {}
        for name, ledger in self.fleets.items():
            if name not in harvest.catch:
                earned[name] = np.zeros(len(ledger.price))
            elif ledger.price.ndim == 1:
                earned[name] = ledger.price * harvest.landings(name)
            else:
                earned[name] = (ledger.price * harvest.catch_at_age[name]).sum(axis=1)
            if np.any(ledger.price_flexibility):
                glut = sum(harvest.catch.values()) / self.landings - 1
                earned[name] = earned[name] * np.maximum(1 - ledger.price_flexibility * glut, 0.0)
        return earned

    def cost(self, harvest: Harvest, fleet: str) -> Array:
        """A priced fleet's costs for one year's harvest, as (draws,)."""
        rate = harvest.rate[fleet]
        return self.fleets[fleet].cost(harvest.catch[fleet], rate, harvest.effort.get(fleet, rate))

    def profit(self, harvest: Harvest) -> dict[str, Array]:
        """Each priced fleet's revenue less its costs for one year's harvest, as (draws,)."""
        profit = self.revenue(harvest)
        for name in profit.keys() & harvest.catch.keys():
            profit[name] = profit[name] - self.cost(harvest, name)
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
            taken(self, draws),
            fleets={name: taken(ledger, draws) for name, ledger in self.fleets.items()},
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
    if (worth := draw("", "stock_value")) is not None:
        for name, share in catch_shares({name: model.fleets[name] for name in managed}).items():
            ledgers[name] = replace(ledgers[name], stock_value=share * worth)
    terms = study.economics.discount_rate, study.economics.discounting
    return Accounts(ledgers, *terms, solved, draw.uncertain, _landings(study, model, ledgers))


def _landings(study: Study, model: OperatingModel, ledgers: Mapping[str, Ledger]) -> Array | float:
    stated = {name: own.current_catch for name, own in ledgers.items() if own.current_catch is not None}
    last = np.sum([stated.get(name, fleet.catch) for name, fleet in model.fleets.items()], axis=0)
    landings = study.economics.reference_landings or last
    if any(np.any(ledger.price_flexibility) for ledger in ledgers.values()) and not np.all(landings):
        raise InputError(
            f"{study.source}: economics.reference_landings: is needed for price_flexibility, since nothing "
            "was landed in the last year. Give the yearly landings at which the prices hold."
        )
    return landings


def as_stated(model: OperatingModel, accounts: Accounts) -> OperatingModel:
    """The operating model, with the fleets' last year of fishing as the study states it.

    A fleet's `current_catch` replaces its last catch. A fleet that caught nothing, but has a current fishing
    rate, is given the catch that this rate would take.
    """
    plans = {}
    for name, ledger in accounts.fleets.items():
        if ledger.current_catch is not None:
            plans[name] = Plan(ledger.current_catch)
        elif ledger.current_rate.any() and not model.fleets[name].catch.any():
            plans[name] = Plan(effort=ledger.current_rate)
    if not plans:
        return model
    usual = {name: as_before(fleet) for name, fleet in model.fleets.items()}
    harvest = fish(model, model.start(), 0, usual | plans, np.zeros(model.draws))[1]
    stated, fleets = copy(model), dict(model.fleets)
    for name, plan in plans.items():
        catch = harvest.catch[name] if plan.catch is None else np.asarray(plan.catch)
        fleets[name] = replace(fleets[name], catch=catch, rate=harvest.effort[name])
    stated.fleets = fleets
    return stated


def doubtful_prices(study: Study, model: OperatingModel) -> list[str]:
    """A caveat for each fleet whose costs dwarf its revenue, as they do when a price is per kilogram."""
    if (accounts := draw_accounts(study, model, study.sampler.seed)) is None:
        return []
    plans = {name: Plan(fleet.catch) for name, fleet in as_stated(model, accounts).fleets.items()}
    harvest = fish(model, model.start(), 0, plans, np.zeros(model.draws))[1]
    revenue = accounts.revenue(harvest)
    return [
        f"At its last catch, the costs of {name} are over twice its revenue. Check that its price is for "
        f"each {study.unit} of catch."
        for name, profit in accounts.profit(harvest).items()
        if (-profit - accounts.fleets[name].fixed_cost > revenue[name]).mean() > 0.5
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
    more = {key: x for key in ("fixed_cost", "price_flexibility") if (x := draw(name, key)) is not None}
    return Ledger(price, per_tonne, per_effort, reference, catchability, rate, catch, **more)
