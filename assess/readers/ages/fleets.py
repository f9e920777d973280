"""Each fleet's own catch at age and discards, and the total that they make."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from assess.errors import InputError
from assess.notes import Note
from assess.readers.ages.discards import AGREE, Landings
from assess.readers.ages.lowestoft import AgeTable
from assess.readers.ages.sources import Sources
from assess.study.age import FLEET_TABLES

STRAY = 0.02  # of a fleet's cells


def read_fleets(sources: Sources) -> dict[str, Landings]:
    """The fleets that have tables. If the study gives no total catch, their sum becomes it."""
    study, fleets = sources.study, {}
    files_by_fleet = {name: fleet.tables_at_age for name, fleet in study.fleets.items()}
    if not any(files_by_fleet.values()):
        return {}
    counted = [files[key] for files in files_by_fleet.values() for key in FLEET_TABLES[:2] if key in files]
    if twice := [file for file in counted if counted.count(file) > 1]:
        raise InputError(Note("ages.file_twice", key="fleets", source=study.source, file=twice[0]))
    reporting = [name for name in files_by_fleet if study.role(name) != "unreported"]
    plus_group = False
    for name, files in files_by_fleet.items():
        with sources.gathering():
            if name not in reporting:
                if files:
                    raise InputError(
                        Note(
                            "ages.unreported_has_tables",
                            key=f"fleets.{name}",
                            source=study.source,
                            keys=files,
                        )
                    )
                continue
            tables = {key: sources.at_age(file) for key, file in files.items()}
            if "catch_numbers" not in tables:
                if len(reporting) > 1 or "discard_numbers" in tables or "catch_numbers" not in sources.tables:
                    raise InputError(
                        Note("ages.fleet_lacks_catch", key=f"fleets.{name}", source=study.source)
                    )
                tables["catch_numbers"] = sources.tables["catch_numbers"]
            if "landing_weights" in tables and "catch_weights" not in sources.tables:
                raise InputError(
                    Note(
                        "ages.needs_catch_weights", key=f"fleets.{name}.landing_weights", source=study.source
                    )
                )
            plus_group |= tables["catch_numbers"].plus_group
            fleets[name] = _one(tables)
    sources.check()
    _total(sources, fleets, plus_group)
    whole = float(np.nansum(sum(fleet.catch for fleet in fleets.values())))
    for name, fleet in fleets.items():
        _describe(sources, name, fleet, whole)
    return fleets


def _cells(marked: pd.DataFrame) -> Note | None:
    """The ages and years of the marked cells, or None if there is none."""
    ages, years = marked.columns[marked.any()], marked.index[marked.any(axis=1)]
    return Note("ages.cells", ages=ages, years=years) if len(ages) else None


def _one(tables: dict[str, AgeTable]) -> Landings:
    first = tables["catch_numbers"]
    catch, frames = first.frame, {}
    for key, table in tables.items():
        if set(catch.index) - set(table.frame.index) or not table.frame.columns.equals(catch.columns):
            raise InputError(
                Note(
                    "ages.fleet_table_shape",
                    file=table.name,
                    years=catch.index,
                    ages=catch.columns,
                    other=first.name,
                )
            )
        frames[key] = table.frame.loc[catch.index]
    for key in {"discard_numbers", "landed_fraction"} & set(frames):
        needed = catch > 0 if key == "landed_fraction" else catch.notna()
        if cells := _cells(frames[key].isna() & needed):
            code = "ages.blank_landed" if key == "landed_fraction" else "ages.blank_discards"
            raise InputError(Note(code, file=tables[key].name, cells=cells))
    if (share := frames.get("landed_fraction")) is not None and (share > 1 + 1e-6).any(axis=None):
        raise InputError(Note("ages.fraction_over_one", file=tables["landed_fraction"].name))
    landed = catch if share is None else catch * share.clip(upper=1).where(catch != 0, 1.0)
    return Landings(catch + frames.get("discard_numbers", 0.0), landed, tables.get("landing_weights"))


def _describe(sources: Sources, name: str, fleet: Landings, whole: float) -> None:
    """Say how large a fleet and its discards are, since nothing else would show a wrong unit."""
    caught, landed = (float(np.nansum(x)) for x in (fleet.catch, fleet.landed))
    size = Note("ages.fleet_took", fleet=name, share=caught / whole)
    if landed < caught:
        size = Note(
            "ages.fleet_took_and_discarded", fleet=name, share=caught / whole, discarded=1 - landed / caught
        )
    odd = caught < 0.005 * whole or landed < 0.05 * caught
    sources.assumptions.append(Note("ages.fleet_units", size=size) if odd else size)


def _total(sources: Sources, fleets: dict[str, Landings], plus_group: bool) -> None:
    given, study = sources.tables.get("catch_numbers"), sources.study
    (first, like), *others = ((name, fleet.catch) for name, fleet in fleets.items())
    for name, catch in others:
        if set(catch.index) != set(like.index) or not catch.columns.equals(like.columns):
            raise InputError(
                Note(
                    "ages.fleets_differ",
                    key=f"fleets.{name}",
                    source=study.source,
                    years=catch.index,
                    ages=catch.columns,
                    first=first,
                    first_years=like.index,
                    first_ages=like.columns,
                )
            )
    total = sum((catch for _, catch in others), like)
    seen: pd.DataFrame = sum(fleet.catch.notna() for fleet in fleets.values()) > 0
    for name, fleet in fleets.items():
        if not np.nansum(fleet.catch):
            raise InputError(Note("ages.fleet_empty", key=f"fleets.{name}", source=study.source))
        cells = _cells(blank := fleet.catch.isna() & seen)
        # A few stray cells are unknown. Whole years or many cells may as well be a fleet's zeros.
        if (
            cells
            and blank.mean(axis=None) <= STRAY
            and not fleet.catch[seen.any(axis=1)].isna().all(axis=1).any()
        ):
            sources.assumptions.append(Note("ages.fleet_cells_unknown", fleet=name, cells=cells))
        elif cells:
            raise InputError(Note("ages.fleet_blank", key=f"fleets.{name}", source=study.source, cells=cells))
    if given is None:
        sources.tables["catch_numbers"] = AgeTable(Note("ages.fleets_catch"), total, [], plus_group)
        sources.assumptions.append(Note("ages.sum_of_fleets", fleets=fleets))
        return
    if not given.frame.columns.equals(total.columns):
        raise InputError(
            Note("ages.fleets_ages", key="fleets", source=study.source, ages=total.columns, file=given.name)
        )
    gap = (total - given.frame).abs().sum(axis=1, min_count=1)
    if len(apart := gap.index[gap > AGREE * given.frame.reindex(gap.index).sum(axis=1)]):
        raise InputError(
            Note(
                "ages.fleets_disagree",
                key="fleets",
                source=study.source,
                years=apart,
                agree=AGREE,
                file=given.name,
            )
        )


def has_discards(sources: Sources) -> bool:
    """Whether any fleet gives its own discards, which then stand in for those of the stock's files."""
    return any(fleet.discard_numbers or fleet.landed_fraction for fleet in sources.study.fleets.values())


def with_stock_weights(sources: Sources, fleets: dict[str, Landings], stock: Landings) -> dict[str, Landings]:
    """The fleets, with the stock's weights of landings and discards where they have none of their own."""
    discarded = sum(fleet.catch - fleet.landed for fleet in fleets.values())
    gap = (stock.catch - stock.landed - discarded).sum(axis=1).abs().reindex(stock.catch.index)
    if len(apart := gap.index[gap > AGREE * stock.catch.sum(axis=1)]):
        sources.assumptions.append(Note("ages.fleet_discards_disagree", years=apart, agree=AGREE))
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
