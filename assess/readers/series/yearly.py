"""A study's catches and abundance indices, by year."""

import numpy as np
import pandas as pd
import xarray as xr

from assess.errors import InputError, suggest
from assess.notes import quote, spans
from assess.readers import provenance
from assess.readers.meaning.ledger import account_for
from assess.readers.provenance import Notice
from assess.readers.series.catches import fleet_columns, read_catches
from assess.readers.series.effort import catch_rate
from assess.readers.series.indices import LARGEST_SE, index_columns, index_timing, own_cv
from assess.readers.series.single_values import FEWEST_OBSERVATIONS, has_known_catchability, sift
from assess.readers.table.table import Table, read_table
from assess.readers.vocabulary import Kind
from assess.study.data import Data
from assess.study.names import matches
from assess.study.schema import Study


def read_series(study: Study) -> xr.Dataset:
    """Read the study's catches and abundance indices, or raise InputError with every problem.

    `catch` is (year, fleet) and `other_catch` is (year,). `index` and `index_se`, the standard error of its
    logarithm, are (year, series). The years run from the first catch to the last, and one further if an index
    has a value then. A model in continuous time also gets any `effort`, and NaN for a missing catch.
    """
    data = study.data
    if data is None or (data.file is None and study.frame is None):
        raise InputError(f'{study.source}: data.file: is missing. Name the table, as in file = "catch.csv".')
    if study.continuous and "blank_catch" not in data.model_fields_set:
        data = data.model_copy(update={"blank_catch": "estimate"})
    catches, indices, errors = _tables(study, data)
    tables = list(dict.fromkeys([catches, indices, errors]))
    fleets = fleet_columns(data, catches, alone=indices is not catches)
    series, efforts = index_columns(data, catches, indices, list(fleets.values()))
    spent = _whole_effort(data, catches, indices, efforts, fleets) if study.continuous else None
    if spent is not None:
        series = {name: column for name, column in series.items() if column != spent.name}
    index = _read_indices(data, catches, indices, series, efforts)
    catch, other = read_catches(data, catches, fleets, index)
    index = _within_catch_years(index, catch, indices)
    se = _read_errors(data, index, series, indices, errors)
    left_out, said = sift(study, index.count().to_dict(), indices.name)
    index, se = index.drop(columns=left_out), se.drop(columns=left_out)
    indices.assumptions += said
    if not any(table.problems for table in tables):
        _require_enough(study, index, indices)
        _require_timing(study, series, indices)
        account(data, catches, indices, tables)
    catches.finish(*tables)

    assumptions = [text for table in tables for text in table.assumptions]
    main = catches.name if study.frame is not None else data.file
    files = {main: catches, data.index_file: indices, data.se_file: errors}
    years = index.index
    return xr.Dataset(
        {
            "catch": (("year", "fleet"), catch.reindex(years).to_numpy(float)),
            "other_catch": ("year", other.reindex(years, fill_value=0.0).to_numpy(float)),
            "index": (("year", "series"), index.to_numpy(float)),
            "index_se": (("year", "series"), se.to_numpy(float)),
        }
        | (
            {}
            if spent is None
            else {"effort": ("year", spent.reindex(catch.index).reindex(years).to_numpy(float))}
        ),
        coords={
            "year": years.to_numpy(int),
            "fleet": np.array(list(catch), dtype=str),
            "series": np.array(list(index), dtype=str),
        },
        attrs=provenance.attributes(
            assumptions, {name: t.checksum for name, t in files.items() if name}, left_out
        ),
    )


def _tables(study: Study, data: Data) -> list[Table]:
    """The tables of catches, indices and standard errors, each of which defaults to the one before."""
    tables: list[Table] = []
    problems: list[str] = []
    file = None
    places = [(data.file, data.sheet), (data.index_file, data.index_sheet), (data.se_file, data.se_sheet)]
    for position, (own_file, sheet) in enumerate(places):
        file = own_file or file
        options = data.model_copy(update={"sheet": sheet})
        try:
            if position == 0 and study.frame is not None:
                if not isinstance(study.frame, pd.DataFrame):
                    raise InputError(f"data is a {type(study.frame).__name__}. Give a pandas DataFrame.")
                tables.append(read_table(study.frame, options))
            elif position and own_file is None and sheet is None:
                tables.extend(tables[-1:])
            elif file is None:
                raise InputError(
                    f"{study.source}: data: sheet {quote(sheet)} has no file. Name the workbook."
                )
            else:
                tables.append(read_table(study.folder / file, options, name=file))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*dict.fromkeys(problems))
    return tables


def account(data: Data, catches: Table, indices: Table, tables: list[Table]) -> None:
    """Account for whatever these tables hold that was not read."""
    homes: dict[Kind, Table] = {"catch": catches, "index": indices}
    named = {"catch": data.catch is not None, "index": data.index is not None}
    for table in tables:
        own = [kind for kind, home in homes.items() if table is home]
        uses = ", ".join(["catch, other_catch"] * (table is catches) + ["index"] * (table is indices))
        account_for(
            table,
            named=any(named[kind] for kind in own) or not own,
            sought=[kind for kind in own if not named[kind]],
            uses=" or ".join(uses.rsplit(", ", 1)),
        )
    for name in data.missing if isinstance(data.missing, dict) else []:
        if not any(table.matches(name) for table in tables):
            catches.complain(
                f"data.missing names {quote(name)}, which is no column. {suggest(name, indices.columns)}"
            )


