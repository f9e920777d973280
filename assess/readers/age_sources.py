"""The files of an age-structured study, each as a table by year and age."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from hashlib import sha256

import pandas as pd

from assess import limits
from assess.errors import InputError, suggest
from assess.readers import lowestoft
from assess.readers.cells import is_number
from assess.readers.grid import read_bytes
from assess.readers.lowestoft import AgeTable, SurveyTable
from assess.readers.table import Table, read_table
from assess.study.names import TOTAL, bare, quote, spans
from assess.study.schema import Study, StudyData

TABLES = ("catch_numbers", "catch_weights", "stock_weights", "maturity", "natural_mortality")
SSB = -1  # the age of an index of spawning biomass
PLUS_GROUP = ("plus_gp", "plus_group", "plusgroup", "plusgp")
_AGE = re.compile(r"(?:x|a|age|edad|alter)?_?([0-9]{1,3})(_plus|_gp)?")


@dataclass
class Sources:
    """The tables and surveys read so far, with their checksums and what was assumed in reading them.

    Problems gather until `check`, so that the user sees them all at once.
    """

    study: Study
    data: StudyData
    tables: dict[str, AgeTable] = field(default_factory=dict)
    surveys: dict[str, SurveyTable] = field(default_factory=dict)
    checksums: dict[str, str] = field(default_factory=dict)
    assumptions: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Add the problems of any InputError in the block to `problems`, and carry on after it."""
        try:
            yield
        except InputError as error:
            self.problems += error.problems

    def check(self) -> None:
        """Raise InputError with every problem gathered so far, if there is any."""
        if self.problems:
            raise InputError(*dict.fromkeys(self.problems))

    def table(self, file: str, sheet: str | None) -> Table:
        """Read a table by year from a file named in the study, and record its checksum."""
        table = read_table(self.study.folder / file, self.data.model_copy(update={"sheet": sheet}), name=file)
        self.checksums[file] = table.checksum
        return table


def read_sources(study: Study) -> Sources:
    """Read every Lowestoft file, table at age and survey of the study, each on its own years and ages.

    Raises InputError with all the problems found.
    """
    data = study.data
    if data is None or not (data.lowestoft or data.catch_numbers or study.frame is not None):
        raise InputError(
            f'{study.source}: data: has no catch at age. Write lowestoft = "FOLDER" or '
            'catch_numbers = "TABLE".'
        )
    sources = Sources(study, data)
    with sources.gathering():
        _read_lowestoft(sources)
    _read_tables(sources)
    _read_surveys(sources)
    sources.check()
    return sources


def _read_lowestoft(sources: Sources) -> None:
    if (place := sources.data.lowestoft) is None:
        return
    root = sources.study.folder / place
    for quantity, path in lowestoft.find_files(root, place).items():
        if quantity in TABLES and getattr(sources.data, quantity):
            continue
        folder = place.rstrip("/") if path.parent == root else place.rpartition("/")[0]
        name = f"{folder}/{path.name}" if folder else path.name
        with sources.gathering():
            raw = read_bytes(path, name)
            sources.checksums[name] = sha256(raw).hexdigest()
            sources.assumptions.append(f"{name} gave the {quantity.replace('_', ' ')}.")
            if quantity != lowestoft.SURVEYS:
                sources.tables[quantity] = lowestoft.read_quantity(raw, name, sources.data.encoding)
                sources.assumptions += sources.tables[quantity].assumptions
                continue
            surveys, notes = lowestoft.read_surveys(raw, name, sources.data.encoding)
            sources.assumptions += notes
            for survey in surveys:
                if sources.surveys.setdefault(survey.name, survey) is not survey:
                    raise InputError(f"{name}: two surveys are called {quote(survey.name)}. Rename one.")


def _read_tables(sources: Sources) -> None:
    data, frame = sources.data, sources.study.frame
    for quantity in TABLES:
        with sources.gathering():
            if quantity == "catch_numbers" and frame is not None:
                table = read_table(frame, data)
                sources.checksums[table.name] = table.checksum
            elif file := getattr(data, quantity):
                table = sources.table(file, data.sheet if quantity == "catch_numbers" else None)
            else:
                continue
            sources.tables[quantity] = _by_age(table)
            sources.assumptions += table.assumptions


