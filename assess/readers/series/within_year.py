"""A study's catches, effort and indices, from tables with times within the year."""

import numpy as np
import pandas as pd

from assess import limits
from assess.errors import InputError
from assess.notes import Note
from assess.readers import provenance
from assess.readers.series.catches import FEWEST_YEARS
from assess.readers.series.checks import (
    check_catch,
    check_effort,
    check_errors,
    check_index,
    check_unit,
    refuse_totals,
)
from assess.readers.series.columns import checksums, choose_columns
from assess.readers.series.indices import cv_column
from assess.readers.series.records import INSTANT
from assess.readers.series.single_values import sift
from assess.readers.table.cells import decimal_year
from assess.readers.table.dates import HEADED_PARTS
from assess.readers.table.table import Table
from assess.readers.table.timed_rows import FACTOR, Timed, in_months, timed, to_months
from assess.study.data import Data
from assess.study.names import bare, matches
from assess.study.schema import Study

PERIODS = {
    1: Note("series.year"),
    2: Note("series.half_year"),
    4: Note("series.quarter"),
    12: Note("series.month"),
}


def read_timed(study: Study, data: Data, tables: list[Table]) -> tuple[pd.DataFrame, dict[str, str]]:
    """The records, as `records.py` lays them out, and a dataset's attributes that say how they were read.

    `tables` hold the catches, and any indices apart. Raises InputError with every problem.
    """
    if data.se_file or data.se_sheet or data.blank_catch not in ("error", "estimate"):
        raise InputError(Note("series.yearly_keys", file=tables[0].name))
    dated = [timed(table) for table in tables]
    records = _records(study, data, dated[0], dated[-1])
    notes = [note for rows in dated for note in rows.table.assumptions]
    records = _within_catch_years(data, records, tables[0].name, notes)
    seen = records[records["role"] == "index"]
    times = seen["time"] if study.continuous else (seen["time"] + INSTANT) // 1
    left_out, caveats = sift(study, times.groupby(seen["series"]).nunique().to_dict(), tables[-1].name)
    records = records.drop(seen.index[seen["series"].isin(left_out)]).reset_index(drop=True)
    if (records["role"] == "effort").sum() == 1 and not {"q", "q[effort]"} & set(study.priors):
        raise InputError(Note("series.single_effort", file=tables[0].name))
    return records, provenance.attributes(notes + caveats, checksums(study, tables), left_out)


def _records(study: Study, data: Data, catches: Timed, indices: Timed) -> pd.DataFrame:
    table, other = catches.table, indices.table
    # Here a name that is written twice in one list has always counted once.
    once = {
        "catch": data.catch and list(dict.fromkeys(data.catch)),
        "other_catch": list(dict.fromkeys(data.other_catch)),
    }
    columns = choose_columns(study, data.model_copy(update=once), table, other)
    if columns.efforts and not columns.whole_effort:
        other.complain("series.partial_effort", key="index")
    parts = [_intervals(catches, column, name, "catch") for name, column in columns.fleets.items()]
    parts += [_intervals(catches, column, name, "other") for name, column in columns.others.items()]
    if not table.problems:
        _require_same_intervals(catches, parts, columns.caught)
    if not table.problems:
        values = [rows["value"].to_numpy() for rows in parts]
        refuse_totals(table, pd.DataFrame(dict(zip(columns.caught, values, strict=True))))
    parts += [_intervals(indices, column, "effort", "effort") for column in columns.efforts]
    parts += [
        _index(
            data,
            indices,
            column,
            name,
            len(columns.series),
            any(note.code == "table.months_as_parts" for note in other.assumptions),
        )
        for name, column in columns.series.items()
        if column not in columns.efforts
    ]
    if not (table.problems or other.problems):
        columns.account(list(dict.fromkeys([table, other])))
    table.finish(other)
    return pd.concat(parts, ignore_index=True)


