"""What the fleets outside the managers' control do in each scenario of unreported catch."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from assess.errors import InputError
from assess.notes import Note
from assess.stock.fishing import Plan, as_before, in_steady_state
from assess.stock.operating import Fleet, OperatingModel

Scenario = Literal[
    "continues", "halves", "stops", "follows-biomass", "follows-catch", "returns-to-peak", "as-fitted"
]
REMAINING = {"continues": 1.0, "halves": 0.5, "stops": 0.0}  # of the last year's unreported catch


def scenarios(listed: Sequence[Scenario], model: OperatingModel) -> list[Scenario]:
    """The listed scenarios of unreported catch. "as-fitted" takes another's name where they are the same."""
    hidden = [fleet for fleet in model.fleets.values() if fleet.role == "unreported"]
    usual: Scenario = "continues"
    if any(np.isfinite(fleet.multiple).any() for fleet in hidden):
        weighed = any((np.isnan(fleet.multiple) & (fleet.catch > 0)).any() for fleet in hidden)
        usual = "as-fitted" if weighed else "follows-catch"
    named = dict.fromkeys(usual if scenario == "as-fitted" else scenario for scenario in listed)
    return list(named)[: None if hidden else 1]


def unmanaged(model: OperatingModel, fleet: Fleet, scenario: Scenario) -> Plan:
    """What a fleet outside the managers' control does in this scenario of unreported catch."""
    if fleet.role == "other" or scenario == "as-fitted":
        return as_before(fleet)
    if scenario == "follows-biomass":
        return Plan(rate=fleet.effort)
    if scenario == "returns-to-peak":
        return Plan(np.maximum(fleet.peak, fleet.catch), scattered=True)
    if scenario != "follows-catch":
        return Plan(fleet.catch * REMAINING[scenario], scattered=True)
    last = model.reported({name: other_fleet.catch for name, other_fleet in model.fleets.items()})
    if (np.isnan(fleet.multiple) & (fleet.catch > 0) & (last == 0)).any():
        raise InputError(Note("advice.no_ratio", key="projection.unreported"))
    ratio = fleet.catch / np.maximum(last, 1e-300)
    return Plan(0.0, multiple=np.where(np.isnan(fleet.multiple), ratio, fleet.multiple), scattered=True)


def unmanaged_for_ever(model: OperatingModel, fleet: Fleet, scenario: Scenario) -> Plan:
    """The same in a steady state, where a fleet keeps an effort in place of a weight."""
    if fleet.role != "unreported" or scenario == "as-fitted":
        return in_steady_state(fleet)
    if scenario == "follows-catch":
        return unmanaged(model, fleet, scenario)
    if scenario == "returns-to-peak":
        times = np.divide(fleet.peak, fleet.catch, out=np.ones(model.draws), where=fleet.catch > 0)
        return Plan(effort=np.maximum(times, 1.0) * fleet.effort)
    return Plan(effort=REMAINING.get(scenario, 1.0) * fleet.effort)
