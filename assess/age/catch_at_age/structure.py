"""Which ages share a parameter, and how the errors of a catch-at-age model are tied together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from assess.components.chained import Chained, over_gaps
from assess.components.observation import Site
from assess.components.vectors import Vector
from assess.errors import suggest
from assess.notes import spans
from assess.study.age import AgeKeys

FIRST_LOG_F, FIRST_SD = float(np.log(0.2)), 2.5  # the prior on log F at each age, in the first year
OLDEST_SD = 0.2  # of the oldest age's first log F about that of the age before, where the two are tied
Complain = Callable[..., None]  # takes a code, a study key and the values of a problem
CATCH = Site("log_catch", "catch_obs")
FIRST_NUMBERS_SD = 2.0  # about the rough VPA's, on the log scale
MANY_AGES = 7  # from which the preset gives the oldest two, which are sampled worst, an error of their own


@dataclass(frozen=True)
class Grouped:
    """A parameter with one value for each group, and the `group` of each age or series."""

    vector: Vector
    group: Any


def preset_ranges(ages: Any, young: int) -> list[list[int]]:
    """Each of the `young` ages has its own error, and the rest share one, or two if they are many."""
    rest = ages[min(young, max(len(ages) - 2, 0)) :]
    parts = [rest[:-2], rest[-2:]] if len(ages) >= MANY_AGES else [rest]
    return [[int(part[0]), int(part[-1])] for part in parts if len(part)]


def leaders(ages: Any, ranges: Sequence[Sequence[int]], complain: Complain, key: str) -> Any:
    """For each age, the position of the youngest that shares its value."""
    first, taken = np.arange(len(ages)), np.zeros(len(ages), bool)
    for low, high in ranges:
        inside = (ages >= low) & (ages <= high)
        if not inside.any():
            code = "age_models.range_without_ages" if ages[0] >= 0 else "age_models.range_of_biomass_index"
            complain(code, key, span=[low, high], ages=ages)
        elif (inside & taken).any():
            complain("age_models.ranges_overlap", key, span=[low, high])
        first[inside], taken = inside.argmax(), taken | inside
    return first


def by_age(
    name: str, dim: str, ages: Any, ranges: Sequence[Sequence[int]], complain: Complain, key: str
) -> Grouped:
    """A parameter for each range of ages and each age outside them, labelled as in sigma_catch[3–6]."""
    _, group = np.unique(leaders(ages, ranges, complain, key), return_inverse=True)
    labels = [spans(ages[group == at]).replace("–", "-") for at in range(group.max() + 1)]
    return Grouped(Vector.of(name, dim, labels), group)


def by_series(name: str, data: xr.Dataset, settings: AgeKeys, complain: Complain) -> Grouped:
    """`q` or `sigma` for each series. Ages that share one go by the name of the youngest."""
    series, surveys, ages = (data[key].to_numpy() for key in ("series", "series_survey", "series_age"))
    written, first = getattr(settings, f"shared_{name}"), np.arange(len(series))
    for survey in written.keys() - set(surveys):
        complain(
            "age_models.no_such_survey",
            f"model.shared_{name}",
            name=survey,
            hint=suggest(survey, map(str, surveys)),
        )
    for survey in dict.fromkeys(surveys):
        places = np.flatnonzero(surveys == survey)
        usual = preset_ranges(ages[places], 1) if settings.preset and name == "sigma" else []
        first[places] = places[
            leaders(ages[places], written.get(survey, usual), complain, f"model.shared_{name}.{survey}")
        ]
    kept, group = np.unique(first, return_inverse=True)
    dim = "series" if len(kept) == len(series) else f"{name}_ages"
    return Grouped(Vector.of(name, dim, [str(label) for label in series[kept]]), group)


def catch_errors(values: Any, data: Any, ages: int) -> Chained:
    """The errors of the observed catches. `values` has `catch_sigma` by age, on its last axis."""
    sd = values["catch_sigma"][..., data["catch_cell"] % ages] * data.get("catch_scale", 1.0) + data.get(
        "catch_fixed", 0.0
    )
    return Chained(sd, over_gaps(values.get("rho_catch", 0.0), data["catch_gap"]), data["catch_previous"])


def index_errors(values: Any, data: Any) -> Chained:
    """The errors of the index values. `values` has the vectors `sigma` and any `rho_survey`."""
    sd = values["sigma"][..., data["index_sigma_group"]] * data.get("index_scale", 1.0) + data.get(
        "index_fixed", 0.0
    )
    rho = values["rho_survey"][..., data["index_rho_group"]] if "rho_survey" in values else 0.0
    return Chained(sd, over_gaps(rho, data["index_gap"]), data["index_previous"])
