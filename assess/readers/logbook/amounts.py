"""A column's numbers: free of codes for missing values, and in one unit."""

import numpy as np

from assess.readers.logbook import hints
from assess.readers.logbook.rows import Codes, Column, Mask, Rows
from assess.readers.table import cells
from assess.readers.table.table import CODES
from assess.stock.operating import Array
from assess.study.logbooks import Conversion, Logbook

HEAP = 10  # times as many records as any value near it, which no true figure gathers
OTHER_CODES = (
    9.9,
    9.99,
    32767,
    32768,
    998,
    9998,
    99998,
    *(int(digit * n) for digit in "78" for n in range(3, 8)),
)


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
    known = np.isfinite(values)
    distinct, place = np.unique(values[known], return_inverse=True)
    if len(distinct) < 2:
        return {}
    records = np.bincount(place, counts[known])
    coded = np.isin(np.abs(distinct), (*CODES, *OTHER_CODES))
    far = coded & (np.abs(distinct) > 3 * np.abs(distinct[~coded]).max(initial=0))
    for end, inner, other in ((-1, -2, 0), (0, 1, -1)) if signed and len(distinct) > 10 else ():
        beyond = abs(distinct[end] - distinct[inner]) > 5 * abs(distinct[inner] - distinct[other])
        far[end] |= beyond and records[end] >= 3
    faults = {
        "logbook.far_from_rest": far,
        "logbook.heaped": _heaped(distinct, records, coded & (distinct > 0)),
        "logbook.lone_negative": _below_the_rest(distinct, records, coded) & signed,
    }
    return {code: np.isin(values, distinct[wrong]) for code, wrong in faults.items()}


def _heaped(distinct: Array, records: np.ndarray, coded: Mask) -> Mask:
    """Codes among the true figures, which gather far more records or are alone in being uneven."""
    heaped = np.zeros(len(distinct), bool)
    for at in np.flatnonzero(coded):
        near = np.delete(records, at)[max(at - 10, 0) : at + 10]
        common = len(distinct) > 20 and records[at] >= max(HEAP * np.median(near), 2 * near.max())
        uneven = (
            len(distinct) > 5
            and records[at] >= 3
            and distinct[at] % 0.25
            and not (distinct[~coded] % 0.25).any()
        )
        heaped[at] = common or bool(uneven)
    return heaped


def _below_the_rest(distinct: Array, records: np.ndarray, coded: Mask) -> Mask:
    """One to three values of zero or less, under a covariate whose others are all well above zero."""
    low, above = distinct <= 0, distinct[distinct > 0]
    if len(above) < 3 or not 0 < low.sum() <= 3:
        return np.zeros(len(distinct), bool)
    spacing = np.median(np.diff(above[:12]))
    apart = (above[0] - distinct > np.where(distinct < 0, 3, 8) * spacing) & (records >= 3)
    apart &= (distinct < 0) | ((len(above) > 10) & (above[0] > 0.05 * np.median(above)))
    return np.asarray(low & (coded | apart | np.isin(distinct, (-9, -8, -88))))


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
