"""A first study for a user's table or Lowestoft files."""

import os
from contextlib import suppress
from pathlib import Path
from textwrap import wrap

import numpy as np
import pandas as pd
import tomli_w

from assess.errors import InputError
from assess.notes import Note
from assess.readers.ages import lowestoft_files
from assess.readers.ages.lowestoft import BIOMASS, read_surveys
from assess.readers.ages.lowestoft_files import SURVEYS
from assess.readers.meaning.ledger import explained
from assess.readers.meaning.roles import Choice, Roles, labels
from assess.readers.series import effort
from assess.readers.series.companions import catch_file_in, companions
from assess.readers.series.indices import cv_column, index_timing
from assess.readers.table.grid import read_bytes
from assess.readers.table.table import read_table
from assess.readers.table.timed_rows import FACTOR, is_timed, open_table, timed
from assess.study.data import Reading
from assess.study.names import bare, listed, words

TO_SETTLE = ("data.sheet", "data.stock", "data.dates")  # a refusal that one of these ends still gets a study


class Draft(str):
    """The text of a study. It is `unsettled` if its comments ask the user something."""

    unsettled = False


class _Question(str):
    """A line of a comment that asks the user something."""


def study_template(source: Path, study_folder: Path) -> Draft:
    """The text of a commented study for a table, JABBA's files or Lowestoft's, to be saved in `study_folder`.

    A column whose role is in doubt is left for the user to name, since a guess could pass unnoticed.
    """
    title, file = _key("title", source.resolve().stem), _relative(source, study_folder)
    if source.is_dir() or lowestoft_files.is_index(source):
        try:
            return Draft(Note("draft.at_age", title=title, **_at_age(source, file)))
        except InputError:
            if (catch_file := catch_file_in(source)) is None:
                raise
            source, file = catch_file, _relative(catch_file, study_folder)
    lines, last, catch, timing = [_key("file", file)], 2020, 100.0, ""
    within = None
    with suppress(InputError):  # the yearly reader reports any fault
        within = open_table(source, Reading(), None)
    within = within if within and is_timed(within) else None
    try:
        table = (rows := timed(within)).table if within else read_table(source)
    except InputError as error:
        if not any(problem.key in TO_SETTLE for problem in error.problems):
            raise
        lines += [*map(_Question, _comment(Note("draft.settle_first", problems=str(error))))]
    else:
        roles = Roles(table)
        beside = companions(source)
        apart = bool(beside["index_file"]) and not (within or roles.of_kind("index", "effort"))
        catches = roles.catch(set(), alone=apart)
        chosen = [] if catches.doubtful else catches.columns
        lines += _role("catch", catches, Note("draft.catch"))
        series, more = ({}, []) if apart else _abundance(roles, chosen, continuous=bool(within))
        if within:
            years = np.nan_to_num(rows.start).astype(int)
            taken = (
                pd.DataFrame({c: table.numbers(c) for c in chosen}, years)
                .sum(axis=1, min_count=1)
                .dropna()
                .groupby(level=0)
                .sum()
            )
        else:
            taken = table.by_year(chosen, gaps=True).sum(axis=1, min_count=1).dropna()
            table.by_year(series.values(), gaps=True)
            timing, years = index_timing(table, series), np.array(list(table.positions()))
        if apart:
            more, timing = _indices_apart(beside, study_folder)
        for column in (
            [*series.values(), *(c for c in table.columns if bare(c).endswith(FACTOR))] if within else []
        ):
            table.numbers(column)
        lines += more + _errors(roles, series) + _unused(roles)
        last = int(max(taken.index, default=max(years, default=last)))
        catch = float(taken[taken != 0].iloc[-1]) if taken.any() else catch
    text = Note(
        "draft.production",
        title=title,
        data="\n".join(lines),
        model=Note("draft.continuous")
        if within
        else Note("draft.yearly") + (Note("draft.timing", line=timing) if timing else ""),
        last=last,
        recent=last - 4,
        first=last + 1,
        horizon=last + 15,
        quotas=[float(f"{part * catch:.2g}") for part in (0, 0.5, 1, 1.5)],
    )
    draft = Draft(text)
    draft.unsettled = any(isinstance(line, _Question) for line in lines)
    return draft


