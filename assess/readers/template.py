"""A first study for a user's table or Lowestoft files."""

import os
from contextlib import suppress
from pathlib import Path
from textwrap import wrap

import numpy as np
import pandas as pd
import tomli_w

from assess.errors import InputError
from assess.notes import Note, quote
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

TEMPLATE = """\
# `assess check` shows how this study is read, and `assess run` fits it. A line that starts with # is off.
{title}

[data]
{data}
# other_catch = ["recreational"]   # taken from the stock, but not set by managers
# blank_catch = "zero"             # or "interpolate" or "drop"; otherwise a blank catch is an error
# missing = [-999]                 # values that stand for none
# unit = "t"
# sheet = "Sheet1"
# decimal = ","                    # where 1,234 could be read two ways
# season = "start"                 # 1998/99 counts as 1998; "end" makes it 1999

[model]
{model}
# Each has a default. Write what you know, as a range, a PyMC distribution or a fixed number.
[priors]
# r = {{ range = [0.1, 0.6], probability = 0.9 }}
# initial_depletion = {{ dist = "LogNormal", median = 0.9, sigma = 0.25 }}   # B/K in the first year
# depletion.{last} = {{ range = [0.2, 0.6], probability = 0.9 }}   # needed if there is no index

# Catch that is missing from the records: constant within a period, linear between, flat beyond.
[unreported]
# recent = {{ years = [{recent}, {last}], multiple = {{ range = [0.05, 0.3] }} }}   # times the reported catch

[advice]
# basis = "percentile"   # of the headline catch; or "green" or "limit"

[projection]
# interim_catch = {quotas[2]}   # if the catch of {first} is already decided, the advice is for the year after
# to = {horizon}
# catch = {quotas}   # constant catches to compare

# A price adds net present value to the decision table.
[economics]
# price = 1000
# cost_per_tonne = 600
# illustrative = true
"""

YEARLY = """\
preset = "empirical"               # priors learnt from assessed stocks, and intervals that held on them
# type = "fox"                     # or "schaefer", in place of the preset's Pella-Tomlinson curve
"""
CONTINUOUS = """\
time = "continuous"                # since the table has times within the year
type = "schaefer"                  # or "fox" or "pella-tomlinson"
# preset = "spict"                 # SPiCT's priors and reference points
"""