def _by_age(table: Table, *others: str) -> AgeTable:
    """A table whose columns, apart from `others`, are ages."""
    columns: dict[int, str] = {}
    pooled = set()
    for column in table.columns:
        if bare(column) in PLUS_GROUP and columns:
            columns[age := max(columns) + 1] = column
            pooled.add(age)
            table.assumptions.append(f"{table.name}: column {quote(column)} was read as ages {age} and over.")
        elif found := _AGE.fullmatch(_whole(column) if is_number(column) else bare(column)):
            if columns.setdefault(age := int(found[1]), column) != column:
                table.complain(f"column {quote(column)} is not an age of its own. Give each age one column.")
            pooled |= {age} if found[2] else set()
        elif bare(column) in TOTAL or not any(re.search("[0-9]", text) for text in table.text(column)):
            table.assumptions.append(f"{table.name}: column {quote(column)} was not used.")
        elif column not in others:
            table.complain(f"column {quote(column)} is not an age. Head the columns 1, 2, 3+, or remove it.")
    if not columns or max(columns) > limits.AGES:
        table.complain(f"needs a column for each age, from 0 to at most {limits.AGES}. Head them 1, 2, 3+.")
    elif absent := set(range(min(columns), max(columns))) - set(columns):
        table.complain(f"has no column for age {spans(absent)}. Add one, left empty if nothing is known.")
    elif pooled - {max(columns)}:
        table.complain(
            f"age {min(pooled)} is marked as a plus group but is not the oldest. Correct the heading."
        )
    frame = table.by_year([columns[age] for age in sorted(columns)], gaps=True)
    for column in frame:
        negative = (frame[column] < 0) & (frame[column] != -1)
        table.refuse(negative, column, "is negative. Correct it, or leave the cell empty if it is missing.")
    if count := int((frame == -1).to_numpy().sum()):
        table.assumptions.append(f"{table.name}: {count} figures of -1 were read as missing.")
    table.finish()
    return AgeTable(table.name, frame.where(frame >= 0).set_axis(sorted(columns), axis=1), [], bool(pooled))


def _whole(heading: str) -> str:
    """A heading that is a number, without the decimals or exponent that a spreadsheet gave it."""
    try:
        return f"{float(heading.replace(',', '.')):g}"
    except ValueError:
        return heading


def _read_surveys(sources: Sources) -> None:
    data, surveys, whole = sources.data, sources.surveys, not sources.problems
    for name, own in data.surveys.items():
        place = f"{sources.study.source}: data.surveys.{name}"
        with sources.gathering():
            if own.file is not None:
                if own.timing is None:
                    raise InputError(f"{place}: has no timing. Give the part of the year gone, as in 0.6.")
                table = sources.table(own.file, own.sheet)
                surveys[name] = SurveyTable(name, _survey_frame(table, own.measures), own.timing)
                sources.assumptions += table.assumptions
            elif name not in surveys:
                if whole:
                    raise InputError(
                        f"{place}: has no file, and is no Lowestoft survey. {suggest(name, surveys)}"
                    )
                continue
            survey = surveys[name]
            survey.timing = survey.timing if own.timing is None else own.timing
            if own.measures == "ssb":
                if survey.frame.shape[1] > 1:
                    raise InputError(
                        f'{place}: has several ages, so it cannot measure "ssb". Remove that key.'
                    )
                survey.frame.columns = [SSB]
            if own.ages:
                if not set(own.ages) <= set(survey.frame.columns):
                    raise InputError(
                        f"{place}.ages: it has ages {spans(survey.frame.columns)}. Choose among them."
                    )
                survey.frame = survey.frame.loc[:, own.ages[0] : own.ages[1]]
    if data.index is not None and not sources.problems:
        for name in data.index:
            if name not in surveys:
                sources.problems.append(
                    f"{sources.study.source}: data.index: there is no survey {quote(name)}. "
                    f"{suggest(name, surveys)}"
                )
        sources.surveys = {name: survey for name, survey in surveys.items() if name in data.index}


def _survey_frame(table: Table, measures: str) -> pd.DataFrame:
    if measures == "ssb":
        if len(table.columns) != 1:
            table.complain("an index of spawning biomass needs a year and one other column. Remove the rest.")
        frame = table.by_year(table.columns[:1], gaps=True)
        for column in frame:
            table.refuse((frame[column] < 0) & (frame[column] != -1), column, "is negative. Correct it.")
        table.finish()
        return frame.where(frame >= 0)
    if (column := table.find("effort")) is None:
        return _by_age(table).frame
    effort = table.by_year([column], gaps=True)[column]
    table.refuse(effort <= 1e-30, column, "is not above zero. Leave the cell empty if there was no survey.")
    table.assumptions.append(f"{table.name}: each row was divided by its {quote(column)}.")
    return _by_age(table, column).frame.div(effort, axis=0)
