"""What the steps give, as labelled xarray data."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from assess import limits
from assess.economics.outcomes import Outcomes
from assess.economics.rows import difference
from assess.errors import InputError
from assess.evaluation.analysis import Evaluator
from assess.notes import Note
from assess.projection.advice import Projector
from assess.projection.bases import advice_table, rule_catches
from assess.projection.outcome import Outcome
from assess.projection.policies import policies
from assess.stock.operating import Array, OperatingModel, relative_biomass, relative_rate
from assess.study.advice import Advice
from assess.study.schema import Study
from assess.study.statistics import STATISTICS

MOST_VALUES = limits.DRAW_VALUES // 4  # of one variable, since a dozen are held at once
MEANINGS = {
    "B": "biomass at the start of the year, or spawning biomass",
    "B_end": "biomass at the end of the year",
    "B_left": "biomass that is left at the end",
    "F": "fishing rate of all fleets",
    "B_BMSY": "B/BMSY",
    "F_FMSY": "F/FMSY",
    "depletion": "B over unfished biomass",
    "catch": "catch of the managed fleets",
    "landings": "landings of the managed fleets",
    "shortfall": "managed catch that was sought and not taken",
    "total_catch": "catch of all fleets",
    "unreported": "unreported catch",
    "TAC": "total allowable catch",
    "rule_catch": "the catch that the harvest rule would set if this draw were the stock",
    "profit": "profit of the managed fleets",
    "npv": "present value of the managed fleets' profit",
    "gain": "payoff with cooperation, less that without",
}
WEIGHTS = {"B", "B_end", "B_left", "B0", "MSY", "BMSY", "catch", "landings", "shortfall", "total_catch"}
WEIGHTS |= {"unreported", "TAC", "rule_catch"}
MONEY = {"profit", "npv", "payoff", "gain"}
EVALUATED = ("B", "F", "B_BMSY", "F_FMSY", "depletion", "catch", "TAC", "unreported")


def described(data: xr.Dataset, study: Study) -> xr.Dataset:
    """The data with the meanings and units that xarray's plots use."""
    unit, economics = study.unit, study.economics
    for name, variable in data.data_vars.items():
        if name in MEANINGS:
            variable.attrs.setdefault("long_name", MEANINGS[str(name)])
        if name in WEIGHTS | MONEY:
            variable.attrs["units"] = unit if name in WEIGHTS else economics.currency
        if name in MONEY and economics.illustrative:
            variable.attrs["prices"] = "illustrative"
    return data


def of_stock(model: OperatingModel) -> xr.Dataset:
    """Each draw's biomass and reference points."""
    reference, biomass = model.reference, model.biomass(model.start())
    values = {"B": biomass, "B_BMSY": relative_biomass(biomass, reference.BMSY)}
    values |= {"depletion": relative_biomass(biomass, reference.unfished), "B0": reference.unfished}
    values |= {"MSY": reference.MSY, "BMSY": reference.BMSY, "FMSY": reference.FMSY}
    coords = {"draw": np.arange(model.draws), "year": model.year}
    return xr.Dataset({name: ("draw", np.array(x)) for name, x in values.items()}, coords)


def _check_size(count: int, code: str, key: str) -> None:
    if count > MOST_VALUES:
        raise InputError(Note(code, key=key, count=count, most=MOST_VALUES))


def of_projection(projector: Projector, *, by_scenario: bool) -> xr.Dataset:
    """Every policy's draws, in the first scenario of unreported catch or else `by_scenario`."""
    model, money = projector.model, projector.money
    listed = policies(projector.settings, model, projector.unit)
    scenarios = dict(list(projector.scenarios.items())[: None if by_scenario else 1])
    shape = len(scenarios), len(listed), model.draws, len(projector.years)
    _check_size(int(np.prod(shape)), "api.projection_too_large", "projection")
    arrays: dict[str, Array] = {}
    for row, scenario in enumerate(scenarios):
        for column, (_, outcome) in enumerate(projector.outcomes(scenario)):
            for name, values in _series(model, outcome, priced=money is not None).items():
                arrays.setdefault(name, np.empty(shape))[row, column] = values.T
    dims = "unreported", "policy", "draw", "year"
    variables: dict[str, Any] = {name: (dims, values) for name, values in arrays.items()}
    if money:
        variables["npv"] = dims[:-1], arrays["profit"] @ money.discount(shape[-1])
    coords = {
        "unreported": list(scenarios.values()),
        "policy": [policy.name for policy in listed],
        "type": ("policy", [policy.type for policy in listed]),
        "level": ("policy", [float(policy.level) for policy in listed]),
        "draw": np.arange(model.draws),
        "year": projector.years,
        "decided": ("year", np.arange(shape[-1]) < len(projector.horizon.decided)),
    }
    data = xr.Dataset(variables, coords)
    return data if by_scenario else data.isel(unreported=0)


