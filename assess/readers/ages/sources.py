"""The files of an age-structured study, each as a table by year and age."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path

import pandas as pd

from assess import limits
from assess.errors import InputError, suggest
from assess.notes import Note
from assess.readers.ages import lowestoft, lowestoft_files
from assess.readers.ages.lowestoft import BIOMASS, AgeTable, SurveyTable
from assess.readers.ages.lowestoft_files import SURVEYS
from assess.readers.meaning.ledger import account_for
from assess.readers.meaning.roles import Roles
from assess.readers.table.cells import is_number
from assess.readers.table.grid import read_bytes
from assess.readers.table.table import Table, read_table, rival_sheets
from assess.study.age import TABLES, Survey
from assess.study.names import TOTAL, bare, matches
from assess.study.schema import Study, StudyData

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
    assumptions: list[Note] = field(default_factory=list)
    problems: list[Note] = field(default_factory=list)
    opened: set[Path] = field(default_factory=set)
    sheets: dict[str, set[str]] = field(default_factory=dict)  # those that were read, by workbook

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

    def read(self, file: str, path: Path | None = None) -> bytes:
        """The content of a file, which is at `path` or else named in the study. Its checksum is recorded."""
        path = path or self.study.folder / file
        raw = read_bytes(path, file)
        self.checksums[file] = sha256(raw).hexdigest()
        self.opened.add(path.resolve())
        return raw

    def beside_lowestoft(self, path: Path) -> str:
        """What messages call a file in the study's Lowestoft folder."""
        place = self.data.lowestoft or ""
        folder = place.rstrip("/") if (self.study.folder / place).is_dir() else place.rpartition("/")[0]
        return f"{folder}/{path.name}" if folder else path.name

    def table(self, file: str, sheet: str | None) -> Table:
        """Read a table by year from a file named in the study, and record its checksum."""
        table = read_table(self.study.folder / file, self.data.model_copy(update={"sheet": sheet}), name=file)
        self.checksums[file] = table.checksum
        if sheet:
            self.sheets.setdefault(file, set()).add(sheet)
        return table

    def at_age(self, file: str, sheet: str | None = None, likely: Sequence[str | None] = ()) -> AgeTable:
        """Read a Lowestoft file of figures, or a table by year and age, that the study names.

        "book.xlsx#trawl" names a sheet. Of a workbook with several tables, the first `likely` sheet is taken.
        """
        if "#" in file and not (self.study.folder / file).exists():
            file, _, sheet = file.rpartition("#")
        if lowestoft.quantity_code(raw := self.read(file), file, self.data.encoding) is not None:
            figures = lowestoft.read_quantity(raw, file, self.data.encoding)
            self.assumptions += figures.assumptions
            return figures
        try:
            table = self.table(file, sheet)
        except InputError as error:
            if not (sheets := rival_sheets(error)):
                raise
            if not (chosen := [title for name in likely if name for title in matches(name, sheets)]):
                raise InputError(
                    Note("ages.several_sheets", file=file, sheets=sheets, example=f"{file}#{sheets[0]}")
                ) from None
            table = self.table(file, chosen[0])
            table.say("ages.sheet_by_name")
        figures = by_age(table)
        self.assumptions += table.assumptions
        return figures


def read_sources(study: Study) -> Sources:
    """Read every Lowestoft file, table at age and survey of the study, each on its own years and ages.

    Raises InputError with all the problems found.
    """
    data = study.data
    by_fleet = any(fleet.catch_numbers for fleet in study.fleets.values())
    if data is None or not (data.lowestoft or data.catch_numbers or by_fleet or study.frame is not None):
        raise InputError(Note("ages.no_catch", key="data", source=study.source))
    sources = Sources(study, data)
    with sources.gathering():
        _read_lowestoft(sources)
    _read_tables(sources)
    _read_surveys(sources)
    sources.check()
    return sources


def _read_lowestoft(sources: Sources) -> None:
    data, files = sources.data, {}
    if (place := data.lowestoft) is not None:
        root = sources.study.folder / place
        paths, notes = lowestoft_files.find_files(root, place, data.encoding)
        sources.assumptions += notes
        files = {quantity: sources.beside_lowestoft(path) for quantity, path in paths.items()}
    files |= {SURVEYS: data.tuning_file} if data.tuning_file else {}
    for quantity, name in files.items():
        if quantity in data.tables_at_age:
            continue
        with sources.gathering():
            raw = sources.read(name, paths[quantity] if name != data.tuning_file else None)
            sources.assumptions.append(Note("ages.file_gave", file=name, quantity=quantity))
            if quantity != SURVEYS:
                sources.tables[quantity] = lowestoft.read_quantity(raw, name, data.encoding)
                sources.assumptions += sources.tables[quantity].assumptions
                continue
            surveys, notes = lowestoft.read_surveys(raw, name, data.encoding)
            sources.assumptions += notes
            for survey in surveys:
                if sources.surveys.setdefault(survey.name, survey) is not survey:
                    raise InputError(Note("ages.survey_twice", file=name, survey=survey.name))
    _add_discards(sources)


