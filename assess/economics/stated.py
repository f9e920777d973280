"""The fleets' last year as the study states it, and caveats where that contradicts the fit."""

from dataclasses import replace

import numpy as np

from assess.economics.accounts import Accounts, last_harvest
from assess.notes import Note
from assess.stock.fishing import Plan, as_before
from assess.stock.operating import Array, OperatingModel

AGREES = 0.1  # a stated figure within this share of the fitted one does not contradict it


def as_stated(model: OperatingModel, accounts: Accounts | None) -> OperatingModel:
    """The operating model, with the fleets' last year of fishing as the study states it.

    A stated or calibrated effort is the fleet's effort in every projection, game and evaluation. Its
    `current_catch` replaces its last catch. If it caught nothing, it is given the catch of that effort.
    """
    ledgers = accounts.fleets if accounts else {}
    if not (stating := [n for n, ledger in ledgers.items() if ledger.stated_effort is not None]):
        return model
    plans = {}
    for name in stating:
        if ledgers[name].current_catch is not None:
            plans[name] = Plan(ledgers[name].current_catch)
        elif not model.fleets[name].catch.any():
            plans[name] = Plan(effort=ledgers[name].stated_effort)
    usual = {name: as_before(fleet) for name, fleet in model.fleets.items()}
    harvest, fleets = last_harvest(model, usual | plans), dict(model.fleets)
    for name, plan in plans.items():
        catch = harvest.catch[name] if plan.catch is None else np.asarray(plan.catch)
        fleets[name] = replace(fleets[name], catch=catch, rate=harvest.effort[name])
    for name in stating:
        # A draw that the calibration could not solve keeps the effort that takes the catch today.
        effort = np.asarray(ledgers[name].stated_effort)
        fleets[name] = replace(
            fleets[name], stated_effort=np.where(np.isnan(effort), fleets[name].rate, effort)
        )
    return model.with_fleets(fleets)


def contradictions(model: OperatingModel, accounts: Accounts, unit: str) -> list[Note]:
    """A caveat for each fleet whose stated effort or catch is not what the fit says of its last year."""
    caveats = []
    for name, ledger in accounts.fleets.items():
        fleet = model.fleets[name]
        if ledger.stated_effort is None or not (fleet.rate > 0).all():
            continue
        calibrated = ledger.current_catch is not None
        if ledger.current_catch is not None and _differs(ledger.current_catch / fleet.catch):
            stated, fitted = np.median(ledger.current_catch), np.median(fleet.catch)
            caveats.append(
                Note(
                    "economics.catch_contradicts",
                    key=f"fleets.{name}.current_catch",
                    fleet=name,
                    stated=stated,
                    unit=unit,
                    fitted=fitted,
                )
            )
        if _differs(ratio := ledger.stated_effort / fleet.rate):
            caveats.append(
                Note(
                    "economics.calibration_contradicts" if calibrated else "economics.effort_contradicts",
                    key="economics.calibration" if calibrated else f"fleets.{name}.catchability",
                    fleet=name,
                    stated=np.nanmedian(ledger.stated_effort),
                    ratio=np.nanmedian(ratio),
                    fitted=np.median(fleet.rate),
                )
            )
    return caveats


def _differs(ratio: Array) -> bool:
    """Whether the ratio is far from one in the middle draw, and its 95% interval leaves one out."""
    low, middle, high = np.nanquantile(ratio, [0.025, 0.5, 0.975])
    return bool(abs(np.log(middle)) > AGREES and not low <= 1 <= high)


def doubtful_prices(model: OperatingModel, accounts: Accounts, unit: str) -> list[Note]:
    """A caveat for each fleet whose costs dwarf its revenue, as they do when a price is per kilogram."""
    plans = {name: Plan(fleet.catch) for name, fleet in as_stated(model, accounts).fleets.items()}
    harvest = last_harvest(model, plans)
    revenue = accounts.revenue(harvest)
    return [
        Note("economics.doubtful_price", key=f"fleets.{name}.price", fleet=name, unit=unit)
        for name, profit in accounts.profit(harvest).items()
        if (-profit - accounts.fleets[name].fixed_cost > revenue[name]).mean() > 0.5
    ]
