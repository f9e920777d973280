"""The closed loop: each year a procedure may set the TAC, the fleets fish, and the stock gives new data."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from assess.evaluation import rules
from assess.evaluation.decide import Decision, Manager, Procedure, capped
from assess.evaluation.implement import Behaviour, Fleets
from assess.evaluation.observe import Monitor
from assess.evaluation.replicates import Replicates
from assess.inference.progress import announce
from assess.notes import Note
from assess.projection.target import rate_shares
from assess.stock.fishing import Plan, Plans
from assess.stock.loop import Opening, Year, simulate
from assess.stock.operating import Array, OperatingModel, relative_biomass, relative_rate, shares_of
from assess.study.evaluation import Conditions
from assess.study.procedures import PerfectInformation

CLOSED = 0.01  # of MSY, or of the largest catch if a stock is fished more lightly than that
YEARLY = (
    "B",
    "F",
    "catch",
    "TAC",
    "unreported",
    "shortfall",
    "profit",
    "fines",
    "decided",
    "failed",
    "stale",
)


@dataclass(frozen=True)
class Paths:
    """What happened in each replicate. Every array is (years, replicates), apart from those of `payoffs`.

    `values` has the names in YEARLY, with `B_BMSY`, `F_FMSY`, `depletion` and `closed`. `catch` is the
    reported managed catch, and `unreported` holds what was taken beyond it. `profit` is the managed fleets',
    already discounted, and is NaN if one has no price. `payoffs` are each priced fleet's present values.
    """

    years: NDArray[np.int_]
    values: dict[str, Array]
    indices: dict[str, Array]
    payoffs: dict[str, Array]


@dataclass(frozen=True)
class Loop:
    """A set of replicates under some conditions, on which any procedure can be run.

    `decided` are the managed catches of the first years, which no procedure can change.
    """

    stocks: Sequence[Replicates]
    conditions: Conditions
    last_tac: float | None = None
    decided: Sequence[float] = ()

    def run(
        self, procedure: Procedure, behaviour: Behaviour | None = None, *, all_indices: bool = False
    ) -> Paths:
        """Run every replicate. Indices that the procedure does not use are made only for `all_indices`."""
        parts = [_Run(self, stocks, procedure, behaviour, all_indices).paths() for stocks in self.stocks]

        def joined(field: str) -> dict[str, Array]:
            by_part = [getattr(part, field) for part in parts]
            return {
                key: np.concatenate([x[key] for x in by_part], axis=-1)
                for key in by_part[0]
                if all(key in x for x in by_part)
            }

        return Paths(parts[0].years, joined("values"), joined("indices"), joined("payoffs"))


class _Run:
    """One procedure on one set of replicates. It is the year loop's control, and keeps what happens."""

    def __init__(
        self, loop: Loop, stocks: Replicates, procedure: Procedure, behaviour: Behaviour | None, every: bool
    ) -> None:
        self.stocks, self.conditions, self.procedure = stocks, loop.conditions, procedure
        self.used = list(procedure.keys.index or stocks.indices)
        self.monitor = Monitor(stocks, loop.conditions, list(stocks.indices) if every else self.used)
        self.fleets, self.manager = Fleets(stocks, loop.conditions, behaviour), Manager(procedure)
        self.values = {name: np.zeros((stocks.years, stocks.model.draws)) for name in YEARLY}
        self.payoffs: dict[str, Any] = dict.fromkeys(stocks.accounts.fleets if stocks.accounts else (), 0.0)
        # Until a TAC takes hold the catch is as decided, and then stays at the latest that is known.
        known = [self.fleets.last_catch, *(np.full(stocks.model.draws, x) for x in loop.decided)]
        self.interim, self.first = len(loop.decided), loop.conditions.first_tac(len(loop.decided))
        self.decided = [known[min(at + 1, len(known) - 1)] for at in range(self.first)]
        self.tac = known[-1] if loop.last_tac is None else np.full(stocks.model.draws, loop.last_tac)

    def paths(self) -> Paths:
        """Run the years, and gather what happened."""
        stocks, values = self.stocks, self.values
        model = (
            stocks.model if stocks.projection.creep_years is not None else stocks.model.creeping(stocks.years)
        )
        in_year = partial(_in_year, model, self.conditions)
        for year in simulate(model, self, stocks.years, stocks.future, self.decided, in_year=in_year):
            self._record(year)
        values["profit"] += 0 if set(self.fleets.shares) <= set(self.payoffs) else np.nan
        reference = model.reference
        values["B_BMSY"] = relative_biomass(values["B"], reference.BMSY)
        values["F_FMSY"] = relative_rate(values["F"], reference.FMSY)
        values["depletion"] = relative_biomass(values["B"], reference.unfished)
        values["closed"] = 1.0 * (
            values["catch"] <= CLOSED * np.minimum(reference.MSY, values["catch"].max(axis=0))
        )
        indices = {name: series[self.monitor.start :] for name, series in self.monitor.indices.items()}
        return Paths(model.year + np.arange(stocks.years), values, indices, self.payoffs)

    def __call__(self, opening: Opening) -> Plans:
        at = opening.elapsed
        announce(Note("evaluation.trying", procedure=self.procedure.name), at, self.stocks.years)
        if opening.decided:
            return self.fleets.plans(at, None)
        if (at - self.first) % self.procedure.keys.interval == 0:
            decision = self._decide(opening)
            self.tac, self.values["decided"][at] = decision.tac, 1
            self.values["failed"][at], self.values["stale"][at] = decision.failed, decision.stale
        return self.fleets.plans(at, self.tac)

    def _decide(self, opening: Opening) -> Decision:
        keys, at = self.procedure.keys, opening.elapsed
        if isinstance(keys, PerfectInformation):
            base = self.values["catch"][at - 1] if keys.base == "catch" and at else self.tac
            return _knowing(keys, opening, self.fleets, base)
        agreed = np.vstack([*self.decided, self.values["TAC"][self.first :]])
        return self.manager.decide(self.monitor.observed(at, self.first, agreed, self.tac, self.used))

    def _record(self, year: Year) -> None:
        model, harvest, at, values = year.opening.model, year.harvest, year.opening.elapsed, self.values
        legal, none = self.fleets.legal(year.plans), np.zeros(model.draws)
        reported = sum((np.minimum(harvest.catch[name], most) for name, most in legal.items()), none)
        self.monitor.record(year, reported, sum((harvest.catch[n] for n in model.fleets_in("other")), none))
        values["B"][at], values["F"][at], values["catch"][at] = year.biomass, harvest.total_rate, reported
        values["TAC"][at] = self.decided[at] if at < self.interim else self.tac
        beyond = sum(
            np.maximum(harvest.catch[name] - legal.get(name, 0.0), 0.0)
            for name in (*legal, *model.fleets_in("unreported"))
        )
        values["unreported"][at] = np.where(beyond > 1e-6 * reported, beyond, 0.0)
        values["shortfall"][at] = reported < (1 - 1e-3) * sum(legal.values())
        profit, values["fines"][at] = self.fleets.settle(harvest, legal)
        if accounts := self.stocks.accounts:
            weight, left = accounts.discount(at + 1)[-1], year.biomass_left * (at + 1 == self.stocks.years)
            for name, earned in profit.items():
                worth = weight * (earned + accounts.fleets[name].stock_value * left)
                self.payoffs[name] = self.payoffs[name] + worth
                values["profit"][at] += worth if name in legal else 0.0


