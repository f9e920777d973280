"""Run an operating model forward under a control."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from assess.operating import Array, Harvest, OperatingModel
from assess.projection.fishing import Plans, fish

# From the year, and the biomass and state at its start, to what each fleet does.
Control = Callable[[int, Array, Any], Plans]


@dataclass(frozen=True)
class Year:
    """One projected year, for every draw."""

    year: int
    biomass: Array  # at the start, or at spawning
    plans: Plans
    harvest: Harvest
    after: Any  # the state that the year leaves


def future(model: OperatingModel, years: int, seed: int) -> Array:
    """Standard normal shocks to the stock, as (years, draws).

    One seed gives every policy the same future, and a longer horizon only adds years to it.
    """
    return np.random.default_rng([seed, *b"future"]).standard_normal((years, model.draws))


def simulate(model: OperatingModel, control: Control, shocks: Array) -> Iterator[Year]:
    """Project the stock from `model.year`, and yield one year for each row of `shocks`.

    `shocks` is (years, draws), and `control` chooses the fishing at the start of each year.
    """
    state = model.start()
    for year, shock in enumerate(shocks, model.year):
        plans = control(year, model.biomass(state), state)
        after, harvest = fish(model, state, year - model.year + 1, plans, shock)
        yield Year(year, model.biomass_between(state, after), plans, harvest, after)
        state = after
