"""From a logbook's file to its rows, on however many sheets they stand."""

from dataclasses import replace
from hashlib import sha256
from itertools import pairwise
from pathlib import Path

from assess import limits
from assess.errors import InputError
from assess.notes import Note
from assess.readers.logbook import hints
from assess.readers.logbook.hints import DATE
from assess.readers.logbook.rows import Rows
from assess.readers.table import reshape
from assess.readers.table.calendar import MOSTLY, Calendar, share_of_times
from assess.readers.table.cells import Cell, is_number
from assess.readers.table.grid import read_bytes, text_grid
from assess.readers.table.layout import Layout, find_layout
from assess.readers.table.table import Table, without_rows
from assess.readers.table.workbook import is_workbook, sheet_grids
from assess.study.faults import Fault
from assess.study.logbooks import Logbook
from assess.study.names import YEAR, matches, plain


def open_rows(keys: Logbook, folder: Path) -> Rows:
    """The rows of the logbook's table, less any that the study sets aside."""
    raw = read_bytes(folder / keys.file, keys.file, limits.LOGBOOK.bytes)
    if is_workbook(raw):
        layout = _of_workbook(raw, keys)
    elif keys.sheet or keys.sheets:
        key, sheet = f"{keys.section}.sheet", keys.sheet or keys.sheets
        raise InputError(Note("table.text_has_no_sheet", key=key, file=keys.file, sheet=sheet))
    else:
        grid = text_grid(raw, keys.file, keys.encoding, limits.LOGBOOK.cells, keys.section)
        layout = find_layout(grid, _names_of_times(keys), False, _are_times)
        del grid
    aside = [line for name in {keys.file, layout.alias} for line in keys.ignore_rows.get(name, [])]
    layout = without_rows(replace(layout, alias=keys.file), aside, keys.section)
    if keys.stock is not None or not any(
        matches(name, reshape.stock_columns(layout)) for name in (*keys.species, *keys.keep)
    ):
        layout = reshape.one_stock(layout, keys.stock, keys.section)
    table = Table(layout, keys, sha256(raw).hexdigest())
    if len(table) > limits.RECORDS:
        raise InputError(
            Note("logbook.too_many_records", file=table.name, count=len(table), limit=limits.RECORDS)
        )
    return Rows.of(table)


def _names_of_times(keys: Logbook) -> tuple[str, ...]:
    return (plain(keys.year_column),) if keys.year_column else (*DATE, *YEAR)


def _are_times(typed: list[Cell]) -> bool:
    """Dates, or years. A column of catches could pass for years, but would not keep to a few decades."""
    figures = [float(cell) for cell in typed if is_number(cell) and str(cell).replace(".", "", 1).isdecimal()]
    wide = bool(figures) and (
        not min(figures) >= 1900 or max(figures) > min(figures) * 1.5 or 2100 < min(figures) < 20_000
    )
    return (not wide or Calendar.of(typed).compact) and share_of_times(typed, years=True) >= MOSTLY


def _of_workbook(raw: bytes, keys: Logbook) -> Layout:
    """A sheet may be named for a boat, so messages give its number."""
    grids = sheet_grids(raw, keys.file, keys.sheet)
    layouts: dict[int, Layout] = {}
    problems: dict[int, tuple[Note, ...]] = {}
    for number, grid in enumerate(grids.values(), 1):
        grid.name = Note("logbook.sheet", file=keys.file, number=number) if len(grids) > 1 else grid.name
        try:
            layouts[number] = find_layout(grid, _names_of_times(keys), False, _are_times)
        except InputError as error:
            problems[number] = error.problems
    if isinstance(keys.sheets, list):
        return _stacked(_chosen(keys, list(grids), layouts, problems), keys.file)
    holding = {number: x for number, x in layouts.items() if matches(keys.catch, x.columns)} or layouts
    if not holding:
        raise InputError(
            *[note for notes in problems.values() for note in notes]
            or [Note("table.no_sheets", file=keys.file)]
        )
    first = next(iter(holding.values()))
    width = len(first.columns)
    # A sheet that runs on from another may have no heading, or none that names its times.
    alike = [
        n for n, grid in enumerate(grids.values(), 1) if n not in holding and _has_records(grid.rows, width)
    ]
    if keys.sheets == "all":
        holding, alike = (
            {n: x for n, x in layouts.items() if n in (*holding, *alike)},
            [n for n in alike if n not in layouts],
        )
    longest = max(holding.values(), key=lambda x: len(x.lines[x.key]))
    summarised = any(_is_summary(layout, longest) for layout in holding.values())
    if alike or summarised or (len(holding) > 1 and keys.sheets is None and not _run_on(holding, keys)):
        raise InputError(
            Note(
                "logbook.several_sheets",
                key=f"{keys.section}.sheets",
                file=keys.file,
                section=keys.section,
                numbers=[*holding, *alike],
                example=[
                    n for n, x in layouts.items() if n in (*holding, *alike) and not _is_summary(x, longest)
                ],
            )
        )
    if len(holding) == 1 < len(grids):
        first.assumptions.append(Note("table.only_sheet", file=first.name))
    return _stacked(holding, keys.file)