def _add_discards(sources: Sources) -> None:
    """Landings and discards make the catch, whose weights are their mean by number."""
    tables = sources.tables
    numbers, weights = tables.pop("discards_numbers", None), tables.pop("discards_weights", None)
    if numbers is None or "catch_numbers" not in tables:
        return
    landed = tables["catch_numbers"].frame
    if not (landed.index.equals(numbers.frame.index) and landed.columns.equals(numbers.frame.columns)):
        raise InputError(Note("ages.discards_shape", file=numbers.name))
    tables["catch_numbers"].frame = total = landed + numbers.frame
    sources.assumptions.append(Note("ages.landings_plus_discards", file=numbers.name))
    if weights and "catch_weights" in tables:
        landed_weights = tables["catch_weights"].frame
        mean = (
            landed * landed_weights + (numbers.frame * weights.frame).where(numbers.frame > 0, 0.0)
        ) / total
        tables["catch_weights"].frame = mean.fillna(landed_weights)


def list_unused(sources: Sources, *, knows_discards: bool) -> None:
    """Note the Lowestoft files beside the study's that nothing has opened."""
    if (place := sources.data.lowestoft) is None:
        return
    unused = lowestoft_files.unused_files(sources.study.folder / place, sources.opened, sources.data.encoding)
    if unused:
        names = [file.name for file in unused][:30]
        sources.assumptions.append(Note("ages.files_unused", folder=place, names=names))
    landings = sources.tables["catch_numbers"].code == 2 and (sources.study.folder / place).is_dir()
    if landings and {"discards_numbers", "catch_numbers"} & set(unused.values()):
        sources.assumptions.append(
            Note(
                "ages.total_unused",
                key="data.catch_numbers",
                folder=place,
                file=sources.tables["catch_numbers"].name,
            )
        )
    total = sources.tables["catch_numbers"].code == lowestoft_files.TOTAL_CODE
    for file, quantity in unused.items():
        if total and not knows_discards and quantity in lowestoft_files.COUNTS:
            sources.assumptions.append(Note("ages.discards_unused", file=file.name, quantity=quantity))
        key = "tuning_file" if quantity == SURVEYS and not sources.surveys else quantity
        if key == "tuning_file" or (key in TABLES and key not in sources.tables):
            path = Path(os.path.relpath(file, sources.study.folder)).as_posix()
            sources.assumptions.append(
                Note(
                    "ages.file_unused",
                    key=f"data.{key}",
                    file=file.name,
                    quantity=quantity,
                    name=key,
                    path=path,
                )
            )


def _read_tables(sources: Sources) -> None:
    data, frame = sources.data, sources.study.frame
    for quantity in TABLES:
        with sources.gathering():
            if quantity == "catch_numbers" and frame is not None:
                table = read_table(frame, data)
                sources.checksums[table.name] = table.checksum
                sources.tables[quantity] = by_age(table)
                sources.assumptions += table.assumptions
            elif file := data.tables_at_age.get(quantity):
                sheet = data.sheet if quantity == "catch_numbers" else None
                sources.tables[quantity] = sources.at_age(file, sheet, [quantity])


