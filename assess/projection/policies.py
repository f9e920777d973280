"""Policies for the managed fleets. Other and unreported catch come on top of what a policy sets."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from assess.operating import Array, Fishing, OperatingModel, catch_shares, relative_biomass, shares_of
from assess.study.projection import Projection, Rule, Scenario

REMAINING = {"continues": 1.0, "halves": 0.5, "stops": 0.0}  # of the last year's unreported catch


@dataclass(frozen=True)
class Policy:
    """One way to set the managed catch.

    By `type`, `level` is a constant yearly catch, a constant fishing rate or a multiple of FMSY. A policy of
    type "rule" has a harvest `rule` in its place.
    """

    name: str
    type: Literal["catch", "harvest_rate", "f_msy", "rule"]
    level: float = np.nan
    rule: Rule | None = None


def policies(settings: Projection, model: OperatingModel, unit: str) -> list[Policy]:
    """The policies that the study names, or else constant catches from 0 to 1.25 times the last one.

    If there was no last catch either, they are 0, 0.5 and 1 times FMSY. `unit` labels the catches.
    """
    catches, multiples = settings.catch, settings.f_msy
    if not settings.size:
        last = float(np.median(sum(f.catch for f in model.fleets.values() if f.role == "managed")))
        catches = [float(f"{last * share:.3g}") for share in (0, 0.5, 0.75, 1, 1.25) if last > 0]
        multiples = [] if catches else [0.0, 0.5, 1.0]
    found = [Policy(f"catch {value:,.10g} {unit}".strip(), "catch", value) for value in catches]
    found += [Policy(f"harvest rate {value:.10g}", "harvest_rate", value) for value in settings.harvest_rate]
    found += [Policy(f"{value:.10g} × FMSY", "f_msy", value) for value in multiples]
    found += [Policy(name, "rule", rule=rule) for name, rule in settings.rules.items()]
    return list({policy.name: policy for policy in found}.values())


def hockey_stick(rule: Rule, status: Array) -> Array:
    """The F/FMSY that the rule sets for each value of B/BMSY in `status`."""
    if rule.trigger == rule.cutoff:
        return np.where(status >= rule.trigger, rule.target, 0.0)
    return rule.target * np.clip((status - rule.cutoff) / (rule.trigger - rule.cutoff), 0, 1)


def _rate_shares(model: OperatingModel, catches: dict[str, Array]) -> dict[str, Array]:
    """Each fleet's rate for one unit of the stock's, in the last year's mix or else for these shares."""
    nibble = 1e-9 * model.biomass(model.start())
    plans = {name: Fishing(catch=share * nibble) for name, share in catches.items()}
    usual = model.step(model.start(), plans, np.zeros(model.draws))[1].rate
    mix = shares_of([model.fleets[name].rate for name in catches], [usual[name] for name in catches])
    # Fleets that take different ages do not add up one for one on the scale of FMSY.
    trial = {name: Fishing(rate=0.01 * share) for name, share in zip(catches, mix, strict=True)}
    total = np.maximum(model.equilibrium(trial)[1].total_rate, 1e-300)
    return {name: plan.rate / total for name, plan in trial.items()}


class Manager:
    """Carries out one policy, year by year, while the managed fleets keep their last year's shares.

    Call it with a year, and the biomass and state at its start, to get each fleet's fishing. The `interim`
    catches come before the policy, and `scenario` says what unreported catch does.
    """

    def __init__(
        self, model: OperatingModel, policy: Policy, scenario: Scenario, interim: list[float]
    ) -> None:
        self.model, self.policy, self.interim = model, policy, interim
        managed = {name: fleet for name, fleet in model.fleets.items() if fleet.role == "managed"}
        self.catch_shares = catch_shares(managed)
        self.rate_shares = {} if policy.type == "catch" else _rate_shares(model, self.catch_shares)
        self.unmanaged = {
            name: Fishing(catch=fleet.catch)
            if fleet.role == "other"
            else Fishing(rate=fleet.rate)
            if scenario == "follows-biomass"
            else Fishing(catch=fleet.catch * REMAINING[scenario])
            for name, fleet in model.fleets.items()
            if name not in managed
        }
        self.advice: dict[str, Fishing] = {}

    def __call__(self, year: int, biomass: Array, state: Any) -> dict[str, Fishing]:
        policy, elapsed = self.policy, year - self.model.year - len(self.interim)
        if elapsed < 0:
            return self._catching(self.interim[elapsed])
        if policy.type == "catch":
            return self._catching(policy.level)
        if policy.rule is None:
            return self._fishing(
                policy.level * (self.model.reference.FMSY if policy.type == "f_msy" else 1.0)
            )
        if elapsed % policy.rule.every == 0:
            self.advice = self._advise(policy.rule, biomass, state)
        return self.advice

    def _advise(self, rule: Rule, biomass: Array, state: Any) -> dict[str, Fishing]:
        reference = self.model.reference
        fishing = self._fishing(
            hockey_stick(rule, relative_biomass(biomass, reference.BMSY)) * reference.FMSY
        )
        if rule.type == "hockey-stick":
            return fishing
        harvest = self.model.step(state, fishing, np.zeros(self.model.draws))[1]
        catch = sum(harvest.catch[name] for name in self.catch_shares)
        return self._catching(float(np.percentile(catch, rule.percentile)))

    def _catching(self, catch: float) -> dict[str, Fishing]:
        return self.unmanaged | {
            name: Fishing(catch=catch * share) for name, share in self.catch_shares.items()
        }

    def _fishing(self, rate: Array | float) -> dict[str, Fishing]:
        return self.unmanaged | {name: Fishing(rate=rate * share) for name, share in self.rate_shares.items()}
