"""Run an operating model forward under a control."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from assess.operating import Array, Fishing, Harvest, OperatingModel

# From the year, and the biomass and state at its start, to what each fleet does.
Control = Callable[[int, Array, Any], Mapping[str, Fishing]]


@dataclass(frozen=True)
class Year:
    """One projected year, for every draw."""

    year: int
    biomass: Array  # at the start, or at spawning
    fishing: Mapping[str, Fishing]
    harvest: Harvest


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
        fishing = control(year, model.biomass(state), state)
        after, harvest = model.step(state, fishing, shock)
        yield Year(year, model.biomass_between(state, after), fishing, harvest)
        state = after