def by_age(table: Table, *others: str) -> AgeTable:
    """A table whose columns, apart from `others`, are ages."""
    columns: dict[int, str] = {}
    pooled = set()
    for column in table.columns:
        heading = table.layout.headings.get(column)
        # Under a heading such as "Catch in thousands", the age is in the last row.
        title = heading.parts[-1] if heading and heading.group and heading.group in column else column
        if column in table.ignored:
            continue
        if bare(title) in PLUS_GROUP and columns:
            columns[age := max(columns) + 1] = column
            pooled.add(age)
            table.say("ages.plus_group_column", column=column, age=age)
        elif match := _AGE.fullmatch(_whole(title) if is_number(title) else bare(title)):
            if columns.setdefault(age := int(match[1]), column) != column:
                table.complain("ages.age_twice", column=column)
            pooled |= {age} if match[2] else set()
        elif bare(title) in TOTAL or not any(
            re.search("[0-9]", str(x)) for x in table.layout.columns[column]
        ):
            continue
        elif column not in others:
            table.complain("ages.not_an_age", key="ignore", column=column)
    if not columns or max(columns) > limits.AGES:
        table.complain("ages.no_ages", limit=limits.AGES)
    elif absent := set(range(min(columns), max(columns))) - set(columns):
        table.complain("ages.age_missing", ages=sorted(absent))
    elif pooled - {max(columns)}:
        table.complain("ages.plus_group_not_oldest", age=min(pooled))
    frame = table.by_year([columns[age] for age in sorted(columns)], gaps=True)
    for column in frame:
        negative = (frame[column] < 0) & (frame[column] != -1)
        table.refuse(negative, column, "ages.negative")
    if count := int((frame == -1).to_numpy().sum()):
        table.say("ages.minus_one_missing", count=count)
    account_for(table, named=True)  # every column that is no age or total has been refused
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
    for name, keys in data.surveys.items():
        with sources.gathering():
            if keys.file is not None:
                if keys.timing is None and keys.measures != "ssb":
                    raise InputError(
                        Note("ages.no_timing", key=f"data.surveys.{name}", source=sources.study.source)
                    )
                table = sources.table(keys.file, keys.sheet)
                frame, plus_group = _survey_frame(table, keys.measures)
                surveys[name] = SurveyTable(name, frame, keys.timing or 0.0, plus_group)
                sources.assumptions += table.assumptions
            elif name not in surveys:
                if whole:
                    raise InputError(
                        Note(
                            "ages.survey_lacks_file",
                            key=f"data.surveys.{name}",
                            source=sources.study.source,
                            hint=suggest(name, surveys),
                        )
                    )
                continue
            _adjust(surveys[name], keys, sources.study.source)
    if data.index is not None and not sources.problems:
        for name in data.index:
            if name not in surveys:
                sources.problems.append(
                    Note(
                        "ages.unknown_survey",
                        key="data.index",
                        source=sources.study.source,
                        name=name,
                        hint=suggest(name, surveys),
                    )
                )
        if aside := [name for name in surveys if name not in data.index]:
            sources.assumptions.append(Note("ages.surveys_set_aside", key="data.index", surveys=aside))
        sources.surveys = {name: survey for name, survey in surveys.items() if name in data.index}
    for name, survey in sources.surveys.items():
        if BIOMASS in survey.frame and data.surveys.get(name, Survey()).measures == "numbers":
            sources.assumptions.append(Note("ages.taken_as_ssb", name=name))


def _adjust(survey: SurveyTable, keys: Survey, source: str) -> None:
    """Apply the study's keys for one survey."""
    survey.timing = survey.timing if keys.timing is None else keys.timing
    if keys.measures != "numbers":
        if survey.frame.shape[1] > 1:
            raise InputError(
                Note(
                    "ages.biomass_with_ages",
                    key=f"data.surveys.{survey.name}",
                    source=source,
                    measures=keys.measures,
                )
            )
        survey.frame.columns, survey.measures = [BIOMASS], keys.measures
    if keys.plus_group and BIOMASS in survey.frame:
        raise InputError(
            Note("ages.biomass_plus_group", key=f"data.surveys.{survey.name}.plus_group", source=source)
        )
    if keys.ages:
        first, last = keys.ages
        if not {first, last} <= set(survey.frame.columns):
            raise InputError(
                Note(
                    "ages.survey_ages",
                    key=f"data.surveys.{survey.name}.ages",
                    source=source,
                    ages=survey.frame.columns,
                )
            )
        older = survey.frame.loc[:, last:].sum(axis=1, skipna=False)
        survey.plus_group &= last == survey.frame.columns[-1]
        survey.frame = survey.frame.loc[:, first:last].copy()
        if keys.plus_group:
            survey.frame[last] = older
    survey.plus_group = survey.plus_group if keys.plus_group is None else keys.plus_group


def _survey_frame(table: Table, measures: str) -> tuple[pd.DataFrame, bool]:
    """A survey's values by year and age, and whether its oldest age is headed as a plus group."""
    if measures != "numbers":
        roles = Roles(table)
        columns = [column for column in roles.numeric if column not in table.ignored]
        columns = [c for c in columns if len(columns) == 1 or c in roles.of_kind("index", "unknown")]
        if len(columns) != 1:
            table.complain("ages.biomass_columns", key="ignore")
        frame = table.by_year(columns[:1], gaps=True)
        for column in frame:
            table.refuse((frame[column] < 0) & (frame[column] != -1), column, "ages.negative_biomass")
        account_for(table, named=False)
        table.finish()
        return frame.where(frame >= 0), False
    if (column := table.find("effort")) is None:
        read = by_age(table)
        return read.frame, read.plus_group
    effort = table.by_year([column], gaps=True)[column]
    table.refuse(effort <= 1e-30, column, "ages.no_effort")
    table.say("ages.divided_by_effort", column=column)
    read = by_age(table, column)
    return read.frame.div(effort, axis=0), read.plus_group
