"""A first study for a table of single records of fishing."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from assess.errors import InputError
from assess.logbooks.design import Design
from assess.logbooks.selection import FEWEST_YEARS, select
from assess.notes import Note
from assess.readers.logbook import hints, read_logbook, times
from assess.readers.logbook.opening import open_rows
from assess.readers.logbook.roles import Roles, is_rate
from assess.readers.logbook.rows import Rows, combined
from assess.readers.table.cells import is_word
from assess.readers.table.reshape import VALUE, stock_columns
from assess.readers.table.timed_rows import DURATION
from assess.study.logbooks import Logbook
from assess.study.names import SERIES, bare, listed
from assess.workflow.drafts.text import Draft, comment, key_line, question, relative

NAME = "records"
FEWEST_EACH_YEAR = 2
ANY = Logbook(file="", catch="")  # the keys, before any is known


def draft(title: str, source: Path, study_folder: Path) -> Draft | None:
    """A study with one logbook, or None if the table is one of series."""
    keys: dict[str, Any] = {"file": relative(source, study_folder)}
    if (rows := _records(source)) is None:
        return None
    columns = times.time_columns(rows, ANY)
    roles, lines = Roles.of(rows, [*columns.read, *columns.others]), [key_line("file", keys["file"])]
    if not _are_records(rows, columns, roles):
        return None
    lines += _amounts(rows, roles, keys)
    keys |= {"family": "delta-lognormal", "factors": roles.factors, "random": roles.random}
    months = (columns.month or ("month" if columns.date else None)) if _months_differ(rows, columns) else None
    problems = (
        _with_terms(keys, [*roles.unknown, *filter(None, [months])], study_folder) if "catch" in keys else []
    )
    lines.append(Note("draft.family"))
    lines += comment(Note("draft.terms"))
    lines += [f"{key} = {listed(keys[key])}" for key in ("factors", "random")]
    lines += [line for problem in problems for line in question(problem)]
    return Draft.of(Note("draft.logbook", title=title, name=NAME, keys="\n".join(lines)), lines)


def _months_differ(rows: Rows, columns: times.TimeColumns) -> bool:
    if columns.month or not columns.date:
        return bool(columns.month and len(rows.columns[columns.month].cells) > 1)
    dated = times.rough_times(rows, replace(columns, year=None), ANY)
    return len(np.unique(np.floor(dated[np.isfinite(dated)] % 1 * 12 + 1e-6))) > 1


def _records(source: Path) -> Rows | None:
    """The table's rows. Of several sheets the first will do, and the study then asks which to read."""
    keys = Logbook(file=source.name, catch="")
    for _ in range(2):
        try:
            return open_rows(keys, source.parent)
        except InputError as error:
            keys = keys.model_copy(update={"sheets": error.problems[0].values.get("example", [1])[:1]})
    return None


def _are_records(rows: Rows, columns: times.TimeColumns, roles: Roles) -> bool:
    """Series have one row for each time, or for each time and series. Records come as they were fished."""
    years = np.floor(times.rough_times(rows, columns, ANY))
    count = len(np.unique(years[np.isfinite(years)]))
    if len(rows) < FEWEST_EACH_YEAR * max(count, FEWEST_YEARS):
        return False
    parts = [
        name for name in rows.columns if hints.suggests(name, "time") or bare(name) in ("season", "seas")
    ]
    when = combined(*(rows.columns[name].codes for name in {*columns.read, *parts, rows.table.key}))
    if any(
        hints.suggests(name, "identity", "haul")
        and len(x.cells) > 1
        and name not in (*roles.efforts, *roles.catches)
        for name, x in rows.columns.items()
    ):
        return True
    if not columns.date and any(_counts_parts(years, x.codes) for x in rows.columns.values()):
        return False
    long = [name for name in rows.columns if bare(name) in (*SERIES, *VALUE)] + stock_columns(
        rows.table.layout
    )
    if not (columns.date or roles.efforts):  # yearly totals by zone or species
        long += [name for name, column in rows.columns.items() if any(map(is_word, column.cells[:20]))]
    if any(bare(name) in VALUE and name not in columns.read for name in long) and not roles.efforts:
        return False
    if combined(when, *(rows.columns[name].codes for name in long)).max() + 1 < 0.8 * len(rows):
        return True
    # Days of fishing fall unevenly, and periods of catch do not.
    return bool(columns.date and not columns.others and _is_uneven(rows, columns))