def _whole_effort(
    data: Data, catches: Table, table: Table, efforts: dict[str, list[str]], fleets: dict[str, str]
) -> pd.Series | None:
    """The effort that took all the catch, if there is one. It measures F, while any other gives a CPUE."""
    whole = {*fleets.values(), *map(catches.find, data.other_catch)}
    if len(efforts) != 1 or set(*efforts.values()) != whole:
        return None
    (column,) = efforts
    spent = table.by_year([column], gaps=True)[column]
    for value in spent[spent < 0].unique()[:5]:
        table.refuse(spent == value, column, f"is negative. {table.if_missing(column, value)}")
    return spent


def _read_indices(
    data: Data, catches: Table, table: Table, series: dict[str, str], efforts: dict[str, list[str]]
) -> pd.DataFrame:
    given = [column for column in series.values() if column not in efforts]
    index = table.by_year(given, gaps=True).loc[data.first_year : data.last_year]
    for column in index:
        for value in index[column][index[column] <= 0].unique()[:40]:
            table.refuse(
                index[column] == value,
                column,
                "is not above zero, and an index is fitted by its logarithm. Leave the cell empty if there "
                f"was no observation. {table.if_missing(column, value)}",
            )
    found = {
        name: catch_rate(catches, efforts[column], table, column) if column in efforts else index[column]
        for name, column in series.items()
    }
    return pd.DataFrame(found).sort_index().loc[data.first_year : data.last_year] if found else index


def _require_timing(study: Study, series: dict[str, str], table: Table) -> None:
    """Times such as 1998.75 say when in the year an index is measured, which the model must be told."""
    if timing := index_timing(table, series):
        if "index_timing" in study.model.model_fields_set:
            table.assumptions.append(
                f"{table.name}: the indices' times gave their years, and model.index_timing the rest."
            )
        else:
            table.complain(f"the indices' times fall within the year. Under [model], write {timing}.")


def _within_catch_years(index: pd.DataFrame, catch: pd.DataFrame, table: Table) -> pd.DataFrame:
    observed = set(index.dropna(how="all").index)
    years = list(catch.index)
    if years and years[-1] + 1 in observed:
        years.append(years[-1] + 1)
        table.assumptions.append(
            f"{table.name}: {years[-1]} has an index but no catch, so the catches end in {years[-2]}."
        )
    if outside := observed - set(years):
        table.assumptions.append(
            Notice(
                f"{table.name}: index values for {spans(outside)} were left out, as those years have no "
                "catch."
            )
        )
    return index.reindex(pd.Index(years, dtype=int))


def _error_columns(data: Data, series: dict[str, str], indices: Table, errors: Table) -> dict[str, str]:
    found = {}
    for name, column in series.items():
        match = own_cv(errors, column, lone=errors is indices and len(series) == 1)
        if match := match or (errors.find(column, name) if errors is not indices else None):
            found[name] = match
    for name, column in data.index_se.items():
        if not (meant := matches(name, series)):
            errors.complain(f"data.index_se names {quote(name)}, which is no index. {suggest(name, series)}")
        elif match := errors.require(column):
            found[meant[0]] = match
    if errors is indices or len(found) == len(series):
        return found
    # JABBA pairs the two files' columns by position, whatever they are called.
    paired = dict(zip(indices.columns, errors.columns, strict=False))
    crossed = any(matches(theirs, indices.columns) not in ([], [ours]) for ours, theirs in paired.items())
    for name in [name for name in series if name not in found]:
        if crossed or len(indices.columns) != len(errors.columns) or paired[series[name]] in found.values():
            errors.complain(
                f"has no column for the index {quote(name)}. Give it the index's name, or pair them with "
                "data.index_se."
            )
        else:
            found[name] = paired[series[name]]
            errors.assumptions.append(
                Notice(f"{errors.name}: {quote(found[name])} goes with {quote(name)} by position.")
            )
    return found


def _read_errors(
    data: Data, index: pd.DataFrame, series: dict[str, str], indices: Table, table: Table
) -> pd.DataFrame:
    se = pd.DataFrame(0.0, index=index.index, columns=index.columns)
    for name, column in _error_columns(data, series, indices, table).items():
        given = table.by_year([column], gaps=True)[column].reindex(index.index).where(index[name].notna())
        table.refuse(
            given < 0,
            column,
            "is negative. Correct it, leave the cell empty, or list the value in data.missing.",
        )
        table.refuse(
            given > LARGEST_SE,
            column,
            "is too large for the standard error of a logarithm. Write a CV of 20% as 0.2.",
        )
        table.assumptions.append(
            f"{table.name}: {quote(column)} is the standard error of the logarithm of {quote(name)}."
        )
        if (blank := given.isna() & index[name].notna()).any():
            table.assumptions.append(
                Notice(
                    f"{table.name}: {quote(column)} is blank in {spans(index.index[blank])}, and counts as "
                    "zero."
                )
            )
        se[name] = given.fillna(0.0)
    return se


def _require_enough(study: Study, index: pd.DataFrame, table: Table) -> None:
    for name in index.columns[index.count() == 0]:
        table.complain(
            f"the index {quote(name)} has no values in the years with catch. Add values, or leave it out of "
            "data.index."
        )
    absolute = any(has_known_catchability(study, name) for name in index)
    if not (table.problems or absolute) and 0 < (count := index.count().sum()) < FEWEST_OBSERVATIONS:
        table.complain(
            f"{count} index values are too few to fit; at least {FEWEST_OBSERVATIONS} are needed. Add "
            "values, or write index = [] to assess from catch alone."
        )
