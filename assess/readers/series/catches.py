"""The catch columns of a table, with a value for every year."""

import numpy as np
import pandas as pd

from assess.notes import quote, spans
from assess.readers.meaning import roles
from assess.readers.provenance import Notice
from assess.readers.table.table import Table
from assess.study.data import Data
from assess.study.names import listed, unit

FEWEST_YEARS = 5
CHOICES = (
    'Fill it in, or under [data] write blank_catch = "zero", "interpolate" or "drop" (years at either end).'
)


def read_catches(
    data: Data, table: Table, fleets: dict[str, str], index: pd.DataFrame
) -> tuple[pd.DataFrame, pd.Series]:
    """The managed catch as a table of years by fleets, and the total of other catch in each year.

    `fleets` are from `fleet_columns`. `index` is the abundance indices by year, since a last
    year with an index and no catch is not a fault. Problems gather in `table`.
    """
    others = [column for name in data.other_catch if (column := table.require(name))]
    columns = [*fleets.values(), *others]
    if len(set(columns)) < len(columns) or len(fleets) < len(data.catch or []):
        named = [table.find(name) for name in [*(data.catch or []), *data.other_catch]]
        for column in dict.fromkeys(column for column in named if column and named.count(column) > 1):
            table.complain(f"the study counts column {quote(column)} twice. Name it once under [data].")
    check_units(data, table, columns)

    everything = table.by_year(columns, gaps=True)
    catch = everything.loc[data.first_year : data.last_year]
    for key in data.absent_years(everything.index):
        table.complain(f"has no row for {key}. Its years are {spans(everything.index)}.")
    if data.blank_catch == "estimate" and len(catch):
        catch = catch.reindex(range(catch.index[0], catch.index[-1] + 1))
    table.refuse_gaps(catch.index)
    for column in catch:
        for value in catch[column][catch[column] < 0].unique()[:40]:
            table.refuse(
                catch[column] == value, column, f"is a negative catch. {table.if_missing(column, value)}"
            )
        if table.years_of(column) in table.timing:
            table.complain(f"the times of {quote(column)} are parts of years. Give one catch for each year.")
    if fleets:
        catch = _fill_blanks(data, table, catch, list(fleets.values()), index)
    if not table.problems and (count := len(catch.dropna())) < FEWEST_YEARS:
        table.complain(f"{count} years of catch are too few to assess. Give at least {FEWEST_YEARS}.")
    if not table.problems and not catch.dropna().to_numpy().any():
        table.complain("every catch is zero, which says nothing of the stock's size. Check data.catch.")
    if not table.problems:
        refuse_totals(table, catch.dropna())
    managed = pd.DataFrame({name: catch[column] for name, column in fleets.items()}, index=catch.index)
    return managed, catch[others].sum(axis=1, skipna=False).astype(float)


def fleet_columns(data: Data, table: Table, *, alone: bool) -> dict[str, str]:
    """Each column of managed catch, by its name in the results. The table may hold catches `alone`."""
    if data.catch is not None:
        return {name: column for name in data.catch if (column := table.require(name))}
    others = [
        *data.other_catch,
        *(data.ignore or []),
        *(data.effort or []),
        *([] if alone else data.index or []),
    ]
    choice = roles.Roles(table).catch(
        {column for name in others for column in table.matches(name)}, alone=alone
    )
    if choice.doubtful:
        example = listed(choice.columns[:20] or ["NAME"])
        table.complain(f"{choice.reason}. Under [data], list the columns to add up, as in catch = {example}.")
        return {}
    shown = " + ".join(map(quote, choice.columns))
    table.assumptions.append(
        Notice(f"{table.name}: the catch was taken from {shown}, since {choice.reason}.")
    )
    return roles.labels(choice.columns)