def _within_catch_years(data: Data, records: pd.DataFrame, file: str, notes: list[Note]) -> pd.DataFrame:
    """The records of the study's years, up to a year past the last catch."""
    first, last = data.first_year or 0, (data.last_year or 9999) + 1
    ends = records["time"] + records["duration"].clip(2 * INSTANT)
    records = records[(records["time"] > first - INSTANT) & (ends < last + INSTANT)]
    caught = records[records["role"].isin(["catch", "other"])]
    years = set((caught["time"] + INSTANT).astype(int))
    for key, year in data.absent_years(years).items():
        raise InputError(Note("series.no_catch_in_year", key=key, file=file, year=year))
    if len(years) < FEWEST_YEARS or not caught["value"].any():
        raise InputError(Note("series.too_little_catch", file=file, fewest=FEWEST_YEARS))
    end = np.ceil((caught["time"] + caught["duration"]).max() - INSTANT)
    late = records["time"] + records["duration"] > end + 1 - INSTANT * (records["role"] == "index")
    if late.any():
        notes.append(Note("series.late_values", file=file, years=records["time"][late].astype(int).unique()))
    if np.ptp(records["time"][~late]) > limits.YEARS:
        raise InputError(Note("series.too_many_years", file=file, limit=limits.YEARS))
    return records[~late].reset_index(drop=True)


def _beside(timed: Timed, column: str, rows: pd.DataFrame, other: str) -> pd.Series:
    """The values of the `other` column that go with these rows of a column, by the other's positions.

    A long table gives each series rows of its own, so they are paired by their times.
    """
    values = pd.Series(timed.table.numbers(other))
    if values[rows.index].notna().any() or column in timed.other_starts:
        return values[rows.index]
    times = pd.Series(timed.start).round(6)
    stated = times[values.notna()]
    places = pd.Series(stated.index, stated)
    for position in stated.index[stated.duplicated()]:
        timed.table.complain_at(position, other, "series.time_twice")
    return values.reindex(places[~places.index.duplicated()].reindex(times[rows.index]))


def _factors(timed: Timed, column: str, rows: pd.DataFrame) -> pd.Series:
    table = timed.table
    if (factor_column := table.find(*(f"{column} {name}" for name in FACTOR))) is None:
        return pd.Series(1.0, rows.index)
    factors = _beside(timed, column, rows, factor_column)
    for position in factors.index[factors <= 0]:
        table.complain_at(position, factor_column, "series.bad_sd_factor")
    return factors.fillna(1.0).set_axis(rows.index)


def _intervals(timed: Timed, column: str, name: str, role: str) -> pd.DataFrame:
    table, rows = timed.table, _widened(timed, column, timed.rows(column))
    _refuse_doubtful_times(timed, column, rows)
    rows["time"] = in_months(rows["time"].to_numpy())
    if rows.empty:
        table.complain("series.empty_column", column=column)
    (check_effort if role == "effort" else check_catch)(table, column, rows["value"])
    check_unit(table, column, rows.set_index("time")["value"])
    for position in rows.index[rows["duration"] < 2 / 365]:
        table.complain_at(position, column, "series.no_duration")
    if (unknown := rows["duration"].isna()).any():
        rows.loc[unknown, "duration"] = _inferred(timed, column, rows[unknown])
    lines, ends = table.layout.lines[column], (rows["time"] + rows["duration"]).to_numpy()
    reach = np.fmax.accumulate(ends)
    for place in np.flatnonzero(rows["time"].to_numpy()[1:] < reach[:-1] - 1.5 / 365) + 1:
        earlier = rows.index[np.nanargmax(ends[:place])]
        table.complain_at(rows.index[place], column, "series.overlap", earlier=lines[earlier])
    return rows.assign(series=name, role=role, sd_factor=_factors(timed, column, rows), se=0.0)


