"""The closed loop: each year a procedure may set the TAC, the fleets fish, and the stock gives new data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from assess.evaluation import rules
from assess.evaluation.decide import Decision, Manager, Procedure, capped
from assess.evaluation.implement import Behaviour, Fleets
from assess.evaluation.observe import Monitor
from assess.evaluation.replicates import Replicates
from assess.inference.progress import announce
from assess.operating import Array, OperatingModel, relative_biomass, relative_rate
from assess.projection.fishing import Plan, fish
from assess.projection.target import rate_shares
from assess.study.evaluation import Conditions
from assess.study.procedures import PerfectInformation

CLOSED = 0.01  # of MSY, or of the largest catch if a stock is fished more lightly than that
MIXING_ROUNDS = 4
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

    years: Any
    values: dict[str, Array]
    indices: dict[str, Array]
    payoffs: dict[str, Array]


@dataclass(frozen=True)
class Loop:
    """A set of replicates under some conditions, on which any procedure can be run."""

    stocks: Sequence[Replicates]
    conditions: Conditions
    last_tac: float | None = None

    def run(
        self, procedure: Procedure, behaviour: Behaviour | None = None, *, all_indices: bool = False
    ) -> Paths:
        """Run every replicate. Indices that the procedure does not use are made only for `all_indices`."""
        parts = [self._run(stocks, procedure, behaviour, all_indices) for stocks in self.stocks]

        def joined(field: str) -> dict[str, Array]:
            own = [getattr(part, field) for part in parts]
            return {
                key: np.concatenate([x[key] for x in own], axis=-1)
                for key in own[0]
                if all(key in x for x in own)
            }

        return Paths(parts[0].years, joined("values"), joined("indices"), joined("payoffs"))

    def _run(
        self, stocks: Replicates, procedure: Procedure, behaviour: Behaviour | None, every: bool
    ) -> Paths:
        keys, conditions, accounts, years = (
            procedure.keys,
            self.conditions,
            stocks.accounts,
            len(stocks.shocks),
        )
        usual = (
            stocks.model if stocks.study.projection.creep_years is not None else stocks.model.creeping(years)
        )
        used = list(keys.index or stocks.indices)
        monitor = Monitor(stocks, conditions, list(stocks.indices) if every else used)
        fleets, manager = Fleets(stocks, conditions, behaviour), Manager(procedure)
        found = {name: np.zeros(stocks.shocks.shape) for name in YEARLY}
        payoffs: dict[str, Any] = dict.fromkeys(accounts.fleets if accounts else (), 0.0)
        weights = accounts.discount(years) if accounts else np.zeros(years)
        tac = fleets.last_catch if self.last_tac is None else np.full(usual.draws, self.last_tac)
        roles = {
            role: [n for n, f in usual.fleets.items() if f.role == role] for role in ("other", "unreported")
        }
        state, none = usual.start(), np.zeros(usual.draws)
        for at, shock in enumerate(stocks.shocks):
            announce(f"Evaluating {procedure.name}", at, years)
            model, since = _in_year(usual, conditions, usual.year + at), at - conditions.management_lag
            if since >= 0 and since % keys.interval == 0:
                if isinstance(keys, PerfectInformation):
                    base = found["catch"][at - 1] if keys.base == "catch" and at else tac
                    decision = _knowing(keys, model, state, at, fleets, base)
                else:
                    # Until a TAC takes hold, the catch is known to stay as it was.
                    agreed = np.where(
                        np.arange(years)[:, None] < conditions.management_lag, fleets.last_catch, found["TAC"]
                    )
                    decision = manager.decide(monitor.observed(at, agreed, tac, used))
                tac = decision.tac
                found["decided"][at], found["failed"][at], found["stale"][at] = (
                    1,
                    decision.failed,
                    decision.stale,
                )
            plans, legal = fleets.plans(at, tac if since >= 0 else None)
            after, harvest = fish(model, state, at + 1, plans, shock)
            reported = sum((np.minimum(harvest.catch[name], most) for name, most in legal.items()), none)
            other = sum((harvest.catch[name] for name in roles["other"]), none)
            monitor.record(at, state, after, reported, other)
            profit, found["fines"][at] = fleets.settle(harvest, legal)
            for name, own in profit.items():
                left = (
                    accounts.fleets[name].stock_value * model.biomass(after)
                    if accounts and at + 1 == years
                    else 0
                )
                payoffs[name] = payoffs[name] + weights[at] * (own + left)
                found["profit"][at] += weights[at] * (own + left) * (name in legal)
            found["B"][at], found["F"][at] = model.biomass_between(state, after), harvest.total_rate
            found["TAC"][at], found["catch"][at] = tac, reported
            beyond = sum(
                np.maximum(harvest.catch[name] - legal.get(name, 0.0), 0.0)
                for name in (*legal, *roles["unreported"])
            )
            found["unreported"][at] = np.where(beyond > 1e-6 * reported, beyond, 0.0)
            found["shortfall"][at] = reported < (1 - 1e-3) * sum(legal.values())
            state = after
        found["profit"] += 0 if set(fleets.shares) <= set(payoffs) else np.nan
        reference = usual.reference
        found["B_BMSY"], found["F_FMSY"] = (
            relative_biomass(found["B"], reference.BMSY),
            relative_rate(found["F"], reference.FMSY),
        )
        found["depletion"] = relative_biomass(found["B"], reference.unfished)
        found["closed"] = 1.0 * (
            found["catch"] <= CLOSED * np.minimum(reference.MSY, found["catch"].max(axis=0))
        )
        indices = {name: values[monitor.start :] for name, values in monitor.indices.items()}
        return Paths(usual.year + np.arange(years), found, indices, payoffs)


def _in_year(model: OperatingModel, conditions: Conditions, year: int) -> OperatingModel:
    poor = conditions.recruitment
    if poor and (poor.years is None or poor.years[0] <= year <= poor.years[1]):
        return model.less_productive(poor.multiplier)
    return model


def _knowing(
    keys: PerfectInformation, model: OperatingModel, state: Any, at: int, fleets: Fleets, base: Array
) -> Decision:
    """The benchmark, which alone is shown the true stock."""
    reference = model.reference
    status = relative_biomass(
        model.biomass(state), reference.BMSY if keys.relative_to == "BMSY" else reference.unfished
    )
    rate = rules.ramp(status, keys) * reference.FMSY
    plans = {
        **fleets.plans(at, None)[0],
        **{name: Plan(rate=rate * x) for name, x in rate_shares(model).items()},
    }
    harvest = fish(model, state, at + 1, plans, np.zeros(model.draws))[1]
    proposed = np.sum([harvest.catch[name] for name in fleets.shares], axis=0)
    # Fleets share a TAC by catch, and those that take different ages then fish in another mix.
    for _ in range(MIXING_ROUNDS * (len(fleets.shares) > 1)):
        shared = plans | {name: Plan(proposed * share) for name, share in fleets.shares.items()}
        reached = fish(model, state, at + 1, shared, np.zeros(model.draws))[1].total_rate
        proposed = proposed * (harvest.total_rate / np.maximum(reached, 1e-300)).clip(0.5, 2) ** 0.8
    return Decision(capped(rules.limited(proposed, base, status < keys.trigger, keys), keys))
