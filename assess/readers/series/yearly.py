"""A study's catches and abundance indices, by year."""

import numpy as np
import pandas as pd
import xarray as xr

from assess.errors import InputError, suggest
from assess.notes import Note
from assess.readers import provenance
from assess.readers.series.catches import read_catches
from assess.readers.series.checks import check_effort, check_errors, check_index, check_unit
from assess.readers.series.columns import Columns, checksums, choose_columns
from assess.readers.series.effort import catch_rate
from assess.readers.series.indices import cv_column, index_timing
from assess.readers.series.single_values import FEWEST_OBSERVATIONS, has_known_catchability, sift
from assess.readers.table.sheets import read_side_by_side
from assess.readers.table.table import Table, read_table
from assess.study.data import Data
from assess.study.names import matches
from assess.study.schema import Study


def read_yearly(study: Study, data: Data) -> xr.Dataset:
    """The dataset of `read_series`, from tables with one row for each year.

    A model in continuous time also gets any `effort`, and NaN for a missing catch.
    """
    catches, indices, errors = annual_tables(study, data)
    tables = list(dict.fromkeys([catches, indices, errors]))
    columns = choose_columns(study, data, catches, indices)
    series, spent = columns.series, None
    # The effort that took all the catch measures F, while any other gives a CPUE.
    if study.continuous and (effort := columns.whole_effort):
        spent = indices.by_year([effort], gaps=True)[effort]
        check_effort(indices, effort, indices.by_position(spent, effort))
        series = {name: column for name, column in series.items() if column != effort}
    index = _read_indices(columns, series)
    catch, other = read_catches(columns, index)
    index = _within_catch_years(index, catch, indices)
    se = _read_errors(data, index, series, indices, errors)
    left_out, said = sift(study, index.count().to_dict(), indices.name)
    index, se = index.drop(columns=left_out), se.drop(columns=left_out)
    indices.assumptions += said
    if not any(table.problems for table in tables):
        _require_enough(study, index, indices)
        _require_timing(study, series, indices)
        columns.account(tables)
    catches.finish(*tables)

    years = index.index
    arrays = {
        "catch": (("year", "fleet"), catch.reindex(years).to_numpy(float)),
        "other_catch": ("year", other.reindex(years, fill_value=0.0).to_numpy(float)),
        "index": (("year", "series"), index.to_numpy(float)),
        "index_se": (("year", "series"), se.to_numpy(float)),
    }
    if spent is not None:
        arrays["effort"] = "year", spent.reindex(catch.index).reindex(years).to_numpy(float)
    labels = {
        "year": years.to_numpy(int),
        "fleet": np.array(list(catch), str),
        "series": np.array(list(index), str),
    }
    notes = [note for table in tables for note in table.assumptions]
    return xr.Dataset(
        arrays, labels, provenance.attributes(notes, checksums(study, [catches, indices, errors]), left_out)
    )


def annual_tables(study: Study, data: Data) -> list[Table]:
    """The tables of catches, indices and standard errors, each of which defaults to the one before."""
    tables: list[Table] = []
    problems: list[Note] = []
    file = None
    places = [(data.file, data.sheet), (data.index_file, data.index_sheet), (data.se_file, data.se_sheet)]
    for position, (named, sheet) in enumerate(places):
        file = named or file
        options = data.model_copy(update={"sheet": sheet})
        try:
            if position == 0 and study.frame is not None:
                if not isinstance(study.frame, pd.DataFrame):
                    raise InputError(Note("series.not_a_frame", kind=type(study.frame).__name__))
                tables.append(read_table(study.frame, options))
            elif position and named is None and sheet is None:
                tables.extend(tables[-1:])
            elif file is None:
                raise InputError(
                    Note("series.sheet_without_file", key="data", source=study.source, sheet=sheet)
                )
            elif position == 0 and data.sheets:
                tables.append(read_side_by_side(study.folder / file, options, file, data.sheets))
            else:
                tables.append(read_table(study.folder / file, options, name=file))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*dict.fromkeys(problems))
    return tables


