"""What a logbook's unused columns may show: that its catches are of several species, or in several units."""

from collections.abc import Callable
from math import log

import numpy as np

from assess.notes import Note
from assess.readers.logbook import hints
from assess.readers.logbook.amounts import unit_sizes
from assess.readers.logbook.rows import Rows, coded
from assess.readers.logbook.splits import Rates, Split
from assess.readers.table import cells
from assess.stock.operating import Array

UNLIKE_SHARE, UNLIKE_GAP = 0.6, log(4)  # of the variance, and in the rates, past which catches hardly overlap
STEP = log(1.8)
NOTABLE_SHIFT = log(1.25)


def examples(rows: Rows, column: str) -> dict[str, object]:
    """The values of a note that points to two rows which differ in a column, with a value if that is safe."""
    distinct = rows.columns[column]
    filled = [place for place, cell in enumerate(distinct.cells) if not cells.is_missing(cell)]
    usual = distinct.cells[max(filled, key=np.bincount(distinct.codes).__getitem__)]
    named = hints.suggests(column, "species")
    return {
        "column": column,
        "rows": rows.lines[distinct.first_rows[filled[:2]]],
        "value": cells.label(usual) if named else "NAME",
    }


def varies(rows: Rows, column: str) -> bool:
    """Whether a column has two values that are not blank, and differ in more than capitals."""
    typed = rows.columns[column].cells[:1000]
    return len({cells.label(cell).casefold() for cell in typed if not cells.is_missing(cell)}) > 1


def in_one_unit(
    rows: Rows,
    spare: list[str],
    columns: dict[str, str],
    amounts: dict[str, Array],
    sample: Callable[[], Rates],
) -> list[str]:
    """Convert the `amounts` of catch and effort where a column of units certainly applies, or else refuse.

    It is certain if rates in the same year differ by just the units' ratio. Returns the columns of units.
    """
    of_units = []
    for name in spare:
        role, sizes = unit_sizes(rows.columns[name]) or ("", np.ones(1))
        if not (role in columns or (hints.heads_units(name) and not role)):
            continue
        of_units.append(name)
        if not varies(rows, name) or (role and np.nanmin(sizes) == np.nanmax(sizes)):
            continue
        rates = sample()
        split, ratio = rates.by(coded(sizes)) if role else Split(), log(np.nanmax(sizes) / np.nanmin(sizes))
        sign = 1 if role == "catch" else -1
        telling = role and np.isfinite(sizes).all() and split.error < ratio / 5
        if telling and rates.plus(sign * np.log(sizes)).by(coded(sizes)).gap < 3 * split.error:
            amounts[role] = amounts[role] * sizes
            rows.table.say("logbook.in_one_unit", key="units", column=columns[role], units=name)
            continue
        rows.table.complain(
            "logbook.mixed_units",
            key="units",
            amounts=columns.get(role, columns["catch"]),
            ignore=_ignoring(rows, name),
            **examples(rows, name),
        )
    return of_units


def _ignoring(rows: Rows, column: str) -> list[str]:
    return [*(rows.table.options.ignore or []), column]


def refuse_species(rows: Rows, column: str, haul: list[str] | None = None) -> None:
    """Record that the rows may be of several species. `haul` names the columns of hauls, if they repeat."""
    both = Note("logbook.with_haul", haul=haul) if haul else None
    rows.table.complain(
        "logbook.mixed_catches",
        key="species",
        both=both,
        haul=haul,
        ignore=_ignoring(rows, column),
        **examples(rows, column),
    )


def judge_splits(rows: Rows, spare: list[str], rates: Rates) -> None:
    """Refuse a column whose levels' catches are nothing alike, and warn of any that moves the index."""
    moving: dict[str, float] = {}
    for name in spare:
        if hints.suggests(name, "species") and varies(rows, name):
            refuse_species(rows, name)
            continue
        split = rates.by(rows.columns[name].codes) if len(rows.columns[name].cells) <= 50 else Split()
        # A count of boxes follows the catch, and a vessel or an area is an ordinary term that was left out.
        counted = len(rows.columns[name].cells) > 4 and all(
            map(cells.is_number, rows.columns[name].cells[:5])
        )
        ordinary = hints.suggests(name, "identity", "time", "setting", "haul")
        unlike = split.step > STEP or (split.share > UNLIKE_SHARE and split.gap > UNLIKE_GAP)
        if unlike and not (ordinary or counted):
            rows.table.complain(
                "logbook.unlike_catches",
                key="species",
                ratio=np.exp(max(split.step, split.gap)),
                ignore=_ignoring(rows, name),
                **examples(rows, name),
            )
        elif split.shift > NOTABLE_SHIFT and split.gap > 4 * split.error and (ordinary or not counted):
            moving[name] = split.shift
        elif (shift := rates.along(rows.figures(name))) > NOTABLE_SHIFT:
            moving[name] = shift
    if moving:
        rows.table.say(
            "logbook.unused_terms", key="factors", columns=list(moving), change=np.expm1(max(moving.values()))
        )
