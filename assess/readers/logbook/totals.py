"""Rows that only add up other rows."""

import re
from collections.abc import Collection, Iterator

import numpy as np

from assess.readers.logbook.rows import Codes, Mask, Rows
from assess.readers.table.cells import Cell
from assess.stock.operating import Array
from assess.study.names import plain

ROUNDING = 0.002
DEPTHS = (1, 2, 3)  # how many times over the file may hold its catch again, in totals within totals
MOST_LEVELS = 5_000
_TOTAL = r"(?:sub|sous|grand)?_?(?:total|totals|totale|totaux|totaal|sum|summe|suma|soma|gesamt|toplam)"
_QUICK = re.compile("tot|sum|som|sam|top", re.I)  # which spares most cells the slower test


def total_rows(rows: Rows, catch: str, year: Array, spared: Collection[str] = ()) -> Mask:
    """Rows that share a label and hold as much catch as all the others, in each year if they have years.

    The label may be any word, or a blank. Rows that are called totals and do not add up are a problem.
    The labels in the `spared` columns are not judged, since the study picks its rows by those.
    """
    rows = Rows(rows.table, {name: x for name, x in rows.columns.items() if name not in spared}, rows.lines)
    caught = np.nan_to_num(rows.figures(catch)).clip(0)
    years = np.unique(np.nan_to_num(year), return_inverse=True)[1]
    totals = _grand_total(caught)
    for labelled in _labelled(rows, catch, caught * ~totals, year):
        if _adds_up(caught * ~totals, labelled & ~totals, years, ~np.isnan(year)):
            totals |= labelled
    if totals.any():
        rows.table.say("logbook.totals_left_out", count=totals.sum(), rows=rows.lines[totals][:21])
    for name in rows.columns:
        called = _worded(rows, name, f"{_TOTAL}(?:_general|_geral)?[_0-9]*") & ~totals
        if name not in (catch, *rows.table.ignored) and 0 < called.mean() < 0.5:
            rows.table.complain(
                "logbook.false_totals",
                key="ignore_rows",
                column=name,
                rows=rows.lines[called][:21],
                name=rows.table.layout.alias,
                aside=sorted(
                    [
                        *rows.table.options.ignore_rows.get(rows.table.layout.alias, []),
                        *rows.lines[called][:200].tolist(),
                    ]
                ),
            )
    return totals


def _worded(rows: Rows, name: str, pattern: str) -> Mask:
    def test(cell: Cell) -> bool:
        return isinstance(cell, str) and bool(_QUICK.search(cell) and re.fullmatch(pattern, plain(cell)))

    return rows.columns[name].where(test)


def _is_share(part: np.ndarray, whole: np.ndarray | float, depth: int) -> Mask:
    return np.asarray(np.abs((depth + 1) * part - whole) <= ROUNDING * whole)


def _grand_total(caught: Array) -> Mask:
    largest = np.arange(len(caught)) == caught.argmax()
    exact = any(abs((depth + 1) * caught.max() - caught.sum()) < 1e-4 * caught.sum() for depth in DEPTHS)
    return largest & (exact and np.count_nonzero(caught) > 20)


def _labelled(rows: Rows, catch: str, caught: Array, year: Array) -> Iterator[Mask]:
    """The sets of rows that might be totals."""
    yield np.isnan(year)
    for name, column in rows.columns.items():
        if name != catch:
            yield _worded(rows, name, f"(?:.*_)?{_TOTAL}(?:_.*)?")
        if name != catch and 1 < len(column.cells) <= MOST_LEVELS:
            sums = np.bincount(column.codes, caught)
            for level in np.flatnonzero(
                np.any([_is_share(sums, caught.sum(), depth) for depth in DEPTHS], axis=0)
            )[:4]:
                yield column.codes == level


def _adds_up(caught: Array, labelled: Mask, years: Codes, dated: Mask) -> bool:
    if not (count := np.count_nonzero(caught[labelled])):
        return False
    groups = years if dated[labelled].all() else np.zeros_like(years)
    part, whole = np.bincount(groups, caught * labelled), np.bincount(groups, caught)
    whole[0] *= dated.all() or not dated[labelled].all()  # the undated, which may be other totals
    # Two equal halves of a fishery have as many rows as each other, and totals have fewer than their parts.
    return any(
        _is_share(part, whole, depth).all() and 1.2 * (depth + 1) * count < np.count_nonzero(caught)
        for depth in DEPTHS
    )
