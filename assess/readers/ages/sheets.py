"""A workbook's tables by year and age, and which of them may be catches that nothing reads."""

from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from assess.errors import InputError
from assess.notes import Note
from assess.readers.ages.sources import Sources, by_age
from assess.readers.table.table import read_table, rival_sheets
from assess.study.data import Reading
from assess.study.names import matches


def tables_at_age(path: Path, besides: Collection[str] = ()) -> dict[str | None, pd.DataFrame]:
    """By sheet, less those `besides`. A file's only table is under None."""
    sheets: list[str | None] = [None]
    try:
        read_table(path)
    except InputError as error:
        sheets = [x for x in rival_sheets(error) if not any(matches(name, [x]) for name in besides)]
    tables = {}
    for sheet in sheets:
        with suppress(InputError):
            tables[sheet] = by_age(read_table(path, Reading(sheet=sheet))).frame
    return tables


def could_be_catch(frame: pd.DataFrame) -> bool:
    """Weights rise with age, and maturity and mortality are small. Numbers caught are neither."""
    rises = (frame.mean().dropna().diff().dropna() >= 0).mean() > 0.8
    return bool(not rises and np.nanmax(frame.to_numpy(), initial=0) > 5)


def note_unread_sheets(sources: Sources) -> None:
    """Point out the sheets beside a catch at age that look like one more, such as a fleet's or discards."""
    catch = sources.tables["catch_numbers"].frame
    named = [sources.data.catch_numbers, *(fleet.catch_numbers for fleet in sources.study.fleets.values())]
    for file, read in sources.sheets.items():
        if not any(file in (name, name.rpartition("#")[0]) for name in named if name):
            continue
        unread = [
            sheet
            for sheet, frame in tables_at_age(sources.study.folder / file, read).items()
            if sheet
            and frame.columns.equals(catch.columns)
            and could_be_catch(frame)
            and not frame.equals(catch)
        ]
        if unread:
            sources.assumptions.append(Note("ages.unread_sheets", key="fleets", file=file, sheets=unread))
