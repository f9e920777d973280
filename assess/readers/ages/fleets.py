"""Each fleet's own catch at age and discards, and the total that they make."""

from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from assess.errors import InputError
from assess.notes import Note
from assess.readers.ages.discards import AGREE, Landings
from assess.readers.ages.lowestoft import AgeTable
from assess.readers.ages.sources import Sources
from assess.readers.meaning.figures import THOUSANDFOLD, change_of_unit
from assess.study.age import FLEET_TABLES

STRAY = 0.02  # of a fleet's cells


def read_fleets(sources: Sources) -> dict[str, Landings]:
    """The fleets that have tables. If the study gives no total catch, their sum becomes it."""
    study, fleets = sources.study, {}
    files_by_fleet = {name: fleet.tables_at_age for name, fleet in study.fleets.items()}
    if not any(files_by_fleet.values()):
        return {}
    counted: list[tuple[Path, AgeTable]] = []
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
            tables = {
                key: sources.at_age(
                    file, None, [f"{name} {key}", *[name, sources.data.sheet] * (key == "catch_numbers")]
                )
                for key, file in files.items()
            }
            counted += [
                ((study.folder / files[key].partition("#")[0]).resolve(), tables[key])
                for key in FLEET_TABLES[:2]
                if key in files
            ]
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
    _check_repeats(sources, counted)
    _total(sources, fleets, plus_group)
    whole = float(np.nansum(sum(fleet.catch for fleet in fleets.values())))
    for name, fleet in fleets.items():
        _describe(sources, name, fleet, whole)
    return fleets


def _check_repeats(sources: Sources, counted: list[tuple[Path, AgeTable]]) -> None:
    """One table for two fleets would count its fish twice. Two files with the same figures may be halves."""
    for (path, table), (other_path, other) in combinations(counted, 2):
        if table.frame.equals(other.frame) and np.nansum(table.frame):
            if path == other_path:
                raise InputError(
                    Note("ages.file_twice", key="fleets", source=sources.study.source, file=other.name)
                )
            if "catch_numbers" not in sources.tables:
                sources.assumptions.append(Note("ages.same_figures", file=table.name, other=other.name))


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
    odd = caught < 0.005 * whole or landed < 0.05 * caught or 0 < caught - landed < caught / THOUSANDFOLD
    for numbers in (fleet.landed, fleet.catch - fleet.landed):
        check_unit(sources, Note("ages.the_fleet", fleet=name), numbers)
    sources.assumptions.append(Note("ages.fleet_units", size=size) if odd else size)


def check_unit(sources: Sources, whose: str, numbers: pd.DataFrame) -> None:
    """Warn of a thousandfold step in the yearly sum of these numbers at age."""
    if step := change_of_unit(numbers.loc[sources.data.first_year : sources.data.last_year].sum(axis=1)):
        sources.assumptions.append(
            Note("ages.unit_step", whose=whose, year=step[0], factor=max(step[1], 1 / step[1]))
        )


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
    first_age, last_age = sources.data.ages or (given.frame.columns[0], given.frame.columns[-1])
    if not {first_age, last_age} <= set(total.columns):
        raise InputError(
            Note("ages.fleets_ages", key="fleets", source=study.source, ages=total.columns, file=given.name)
        )
    # Only the study's years and ages count, and either may split its plus group further.
    years = slice(sources.data.first_year, sources.data.last_year)
    total, stated = (pooled_sum(frame.loc[years, first_age:], last_age) for frame in (total, given.frame))
    gap = (total - stated).abs().sum(axis=1, min_count=1)
    if len(apart := gap.index[gap > AGREE * stated.reindex(gap.index).sum(axis=1)]):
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


def pooled_sum(frame: pd.DataFrame, last: int) -> pd.DataFrame:
    """Numbers at age, with those of older fish added to the `last` age."""
    pooled = frame.loc[:, :last].copy()
    if frame.columns[-1] > last:
        pooled[last] = frame.loc[:, last:].sum(axis=1, skipna=False)
    return pooled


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
