"""A surplus-production stock from plain numbers."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from assess import limits
from assess.api.arrays import NON_NEGATIVE, Bounds, Layout, by_name, whole
from assess.api.keys import check_new_fleets
from assess.api.sources import Made
from assess.errors import InputError
from assess.notes import Note
from assess.production.dynamics import SCHAEFER
from assess.production.fleets import fleet_shares
from assess.production.operating import ProductionOperatingModel
from assess.stock.operating import DEFAULT_FLEETS, Array, Fleet
from assess.study.load import merge, study_from_keys
from assess.study.schema import Study

LOG_SD = Bounds(Note("api.log_sd", high=5), high=5.0, closed=True)


def production_source(
    given: Mapping[str, Any], catch: Any, year: Any, draws: Any, sections: Mapping[str, Any]
) -> Made:
    """From the arguments of `Stock.production`: those of its curve by name, and the study's `sections`."""
    layout, first = Layout(), whole("year", year, 0, 9000)
    if draws is not None:
        layout.expect("draws", whole("draws", draws, 1, limits.DRAWS), "draws")
    arrays = {name: layout.by_draw(name, given[name]) for name in ("r", "K", "biomass", "shape")}
    arrays["process_sigma"] = layout.by_draw("process_sigma", given["process_sigma"], LOG_SD)
    named = by_name("catch", catch, DEFAULT_FLEETS["managed"])
    catches = {fleet: layout.by_draw(*argument, NON_NEGATIVE) for fleet, argument in named.items()}
    r, K, biomass, shape, sigma = map(layout.full, arrays.values())
    catches, by_fleet = {name: layout.full(x) for name, x in catches.items()}, isinstance(catch, Mapping)

    written: dict[str, Any] = {
        "model": {"type": "schaefer" if (shape == SCHAEFER).all() else "pella-tomlinson"}
    }
    if by_fleet:
        written["fleets"] = {name: {"title": name} for name in catches}
        check_new_fleets(study_from_keys(written, "Stock"), sections.get("fleets", {}))
    model = ProductionOperatingModel(first, biomass, r, K, {}, shape=shape, process_sigma=sigma)
    return Made(
        study_from_keys(merge(written, sections), "Stock"), partial(_fished, model, catches, by_fleet)
    )


def _fished(
    model: ProductionOperatingModel, catches: Mapping[str, Array], by_fleet: bool, study: Study
) -> ProductionOperatingModel:
    """The stock with this study's fleets, whose last catches are `by_fleet` or one managed total."""
    if by_fleet and (shared := [name for name, fleet in study.fleets.items() if fleet.share is not None]):
        raise InputError(Note("api.share_given", key=f"fleets.{shared[0]}.share"))
    none, fleets = np.zeros(model.draws), {}
    for name, (role, share) in fleet_shares(study, {}, []).items():
        last = catches.get(name, none)
        if not by_fleet:
            last = share * catches[DEFAULT_FLEETS["managed"]] if role == "managed" else none
        fleets[name] = Fleet(role, last, last / model.start(), share, peak=last)
    return model.with_fleets(fleets)
