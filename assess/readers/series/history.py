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
from assess.readers.series.yearly import annual_tables, read_yearly
from assess.readers.table.dates import month_number
from assess.readers.table.table import Table
from assess.readers.table.timed_rows import FACTOR, is_timed, open_table
from assess.study.data import Data
from assess.study.names import plain
from assess.study.schema import Study


def read_series(study: Study) -> xr.Dataset:
    """Read the study's catches and abundance indices, or raise InputError with every problem.

    `catch` is (year, fleet) and `other_catch` is (year,). `index` and `index_se`, the standard error of its
    logarithm, are (year, series). The years run from the first catch to the last, and one further if an index
    has a value then. For a model in continuous time the dataset also holds the records, which
    `records_of` gives.
    """
    data = _keys(study)
    tables = _timed_tables(study, data)
    if not study.continuous:
        return _summed(study, data, tables) if tables else read_yearly(study, data)
    records, attrs = read_timed(study, data, tables) if tables else _years_as_records(study, data)
    left_out = provenance.left_out(xr.Dataset(attrs=attrs))
    return with_records(_at_their_timing(study, records, left_out), attrs)


def _keys(study: Study) -> Data:
    """The study's [data], if it names a table and suits the model's time."""
    data, source = study.data, study.source
    if data is None and study.continuous:
        raise InputError(Note("series.no_data", key="data", source=source))
    if data is None or (data.file is None and study.frame is None):
        raise InputError(Note("series.no_file", key="data.file", source=source))
    if data.sum_to_years and study.continuous:
        raise InputError(Note("series.sum_needs_yearly", key="data.sum_to_years", source=source))
    if data.blank_catch == "estimate" and not study.continuous:
        raise InputError(Note("series.estimate_needs_continuous", key="data.blank_catch", source=source))
    return data


def _summed(study: Study, data: Data, tables: list[Table]) -> xr.Dataset:
    """Years from tables with times within the year, which are added up only if the study says so."""
    if _has_whole_years(study, data) and not _times_matter(study, data, tables):
        # Such a table is of both kinds, and a few of its forms can be read only by their times.
        with suppress(InputError):
            return read_yearly(study, data)
    file, timed_file = tables[0].name, next(filter(is_timed, tables), tables[0]).name
    switch = (
        []
        if data.sum_to_years
        else [Note("series.times_in_yearly_model", key="data.sum_to_years", file=timed_file)]
    )
    try:
        records, attrs = read_timed(study, data, tables)
    except InputError as error:
        raise InputError(*switch, *error.problems) from None
    if switch and _within_years(records).any():
        raise InputError(*switch)
    return sum_to_years(records, attrs, file)


def _years_as_records(study: Study, data: Data) -> tuple[pd.DataFrame, dict[str, str]]:
    if "blank_catch" not in data.model_fields_set:
        data = data.model_copy(update={"blank_catch": "estimate"})
    yearly = read_yearly(study, data)
    if sum(map(_names_part_of_year, yearly["fleet"].values)) > 1:
        raise InputError(Note("series.columns_are_seasons", key="data", source=study.source))
    return from_years(yearly), yearly.attrs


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
    # Only a record has a weight, so a table of whole years that gives weights is read as records too.
    is_weighted = study.continuous and any(
        plain(name).endswith(FACTOR) for table in tables for name in table.columns
    )
    return (
        tables if is_weighted or any(is_timed(table, any_part=study.continuous) for table in tables) else []
    )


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
