"""A first study for a table of catches and indices."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from assess.errors import InputError
from assess.notes import Note
from assess.readers.meaning.ledger import explained
from assess.readers.meaning.roles import Choice, Roles, labels
from assess.readers.series import effort
from assess.readers.series.companions import companions
from assess.readers.series.indices import cv_column, index_timing
from assess.readers.table.table import Table, read_table
from assess.readers.table.timed_rows import FACTOR, Timed, is_timed, open_table, timed
from assess.study.data import Reading
from assess.study.names import bare, listed, words
from assess.workflow.drafts.text import Draft, Question, comment, key_line, question, relative

TO_SETTLE = ("data.sheet", "data.stock", "data.dates")  # a refusal that one of these ends still gets a study


def draft(title: str, source: Path, study_folder: Path) -> Draft:
    """A production study for a table of catches and indices, or for JABBA's files."""
    lines, within = [key_line("file", relative(source, study_folder))], _if_timed(source)
    continuous = bool(within)
    last, catch, timing = 2020, 100.0, ""
    try:
        rows = timed(within) if within else None
        table = rows.table if rows else read_table(source)
    except InputError as error:
        if not any(problem.key in TO_SETTLE for problem in error.problems):
            raise
        lines += [*map(Question, comment(Note("draft.settle_first", problems=str(error))))]
    else:
        roles, beside = Roles(table), companions(source)
        apart = bool(beside["index_file"]) and not roles.of_kind("index", "effort")
        catches = roles.catch(set(), alone=apart)
        chosen = [] if catches.doubtful else catches.columns
        series, more = ({}, []) if apart else _abundance(roles, chosen, continuous=bool(within))
        taken = _timed_catch(rows, chosen, series) if rows else _yearly_catch(table, chosen, series)
        timing = "" if rows else index_timing(table, series)
        if apart:
            more, timing = _indices_apart(beside, study_folder)
            continuous |= any(map(_if_timed, beside["index_file"]))
        lines += _role("catch", catches, Note("draft.catch")) + more + _errors(roles, series) + _unused(roles)
        last = int(max(taken.dropna().index, default=max(taken.index, default=last)))
        catch = float(taken[taken > 0].iloc[-1]) if (taken > 0).any() else catch
    model = Note("draft.yearly") + (Note("draft.timing", line=timing) if timing else "")
    text = Note(
        "draft.production",
        title=title,
        data="\n".join(lines),
        model=Note("draft.continuous") if continuous else model,
        last=last,
        recent=last - 4,
        first=last + 1,
        horizon=last + 15,
        quotas=[float(f"{part * catch:.2g}") for part in (0, 0.5, 1, 1.5)],
    )
    return Draft.of(text, lines)


def _if_timed(source: Path) -> Table | None:
    """The file's table, if it has times within the year."""
    with suppress(InputError):  # the yearly reader reports any fault
        return table if is_timed(table := open_table(source, Reading(), None)) else None
    return None


def _yearly_catch(table: Table, catches: list[str], series: dict[str, str]) -> pd.Series:
    """The catch of each year of the table. The indices are read too, so that they count as used."""
    table.by_year(series.values(), gaps=True)
    return table.by_year(catches, gaps=True).sum(axis=1, min_count=1)


def _timed_catch(rows: Timed, catches: list[str], series: dict[str, str]) -> pd.Series:
    """The same, for a table with times within the year."""
    table, years = rows.table, np.nan_to_num(rows.start).astype(int)
    for column in (*series.values(), *(name for name in table.columns if bare(name).endswith(FACTOR))):
        table.numbers(column)
    caught = pd.DataFrame({column: table.numbers(column) for column in catches}, years)
    return caught.sum(axis=1, min_count=1).groupby(level=0).sum(min_count=1)


