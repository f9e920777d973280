"""Long tables: pick out one stock, and give each series a column."""

from collections.abc import Iterable
from dataclasses import replace

from assess.errors import InputError, suggest
from assess.notes import Note
from assess.readers.table import cells
from assess.readers.table.cells import Cell, label
from assess.readers.table.heading import Heading
from assess.readers.table.layout import COLUMNS, Layout
from assess.study import names
from assess.study.data import Reading
from assess.study.faults import Fault

VALUE = ("value", "values", "data", "obs", "observation", "amount", "valeur", "valor")
UNIT = ("unit", "units", "unit_name", "unite", "unidad")


def _named(layout: Layout, spellings: tuple[str, ...]) -> list[str]:
    return [column for column in layout.columns if column != layout.key and names.bare(column) in spellings]


def _groups(layout: Layout, column: str) -> dict[str, list[int]]:
    if column not in layout.groups:
        groups: dict[str, list[int]] = {}
        for position, cell in enumerate(layout.columns[column]):
            groups.setdefault(label(cell), []).append(position)
        layout.groups[column] = groups
    return layout.groups[column]


def stock_columns(layout: Layout) -> list[str]:
    """The columns that are headed as naming a stock."""
    return _named(layout, names.STOCK)


def _stock_column(layout: Layout) -> str | None:
    for column in stock_columns(layout):
        # A "stock" column with a new number in most rows is a stock size.
        labels = _groups(layout, column)
        sizes = all(cells.is_number(text) or cells.is_missing(text) for text in labels)
        if not sizes or len(set(layout.columns[layout.key])) < len(layout.columns[layout.key]):
            return column
    return None


def stocks(layout: Layout) -> dict[str, list[int]]:
    """The positions of each stock's rows, by its name. It is empty if the table has no column of stocks."""
    column = _stock_column(layout)
    return _groups(layout, column) if column else {}


def one_stock(layout: Layout, stock: str | None, section: str = "data") -> Layout:
    """The rows of the named stock, or the whole table if none is named.

    Raises InputError if there is no such stock, or if the table holds several and none is named.
    """
    by_stock, key = stocks(layout), f"{section}.stock"
    if stock is None:
        if len(set(by_stock) - {""}) > 1:
            raise InputError(
                Note(
                    "table.several_stocks",
                    key=key,
                    file=layout.name,
                    count=len(by_stock),
                    first=next(iter(by_stock)),
                )
            )
        return layout
    if not by_stock:
        raise InputError(Note("table.no_stock_column", key=key, file=layout.name, stock=stock))
    chosen = [stock] if stock in by_stock else names.matches(stock, by_stock)
    if len(chosen) != 1:
        raise InputError(
            Note(
                "table.unknown_stock",
                key=key,
                file=layout.name,
                stock=stock,
                hint=suggest(stock, list(by_stock)[:500]),
            )
        )
    rows = by_stock[chosen[0]]
    kept = [column for column in layout.columns if column != _stock_column(layout)]
    lines = {column: [layout.lines[column][row] for row in rows] for column in kept}
    stock_lines = set(lines[layout.key])
    faults = {line: fault for line, fault in layout.faults.items() if line in stock_lines}
    for row in by_stock.get("", []):
        if row - 1 in rows or row + 1 in rows:
            faults[layout.lines[layout.key][row]] = Fault("table.blank_stock")
    return replace(
        layout,
        name=Note("table.stock", file=layout.name, stock=chosen[0]),
        columns={column: [layout.columns[column][row] for row in rows] for column in kept},
        lines=lines,
        faults=faults,
        whole=layout,
        groups={},
    )


def _series_column(layout: Layout, wanted: str | None) -> str | None:
    if wanted is not None:
        others = [column for column in layout.columns if column != layout.key]
        if len(candidates := names.matches(wanted, others)) != 1:
            raise InputError(
                Note("table.no_column", file=layout.name, column=wanted, hint=suggest(wanted, others[:50]))
            )
        return candidates[0]
    years = layout.columns[layout.key]
    if len(set(years)) == len(years) and not _named(layout, VALUE):
        return None
    candidates = [
        column
        for column in _named(layout, names.SERIES)
        if names.bare(column) == "age" or not any(map(cells.is_number, layout.columns[column]))
        if len(set(layout.columns[column])) > 1 or len(set(years)) == len(years)
    ]
    return max(candidates, key=lambda column: len(_groups(layout, column)), default=None)


