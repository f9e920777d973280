"""The catch columns of an annual table, with a value for every year."""

import pandas as pd

from assess.notes import Note
from assess.readers.series.checks import check_catch, check_unit, refuse_totals
from assess.readers.series.columns import Columns
from assess.readers.table.table import Table
from assess.study.data import Data

FEWEST_YEARS = 5
REMEDIES = {
    "drop": Note("series.drop_only_ends"),
    "interpolate": Note("series.nothing_to_interpolate"),
    "error": Note("series.fill_blank"),
}


def read_catches(columns: Columns, index: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
    """The managed catch as a table of years by fleets, and the total of other catch in each year.

    `index` is the abundance indices by year, since a last year with an index and no catch is not a fault.
    Problems gather in the table.
    """
    data, table, fleets = columns.data, columns.catches, columns.fleets
    everything = table.by_year(columns.caught, gaps=True)
    catch = everything.loc[data.first_year : data.last_year]
    for key, year in data.absent_years(everything.index).items():
        table.complain("series.absent_year", key=key, year=year, years=everything.index)
    if data.blank_catch == "estimate" and len(catch):
        catch = catch.reindex(range(catch.index[0], catch.index[-1] + 1))
    table.refuse_gaps(catch.index)
    for column in catch:
        check_catch(table, column, table.by_position(catch[column], column))
        check_unit(table, column, catch[column])
        if table.years_of(column) in table.timing:
            table.complain("series.catch_within_year", column=column)
    if fleets:
        catch = _fill_blanks(data, table, catch, list(fleets.values()), index)
    if not table.problems and (count := len(catch.dropna())) < FEWEST_YEARS:
        table.complain("series.too_few_years", count=count, fewest=FEWEST_YEARS)
    if not table.problems and not catch.dropna().to_numpy().any():
        table.complain("series.all_zero", key="catch")
    if not table.problems:
        refuse_totals(table, catch.dropna())
    managed = pd.DataFrame({name: catch[column] for name, column in fleets.items()}, index=catch.index)
    return managed, catch[list(columns.others.values())].sum(axis=1, skipna=False).astype(float)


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
    end = max(catch.index[~blank.all(axis=1)], default=catch.index[-1]) + 1
    if data.blank_catch == "estimate" and index.loc[end + 1 :].count().any():
        catch, blank = catch.loc[:end], blank.loc[:end]  # the stock is followed no further than that
    last = catch.index[-1]
    surveyed = last in index.dropna(how="all").index
    if data.blank_catch != "zero" and surveyed and blank.loc[last, managed].to_numpy().all():
        if not blank.loc[last].all():
            table.say("series.other_catch_left_out", year=last)
        catch, blank = catch.iloc[:-1], blank.iloc[:-1]
    if data.blank_catch == "drop" and len(whole := catch.index[~blank.any(axis=1)]):
        if dropped := [year for year in catch.index if not whole[0] <= year <= whole[-1]]:
            table.say("series.blanks_dropped", key="blank_catch", years=dropped)
        catch, blank = catch.loc[whole[0] : whole[-1]], blank.loc[whole[0] : whole[-1]]

    filled = catch
    if data.blank_catch == "zero":
        filled = catch.fillna(0.0)
    elif data.blank_catch == "interpolate":
        filled = catch.interpolate(method="index", limit_area="inside")
    remedy = REMEDIES.get(data.blank_catch, REMEDIES["error"])
    for column in catch:
        years = catch.index[blank[column]]
        if len(years) == len(catch):
            table.complain("series.empty_catch", column=column)
        elif len(years) and data.blank_catch == "estimate":
            table.say("series.blanks_estimated", key="blank_catch", column=column, years=years)
        elif len(left := catch.index[blank[column] & filled[column].isna()]):
            lines = [table.layout.lines[column][rows[column][year]] for year in left if year in rows[column]]
            table.complain(
                "series.blank_catch",
                key="data.blank_catch",
                rows=lines,
                column=column,
                years=left,
                remedy=remedy,
            )
        elif len(years) and data.blank_catch == "zero":
            table.say("series.blanks_zero", key="blank_catch", column=column, years=years)
        elif len(years):
            table.say("series.blanks_interpolated", key="blank_catch", column=column, years=years)
    return filled
