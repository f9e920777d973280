"""Each fleet's own catch at age and discards, and the total that they make."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from assess.errors import InputError
from assess.notes import spans
from assess.readers.ages.discards import AGREE, Landings
from assess.readers.ages.lowestoft import AgeTable
from assess.readers.ages.sources import Sources
from assess.readers.provenance import Caveat, Notice
from assess.study.age import FLEET_TABLES

STRAY = 0.02  # of a fleet's cells


def read_fleets(sources: Sources) -> dict[str, Landings]:
    """The fleets that have tables. If the study gives no total catch, their sum becomes it."""
    study, found = sources.study, {}
    own = {
        name: {key: file for key in FLEET_TABLES if (file := getattr(fleet, key))}
        for name, fleet in study.fleets.items()
    }
    if not any(own.values()):
        return {}
    counted = [files[key] for files in own.values() for key in FLEET_TABLES[:2] if key in files]
    if twice := [file for file in counted if counted.count(file) > 1]:
        raise InputError(f"{study.source}: fleets: {twice[0]} is named twice, so its fish would count twice.")
    reporting = [name for name in own if study.role(name) != "unreported"]
    plus_group = False
    for name, files in own.items():
        place = f"{study.source}: fleets.{name}"
        with sources.gathering():
            if name not in reporting:
                if files:
                    raise InputError(
                        f"{place}: an unreported fleet has no records. Remove {', '.join(files)}."
                    )
                continue
            tables = {key: sources.at_age(file) for key, file in files.items()}
            if "catch_numbers" not in tables:
                if len(reporting) > 1 or "discard_numbers" in tables or "catch_numbers" not in sources.tables:
                    raise InputError(
                        f"{place}: has no catch_numbers. Once one fleet has tables, every fleet needs its "
                        "own catch at age, which is its landings if it has discard_numbers."
                    )
                tables["catch_numbers"] = sources.tables["catch_numbers"]
            if "landing_weights" in tables and "catch_weights" not in sources.tables:
                raise InputError(f"{place}.landing_weights: needs data.catch_weights beside it. Add it.")
            plus_group |= tables["catch_numbers"].plus_group
            found[name] = _one(tables)
    sources.check()
    _total(sources, found, plus_group)
    whole = float(np.nansum(sum(fleet.catch for fleet in found.values())))
    for name, fleet in found.items():
        _describe(sources, name, fleet, whole)
    return found


def _cells(marked: pd.DataFrame) -> str:
    """The ages and years of the marked cells, or nothing if there is none."""
    ages, years = marked.columns[marked.any()], marked.index[marked.any(axis=1)]
    return f"age {spans(ages)} in {spans(years)}" if len(ages) else ""


def _one(tables: dict[str, AgeTable]) -> Landings:
    first = tables["catch_numbers"]
    catch, frames = first.frame, {}
    for key, table in tables.items():
        if set(catch.index) - set(table.frame.index) or not table.frame.columns.equals(catch.columns):
            raise InputError(
                f"{table.name}: must have the years {spans(catch.index)} and the ages "
                f"{spans(catch.columns)}, as {first.name} has."
            )
        frames[key] = table.frame.loc[catch.index]
    for key in {"discard_numbers", "landed_fraction"} & set(frames):
        needed = catch > 0 if key == "landed_fraction" else catch.notna()
        if cells := _cells(frames[key].isna() & needed):
            raise InputError(
                f"{tables[key].name}: is blank at {cells}, where the catch is known. Write 0 where nothing "
                f"was {'landed' if key == 'landed_fraction' else 'discarded'}, or else an estimate."
            )
    if (share := frames.get("landed_fraction")) is not None and (share > 1 + 1e-6).any(axis=None):
        raise InputError(f"{tables['landed_fraction'].name}: has values over one. Give proportions.")
    landed = catch if share is None else catch * share.clip(upper=1).where(catch != 0, 1.0)
    return Landings(catch + frames.get("discard_numbers", 0.0), landed, tables.get("landing_weights"))


def _describe(sources: Sources, name: str, fleet: Landings, whole: float) -> None:
    """Say how large a fleet and its discards are, since nothing else would show a wrong unit."""
    caught, landed = (float(np.nansum(x)) for x in (fleet.catch, fleet.landed))
    discards = f", and discarded {1 - landed / caught:.0%} of its own" * (landed < caught)
    text = f"Fleet {name} took {caught / whole:.1%} of the fish caught{discards}."
    odd = caught < 0.005 * whole or landed < 0.05 * caught
    sources.assumptions.append(Caveat(f"{text} Check the units of its tables.") if odd else Notice(text))


def _total(sources: Sources, fleets: dict[str, Landings], plus_group: bool) -> None:
    given, place = sources.tables.get("catch_numbers"), f"{sources.study.source}: fleets"
    (first, like), *others = ((name, own.catch) for name, own in fleets.items())
    for name, catch in others:
        if set(catch.index) != set(like.index) or not catch.columns.equals(like.columns):
            raise InputError(
                f"{place}.{name}: its catch has the years {spans(catch.index)} and the ages "
                f"{spans(catch.columns)}, but {first}'s has {spans(like.index)} and {spans(like.columns)}. "
                "Make them agree, with zeros where a fleet caught nothing."
            )
    total = sum((catch for _, catch in others), like)
    seen: pd.DataFrame = sum(own.catch.notna() for own in fleets.values()) > 0
    for name, own in fleets.items():
        if not np.nansum(own.catch):
            raise InputError(f"{place}.{name}: its tables hold no catch. Remove the fleet.")
        cells = _cells(blank := own.catch.isna() & seen)
        # A few stray cells are unknown. Whole years or many cells may as well be a fleet's zeros.
        if (
            cells
            and blank.mean(axis=None) <= STRAY
            and not own.catch[seen.any(axis=1)].isna().all(axis=1).any()
        ):
            sources.assumptions.append(Notice(f"Fleet {name}: its catch at {cells} is unknown, not zero."))
        elif cells:
            raise InputError(
                f"{place}.{name}: its catch is blank at {cells}, where another fleet's is known. Write 0 if "
                "it caught none. If that is unknown, leave those cells blank for every fleet."
            )
    if given is None:
        sources.tables["catch_numbers"] = AgeTable("the fleets' catch", total, [], plus_group)
        sources.assumptions.append(
            Notice(f"The catch is the sum over {', '.join(fleets)}, with any discards.")
        )
        return
    if not given.frame.columns.equals(total.columns):
        raise InputError(
            f"{place}: their ages, {spans(total.columns)}, are not those of {given.name}. Make them agree."
        )
    gap = (total - given.frame).abs().sum(axis=1, min_count=1)
    if len(apart := gap.index[gap > AGREE * given.frame.reindex(gap.index).sum(axis=1)]):
        raise InputError(
            f"{place}: in {spans(apart)} their catches, with discards, are over {AGREE:.0%} from those of "
            f"{given.name}. Look for a missing fleet, discards or another unit. With no total, their sum is "
            "used."
        )


def has_discards(sources: Sources) -> bool:
    """Whether any fleet gives its own discards, which then stand in for those of the stock's files."""
    return any(fleet.discard_numbers or fleet.landed_fraction for fleet in sources.study.fleets.values())


