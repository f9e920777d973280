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
    """Shocks, (years, draws). A seed gives all policies one future, and a longer horizon extends it."""
    return np.random.default_rng([seed, *b"future"]).standard_normal((years, model.draws))


def simulate(model: OperatingModel, control: Control, shocks: Array) -> Iterator[Year]:
    """One year for each row of `shocks`, from `model.year`."""
    state = model.start()
    for year, shock in enumerate(shocks, model.year):
        fishing = control(year, model.biomass(state), state)
        after, harvest = model.step(state, fishing, shock)
        yield Year(year, model.biomass_between(state, after), fishing, harvest)
        state = after
