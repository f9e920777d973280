"""Policies for the managed fleets. Other and unreported catch come on top of what a policy sets."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from assess.errors import InputError
from assess.games.search import crossing
from assess.notes import Note
from assess.projection.target import Target, rate_shares
from assess.stock.fishing import Plan, Plans, catching, spending
from assess.stock.loop import Opening
from assess.stock.operating import Array, OperatingModel, relative_biomass
from assess.stock.unmanaged import Scenario, unmanaged
from assess.study.projection import Projection, Rule


@dataclass(frozen=True)
class Policy:
    """One way to set the managed catch.

    By `type`, `level` is a constant yearly catch, a constant fishing rate, or a multiple of FMSY, of the
    target's rate or of the last year's effort. That effort may go with a new `size_limit`. A policy of type
    "rule" has a harvest `rule` in place of a level.
    """

    name: str
    type: Literal["catch", "harvest_rate", "f_msy", "f_target", "effort_multiple", "rule"]
    level: float = np.nan
    rule: Rule | None = None
    size_limit: float | None = None


def last_managed_catch(model: OperatingModel) -> float:
    """The median of the managed fleets' catch in the last catch year."""
    return float(np.median(sum(fleet.catch for fleet in model.fleets_in("managed").values())))


def policies(settings: Projection, model: OperatingModel, unit: str) -> list[Policy]:
    """The policies that the study names, or else constant catches from 0 to 1.25 times the last one.

    If there was no last catch either, they are 0, 0.5 and 1 times FMSY. `unit` labels the catches.
    """
    catches, multiples = settings.catch, settings.f_msy
    if not settings.size:
        last = last_managed_catch(model)
        catches = [float(f"{last * share:.3g}") for share in (0, 0.5, 0.75, 1, 1.25) if last > 0]
        multiples = [] if catches else [0.0, 0.5, 1.0]
    listed = [Policy(f"catch {value:,.10g} {unit}".strip(), "catch", value) for value in catches]
    listed += [Policy(f"harvest rate {value:.10g}", "harvest_rate", value) for value in settings.harvest_rate]
    listed += [Policy(f"{value:.10g} × FMSY", "f_msy", value) for value in multiples]
    listed += [Policy(f"{value:.10g} × target F", "f_target", value) for value in settings.f_target]
    for size, multiple in settings.controls:
        name = f"effort × {multiple:.10g}" + ("" if size is None else f", size limit {size:.10g} cm")
        listed.append(Policy(name, "effort_multiple", multiple, size_limit=size))
    listed += [Policy(name, "rule", rule=rule) for name, rule in settings.rules.items()]
    return list({policy.name: policy for policy in listed}.values())


def hockey_stick(rule: Rule, status: Array) -> Array:
    """The F/FMSY that the rule sets for each value of B/BMSY in `status`."""
    if rule.trigger == rule.cutoff:
        return np.where(status >= rule.trigger, rule.target, 0.0)
    return rule.target * np.clip((status - rule.cutoff) / (rule.trigger - rule.cutoff), 0, 1)


class Manager:
    """Carries out one policy, year by year, while the managed fleets keep their last year's shares.

    It is a control for the year loop. `scenario` says what unreported catch does.
    """

    def __init__(self, model: OperatingModel, policy: Policy, scenario: Scenario, target: Target) -> None:
        self.model, self.policy, self.managed = model, policy, model.fleets_in("managed")
        idle = not any(fleet.effort.any() for fleet in self.managed.values())
        if policy.type == "effort_multiple" and policy.level and idle:
            raise InputError(Note("advice.no_last_effort", key="projection"))
        self.rate_shares = {} if policy.type in ("catch", "effort_multiple") else rate_shares(model)
        self.unmanaged = {
            name: unmanaged(model, fleet, scenario)
            for name, fleet in model.fleets.items()
            if name not in self.managed
        }
        msy = model.reference
        aimed = policy.type == "f_target" or (policy.rule and policy.rule.relative_to == "target")
        self.mark = target if aimed else Target(msy.BMSY, msy.FMSY, msy.MSY)
        self.advice: Plans = {}
        self.advised_in = -np.inf

    def __call__(self, opening: Opening) -> Plans:
        policy = self.policy
        if opening.decided:
            return self.unmanaged
        if policy.type == "catch":
            return self.unmanaged | catching(self.model, policy.level)
        if policy.type == "effort_multiple":
            return self.unmanaged | spending(self.model, policy.level, policy.size_limit)
        if policy.rule is None:
            return self._fishing(policy.level * (1.0 if policy.type == "harvest_rate" else self.mark.rate))
        if opening.year >= self.advised_in + policy.rule.every:
            self.advice, self.advised_in = self._advise(policy.rule, opening), opening.year
        return self.advice

    def _advise(self, rule: Rule, opening: Opening) -> Plans:
        if rule.type == "hockey-stick":
            return self._fishing(self._rule_rate(rule, opening))
        catch = float(np.percentile(self.rule_catches(rule, opening), rule.percentile))
        return self.unmanaged | catching(self.model, catch)

    def rule_catches(self, rule: Rule, opening: Opening) -> Array:
        """The managed catch that the rule would set in each draw, if that draw were known to be the stock."""
        harvest = opening.trial(self._fishing(self._rule_rate(rule, opening)))
        return sum((harvest.catch[name] for name in self.managed), np.zeros(self.model.draws))

    def _rule_rate(self, rule: Rule, opening: Opening) -> Array:
        """The managed fleets' rate. If all fishing counts, it is what the others leave of the rule's."""
        allowed = hockey_stick(rule, relative_biomass(opening.biomass, self.mark.biomass)) * self.mark.rate
        if rule.counts == "managed" or not self.unmanaged:
            return allowed
        return crossing(
            lambda rate: opening.trial(self._fishing(rate)).total_rate - allowed, 0 * allowed, allowed
        )

    def _fishing(self, rate: Array | float) -> Plans:
        return self.unmanaged | {name: Plan(rate=rate * share) for name, share in self.rate_shares.items()}
