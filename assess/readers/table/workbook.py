"""The sheets of an xlsx workbook, as rows of cells."""

import io
import warnings
import zipfile
from typing import TYPE_CHECKING

from assess import limits
from assess.errors import InputError, suggest
from assess.notes import Note, quote
from assess.readers.table.grid import CELLS, Grid, Row, native_cell, too_many_cells
from assess.study.names import matches

if TYPE_CHECKING:
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet as Sheet

UNCALCULATED = "a formula that the spreadsheet program has not calculated"
_LAST_ROW = 1_048_576


def is_workbook(raw: bytes, name: str) -> bool:
    """Whether a file starts as an xlsx workbook does.

    Raises InputError for old xls, or one with a password.
    """
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(Note("table.old_workbook", file=name))
    return raw.startswith(b"PK\x03\x04")


def sheet_grids(raw: bytes, name: str, sheet: str | None) -> dict[str, Grid]:
    """The cells of the named sheet, or else of every sheet, by the sheet's title."""
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            # zipfile never unpacks more than the size that a member declares.
            size = sum(member.file_size for member in archive.infolist())
        if size > limits.FILE_BYTES:
            raise InputError(Note("table.workbook_too_large", file=name, size=size, limit=limits.FILE_BYTES))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            return _read(raw, name, sheet)
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(Note("table.damaged_workbook", file=name)) from None


def _read(raw: bytes, name: str, sheet: str | None) -> dict[str, Grid]:
    from openpyxl import load_workbook

    values, formulas = (
        load_workbook(io.BytesIO(raw), read_only=True, data_only=cached, keep_links=False)
        for cached in (True, False)
    )
    titles = [page.title for page in values.worksheets]
    chosen = titles if sheet is None else matches(sheet, titles)
    if sheet is not None and len(chosen) != 1:
        raise InputError(Note("table.unknown_sheet", file=name, sheet=sheet, hint=suggest(sheet, titles)))
    grids, room = {}, CELLS
    for title in chosen:
        rows, room = _rows(values[title], formulas[title], name, room)
        grids[title] = Grid(name, rows)
        if len(titles) > 1:
            grids[title] = Grid(
                Note("table.sheet", file=name, sheet=title), rows, alias=f"{name} {quote(title)[1:-1]}"
            )
    return grids


def _rows(values: "Sheet", formulas: "Sheet", name: str, room: int) -> tuple[list[Row], int]:
    # Some programs write the wrong size for a sheet, which would cut it short.
    values.reset_dimensions()
    formulas.reset_dimensions()
    rows = []
    for line, (shown, typed) in enumerate(zip(values.iter_rows(), formulas.iter_rows(), strict=True), 1):
        room -= len(shown)
        if room < 0 or line > _LAST_ROW:
            raise too_many_cells(name)
        cells = [
            UNCALCULATED
            if source.data_type == "f" and cell.value is None and cell.data_type == "n"
            else native_cell(cell.value)
            for cell, source in zip(shown, typed, strict=True)
        ]
        if any(cell != "" for cell in cells):
            rows.append((line, cells))
    return rows, room