def _relative(path: Path, study_folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), study_folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()


def _indices_apart(beside: dict[str, list[Path]], study_folder: Path) -> tuple[list[str], str]:
    """The lines that take the indices and their errors from files of their own, and any line of timing."""
    lines = []
    for key, paths in beside.items():
        named = [_key(key, _relative(path, study_folder)) for path in paths]
        if len(paths) > 1:
            lines += _question(Note("draft.several_files", name=key))
            lines += [f"# {line}" for line in named]
            if key == "index_file":
                return lines, ""
        elif paths:
            held = Note("draft.holds_indices") if key == "index_file" else Note("draft.holds_errors")
            lines += [*_comment(held), *named]
    try:
        table = read_table(beside["index_file"][0])
    except InputError as error:
        return [*lines, *_question(str(error))], ""
    choice = Roles(table).indices(set(), alone=True)
    series = labels(choice.columns * (not choice.doubtful))
    table.by_year(series.values(), gaps=True)
    return lines + _role("index", choice, Note("draft.indices")) * bool(choice.columns), index_timing(
        table, series
    )


def _role(key: str, choice: Choice, meaning: Note) -> list[str]:
    line = f"{key} = {listed(labels(choice.columns[:100]) or ['NAME'] * choice.doubtful)}"
    if choice.doubtful:
        question = Note("draft.doubtful_role", meaning=meaning, reason=choice.reason)
        return [*_question(question), f"# {line}"]
    return [*_comment(Note("draft.role", meaning=meaning, reason=choice.reason)), line]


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
    said = _question(Note("draft.pair_effort"))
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
            lines += _comment(Note("draft.cv", cv=cv, column=column))
        elif errors:
            offers[name] = errors[0]
    if offers:
        pairs = ", ".join(
            f"{listed([name])[1:-1]} = {listed([column])[1:-1]}" for name, column in offers.items()
        )
        lines += _comment(Note("draft.errors"))
        lines.append(f"# index_se = {{ {pairs} }}")
    return lines


def _unused(roles: Roles) -> list[str]:
    reasons, unread = explained(roles), set(roles.table.unused())
    lines = [
        line
        for column, reason in list(reasons.items())[:50]
        for line in _comment(Note("draft.not_used", column=roles.shown(column), reason=reason))
    ]
    if rest := [column for column in roles.numeric if column in unread and column not in reasons]:
        lines += _question(Note("draft.no_role", columns=roles.all_shown(rest)))
    return [*lines, Note("draft.ignore")]


def _at_age(source: Path, file: str) -> dict[str, str]:
    files, notes = lowestoft_files.find_files(source, file)
    catch = lowestoft_files.read_file(files["catch_numbers"], files["catch_numbers"].name).frame
    held = [Note("draft.holds", file=path.name, quantity=quantity) for quantity, path in files.items()]
    lines = [line for text in (*held, *notes) for line in _comment(text)]
    surveys: list[str] = []
    if path := files.get(SURVEYS):
        for survey in read_surveys(read_bytes(path, path.name), path.name)[0]:
            name, oldest = listed([survey.name])[1:-1], survey.frame.columns[-1]
            if oldest == BIOMASS:
                surveys += _comment(Note("draft.biomass_index"))
                surveys.append(f'# surveys.{name}.measures = "exploitable-biomass"')
            elif oldest < catch.columns[-1] and not survey.plus_group:
                surveys.append(Note("draft.plus_group", name=name, age=oldest))
    return {
        "data": "\n".join([_key("lowestoft", file), *lines, *surveys]),
        "ages": str([int(catch.columns[0]), int(catch.columns[-1])]),
        "horizon": str(catch.index[-1] + 15),
    }


def _key(name: str, text: str) -> str:
    return tomli_w.dumps({name: text}).strip()


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in wrap("".join(c if c.isprintable() else " " for c in text), 100)]


def _question(text: str) -> list[str]:
    return [_Question(line) for line in _comment(Note("draft.question", question=text))]
