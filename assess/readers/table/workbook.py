"""The sheets of an xlsx, xls or ods workbook, as rows of cells."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterator
from xml.etree import ElementTree

from assess import limits
from assess.errors import InputError, suggest
from assess.notes import Note, quote
from assess.readers.table.cells import Cell
from assess.readers.table.grid import CELLS, Grid, Row, native_cell, too_many_cells
from assess.study.names import matches

Book = tuple[list[str], Callable[[str], Iterator[list[Cell]]]]  # its sheets' titles, and the rows of each

UNCALCULATED = "a formula that the spreadsheet program has not calculated"
_LAST_ROW = 1_048_576
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


def is_workbook(raw: bytes) -> bool:
    """Whether a file starts as an xlsx, xls or ods workbook does."""
    return raw.startswith((b"PK\x03\x04", _OLD_EXCEL))


def sheet_grids(raw: bytes, name: str, sheet: str | None) -> dict[str, Grid]:
    """The cells of the named sheet, or else of every sheet, by the sheet's title."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            titles, rows_of = _opened(raw, name)
            chosen = titles if sheet is None else matches(sheet, titles)
            if sheet is not None and len(chosen) != 1:
                raise InputError(
                    Note("table.unknown_sheet", file=name, sheet=sheet, hint=suggest(sheet, titles))
                )
            grids, room = {}, CELLS
            for title in chosen:
                rows, room = _filled(rows_of(title), name, room)
                grids[title] = Grid(name, rows)
                if len(titles) > 1:
                    grids[title] = Grid(
                        Note("table.sheet", file=name, sheet=title),
                        rows,
                        alias=f"{name} {quote(title)[1:-1]}",
                    )
            return grids
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException:  # the libraries pass on whatever their parsers raise, and a panic is no Exception
        raise InputError(Note("table.damaged_workbook", file=name)) from None


def _opened(raw: bytes, name: str) -> Book:
    if raw.startswith(_OLD_EXCEL):
        return _by_calamine(raw)
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        # zipfile never unpacks more than the size that a member declares.
        if (size := sum(member.file_size for member in archive.infolist())) > limits.FILE_BYTES:
            raise InputError(Note("table.workbook_too_large", file=name, size=size, limit=limits.FILE_BYTES))
        if "content.xml" not in archive.namelist():
            return _by_openpyxl(raw)
        if _ods_cells(archive.read("content.xml")) > CELLS:
            raise too_many_cells(name)
    return _by_calamine(raw)


def _by_calamine(raw: bytes) -> Book:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(raw))

    def rows_of(title: str) -> Iterator[list[Cell]]:
        for row in book.get_sheet_by_name(title).to_python(skip_empty_area=False):
            yield list(map(native_cell, row))

    return book.sheet_names, rows_of


def _ods_cells(content: bytes) -> int:
    """The cells in the sheets' filled areas. A few bytes may repeat a cell until no memory could hold it."""
    total = 0
    for _, sheet in ElementTree.iterparse(io.BytesIO(content)):
        if sheet.tag == f"{_ODS}table":
            line = height = width = 0
            for row in sheet.iter(f"{_ODS}table-row"):
                line, place = line + int(row.get(f"{_ODS}number-rows-repeated", 1)), 0
                for cell in row:
                    place += int(cell.get(f"{_ODS}number-columns-repeated", 1))
                    if len(cell) or any(key.endswith("value-type") for key in cell.attrib):
                        height, width = line, max(width, place)
            total += height * width
            sheet.clear()
    return total


def _by_openpyxl(raw: bytes) -> Book:
    """It alone tells a formula that was never calculated from a blank."""
    from openpyxl import load_workbook

    values, formulas = (
        load_workbook(io.BytesIO(raw), read_only=True, data_only=cached, keep_links=False)
        for cached in (True, False)
    )

    def rows_of(title: str) -> Iterator[list[Cell]]:
        for book in (
            values,
            formulas,
        ):  # some programs write the wrong size for a sheet, which would cut it short
            book[title].reset_dimensions()
        for shown, typed in zip(values[title].iter_rows(), formulas[title].iter_rows(), strict=True):
            yield [
                UNCALCULATED
                if source.data_type == "f" and cell.value is None and cell.data_type == "n"
                else native_cell(cell.value)
                for cell, source in zip(shown, typed, strict=True)
            ]

    return [page.title for page in values.worksheets], rows_of


def _filled(cells: Iterator[list[Cell]], name: str, room: int) -> tuple[list[Row], int]:
    """The rows that hold anything, and how many more cells may be read."""
    rows = []
    for line, row in enumerate(cells, 1):
        if (room := room - len(row)) < 0 or line > _LAST_ROW:
            raise too_many_cells(name)
        if any(cell != "" for cell in row):
            rows.append((line, row))
    return rows, room
