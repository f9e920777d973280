"""Several sheets of a workbook, each with its years, as one table."""

from pathlib import Path

from assess.notes import Note
from assess.readers.table.heading import Heading
from assess.readers.table.layout import Layout
from assess.readers.table.reshape import UNIT
from assess.readers.table.table import Table, read_table
from assess.study.data import Reading
from assess.study.names import plain, unit


def _stated_units(table: Table, column: str) -> list[str]:
    """For a column with no unit of its own, the unit of weight that fills another column of its sheet."""
    filled = [set(typed) - {""} for typed in table.layout.columns.values()]
    stated = [str(cell) for cells in filled if len(cells) == 1 for cell in cells if unit(str(cell))]
    return [] if table.unit(column) else stated[:1]


def read_side_by_side(path: Path, options: Reading, name: str, sheets: list[str]) -> Table:
    """The sheets joined by year. Each column takes its sheet's name in front of its heading."""
    tables = {
        sheet: read_table(path, options.model_copy(update={"sheet": sheet}), name=name) for sheet in sheets
    }
    rows = {
        (sheet, column): table.positions(column)
        for sheet, table in tables.items()
        for column in table.columns
    }
    first, *others = tables.values()
    first.finish(*others)
    years = sorted({year for positions in rows.values() for year in positions})
    said = [note for table in tables.values() for note in table.assumptions]
    said.append(Note("table.sheets_joined", file=name, sheets=sheets))
    joined = Layout(name, "year", {"year": list(map(float, years))}, {"year": [0] * len(years)}, None, said)
    for (sheet, column), positions in rows.items():
        layout, title = tables[sheet].layout, f"{sheet} {column}"
        heading = layout.headings.get(column)
        # The sheet's name, such as "survey vessel", must not decide what a column holds.
        parts = heading.parts if heading and heading.parts else (column,)
        joined.headings[title] = Heading(title, (*parts, *_stated_units(tables[sheet], column)))
        joined.columns[title] = [
            layout.columns[column][positions[x]] if x in positions else "" for x in years
        ]
        joined.lines[title] = [layout.lines[column][positions[x]] if x in positions else 0 for x in years]
        joined.lines["year"] = [
            a or b for a, b in zip(joined.lines["year"], joined.lines[title], strict=True)
        ]
    table = Table(joined, options, first.checksum, dated=True)
    _refuse_other_units(table, [f"{sheet} {column}" for sheet, column in rows if plain(column) in UNIT])
    return table


def _refuse_other_units(table: Table, columns: list[str]) -> None:
    """A sheet may count boxes or fish where another has tonnes. Two weights are refused with the catch."""
    columns = [column for column in columns if column not in table.ignored]
    stated = {str(cell) for column in columns for cell in table.layout.columns[column] if cell != ""}
    if len({unit(text) or plain(text) for text in stated}) > 1 and not all(map(unit, stated)):
        table.complain("table.sheets_units", key="ignore", columns=columns)