def _in_year(model: OperatingModel, conditions: Conditions, year: int) -> OperatingModel:
    poor = conditions.recruitment
    if poor and (poor.years is None or poor.years[0] <= year <= poor.years[1]):
        return model.less_productive(poor.multiplier)
    return model


def _knowing(keys: PerfectInformation, opening: Opening, fleets: Fleets, base: Array) -> Decision:
    """The benchmark, which alone is shown the true stock, and so fishes as a projection's rule does.

    It shares out its TAC as the fleets would catch it at their usual mix of rates.
    """
    model, reference = opening.model, opening.model.reference
    mark = reference.BMSY if keys.relative_to == "BMSY" else reference.unfished
    status, others = relative_biomass(opening.biomass, mark), dict(fleets.plans(opening.elapsed, None))
    rate = rules.ramp(status, keys) * reference.FMSY
    plans = others | {name: Plan(rate=rate * share) for name, share in rate_shares(model).items()}
    harvest = opening.trial(plans, foreseeing=True)
    catches = [harvest.catch[name] for name in fleets.shares]
    fleets.shares = dict(zip(fleets.shares, shares_of(catches, list(fleets.shares.values())), strict=True))
    return Decision(capped(rules.limited(np.sum(catches, axis=0), base, status < keys.trigger, keys), keys))
