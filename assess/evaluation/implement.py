"""From a TAC to what each fleet sets out to do, and how illegal effort answers to its profit."""

from dataclasses import dataclass, replace

import numpy as np

from assess.evaluation.replicates import Replicates
from assess.stock.fishing import Plan, Plans
from assess.stock.operating import Array, Harvest, catch_shares
from assess.stock.unmanaged import scenarios, unmanaged
from assess.study.evaluation import Compliance, Conditions

EMBER = 0.002  # of FMSY: the illegal effort that is always left, from which poaching can return


@dataclass(frozen=True)
class Behaviour:
    """What the fleets do about the rules, at one chance of `detection`.

    The managed fleets in `exceeding` pass their shares. Unreported fleets follow their profit if `poaching`,
    and otherwise stay in port, and there is no overcatch either.
    """

    settings: Compliance
    detection: float
    exceeding: frozenset[str] = frozenset()
    poaching: bool = True


class Fleets:
    """The fleets through one run of the loop. With no `behaviour` they do as the conditions say."""

    def __init__(self, stocks: Replicates, conditions: Conditions, behaviour: Behaviour | None) -> None:
        self.stocks, self.behaviour, model = stocks, behaviour, stocks.model
        self.shares = catch_shares(model.fleets_in("managed"))
        self.last_catch = np.sum([model.fleets[name].catch for name in self.shares], axis=0)
        sd = conditions.implementation_sd
        self.missed = np.exp(sd * stocks.normal("implementation") - sd**2 / 2)  # right on average
        overcatch = conditions.overcatch if behaviour is None or behaviour.poaching else 0.0
        self.excess = {
            name: 1
            + overcatch
            + (behaviour.settings.excess if behaviour and name in behaviour.exceeding else 0)
            for name in self.shares
        }
        usual = stocks.projection
        usual = (
            usual.model_copy(update={"unreported": [conditions.unreported]})
            if conditions.unreported
            else usual
        )
        scenario = scenarios(usual.unreported, model)[0]
        self.others: dict[str, Plan] = {}
        self.efforts: dict[str, Array] = {}
        for name, fleet in model.fleets.items():
            if fleet.role == "unreported" and behaviour:
                self.efforts[name] = behaviour.poaching * self._bounded(
                    conditions.unreported_multiplier * fleet.effort
                )
            elif fleet.role != "managed":
                times = conditions.unreported_multiplier if fleet.role == "unreported" else 1.0
                self.others[name] = _scaled(unmanaged(model, fleet, scenario), times)

    def plans(self, at: int, tac: Array | None) -> Plans:
        """Each fleet's plan for year `at`. Until there is a `tac`, the managed fleets have none."""
        plans = self.others | {name: Plan(effort=x) for name, x in self.efforts.items()}
        if tac is None:
            return plans
        legal = {name: tac * self.missed[at] * share for name, share in self.shares.items()}
        return plans | {name: Plan(x * self.excess[name], declared=x) for name, x in legal.items()}

    def legal(self, plans: Plans) -> dict[str, Array]:
        """The most that each managed fleet will report under these plans."""
        return {n: plans[n].catch if plans[n].declared is None else plans[n].declared for n in self.shares}

    def settle(self, harvest: Harvest, legal: dict[str, Array]) -> tuple[dict[str, Array], Array]:
        """Each priced fleet's profit after its expected fines, and those fines. Illegal effort then responds.

        It grows by `response` times its margin, which is profit over revenue and no worse than -1.
        """
        accounts, behaviour, total = self.stocks.accounts, self.behaviour, 0 * self.last_catch
        profit = accounts.profit(harvest) if accounts else {}
        if not (accounts and behaviour):
            return profit, total
        revenue = accounts.revenue(harvest)
        for name in (*legal, *self.efforts):
            illegal = np.maximum(harvest.catch[name] - legal.get(name, 0.0), 0.0)
            fines = behaviour.detection * behaviour.settings.fine * illegal
            profit[name], total = profit[name] - fines, total + fines
            if name in self.efforts and behaviour.poaching:
                margin = (profit[name] + accounts.fleets[name].fixed_cost) / np.maximum(revenue[name], 1e-300)
                growth = np.exp(behaviour.settings.response * np.nan_to_num(margin).clip(-1, 1))
                self.efforts[name] = self._bounded(self.efforts[name] * growth)
        return profit, total

    def _bounded(self, effort: Array) -> Array:
        assert self.behaviour is not None
        FMSY = self.stocks.model.reference.FMSY
        return effort.clip(EMBER * FMSY, self.behaviour.settings.capacity * FMSY)


def _scaled(plan: Plan, times: float) -> Plan:
    amounts = {key: getattr(plan, key) for key in ("catch", "rate", "effort", "multiple")}
    return replace(plan, **{key: times * x for key, x in amounts.items() if x is not None})