def _counts_parts(years: np.ndarray, codes: np.ndarray) -> bool:
    """Whether a column runs once through the halves, quarters or months of each year."""
    parts = len(np.unique(codes))
    year = pd.factorize(pd.Series(years).ffill())[0] + 1
    return (
        parts in (2, 4, 12) and len(np.unique(combined(year, codes))) == len(codes) > 0.8 * parts * year.max()
    )


def _is_uneven(rows: Rows, columns: times.TimeColumns) -> bool:
    days = np.unique(times.rough_times(rows, replace(columns, year=None), ANY))
    steps = np.diff(days[np.isfinite(days)])
    regular = len(steps) < 20 or (np.abs(steps / np.median(steps) - 1) < 0.15).mean() > 0.4
    return (
        not regular
        and not any(bare(name) in DURATION for name in rows.columns)
        and bool(np.median(steps) < 0.07)
    )


def _amounts(rows: Rows, roles: Roles, keys: dict[str, Any]) -> list[str]:
    """The lines of the catch and the effort. Those that are not in doubt join `keys`."""
    lines: list[str] = []
    guesses = iter(roles.measures)
    for key, headed in {"catch": roles.catches, "effort": roles.efforts}.items():
        if key == "effort" and is_rate(keys.get("catch", "")):
            lines += comment(Note("draft.is_a_rate"))
        elif len(headed) == 1 or (headed and key == "effort"):  # any measure of effort gives an index
            keys[key] = headed[0]
            lines += question(Note("draft.which_effort", columns=headed)) if len(headed) > 1 else []
            lines.append(key_line(key, headed[0]))
        elif (guess := next(iter(headed), None) or next(guesses, None)) or key == "catch":
            lines += question(
                Note("draft.which_column", name=key, columns=headed or roles.measures or ["NAME"])
            )
            needed = key == "catch" or "catch" not in keys or _rise_together(rows, keys["catch"], guess or "")
            lines.append(
                key_line(key, "?") if needed else f"# {key_line(key, guess or '')}"
            )  # "?" is refused
        else:
            lines += comment(Note("draft.no_effort"))
    return lines


def _rise_together(rows: Rows, catch: str, other: str) -> bool:
    """Whether the catch rises with another column, as it does with effort."""
    ranks = pd.DataFrame({name: rows.figures(name) for name in (catch, other)}).rank()
    return bool(ranks.corr().iloc[0, 1] > 0.15)


def _with_terms(keys: dict[str, Any], more: list[str], folder: Path) -> list[Note]:
    """Add to `keys` those further factors that hide no doubt, and take out any term that cannot be fitted.

    Returns the problems that remain.
    """
    doubted = {problem.values.get("column") for problem in _problems(keys, folder)}
    keys["factors"] = [*keys["factors"], *(name for name in more if name not in doubted)]
    while True:
        problems = _problems(keys, folder)
        unfit = {problem.values.get("term") for problem in problems} & {*keys["factors"], *keys["random"]}
        if not unfit:
            return problems
        keys |= {key: [name for name in keys[key] if name not in unfit] for key in ("factors", "random")}


def _problems(written: dict[str, Any], folder: Path) -> list[Note]:
    keys = Logbook.model_validate(written)
    try:
        Design.of(keys, select(NAME, keys, read_logbook(NAME, keys, folder)))
    except InputError as error:
        return list(error.problems[:5])
    return []