def _read_indices(columns: Columns, series: dict[str, str]) -> pd.DataFrame:
    data, table, efforts = columns.data, columns.indices, columns.efforts
    given = [column for column in series.values() if column not in efforts]
    index = table.by_year(given, gaps=True).loc[data.first_year : data.last_year]
    for column in index:
        check_index(table, column, table.by_position(index[column], column))
        check_unit(table, column, index[column])
    by_name = {
        name: catch_rate(columns.catches, efforts[column], table, column)
        if column in efforts
        else index[column]
        for name, column in series.items()
    }
    return pd.DataFrame(by_name).sort_index().loc[data.first_year : data.last_year] if by_name else index


def _require_timing(study: Study, series: dict[str, str], table: Table) -> None:
    """Times such as 1998.75 say when in the year an index is measured, which the model must be told."""
    if timing := index_timing(table, series):
        if "index_timing" in study.model.model_fields_set:
            table.say("series.timing_from_model", key="model.index_timing")
        else:
            table.complain("series.timing_needed", key="model.index_timing", timing=timing)


def _within_catch_years(index: pd.DataFrame, catch: pd.DataFrame, table: Table) -> pd.DataFrame:
    observed = set(index.dropna(how="all").index)
    years = list(catch.index)
    if years and years[-1] + 1 in observed:
        years.append(years[-1] + 1)
        table.say("series.index_after_catch", year=years[-1], last=years[-2])
    if outside := observed - set(years):
        table.say("series.index_outside_catch", years=sorted(outside))
    return index.reindex(pd.Index(years, dtype=int))


def _error_columns(data: Data, series: dict[str, str], indices: Table, errors: Table) -> dict[str, str]:
    by_index = {}
    for name, column in series.items():
        match = cv_column(errors, column, lone=errors is indices and len(series) == 1)
        if match := match or (errors.find(column, name) if errors is not indices else None):
            by_index[name] = match
    for name, column in data.index_se.items():
        if not (meant := matches(name, series)):
            errors.complain(
                "series.error_of_unknown_index", key="index_se", name=name, hint=suggest(name, series)
            )
        elif match := errors.require(column):
            by_index[meant[0]] = match
    if errors is indices or len(by_index) == len(series):
        return by_index
    # JABBA pairs the two files' columns by position, whatever they are called.
    paired = dict(zip(indices.columns, errors.columns, strict=False))
    crossed = any(matches(theirs, indices.columns) not in ([], [ours]) for ours, theirs in paired.items())
    for name in [name for name in series if name not in by_index]:
        if (
            crossed
            or len(indices.columns) != len(errors.columns)
            or paired[series[name]] in by_index.values()
        ):
            errors.complain("series.no_error_column", key="index_se", name=name)
        else:
            by_index[name] = paired[series[name]]
            errors.say("series.paired_by_position", column=by_index[name], name=name)
    return by_index


def _read_errors(
    data: Data, index: pd.DataFrame, series: dict[str, str], indices: Table, table: Table
) -> pd.DataFrame:
    se = pd.DataFrame(0.0, index=index.index, columns=index.columns)
    for name, column in _error_columns(data, series, indices, table).items():
        given = table.by_year([column], gaps=True)[column].reindex(index.index).where(index[name].notna())
        check_errors(table, column, name, table.by_position(given, column))
        if (blank := given.isna() & index[name].notna()).any():
            table.say("series.blank_errors", column=column, years=index.index[blank])
        se[name] = given.fillna(0.0)
    return se


def _require_enough(study: Study, index: pd.DataFrame, table: Table) -> None:
    for name in index.columns[index.count() == 0]:
        table.complain("series.empty_index", key="index", name=name)
    absolute = any(has_known_catchability(study, name) for name in index)
    if not (table.problems or absolute) and 0 < (count := index.count().sum()) < FEWEST_OBSERVATIONS:
        table.complain("series.too_few_values", key="index", count=count, fewest=FEWEST_OBSERVATIONS)
