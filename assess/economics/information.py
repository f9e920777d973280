"""Which further study would most improve a decision."""

from collections.abc import Mapping, Sequence

import numpy as np

from assess.economics.fishery import Fishery
from assess.economics.rows import Row
from assess.games import information
from assess.labels import name_of, of_fleet
from assess.stock.fishing import Plan
from assess.stock.operating import Array, catch_shares, relative_biomass

EVERYTHING = "everything"
FEWEST_DRAWS = 200  # for a regression
LARGEST_GROUP = 20  # quantities in one regression


def value_of_information(fishery: Fishery, decision: str, options: Sequence[str], values: Array) -> list[Row]:
    """Rows of information.csv: what it is worth to learn each uncertain quantity before choosing an option.

    `values` is what each option earns the managed fleets, as (options, draws).
    """
    if len(options) < 2:
        return []
    best = int(values.mean(axis=1).argmax())
    worth = {EVERYTHING: information.perfect(values.T)}
    if fishery.model.draws >= FEWEST_DRAWS:
        # A fit often leaves r and K on a ridge, where neither alone says much and their product does.
        model = fishery.model
        biomass = model.biomass(model.start())
        fishing: dict[str, Array] = {of_fleet("F", name): fleet.rate for name, fleet in model.fleets.items()}
        unknown: dict[str, Array] = {
            "B_next": biomass,
            "depletion": relative_biomass(biomass, model.reference.unfished),
            **model.parameters,
            **fishing,
            "MSY": model.reference.MSY,
            **fishery.accounts.uncertain,
        }
        for name, learnt in _subjects(unknown).items():
            worth[name] = information.partial(values.T, learnt) if worth[EVERYTHING] else 0.0
    choice = {"decision": decision, "best_option": options[best], "expected_payoff": values[best].mean()}
    return [choice | {"learning": name, "value": value} for name, value in worth.items()]


def quota_decision(fishery: Fishery, quotas: Sequence[float], weights: Array) -> list[Row]:
    """Rows of information.csv for the choice of one constant yearly catch among `quotas`.

    The players share the catch as they did in the last year, and `weights` are the years' discount factors.
    """
    shares = catch_shares({name: fishery.model.fleets[name] for name in fishery.players})
    plans = ({name: Plan(quota * share) for name, share in shares.items()} for quota in quotas)
    values = np.array([fishery.present_value(plan, weights).sum(axis=0) for plan in plans])
    return value_of_information(fishery, "quota", [f"catch {quota:g}" for quota in quotas], values)


def _subjects(parameters: Mapping[str, Array]) -> dict[str, Array]:
    """One study learns a whole family, such as the unreported catch of every period."""
    families: dict[str, list[Array]] = {}
    for name, draws in parameters.items():
        if np.ptp(draws) > 1e-9 * np.abs(draws).max():
            families.setdefault(name_of(name), []).append(draws)
    return {name: _leading(np.column_stack(draws)) for name, draws in families.items()}


def _leading(columns: Array) -> Array:
    """The columns themselves, or their leading principal components if they are too many to regress on."""
    if columns.shape[1] <= LARGEST_GROUP:
        return columns
    scores = (columns - columns.mean(axis=0)) / columns.std(axis=0)
    return np.linalg.svd(scores, full_matrices=False)[0][:, :LARGEST_GROUP]