def refuse_totals(table: Table, catch: pd.DataFrame) -> None:
    """Record a problem if one of these catches is the sum of the others."""
    for column in catch:
        rest = catch.drop(columns=column)
        if rest.any().sum() < 2 or not np.allclose(catch[column], rest.sum(axis=1), rtol=0.02):
            continue
        # One catch split by fixed shares, such as a half and two quarters, has such a column too.
        if roles.is_total(column) or rest.div(catch[column], axis=0).std().max() > 0.01:
            table.complain(
                f"column {quote(column)} is the sum of the other catches, which would be counted twice. "
                "Under [data], name either the total or its parts."
            )


def check_units(data: Data, table: Table, columns: list[str]) -> None:
    """Record a problem if these catches are in different units, or a notice if theirs is not the study's."""
    units = {found: column for column in columns if (found := table.unit(column))}
    if len(units) > 1:
        shown = " and ".join(f"{quote(column)} is in {found}" for found, column in units.items())
        table.complain(f"catches cannot be added up, since {shown}. Convert them to one unit.")
    elif units and (found := next(iter(units))) != (unit(data.unit) or data.unit):
        table.assumptions.append(
            Notice(
                f"{table.name}: the catch seems to be in {found}, but results are labelled "
                f"{quote(data.unit)}. "
                f'Nothing was converted: write unit = "{found}" under [data].'
            )
        )


def _fill_blanks(
    data: Data, table: Table, catch: pd.DataFrame, managed: list[str], index: pd.DataFrame
) -> pd.DataFrame:
    # A cell that could not be read has been reported already, and is not blank.
    rows = {column: table.positions(column) for column in catch}
    typed = {column: table.text(column) for column in catch}
    blank = pd.DataFrame(
        {c: [year not in rows[c] or not typed[c][rows[c][year]] for year in catch.index] for c in catch},
        catch.index,
    )
    if not len(catch):
        return catch
    last = catch.index[-1]
    surveyed = last in index.dropna(how="all").index
    if data.blank_catch != "zero" and surveyed and blank.loc[last, managed].to_numpy().all():
        if not blank.loc[last].all():
            table.assumptions.append(
                Notice(f"{table.name}: the other catch of {last} was left out with its year.")
            )
        catch, blank = catch.iloc[:-1], blank.iloc[:-1]
    if data.blank_catch == "drop" and len(whole := catch.index[~blank.any(axis=1)]):
        if dropped := [year for year in catch.index if not whole[0] <= year <= whole[-1]]:
            table.assumptions.append(
                Notice(f"{table.name}: {spans(dropped)} had blank catches and were dropped.")
            )
        catch, blank = catch.loc[whole[0] : whole[-1]], blank.loc[whole[0] : whole[-1]]

    filled = catch
    if data.blank_catch == "zero":
        filled = catch.fillna(0.0)
    elif data.blank_catch == "interpolate":
        filled = catch.interpolate(method="index", limit_area="inside")
    remedy = {
        "drop": 'Only years at either end can be dropped. Fill it in, or use blank_catch = "zero" or '
        '"interpolate".',
        "interpolate": "There is no catch on one side to interpolate from. Fill it in, or leave those years "
        "out with data.first_year or data.last_year.",
    }.get(data.blank_catch, CHOICES)
    for column in catch:
        years = catch.index[blank[column]]
        if len(years) == len(catch):
            table.complain(f"column {quote(column)} holds no catch at all. Fill it in, or name another.")
        elif len(years) and data.blank_catch == "estimate":
            table.assumptions.append(
                Notice(
                    f"{table.name}: {quote(column)} is blank in {spans(years)}, where the whole catch is "
                    "estimated."
                )
            )
        elif len(left := catch.index[blank[column] & filled[column].isna()]):
            lines = [table.layout.lines[column][rows[column][year]] for year in left if year in rows[column]]
            table.problems.append(
                f"{table.name}, row {spans(lines)}, column {quote(column)}: the catch for {spans(left)} is "
                f"blank. {remedy}"
            )
        elif len(years):
            how = "taken as zero" if data.blank_catch == "zero" else "interpolated"
            table.assumptions.append(
                Notice(f"{table.name}: the blank {quote(column)} in {spans(years)} was {how}.")
            )
    return filled