def widen(layout: Layout, options: Reading) -> Layout:
    """Turn a table with a row for each year and series into one with a column for each series.

    Any other table is returned as it is.
    """
    by = _series_column(layout, options.series_column)
    if by is None:
        return _with_units(layout)
    groups = _groups(layout, by)
    measures = [
        column
        for column, typed in layout.columns.items()
        if column not in (layout.key, by) and any(map(cells.is_number, typed))
    ]
    years = [_year(cell) for cell in layout.columns[layout.key]]
    first = {year: row for row, year in reversed(list(enumerate(years)))}
    slots = {year: slot for slot, year in enumerate(dict.fromkeys(years))}
    if len(groups) * len(measures) > COLUMNS or len(slots) > COLUMNS:
        raise InputError(Note("table.too_many_series", file=layout.name))
    source, notes = layout.lines[layout.key], _named(layout, (*UNIT, "description"))
    wide = replace(
        layout,
        columns={layout.key: [layout.columns[layout.key][first[year]] for year in slots]},
        lines={layout.key: [source[first[year]] for year in slots]},
        assumptions=[*layout.assumptions, Note("table.long_form", file=layout.name, column=by)],
        faults=dict(layout.faults),
        repeated=set(),
        headings={},
        whole=layout,
        groups={},
    )
    for series, rows in groups.items():
        taken: dict[Cell, int] = {}
        for row in rows:
            if series == "":
                wide.faults[source[row]] = Fault("table.blank_series", column=by)
            elif (earlier := taken.setdefault(years[row], row)) != row:
                wide.faults[source[row]] = Fault(
                    "table.series_year_twice", series=series, year=label(years[row]), earlier=source[earlier]
                )
        for measure in measures:
            title = series if len(measures) == 1 or names.bare(measure) in VALUE else f"{series} {measure}"
            typed = [layout.columns[measure][taken[year]] if year in taken else "" for year in slots]
            if title in wide.columns or measure in layout.repeated:
                wide.repeated.add(title)
            if title not in wide.columns and (title == series or not all(map(cells.is_missing, typed))):
                wide.columns[title] = typed
                wide.lines[title] = [source[taken.get(year, first[year])] for year in slots]
                wide.headings[title] = Heading(
                    title,
                    (
                        title,
                        *[measure] * (title == series),
                        *(label(layout.columns[c][rows[0]]) for c in notes),
                    ),
                )
                wide.unheaded = wide.unheaded | ({title} if measure in layout.unheaded else set())
        wide.faults |= changes_of_unit(layout, rows)
    return wide


def changes_of_unit(layout: Layout, rows: Iterable[int]) -> dict[int, Fault]:
    """A fault at the first of these rows whose column of units differs from those before."""
    for column in _named(layout, UNIT):
        given = {row: label(layout.columns[column][row]) for row in rows}
        given = {
            row: names.unit(text) or names.plain(text)
            for row, text in given.items()
            if not cells.is_missing(text)
        }
        first = next(iter(given.values()), "")
        for row in (row for row, unit in given.items() if unit != first):
            unit = layout.columns[column][row]
            return {layout.lines[column][row]: Fault("table.unit_changes", unit=unit)}
    return {}


def _with_units(layout: Layout) -> Layout:
    """In a table with one column of figures, a column of units describes it."""
    if not (units := _named(layout, UNIT)):
        return layout
    headings = dict(layout.headings)
    figures = [
        c for c, typed in layout.columns.items() if c != layout.key and any(map(cells.is_number, typed))
    ]
    for column in figures if len(figures) == 1 else []:
        headings[column] = Heading(column, (column, label(layout.columns[units[0]][0])))
    faults = layout.faults | changes_of_unit(layout, range(len(layout.columns[layout.key])))
    return replace(layout, headings=headings, faults=faults)


def _year(cell: Cell) -> Cell:
    """The same for 1998 and 1998.0. What is not plainly a year is left for the table to report."""
    try:
        return float(cells.year(cell))
    except ValueError:
        return cell
