"""A study's catches, effort and indices, from tables with times within the year."""

import numpy as np
import pandas as pd

from assess.notes import quote, spans
from assess.readers.provenance import Notice
from assess.readers.series.catches import check_units, fleet_columns, refuse_totals
from assess.readers.series.indices import LARGEST_SE, index_columns, own_cv
from assess.readers.series.records import INSTANT
from assess.readers.series.yearly import account
from assess.readers.table.cells import decimal_year
from assess.readers.table.timed_rows import FACTOR, PARTS, Timed, to_months
from assess.study.data import Data
from assess.study.names import bare, listed, matches

PERIODS = {1: "year", 2: "half-year", 4: "quarter", 12: "month"}
ADD_DURATIONS = 'Give each row its start, and its length in years in a column "duration".'


def read_timed(data: Data, catches: Timed, indices: Timed) -> pd.DataFrame:
    """The records, as `records.py` lays them out. Raises InputError with every problem."""
    table, other = catches.table, indices.table
    fleets = fleet_columns(data, table, alone=other is not table)
    others = {name: column for name in data.other_catch if (column := table.require(name))}
    caught = [*fleets.values(), *others.values()]
    if len(set(caught)) < len(caught):
        table.complain("the study counts a column of catch twice. Name it once under [data].")
    check_units(data, table, caught)
    series, efforts = index_columns(data, table, other, list(fleets.values()))
    if len(efforts) > 1 or any(set(took) != set(caught) for took in efforts.values()):
        other.complain(
            "effort is fitted as a measure of the whole fishery's F, so there can be one series of it, for "
            "all the catch. Give any other as CPUE, and name that in data.index."
        )
    parts = [_intervals(catches, column, name, "catch") for name, column in fleets.items()]
    parts += [_intervals(catches, column, name, "other") for name, column in others.items()]
    if not table.problems:
        _require_same_intervals(catches, parts, caught)
    if not table.problems:
        refuse_totals(
            table, pd.DataFrame({x: rows["value"].to_numpy() for x, rows in zip(caught, parts, strict=True)})
        )
    parts += [_intervals(indices, column, "effort", "effort") for column in efforts]
    parts += [
        _index(data, indices, column, name, len(series))
        for name, column in series.items()
        if column not in efforts
    ]
    if not (table.problems or other.problems):
        account(data, table, other, list(dict.fromkeys([table, other])))
    table.finish(other)
    return pd.concat(parts, ignore_index=True)


def _factors(timed: Timed, column: str, rows: pd.DataFrame) -> pd.Series:
    table = timed.table
    if (own := table.find(*(f"{column} {name}" for name in FACTOR))) is None:
        return pd.Series(1.0, rows.index)
    factors = pd.Series(table.numbers(own))[rows.index]
    for position in factors.index[factors <= 0]:
        table.complain_at(position, own, "is not above zero. It multiplies the error's SD, so 1 is usual.")
    return factors.fillna(1.0)


def _intervals(timed: Timed, column: str, name: str, role: str) -> pd.DataFrame:
    table, rows = timed.table, timed.rows(column)
    _refuse_doubtful_times(timed, column, rows)
    rows["time"] = to_months(rows["time"].to_numpy())
    if rows.empty:
        table.complain(f"column {quote(column)} holds no values. Fill it in, or name another.")
    for position in rows.index[rows["value"] < 0]:
        table.complain_at(
            position, column, f"is negative. {table.if_missing(column, rows['value'][position])}"
        )
    for position in rows.index[rows["duration"] < 2 / 365]:
        table.complain_at(position, column, f"is a total over next to no time. {ADD_DURATIONS}")
    if (unknown := rows["duration"].isna()).any():
        rows.loc[unknown, "duration"] = _inferred(timed, column, rows[unknown])
    lines, ends = table.layout.lines[column], (rows["time"] + rows["duration"]).to_numpy()
    reach = np.fmax.accumulate(ends)
    for place in np.flatnonzero(rows["time"].to_numpy()[1:] < reach[:-1] - 1.5 / 365) + 1:
        earlier = rows.index[np.nanargmax(ends[:place])]
        table.complain_at(
            rows.index[place],
            column,
            f"is for an interval that overlaps that of row {lines[earlier]}, and would be counted twice. "
            "Keep one of them, or correct the times. Durations are in years.",
        )
    return rows.assign(series=name, role=role, sd_factor=_factors(timed, column, rows), se=0.0)