def _series(model: OperatingModel, outcome: Outcome, *, priced: bool) -> dict[str, Array]:
    reference = model.reference
    return {
        "B": outcome.biomass,
        "catch": outcome.catch,
        "F": outcome.rate,
        "B_BMSY": relative_biomass(outcome.biomass, reference.BMSY),
        "F_FMSY": relative_rate(outcome.rate, reference.FMSY),
        "depletion": relative_biomass(outcome.biomass, reference.unfished),
        "B_end": outcome.biomass_left,
        "landings": outcome.landings,
        "shortfall": outcome.shortfall,
        "total_catch": outcome.total_catch,
    } | ({"profit": outcome.profit} if priced else {})


def of_advice(projector: Projector, advice: Advice, year: int | None) -> xr.Dataset:
    """advice.csv by basis, with each draw's catch under the harvest rule."""
    scenario, name = next(iter(projector.scenarios.items()))
    catches = projector.constant_catches(scenario).starting_in(year)
    table = advice_table(advice, catches)
    columns = table.drop(columns=["basis", "year", "to"])
    variables = {str(key): ("basis", np.array(values.tolist())) for key, values in columns.items()}
    variables["rule_catch"] = "draw", rule_catches(projector.model, advice.rule, scenario, catches.horizon)
    coords = {"basis": table["basis"].tolist(), "draw": np.arange(projector.model.draws), "unreported": name}
    data = xr.Dataset(variables, coords | {"year": catches.year, "to": int(table["to"].iloc[0])})
    data["mc_error"].attrs["units"] = projector.unit
    return data.assign_attrs(headline=advice.basis)


def of_game(outcomes: Outcomes, players: Sequence[str], model: OperatingModel, solved: Any) -> xr.Dataset:
    """A game's outcomes. `solved` marks the stock's draws that the calibration left in it."""
    draws, dims = np.flatnonzero(solved)[outcomes.draws], ("outcome", "player", "draw")
    together, apart = (
        outcomes.payoff[outcomes.names.index(name)]
        for name in (outcomes.cooperation, outcomes.noncooperation)
    )
    status = relative_biomass(outcomes.biomass, model.reference.BMSY[draws])
    variables = {
        "payoff": (dims, outcomes.payoff),
        "gain": (dims[1:], difference(together, apart)),
        "catch": (dims, outcomes.catch, {"long_name": "mean yearly catch"}),
        "B_left": (dims[::2], outcomes.biomass),
        "B_BMSY": (dims[::2], status, {"long_name": "B_left/BMSY"}),
        "equilibrium": ("outcome", outcomes.equilibrium),
    }
    named = {"cooperation": outcomes.cooperation, "noncooperation": outcomes.noncooperation}
    return xr.Dataset(variables, {"outcome": outcomes.names, "player": list(players), "draw": draws}, named)


def of_evaluation(evaluator: Evaluator) -> xr.Dataset:
    """Every replicate's path under each procedure in each scenario, and the statistics of those paths."""
    settings, judge = evaluator.settings, evaluator.judge
    labels: Mapping[str, Any] = {
        "procedure": list(settings.procedures),
        "scenario": list(settings.conditions()),
    }
    shape = len(labels["procedure"]), len(labels["scenario"])
    size = shape[0] * shape[1] * settings.replicates * settings.years
    _check_size(size, "api.evaluation_too_large", "evaluation")
    runs, dims = list(evaluator.paths().values()), ("procedure", "scenario", "replicate", "year")

    def stacked(parts: Sequence[Any]) -> Array:
        return np.reshape(parts, (*shape, *np.shape(parts[0])))

    variables = {name: (dims, stacked([run.values[name].T for run in runs])) for name in EVALUATED}
    data = xr.Dataset(
        variables, {**labels, "replicate": np.arange(settings.replicates), "year": runs[0].years}
    )
    if np.isfinite(npv := stacked([run.values["profit"].sum(axis=0) for run in runs])).any():
        data["npv"] = dims[:-1], npv
    figures = [[judge(run, name) for name in STATISTICS] for run in runs]
    for name, key in (("performance", "value"), ("mc_error", "mc_error")):
        data[name] = (*dims[:2], "statistic"), stacked([[getattr(x, key) for x in row] for row in figures])
    return data.assign_coords(statistic=list(STATISTICS))