AT_AGE = """\
# `assess check` shows how this study is read, and `assess run` fits it. A line that starts with # is off.
{title}

[data]
{data}
# ages = {ages}   # younger fish are left out, and older ones join the plus group

[model]
type = "catch-at-age"              # or "vpa", with no preset
preset = "sam"                     # errors in survival, and errors that are correlated across ages
# fbar_ages = {ages}   # the ages over which F is averaged; by default, those most caught

[projection]
# to = {horizon}
"""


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
            return Draft(AT_AGE.format(title=title, **_at_age(source, file)))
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
        lines += [*map(_Question, _comment(f"To settle first: {error}"))]
    else:
        roles = Roles(table)
        beside = companions(source)
        apart = bool(beside["index_file"]) and not (within or roles.of_kind("index", "effort"))
        catches = roles.catch(set(), alone=apart)
        chosen = [] if catches.doubtful else catches.columns
        lines += _role("catch", catches, "The catch that managers set")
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
    text = TEMPLATE.format(
        title=title,
        data="\n".join(lines),
        model=CONTINUOUS if within else YEARLY + f"{timing}   # from the times in the table\n" * bool(timing),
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
            lines += _question(f"Several files could be the {key}. Switch one on.")
            lines += [f"# {line}" for line in named]
            if key == "index_file":
                return lines, ""
        elif paths:
            held = "indices" if key == "index_file" else "indices' CVs, or standard errors on the log scale"
            lines += [*_comment(f"By its name, this file holds the {held}."), *named]
    try:
        table = read_table(beside["index_file"][0])
    except InputError as error:
        return [*lines, *_question(str(error))], ""
    choice = Roles(table).indices(set(), alone=True)
    series = labels(choice.columns * (not choice.doubtful))
    table.by_year(series.values(), gaps=True)
    return lines + _role("index", choice, "Abundance indices") * bool(choice.columns), index_timing(
        table, series
    )


def _role(key: str, choice: Choice, meaning: str) -> list[str]:
    line = f"{key} = {listed(labels(choice.columns[:100]) or ['NAME'] * choice.doubtful)}"
    if choice.doubtful:
        question = f"{meaning}: {choice.reason}. Correct the next line and switch it on."
        return [*_question(question), f"# {line}"]
    return [*_comment(f"{meaning}: {choice.reason}."), line]


def _abundance(roles: Roles, catches: list[str], *, continuous: bool) -> tuple[dict[str, str], list[str]]:
    """The indices by name, and the lines that give them or the effort."""
    choice, spent = roles.indices(set(catches), alone=False), roles.of_kind("effort")
    if choice.columns or choice.doubtful:
        return labels(choice.columns * (not choice.doubtful)), _role("index", choice, "Abundance indices")
    if not spent:
        if not set(roles.of_kind("unknown", "index", "rate")) - set(catches):
            return {}, _role("index", Choice([], Note("columns.no_index_in_table")), "Abundance indices")
        reason = Note("columns.no_index_headed")
        return {}, _role("index", Choice([], reason, doubtful=True), "Abundance indices")
    if continuous and len(spent) == 1:
        roles.table.numbers(*spent)
        return {}, _role("effort", Choice(spent, Note("columns.effort_measures_F")), "Effort")
    if effort.pair(spent, catches, roles.of_kind("catch")):
        reason = Note("columns.effort_gives_cpue")
        roles.table.by_year(spent, gaps=True)
        return {}, _role("effort", Choice(spent, reason), "Effort")
    said = _question("Catch over effort gives an index. Say which catch each effort took.")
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
            lines += _comment(f"{quote(cv)} is taken as the CV of {quote(column)}.")
        elif errors:
            offers[name] = errors[0]
    if offers:
        pairs = ", ".join(
            f"{listed([name])[1:-1]} = {listed([column])[1:-1]}" for name, column in offers.items()
        )
        lines += _comment(
            "Switch on the next line if those errors are CVs, or standard errors on the log scale. An error "
            "in the index's own units must first be divided by the index."
        )
        lines.append(f"# index_se = {{ {pairs} }}")
    return lines


def _unused(roles: Roles) -> list[str]:
    reasons, unread = explained(roles), set(roles.table.unused())
    lines = [
        line
        for column, reason in list(reasons.items())[:50]
        for line in _comment(f"Not used: {roles.shown(column)} ({reason}).")
    ]
    if rest := [column for column in roles.numeric if column in unread and column not in reasons]:
        lines += _question(f"Give each of these a role, or list it under ignore: {roles.all_shown(rest)}.")
    return [*lines, "ignore = []                        # columns of figures that the study does not need"]


def _at_age(source: Path, file: str) -> dict[str, str]:
    files, notes = lowestoft_files.find_files(source, file)
    catch = lowestoft_files.read_file(files["catch_numbers"], files["catch_numbers"].name).frame
    lines = [f"{path.name} holds the {quantity.replace('_', ' ')}." for quantity, path in files.items()]
    lines = [line for text in (*lines, *notes) for line in _comment(text)]
    surveys: list[str] = []
    if path := files.get(SURVEYS):
        for survey in read_surveys(read_bytes(path, path.name), path.name)[0]:
            name, oldest = listed([survey.name])[1:-1], survey.frame.columns[-1]
            if oldest == BIOMASS:
                surveys += _comment(
                    'This index is taken as spawning biomass. It could be "total-biomass" too.'
                )
                surveys.append(f'# surveys.{name}.measures = "exploitable-biomass"')
            elif oldest < catch.columns[-1] and not survey.plus_group:
                surveys.append(
                    f"# surveys.{name}.plus_group = true   # if its age {oldest} holds the older fish too"
                )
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
    return [_Question(line) for line in _comment(f"TO SETTLE. {text}")]
