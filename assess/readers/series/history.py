"""A study's history of catches and indices, in the form that its model takes, from a table of either kind."""

import re
from collections.abc import Mapping
from contextlib import suppress

import pandas as pd
import xarray as xr

from assess.errors import InputError, suggest
from assess.notes import Note
from assess.readers import provenance
from assess.readers.series.records import INSTANT, from_years, with_records
from assess.readers.series.summing import sum_to_years
from assess.readers.series.within_year import read_timed
from assess.readers.series.yearly import annual_tables, read_series
from assess.readers.table.dates import month_number
from assess.readers.table.table import Table
from assess.readers.table.timed_rows import is_timed, open_table
from assess.study.data import Data
from assess.study.schema import Study


def read_years(study: Study) -> xr.Dataset:
    """As `read_series`, but a table with times within the year is summed if the study says so."""
    data = study.data
    if data and data.blank_catch == "estimate":
        raise InputError(
            Note("series.estimate_needs_continuous", key="data.blank_catch", source=study.source)
        )
    if data is None or not (tables := _timed_tables(study, data)):
        return read_series(study)
    if _has_whole_years(study, data) and not _times_matter(study, data, tables):
        # Such a table is of both kinds, and each reader takes a few forms of it that the other does not.
        with suppress(InputError):
            return read_series(study)
    file = tables[0].name
    switch = (
        []
        if data.sum_to_years
        else [Note("series.times_in_yearly_model", key="data.sum_to_years", file=file)]
    )
    try:
        records, attrs = read_timed(study, data, tables)
    except InputError as error:
        raise InputError(*switch, *error.problems) from None
    if switch and _within_years(records).any():
        raise InputError(*switch)
    return sum_to_years(records, attrs, file)


def read_records(study: Study) -> xr.Dataset:
    """The study's data as records, for a model in continuous time."""
    if (data := study.data) is None:
        raise InputError(Note("series.no_data", key="data", source=study.source))
    if data.sum_to_years:
        raise InputError(Note("series.sum_needs_yearly", key="data.sum_to_years", source=study.source))
    if tables := _timed_tables(study, data):
        records, attrs = read_timed(study, data, tables)
    else:
        yearly = read_series(study)
        records, attrs = from_years(yearly), yearly.attrs
        if sum(map(_names_part_of_year, yearly["fleet"].values)) > 1:
            raise InputError(Note("series.columns_are_seasons", key="data", source=study.source))
    left_out = provenance.left_out(xr.Dataset(attrs=attrs))
    return with_records(_at_their_timing(study, records, left_out), attrs)


def _names_part_of_year(name: str) -> bool:
    return bool(re.fullmatch("[qh][1-4]", name.casefold()) or month_number(name))


def _timed_tables(study: Study, data: Data) -> list[Table]:
    """The tables of catches and of any indices apart, if either has times within the year."""
    if data.file is None and not isinstance(study.frame, pd.DataFrame):
        return []
    try:
        first = study.frame if isinstance(study.frame, pd.DataFrame) else study.folder / str(data.file)
        tables = [open_table(first, data, None if first is study.frame else data.file)]
        if (data.index_file or data.index_sheet) and (file := data.index_file or data.file):
            options = data.model_copy(update={"sheet": data.index_sheet})
            tables.append(open_table(study.folder / file, options, file))
    except InputError:  # the yearly reader knows more layouts, and reports any fault
        return []
    return tables if any(is_timed(table, any_part=study.continuous) for table in tables) else []


def _has_whole_years(study: Study, data: Data) -> bool:
    """Whether the tables also give each row a year of its own, as one of years and survey dates does."""
    try:
        tables = annual_tables(study, data)[:2]
        return all(table.other_years or (table.positions() and not table.problems) for table in tables)
    except InputError:
        return False


def _times_matter(study: Study, data: Data, tables: list[Table]) -> bool:
    """Whether the times say more than the years: of the catches, or of anything if they are to be summed."""
    try:  # on fresh tables, since reading one uses up its columns
        records, _ = read_timed(study, data, [Table(x.layout, x.options, x.checksum) for x in tables])
    except InputError:
        return False
    return bool((_within_years(records) & (data.sum_to_years | (records["role"] != "index"))).any())


def _within_years(records: pd.DataFrame) -> pd.Series:
    """Which records are neither a whole year's total nor an index at the start of a year."""
    return (records["time"] % 1 != 0) | (records["duration"] != (records["role"] != "index"))


def _at_their_timing(study: Study, records: pd.DataFrame, left_out: list[str]) -> pd.DataFrame:
    """`model.index_timing` places the indices whose times are whole years."""
    timing, seen = study.model.timing_of_indices, records[records["role"] == "index"]
    if not isinstance(timing, Mapping):
        timing = dict.fromkeys(seen["series"] if timing else [], timing)
    for name, part in timing.items():
        rows = seen.index[seen["series"] == name]
        if name in study.logbooks or name in left_out:
            continue
        if rows.empty:
            raise InputError(
                Note(
                    "series.timing_of_unknown_index",
                    key=f"model.index_timing.{name}",
                    source=study.source,
                    hint=suggest(name, seen["series"].unique()),
                )
            )
        if (records["time"][rows] % 1).any():
            raise InputError(
                Note("series.timed_twice", key="model.index_timing", source=study.source, index=name)
            )
        records.loc[rows, "time"] += min(part, 1 - 4 * INSTANT)
    return records
