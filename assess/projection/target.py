"""The stock's target: its size, and the fishing that holds it there."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from assess.games.search import FINE_GRID, last_true, maximise
from assess.notes import Note
from assess.stock.fishing import Plan, steady
from assess.stock.future import CALM
from assess.stock.operating import (
    Array,
    Fishing,
    Harvest,
    OperatingModel,
    catch_shares,
    relative_biomass,
    shares_of,
)
from assess.study.projection import Projection
from assess.summaries import interval

GONE = 1e-4  # of unfished biomass; the search for the greatest profit ends at this stock


@dataclass(frozen=True)
class Target:
    """A steady biomass, with the stock's fishing rate and yearly catch there, each as (draws,)."""

    biomass: Array
    rate: Array
    catch: Array


def rate_shares(model: OperatingModel) -> dict[str, Array]:
    """Each managed fleet's rate for one unit of the stock's, in the last year's mix or else the usual one."""
    catches = catch_shares(model.fleets_in("managed"))
    nibble = 1e-9 * model.biomass(model.start())
    plans = {name: Fishing(catch=share * nibble) for name, share in catches.items()}
    usual = model.step(model.start(), plans, CALM)[1].rate
    mix = shares_of([model.fleets[name].rate for name in catches], [usual[name] for name in catches])
    # Fleets that take different ages do not add up one for one on the scale of FMSY.
    trial = {name: Fishing(rate=0.01 * share) for name, share in zip(catches, mix, strict=True)}
    total = np.maximum(model.equilibrium(trial)[1].total_rate, 1e-300)
    return {name: plan.rate / total for name, plan in trial.items()}


def find_target(
    model: OperatingModel, settings: Projection, profit: Callable[[Harvest], Array] | None = None
) -> Target:
    """The study's target in every draw, when the managed fleets alone fish, in their last year's mix.

    `profit` values one year's harvest, and is needed for maximum economic yield.
    """
    reference = model.reference
    if settings.target == "BMSY":
        return Target(reference.BMSY, reference.FMSY, reference.MSY)
    shares, none = rate_shares(model), np.zeros(model.draws)

    def at(rate: Array) -> tuple[Array, Harvest]:
        return steady(model, {name: Plan(rate=rate * share) for name, share in shares.items()})

    if isinstance(settings.target, float):
        biomass = settings.target * reference.unfished
        rate = last_true(lambda rate: at(rate)[0] > biomass, none, none + model.max_rate)
    else:
        assert profit is not None  # economics.keys refuses a study with no prices
        most = last_true(
            lambda rate: at(rate)[0] > GONE * reference.unfished, none, none + model.max_rate, 20
        )
        rate = maximise(lambda rate: profit(at(rate)[1]), none, most, FINE_GRID)
        biomass = at(rate)[0]
    return Target(biomass, rate, sum(at(rate)[1].catch.values(), none))


def target_table(model: OperatingModel, target: Target, limit: float) -> pd.DataFrame:
    """target.csv: the target, the stock against it, and the chances that either is under its mark."""
    depletion = relative_biomass(target.biomass, model.reference.unfished)
    status = relative_biomass(model.biomass(model.start()), target.biomass)
    draws = {"B": target.biomass, "depletion": depletion, "F": target.rate, "catch": target.catch}
    under = {"depletion": (depletion < limit * (1 - 1e-9)).mean(), "B_target": (status < 1).mean()}
    return pd.DataFrame(
        {"quantity": name} | interval(values) | {"chance_under": under.get(name, np.nan)}
        for name, values in (draws | {"B_target": status}).items()
    )


def target_caveats(table: pd.DataFrame, limit: float) -> list[Note]:
    """A warning if the target in target.csv is more likely than not under the limit."""
    row = table.set_index("quantity").loc["depletion"]
    if row["chance_under"] < 0.5:
        return []
    return [
        Note(
            "advice.target_under_limit",
            key="projection.target",
            depletion=row["q50"],
            limit_percent=100 * limit,
        )
    ]