def _widened(timed: Timed, column: str, rows: pd.DataFrame) -> pd.DataFrame:
    """Months that are always three or six apart stand for their quarters or halves."""
    months = np.round(rows["time"] * 12)
    steps = set(np.diff(months))
    monthly = (
        np.allclose(rows["duration"], 1 / 12)
        and not timed.stated_spans
        and timed.table.options.dates != "months"
    )
    if not (
        monthly and len(rows) > 4 and min(steps) in (3, 6) and not any(step % min(steps) for step in steps)
    ):
        return rows
    if min(steps) == 6 and months.iloc[0] % 6 not in (0, 5):  # two seasons, and not the ends of halves
        return rows
    timed.table.say("table.months_as_parts", key="dates", column=column, step=(step := int(min(steps))))
    return rows.assign(time=months // step * step / 12, duration=step / 12)


def _refuse_doubtful_times(timed: Timed, column: str, rows: pd.DataFrame) -> None:
    table, start = timed.table, rows["time"].to_numpy()
    if len(rows) < 2:
        return
    early = to_months(start) - start
    if (early > 0.002).all() and decimal_year(table.layout.columns[table.key][rows.index[0]]) is None:
        table.complain("series.month_ends", column=column)
    parts = [x for x in table.layout.whole.columns if bare(x) in HEADED_PARTS] if table.layout.whole else []
    if parts and (rows["duration"] < 0.9).all() and rows["time"].astype(int).is_unique:
        table.complain("series.one_part_a_year", key="ignore", column=column, part=parts[0])


def _inferred(timed: Timed, column: str, rows: pd.DataFrame) -> pd.Series:
    """Durations from the times alone, where those leave no doubt: whole periods that only grow shorter."""
    table, start = timed.table, rows["time"]
    steps = start.diff().shift(-1)
    if (
        len(rows) > 20 and steps.min() > 6 / 372 and steps.max() < min(1.2 * steps.min(), 0.07)
    ):  # weeks or fortnights
        table.say("series.to_the_next", column=column)
        return steps.ffill()
    year, months = np.floor(start + INSTANT).astype(int), np.round(start * 12).astype(int)
    parts = 12 // months.groupby(year).transform(lambda starts: np.gcd.reduce([12, *starts]))
    present = set(np.round(to_months(timed.times(column)[0]) * 12, 3))
    doubtful = (np.abs(start * 12 - months) > INSTANT) | ~parts.isin(list(PERIODS)) | (parts < parts.cummax())
    following = months.shift(-1)
    # A gap might be a longer interval, unless rows with blanks fill it.
    for position in rows.index[~doubtful & (following > months + 12 // parts) & (parts > 1)]:
        step = 12 // parts[position]
        doubtful[position] = not present.issuperset(range(months[position], int(following[position]), step))
    if doubtful.any():
        table.complain_at(doubtful.idxmax(), column, "series.doubtful_duration")
        return start * np.nan
    each = [
        Note("series.by_period", period=PERIODS[count], years=years.unique())
        for count, years in year.groupby(parts)
    ]
    table.say("series.durations_inferred", column=column, periods=each)
    return 1 / parts


def _require_same_intervals(timed: Timed, parts: list[pd.DataFrame], columns: list[str]) -> None:
    keys = [pd.MultiIndex.from_frame(rows[["time", "duration"]]) for rows in parts]
    for rows, ours, column in zip(parts, keys, columns, strict=True):
        for theirs, other in zip(keys, columns, strict=True):
            for position in rows.index[~ours.isin(theirs)][:5]:
                timed.table.complain_at(position, column, "series.unmatched_interval", other=other)


def _index(data: Data, timed: Timed, column: str, name: str, count: int, with_catch: bool) -> pd.DataFrame:
    table, rows = timed.table, timed.rows(column)
    check_index(table, column, rows["value"])
    check_unit(table, column, rows.set_index("time")["value"])
    rows = _widened(timed, column, rows) if with_catch else rows  # a survey may well be of one month
    if (rows["duration"] > 0).any():
        table.say("series.mid_period", column=column)
    elif (rows["time"] % 1).any():
        table.say("series.at_instants", column=column)
    rows = rows.assign(time=rows["time"] + rows["duration"].fillna(0) / 2, duration=0.0)
    for position in rows.index[rows["time"].duplicated()]:
        table.complain_at(position, column, "series.time_twice")
    stated = [error_column for index, error_column in data.index_se.items() if matches(index, [name])]
    se = pd.Series(0.0, rows.index)
    if error_column := table.require(stated[0]) if stated else cv_column(table, column, lone=count == 1):
        errors = _beside(timed, column, rows, error_column)
        check_errors(table, error_column, name, errors)
        se = errors.fillna(0.0).set_axis(rows.index)
    return rows.assign(series=name, role="index", sd_factor=_factors(timed, column, rows), se=se)
