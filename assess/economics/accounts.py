"""Each fleet's prices and costs, drawn once so that every policy and game meets the same ones."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from assess.economics.calibration import calibrate
from assess.economics.keys import has_prices, setting
from assess.errors import InputError, suggest
from assess.notes import Note
from assess.stock.fishing import Plan, Plans, fish
from assess.stock.future import CALM
from assess.stock.operating import Array, Harvest, OperatingModel, catch_shares, taken
from assess.study.priors import Prior
from assess.study.schema import Pricing

# How long after the start of a year its money changes hands.
DELAY = {"start-of-year": 0.0, "mid-year": 0.5, "end-of-year": 1.0}


@dataclass(frozen=True)
class Ledger:
    """One fleet's prices, costs and current fishing, each with one value for each draw.

    Prices and `cost_per_tonne` are for one unit of catch. `catchability` is the last catch year's, so it
    turns the fleet's effort into standard effort. A fleet with no catchability counts its standard effort as
    its effort. `stated_effort` is its standard effort in the last year, if keys or a calibration give it.
    """

    price: Array  # (draws,) or (draws, ages)
    cost_per_tonne: Array
    cost_per_effort: Array
    cost_reference_rate: Array | None
    catchability: Array | None
    stated_effort: Array | None
    current_catch: Array | None  # where the study gives it
    fixed_cost: Array | float = 0.0
    price_flexibility: Array | float = 0.0
    stock_value: Array | float = 0.0  # its part of the worth of each unit of biomass left at the horizon

    def effort(self, standard: Array) -> Array:
        """This standard effort in the fleet's own unit, as (draws,)."""
        return standard if self.catchability is None else standard / self.catchability

    def rate(self, effort: Array | float) -> Array:
        """The standard effort of so many of the fleet's own units, as (draws,)."""
        return effort * (
            np.ones_like(self.cost_per_tonne) if self.catchability is None else self.catchability
        )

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
                glut = sum(map(harvest.landings, harvest.catch)) / self.landings - 1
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

    def __init__(self, pricing: Pricing, draws: int, seed: int) -> None:
        self.pricing, self.draws, self.seed = pricing, draws, seed
        self.uncertain: dict[str, Array] = {}

    def __call__(self, fleet: str, key: str) -> Array | None:
        written, common = setting(self.pricing, fleet, key)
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


def draw_accounts(pricing: Pricing, model: OperatingModel, seed: int) -> Accounts | None:
    """Draw each fleet's prices and costs from their priors, once for each draw of the stock.

    Fishing rates are calibrated if the keys ask for that. Returns None if no fleet has a price.
    """
    economics, managed = pricing.economics, model.fleets_in("managed")
    names = [name for name in dict.fromkeys([*pricing.fleets, *managed]) if has_prices(pricing, name)]
    if not names:
        return None
    for name in names:
        if name not in model.fleets:
            raise InputError(
                Note(
                    "economics.unknown_fleet",
                    source=pricing.source,
                    key=f"fleets.{name}",
                    suggestion=suggest(name, model.fleets),
                )
            )
    draw, stated = _Drawer(pricing, model.draws, seed), {}
    for name in names:
        catchability, effort = draw(name, "catchability"), draw(name, "current_effort")
        if catchability is not None and effort is not None:
            stated[name] = catchability * effort
    solved = np.ones(model.draws, dtype=bool)
    if economics.calibration:
        catches = {name: catch for name in names if (catch := draw(name, "current_catch")) is not None}
        rates = {name: fleet.rate for name, fleet in model.fleets.items()} | stated
        stated |= calibrate(model, catches, rates, economics.calibration, pricing.source)
        solved &= np.isfinite(list(stated.values())).all(axis=0)
    ledgers = {name: _ledger(pricing.source, model, name, stated.get(name), draw) for name in names}
    if (worth := draw("", "stock_value")) is not None:
        for name, share in catch_shares(managed).items():
            ledgers[name] = replace(ledgers[name], stock_value=share * worth)
    terms = economics.discount_rate, economics.discounting
    return Accounts(ledgers, *terms, solved, draw.uncertain, _landings(pricing, model, ledgers))


def last_harvest(model: OperatingModel, plans: Plans) -> Harvest:
    """What these plans would take from today's stock, with catchability as it was in the last catch year."""
    return fish(model, model.start(), 0, plans, CALM)[1]


def _landings(pricing: Pricing, model: OperatingModel, ledgers: Mapping[str, Ledger]) -> Array | float:
    if pricing.economics.reference_landings:
        return pricing.economics.reference_landings
    if not any(np.any(ledger.price_flexibility) for ledger in ledgers.values()):
        return np.nan
    stated = {name: x.current_catch for name, x in ledgers.items() if x.current_catch is not None}
    catches = {name: stated.get(name, fleet.catch) for name, fleet in model.fleets.items()}
    harvest = last_harvest(model, {name: Plan(catch) for name, catch in catches.items()})
    landed = {name: 1 - x / np.maximum(harvest.catch[name], 1e-300) for name, x in harvest.discards.items()}
    landings = np.sum([catch * landed.get(name, 1.0) for name, catch in catches.items()], axis=0)
    if not np.all(landings):
        raise InputError(
            Note("economics.nothing_landed", source=pricing.source, key="economics.reference_landings")
        )
    return landings


def _ledger(source: str, model: OperatingModel, name: str, stated: Array | None, draw: _Drawer) -> Ledger:
    rate = model.fleets[name].rate if stated is None else stated
    price = draw(name, "price")
    if price is None:
        price = draw(name, "price_at_age")
        assert price is not None
        if price.shape[1] != len(model.ages):
            raise InputError(
                Note(
                    "economics.prices_by_age",
                    source=source,
                    key=f"fleets.{name}.price_at_age",
                    prices=price.shape[1],
                    ages=len(model.ages),
                )
            )
    catchability, effort = draw(name, "catchability"), draw(name, "current_effort")
    if effort is not None and catchability is None:
        if not (rate > 0).any():
            raise InputError(
                Note("economics.idle_effort", source=source, key=f"fleets.{name}.current_effort")
            )
        # A member of an ensemble may lack the fleet, which there has the others' usual catchability.
        catchability = np.where(rate == 0, np.median((rate / effort)[rate > 0]), rate / effort)
    costs = (draw(name, key) for key in ("cost_per_tonne", "cost_per_effort"))
    per_tonne, per_effort = (np.zeros(model.draws) if cost is None else cost for cost in costs)
    reference, catch = draw(name, "cost_reference_rate"), draw(name, "current_catch")
    more = {key: x for key in ("fixed_cost", "price_flexibility") if (x := draw(name, key)) is not None}
    return Ledger(price, per_tonne, per_effort, reference, catchability, stated, catch, **more)
