"""A column's numbers: free of codes for missing values, and in one unit."""

import numpy as np

from assess.readers.logbook import hints
from assess.readers.logbook.rows import Codes, Column, Mask, Rows
from assess.readers.table import cells
from assess.readers.table.table import CODES
from assess.stock.operating import Array
from assess.study.logbooks import Conversion, Logbook

HEAP = 10  # times as many records as any value near it, which no true figure gathers
LONE_CODES = (-9, -9.9, -8, -88, -888, -8888, -32768)


def amounts(
    rows: Rows, column: str, keys: Logbook, *, signed: bool = False, durations: bool = False
) -> Array:
    """The column's numbers. One that is impossible, or looks like a code for none, is a problem."""
    values, table = rows.numbers(column, durations=durations)
    codes = rows.columns[column].codes
    faults = {"logbook.negative": (values < 0) & (not signed)}
    if keys.extremes != "keep":
        faults |= _coded(values, np.bincount(codes), signed=signed)
    for position in np.flatnonzero(np.any(list(faults.values()), axis=0))[:20]:
        table.refuse_value(int(position), column, next(code for code in faults if faults[code][position]))
    return values[codes]


def _coded(values: Array, counts: Codes, *, signed: bool) -> dict[str, Mask]:
    """Which distinct values look like codes, by the reason."""
    nines, known = np.isin(np.abs(values), CODES), np.isfinite(values)
    rest = values[known & ~nines]
    distinct, place = np.unique(values[known], return_inverse=True)
    if len(distinct) < 2:
        return {}
    records = np.bincount(place, counts[known])
    far = nines & (np.abs(values) > 3 * np.abs(rest).max(initial=0))
    for end, inner, other in (
        (-1, -2, 0),
        (0, 1, -1),
    ):  # any figure that is repeated far beyond all the others
        beyond = abs(distinct[end] - distinct[inner]) > 5 * abs(distinct[inner] - distinct[other])
        far |= (values == distinct[end]) & (
            beyond
            and records[end] >= 3
            and len(distinct) > 10
            and distinct[end] != 0
            and (signed or end == -1)
        )
    heaped = np.zeros(len(values), bool)
    for value in np.unique(values[nines & (values > 0)]) if len(distinct) > 20 else ():
        at = int(np.searchsorted(distinct, value))
        near = np.delete(records, at)[max(at - 10, 0) : at + 10]
        heaped |= (values == value) & (records[at] >= max(HEAP * np.median(near), 2 * near.max()))
    lowest = distinct[0]
    lone = signed and lowest < 0 <= distinct[1] and len(distinct) > 3
    apart = distinct[1] - lowest > 3 * np.median(np.diff(distinct[1:12])) if lone else False
    lone = lone and (-lowest in CODES or lowest in LONE_CODES or (apart and records[0] >= 3))
    return {
        "logbook.far_from_rest": far,
        "logbook.heaped": heaped,
        "logbook.lone_negative": (values == lowest) & lone,
    }


def unit_sizes(column: Column) -> tuple[str, Array] | None:
    """For a column of known units: whether they are of "catch" or "effort", and the size of each row's."""
    known = [hints.size_of_unit(cells.label(cell)) for cell in column.cells[:20]]
    kinds = {
        unit[0] if unit else ""
        for unit, cell in zip(known, column.cells, strict=False)
        if not cells.is_missing(cell)
    }
    if len(column.cells) > 20 or len(kinds) != 1 or kinds == {""}:
        return None
    return kinds.pop(), np.array([unit[1] if unit else np.nan for unit in known])[column.codes]


def converted(rows: Rows, column: str, values: Array, keys: Logbook, year: Array) -> Array:
    """The numbers after the study's `convert` and `units`."""
    factors, settled = np.ones(len(values)), np.zeros(len(values), bool)
    for conversion in keys.convert:
        if rows.table.find(conversion.column) == column:
            chosen = _chosen(rows, conversion, values, year)
            factors[chosen] *= conversion.times
            settled |= chosen & bool(conversion.where)
            code = "logbook.converted"
            if chosen.any():
                rows.table.say(code, key="convert", column=column, times=conversion.times, count=chosen.sum())
            else:
                rows.table.complain("logbook.nothing_converted", key="convert", column=column)
    for name, of_units in keys.units.items():
        if rows.table.find(name) == column and (units := rows.require(of_units, "units")):
            known = [hints.size_of_unit(cells.label(cell)) for cell in rows.columns[units].cells]
            sizes = np.array([unit[1] if unit else np.nan for unit in known])[rows.columns[units].codes]
            if (unknown := np.isnan(sizes) & ~settled & (values > 0)).any():
                rows.table.complain(
                    "logbook.unknown_unit",
                    key="convert",
                    row=rows.lines[unknown.argmax()],
                    units=units,
                    column=column,
                )
            factors *= np.where(settled, 1.0, np.nan_to_num(sizes, nan=1.0))
            rows.table.say("logbook.in_one_unit", key="units", column=column, units=units)
    return values * factors


def _chosen(rows: Rows, conversion: Conversion, values: Array, year: Array) -> Mask:
    first, last = conversion.years or (0, 9999)
    chosen = ~((year < first) | (year > last))
    chosen &= values > (-np.inf if conversion.above is None else conversion.above)
    chosen &= values < (np.inf if conversion.below is None else conversion.below)
    for name, wanted in conversion.where.items():
        if column := rows.require(name, "convert"):
            chosen &= rows.columns[column].holds(wanted)
    return np.asarray(chosen)
