"""Every table in one spreadsheet."""

from math import isfinite, isnan
from pathlib import Path
from typing import Any

from assess.notes import Note
from assess.report.render.page import UNPRINTABLE
from assess.results import notices
from assess.results.results import Results

SHEET_ROWS = 1_048_575  # the format's limit, less the header


def write_workbook(results: Results, path: Path) -> None:
    """Write an xlsx workbook with a first sheet of warnings, and then a sheet for each table."""
    from xlsxwriter import Workbook

    about = [results.study.title, *notices.alarms(notices.problems(results))]
    about += notices.marks(results)
    about += [
        Note("page.sheet_cut_short", table=stem) for stem, t in results.tables.items() if len(t) > SHEET_ROWS
    ]
    with path.open("wb") as file, Workbook(file, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True})
        _sheet(book, "about").write_column(0, 0, map(_cell, about))
        for stem, table in results.tables.items():
            sheet = _sheet(book, stem)
            sheet.write_row(0, 0, list(map(str, table)), bold)
            for column, name in enumerate(table):
                sheet.write_column(1, column, map(_cell, table[name].head(SHEET_ROWS).tolist()))
            sheet.set_column(0, len(table.columns) - 1, 16)
            sheet.freeze_panes(1, 0)


def _sheet(book: Any, name: str) -> Any:
    sheet = book.add_worksheet(name[:31])
    # Users' names stay text, even if they look like formulas or links.
    sheet.add_write_handler(str, lambda sheet, *cell: sheet.write_string(*cell))
    return sheet


def _cell(value: Any) -> Any:
    if isinstance(value, float) and not isfinite(value):
        return None if isnan(value) else str(value)
    return UNPRINTABLE.sub(" ", value) if isinstance(value, str) else value
