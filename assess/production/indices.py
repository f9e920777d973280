"""What a production model's indices would read in the years to come."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from assess.production.inputs import ProductionInputs
from assess.stock.monitoring import IndexModel, fitted_errors
from assess.stock.operating import Array, State


@dataclass(frozen=True)
class BiomassIndex(IndexModel):
    """`level` is the log of what a biomass of one would have read at its timing in the last catch year."""

    level: Array
    hyperstability: Array
    creep: Array  # on the log scale, a year
    creep_years: float
    timing: float

    def log_biomass(self, before: State, after: State) -> Array:
        """The log of the biomass that it measures, from the states before and after the year."""
        return (1 - self.timing) * np.log(before) + self.timing * np.log(after)

    def log_expected(self, before: State, after: State, ahead: int) -> Array:
        crept = self.creep * min(ahead, self.creep_years)
        return self.level + self.hyperstability * self.log_biomass(before, after) + crept


def index_models(
    stock: ProductionInputs, values: Mapping[str, Array], posterior: xr.Dataset, creep_years: float
) -> dict[str, BiomassIndex]:
    """Each index with its latest catchability. `values` are the draws, as the equations take them."""
    seen, models = stock.observations, {}
    for place, name in enumerate(stock.series):
        if not (chosen := seen.series == place).any():
            continue
        latest, none = np.flatnonzero(chosen)[-1], 0 * values["K"]
        power, creep = values["hyperstability"] + none, np.log1p(values["creep"]) + none
        level = np.log(values["q"][..., place]) + (1 - power) * np.log(values["K"])
        level = level + creep * (len(stock.reported) - 1 + seen.timing[latest])
        if "q_change" in values:
            level = level + np.log(values["q_change"]) @ seen.changed[latest]
        errors = fitted_errors(posterior, chosen, seen.log_index, seen.state)
        models[name] = BiomassIndex(errors, level, power, creep, creep_years, float(seen.timing[latest]))
    return models