def _indices_apart(beside: dict[str, list[Path]], study_folder: Path) -> tuple[list[str], str]:
    """The lines that take the indices and their errors from files of their own, and any line of timing."""
    lines = []
    for key, paths in beside.items():
        named = [key_line(key, relative(path, study_folder)) for path in paths]
        if len(paths) > 1:
            lines += question(Note("draft.several_files", name=key))
            lines += [f"# {line}" for line in named]
            if key == "index_file":
                return lines, ""
        elif paths:
            held = Note("draft.holds_indices") if key == "index_file" else Note("draft.holds_errors")
            lines += [*comment(held), *named]
    try:
        within = _if_timed(beside["index_file"][0])
        table = timed(within).table if within else read_table(beside["index_file"][0])
    except InputError as error:
        return [*lines, *question(str(error))], ""
    choice = Roles(table).indices(set(), alone=True)
    series = labels(choice.columns * (not choice.doubtful))
    lines += _role("index", choice, Note("draft.indices")) * bool(choice.columns)
    if within:
        return lines, ""
    table.by_year(series.values(), gaps=True)
    return lines, index_timing(table, series)


def _role(key: str, choice: Choice, meaning: Note) -> list[str]:
    line = f"{key} = {listed(labels(choice.columns[:100]) or ['NAME'] * choice.doubtful)}"
    if choice.doubtful:
        asked = Note("draft.doubtful_role", meaning=meaning, reason=choice.reason)
        return [*question(asked), f"# {line}"]
    return [*comment(Note("draft.role", meaning=meaning, reason=choice.reason)), line]


def _abundance(roles: Roles, catches: list[str], *, continuous: bool) -> tuple[dict[str, str], list[str]]:
    """The indices by name, and the lines that give them or the effort."""
    choice, spent = roles.indices(set(catches), alone=False), roles.of_kind("effort")
    if choice.columns or choice.doubtful:
        return labels(choice.columns * (not choice.doubtful)), _role("index", choice, Note("draft.indices"))
    if not spent:
        if not set(roles.of_kind("unknown", "index", "rate")) - set(catches):
            return {}, _role("index", Choice([], Note("columns.no_index_in_table")), Note("draft.indices"))
        reason = Note("columns.no_index_headed")
        return {}, _role("index", Choice([], reason, doubtful=True), Note("draft.indices"))
    if continuous and len(spent) == 1:
        roles.table.numbers(*spent)
        return {}, _role("effort", Choice(spent, Note("columns.effort_measures_F")), Note("draft.effort"))
    if effort.pair(spent, catches, roles.of_kind("catch")):
        reason = Note("columns.effort_gives_cpue")
        roles.table.by_year(spent, gaps=True)
        return {}, _role("effort", Choice(spent, reason), Note("draft.effort"))
    said = question(Note("draft.pair_effort"))
    return {}, [*said, f"# effort = {{ {listed(spent[:1])[1:-1]} = " + '["ITS CATCH"] }']


def _errors(roles: Roles, series: dict[str, str]) -> list[str]:
    """A CV is used as it is. The scale of any other error is for the user to confirm."""
    lines, offers = [], {}
    for name, column in series.items():
        errors = [
            c for c in roles.of_kind("error") if len(series) == 1 or set(words(column)) <= set(words(c))
        ]
        if cv := cv_column(roles.table, column, lone=len(series) == 1):
            roles.table.numbers(cv)
            lines += comment(Note("draft.cv", cv=cv, column=column))
        elif errors:
            offers[name] = errors[0]
    if offers:
        pairs = ", ".join(
            f"{listed([name])[1:-1]} = {listed([column])[1:-1]}" for name, column in offers.items()
        )
        lines += comment(Note("draft.errors"))
        lines.append(f"# index_se = {{ {pairs} }}")
    return lines


def _unused(roles: Roles) -> list[str]:
    reasons, unread = explained(roles), set(roles.table.unused())
    lines = [
        line
        for column, reason in list(reasons.items())[:50]
        for line in comment(Note("draft.not_used", column=roles.shown(column), reason=reason))
    ]
    if rest := [column for column in roles.numeric if column in unread and column not in reasons]:
        lines += question(Note("draft.no_role", columns=roles.all_shown(rest)))
    return [*lines, Note("draft.ignore")]