def _refuse_doubtful_times(timed: Timed, column: str, rows: pd.DataFrame) -> None:
    table, start = timed.table, rows["time"].to_numpy()
    if len(rows) < 2:
        return
    early = to_months(start) - start
    if (early > 0.002).all() and decimal_year(table.layout.columns[table.key][rows.index[0]]) is None:
        table.complain(
            f"every date of {quote(column)} is the last day of a month, but a time is the start of its "
            "interval. Give first days."
        )
    parts = [x for x in table.layout.whole.columns if bare(x) in PARTS] if table.layout.whole else []
    if parts and (rows["duration"] < 0.9).all() and rows["time"].astype(int).is_unique:
        table.complain(
            f"{quote(column)} has one {quote(parts[0])} in each year. If it is the whole year's, write "
            f"ignore = {listed(parts[:1])} under [data]. If nothing was caught in the rest, give those parts "
            "rows with 0."
        )


def _inferred(timed: Timed, column: str, rows: pd.DataFrame) -> pd.Series:
    """Durations from the times alone, where those leave no doubt: whole periods that only grow shorter."""
    table, start = timed.table, rows["time"]
    year, months = np.floor(start + INSTANT).astype(int), np.round(start * 12).astype(int)
    parts = 12 // months.groupby(year).transform(lambda own: np.gcd.reduce([12, *own]))
    present = set(np.round(to_months(timed.times(column)[0]) * 12, 3))
    doubtful = (np.abs(start * 12 - months) > INSTANT) | ~parts.isin(list(PERIODS)) | (parts < parts.cummax())
    following = months.shift(-1)
    # A gap might be a longer interval, unless rows with blanks fill it.
    for position in rows.index[~doubtful & (following > months + 12 // parts) & (parts > 1)]:
        step = 12 // parts[position]
        doubtful[position] = not present.issuperset(range(months[position], int(following[position]), step))
    if doubtful.any():
        table.complain_at(
            doubtful.idxmax(), column, f"is for an interval whose length is not plain. {ADD_DURATIONS}"
        )
        return start * np.nan
    each = [f"by {PERIODS[count]} in {spans(own)}" for count, own in year.groupby(parts)]
    table.assumptions.append(
        Notice(f"{table.name}: {quote(column)} was read {', '.join(each)}, with each time as the start.")
    )
    return 1 / parts


def _require_same_intervals(timed: Timed, parts: list[pd.DataFrame], columns: list[str]) -> None:
    keys = [pd.MultiIndex.from_frame(rows[["time", "duration"]]) for rows in parts]
    for rows, own, column in zip(parts, keys, columns, strict=True):
        for theirs, other in zip(keys, columns, strict=True):
            for position in rows.index[~own.isin(theirs)][:5]:
                timed.table.complain_at(
                    position,
                    column,
                    f"has no value of {quote(other)} for the same interval, so the whole catch is not known. "
                    "Give one, or 0, or leave both out to have the catch estimated.",
                )


def _index(data: Data, timed: Timed, column: str, name: str, count: int) -> pd.DataFrame:
    table, rows = timed.table, timed.rows(column)
    for position in rows.index[rows["value"] <= 0]:
        remedy = table.if_missing(column, rows["value"][position])
        table.complain_at(
            position, column, f"is not above zero, and an index is fitted by its logarithm. {remedy}"
        )
    if (rows["duration"] > 0).any():
        table.assumptions.append(
            Notice(f"{table.name}: {quote(column)} was put at the middle of each period.")
        )
    elif (rows["time"] % 1).any():
        table.assumptions.append(
            f"{table.name}: {quote(column)} was taken to be measured at the instant of each time."
        )
    rows = rows.assign(time=rows["time"] + rows["duration"].fillna(0) / 2, duration=0.0)
    for position in rows.index[rows["time"].duplicated()]:
        table.complain_at(position, column, "is a second value for the same time. Keep one.")
    stated = [own for index, own in data.index_se.items() if matches(index, [name])]
    se = pd.Series(0.0, rows.index)
    if own := table.require(stated[0]) if stated else own_cv(table, column, lone=count == 1):
        se = pd.Series(table.numbers(own))[rows.index].fillna(0.0)
        for position in se.index[(se < 0) | (se > LARGEST_SE)]:
            table.complain_at(position, own, "is no standard error of a logarithm. Write a CV of 20% as 0.2.")
        table.assumptions.append(
            f"{table.name}: {quote(own)} is the standard error of the logarithm of {quote(name)}."
        )
    return rows.assign(series=name, role="index", sd_factor=_factors(timed, column, rows), se=se)