def with_stock_weights(sources: Sources, fleets: dict[str, Landings], stock: Landings) -> dict[str, Landings]:
    """The fleets, with the stock's weights of landings and discards where they have none of their own."""
    discarded = sum(fleet.catch - fleet.landed for fleet in fleets.values())
    gap = (stock.catch - stock.landed - discarded).sum(axis=1).abs().reindex(stock.catch.index)
    if len(apart := gap.index[gap > AGREE * stock.catch.sum(axis=1)]):
        sources.assumptions.append(
            Caveat(
                f"In {spans(apart)} the fleets' discards differ from those in the Lowestoft files by over "
                f"{AGREE:.0%} of the catch. The fleets' tables are used, and a fleet with none lands "
                "everything."
            )
        )
    weights = {"landing_weights": stock.landing_weights, "discard_weights": stock.discard_weights}
    return {
        name: fleet if fleet.landing_weights else replace(fleet, **weights) for name, fleet in fleets.items()
    }


def as_arrays(
    fleets: dict[str, Landings], weights: pd.DataFrame | None, years: range, ages: range
) -> xr.Dataset:
    """`fleet_numbers` and `fleet_landed` on the study's years and ages. Both are NaN where either is unknown.

    `fleet_landed` counts fish of the catch's mean `weights`, so that it gives the landings by weight.
    """
    numbers, landed = zip(*(fleet.on_grid(weights, years, ages) for fleet in fleets.values()), strict=True)
    dims = "gear", "year", "age"
    return xr.Dataset(
        {"fleet_numbers": (dims, np.array(numbers)), "fleet_landed": (dims, np.array(landed))},
        {"gear": list(fleets)},
    )