def _is_summary(sheet: Layout, longest: Layout) -> bool:
    """Whether a sheet has fewer columns than the longest, and under a tenth of its rows."""
    short = 10 * len(sheet.lines[sheet.key]) < len(longest.lines[longest.key])
    return short and len(sheet.columns) < len(longest.columns)


def _has_records(rows: list[tuple[int, list[Cell]]], width: int) -> bool:
    full = [
        row for _, row in rows[:200] if sum(cell != "" for cell in row) == width and any(map(is_number, row))
    ]
    return len(full) >= 10 and any(_are_times([row[at] for row in full]) for at in range(width))


def _chosen(
    keys: Logbook, titles: list[str], layouts: dict[int, Layout], problems: dict[int, tuple[Note, ...]]
) -> dict[int, Layout]:
    chosen = {}
    for sheet in keys.sheets or []:
        number = (
            sheet
            if isinstance(sheet, int)
            else next((titles.index(x) + 1 for x in matches(sheet, titles)), 0)
        )
        if number not in layouts:
            raise InputError(
                *problems.get(number) or [Note("table.unknown_sheet", file=keys.file, sheet=sheet, hint=None)]
            )
        chosen[number] = layouts[number]
    return chosen


def _headings(layout: Layout) -> dict[str, str]:
    """Each column by its plain name. That of the times has none, since sheets may head it differently."""
    return {"" if column == layout.key else plain(column): column for column in layout.columns}


def _run_on(layouts: dict[int, Layout], keys: Logbook) -> bool:
    """Whether the sheets have the same columns and cover different times."""
    spans = []
    for layout in layouts.values():
        typed = set(layout.columns[layout.key]) - {""}
        try:
            calendar = Calendar.of(typed, keys.dates)
            times = [calendar.time(cell).start for cell in typed if any(map(str.isdecimal, str(cell)))]
        except Fault:
            return False
        spans.append((min(times, default=0), max(times, default=9999)))
    same = len({frozenset(_headings(layout)) for layout in layouts.values()}) == 1
    return same and all(earlier[1] < later[0] for earlier, later in pairwise(sorted(spans)))


def _headed_like(layout: Layout, first: Layout) -> Layout:
    """A sheet with the first one's headings in place of its own, where those alone differ and stand alike."""
    pairs = dict(zip(layout.columns, first.columns, strict=False))
    ours, theirs = (set(map(plain, x.columns)) for x in (layout, first))
    renamed = {
        column: name
        for column, name in pairs.items()
        if plain(column) not in theirs and plain(name) not in ours and column != layout.key
    }
    if len(layout.columns) != len(first.columns) or not renamed:
        return layout
    said = [
        Note("logbook.heading_matched", file=layout.name, column=column, name=name)
        for column, name in renamed.items()
    ]
    columns = {renamed.get(column, column): typed for column, typed in layout.columns.items()}
    for column, name in renamed.items():
        if (factor := hints.unit_in(column) / hints.unit_in(name)) > 0 and factor != 1:
            if any(isinstance(cell, str) and is_number(cell) for cell in columns[name]):
                raise InputError(Note("logbook.sheet_units", file=layout.name, column=column, name=name))
            columns[name] = [cell if isinstance(cell, str) else cell * factor for cell in columns[name]]
            said.append(
                Note(
                    "logbook.converted",
                    file=layout.name,
                    column=column,
                    times=factor,
                    count=len(columns[name]),
                )
            )
        elif factor != 1 and any(hints.unit_in(x) > 0 or "(" in x for x in (column, name)):
            said.append(Note("logbook.headed_apart", file=layout.name, column=column, name=name))
    return replace(layout, columns=columns, assumptions=[*layout.assumptions, *said])


def _stacked(layouts: dict[int, Layout], file: str) -> Layout:
    """The sheets as one table, whose rows are counted on from each sheet to the next."""
    first = next(iter(layouts.values()))
    if len(layouts) == 1:
        return first
    layouts = {number: _headed_like(layout, first) for number, layout in layouts.items()}
    names = {
        name: column for layout in reversed(layouts.values()) for name, column in _headings(layout).items()
    }
    shared = [name for name in _headings(first) if all(name in _headings(x) for x in layouts.values())]
    name = Note("logbook.stacked", file=file, numbers=list(layouts))
    whole, lines = Layout(name, first.key, {names[x]: [] for x in shared}, {}, None, []), list[int]()
    for layout in layouts.values():
        before = lines[-1] if lines else 0
        lines += [before + line for line in layout.lines[layout.key]]
        whole.faults |= {before + line: fault for line, fault in layout.faults.items()}
        whole.assumptions += layout.assumptions
        for heading in shared:
            whole.columns[names[heading]] += layout.columns[_headings(layout)[heading]]
    whole.assumptions.append(Note("logbook.sheets_joined", file=file, numbers=list(layouts), rows=len(lines)))
    whole.lines = dict.fromkeys(whole.columns, lines)
    return whole
