"""A study's catches, biology and surveys by year and age, from Lowestoft files or from tables."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from hashlib import sha256

import numpy as np
import pandas as pd
import xarray as xr

from assess import limits
from assess.errors import InputError, suggest
from assess.readers import lowestoft
from assess.readers.cells import is_number
from assess.readers.grid import read_bytes
from assess.readers.lowestoft import AgeTable, SurveyTable
from assess.readers.names import TOTAL, bare, quote, spans
from assess.readers.table import Table, read_table
from assess.study.schema import Study, StudyData

TABLES = ("catch_numbers", "catch_weights", "stock_weights", "maturity", "natural_mortality")
PROPORTIONS = ("maturity", "f_before_spawning", "m_before_spawning")
SSB = -1  # the age of an index of spawning biomass
FEWEST_YEARS, FEWEST_AGES, FEWEST_OBSERVATIONS = 5, 3, 3
PLUS_GROUP = ("plus_gp", "plus_group", "plusgroup", "plusgp")
_AGE = re.compile(r"(?:x|a|age|edad|alter)?_?([0-9]{1,3})(_plus|_gp)?")


@dataclass
class _Sources:
    """What has been read so far. Problems gather, so that the user sees them all at once."""

    study: Study
    data: StudyData
    tables: dict[str, AgeTable] = field(default_factory=dict)
    surveys: dict[str, SurveyTable] = field(default_factory=dict)
    checksums: dict[str, str] = field(default_factory=dict)
    assumptions: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)

    @contextmanager
    def gathering(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.problems += error.problems

    def check(self) -> None:
        if self.problems:
            raise InputError(*dict.fromkeys(self.problems))

    def table(self, file: str, sheet: str | None) -> Table:
        table = read_table(self.study.folder / file, self.data.model_copy(update={"sheet": sheet}), name=file)
        self.checksums[file] = table.checksum
        return table


def read_at_age(study: Study) -> xr.Dataset:
    """The tables that were given, over (year, age), and `index` over (year, series).

    The years run one past the last catch. A series is one age of one survey, as its coordinates say.
    """
    data = study.data
    if data is None or not (data.lowestoft or data.catch_numbers or study.frame is not None):
        raise InputError(
            f'{study.source}: data: has no catch at age. Write lowestoft = "FOLDER" or '
            'catch_numbers = "TABLE".'
        )
    sources = _Sources(study, data)
    with sources.gathering():
        _read_lowestoft(sources)
    _read_tables(sources)
    _read_surveys(sources)
    sources.check()

    catch = _catch(sources)
    sources.check()
    years = range(catch.index[0], catch.index[-1] + 2)
    first, last = data.ages or (catch.columns[0], catch.columns[-1])
    frames = {
        quantity: _biology(sources, quantity, catch, years, first)
        for quantity in sources.tables
        if quantity != "catch_numbers"
    }
    series = _series(sources, years, first, last)
    sources.check()
    catch = catch.reindex(years)
    frames = {quantity: _pooled_mean(frame, catch, last) for quantity, frame in frames.items()}
    frames["catch_numbers"] = _pooled_sum(catch, last)
    index = np.array([values for *_, values in series]).reshape(len(series), len(years)).T
    return xr.Dataset(
        {name: (("year", "age"), frame.loc[:, first:].to_numpy(float)) for name, frame in frames.items()}
        | {"index": (("year", "series"), index), "index_se": (("year", "series"), np.zeros(index.shape))},
        coords={
            "year": np.array(years),
            "age": np.arange(first, last + 1),
            "series": np.array(
                [s.name if age == SSB else f"{s.name} age {age}" for s, age, _ in series], str
            ),
            "series_survey": ("series", np.array([survey.name for survey, *_ in series], str)),
            "series_age": ("series", np.array([age for _, age, _ in series], int)),
            "series_timing": ("series", np.array([survey.timing for survey, *_ in series], float)),
        },
        attrs={
            "assumptions": json.dumps(list(dict.fromkeys(sources.assumptions))),
            "checksums": json.dumps(sources.checksums),
            "plus_group": int(sources.tables["catch_numbers"].plus_group or last < catch.columns[-1]),
        },
    )


def _read_lowestoft(sources: _Sources) -> None:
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


def _read_tables(sources: _Sources) -> None:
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


def _read_surveys(sources: _Sources) -> None:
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


def _catch(sources: _Sources) -> pd.DataFrame:
    """Every year from the first catch to the last."""
    table, data = sources.tables["catch_numbers"], sources.data
    frame, problems = table.frame, sources.problems
    for key, year in (("first_year", data.first_year), ("last_year", data.last_year)):
        if year is not None and year not in frame.index:
            problems.append(
                f"{table.name}: has no row for data.{key} = {year}. Its years are {spans(frame.index)}."
            )
    if data.ages and not set(data.ages) <= set(frame.columns):
        problems.append(f"{table.name}: has ages {spans(frame.columns)}. Choose data.ages among them.")
    first, last = data.ages or (frame.columns[0], frame.columns[-1])
    frame = frame.loc[data.first_year : data.last_year]
    known = frame.index[frame.loc[:, first:].notna().any(axis=1)]
    if (frame.loc[:, first:] > 0).any(axis=1).sum() < FEWEST_YEARS or last - first + 1 < FEWEST_AGES:
        problems.append(
            f"{table.name}: is too small. Give catches for {FEWEST_YEARS} years and {FEWEST_AGES} ages."
        )
        return frame
    if known[-1] - known[0] >= limits.YEARS:
        problems.append(
            f"{table.name}: its years {spans(known)} span more than {limits.YEARS:,}. Correct them."
        )
        return frame
    years = range(known[0], known[-1] + 1)
    if ends := set(frame.index) - set(years):
        sources.assumptions.append(f"{table.name}: {spans(ends)} had no catches at all, and were left out.")
    if absent := set(years) - set(known):
        sources.assumptions.append(f"{table.name}: the catch of {spans(absent)} is unknown, not zero.")
    return frame.reindex(years)


def _biology(sources: _Sources, quantity: str, catch: pd.DataFrame, years: range, first: int) -> pd.DataFrame:
    """The table on the catch's years and ages, with its gaps filled."""
    table, catch = sources.tables[quantity], catch.loc[:, first:]
    needed = catch.index[catch.notna().any(axis=1)]
    for unit, absent in (
        ("age", set(catch.columns) - set(table.frame.columns)),
        ("year", set(needed) - set(table.frame.index)),
    ):
        if absent:
            sources.problems.append(
                f"{table.name}: has nothing for {unit} {spans(absent)}, which the catch has. Add it, or "
                "narrow the study with data.ages, data.first_year or data.last_year."
            )
            return table.frame
    frame = table.frame.reindex(index=years, columns=catch.columns)
    for wrong, fault in (
        (frame > 1 if quantity in PROPORTIONS else None, "is over one. Give a proportion, not a percentage."),
        (
            frame == 0 if quantity == "natural_mortality" else None,
            "is no natural mortality. Give one above zero.",
        ),
        (frame > 20 if quantity == "natural_mortality" else None, "is no yearly rate. Correct it."),
    ):
        for row, column in np.argwhere(wrong.to_numpy())[:10] if wrong is not None else ():
            place = f"{table.name}, year {frame.index[row]}, age {frame.columns[column]}"
            sources.problems.append(f"{place}: {quote(float(frame.iat[row, column]))} {fault}")
    if quantity.endswith("weights"):
        # Zero stands for "none weighed", unless the age never has a weight.
        frame = frame.where((frame > 0) | ~(frame > 0).any())
        if quantity == "catch_weights":
            frame.loc[:, ~(catch > 0).any() & frame.isna().all()] = 0.0
    if empty := list(frame.columns[frame.isna().all()]):
        sources.problems.append(f"{table.name}: has no value at age {spans(empty)}. Give one.")
    elif count := int(frame.iloc[:-1].isna().to_numpy().sum()):
        sources.assumptions.append(
            f"{table.name}: {count} missing values were filled from neighbouring years."
        )
    return frame.interpolate(limit_direction="both")


def _pooled_sum(frame: pd.DataFrame, last: int) -> pd.DataFrame:
    pooled = frame.loc[:, :last].copy()
    if frame.columns[-1] > last:
        pooled[last] = frame.loc[:, last:].sum(axis=1, skipna=False)
    return pooled


def _pooled_mean(frame: pd.DataFrame, catch: pd.DataFrame, last: int) -> pd.DataFrame:
    """The plus group's value is the mean of its ages, weighted by their numbers in the catch."""
    pooled = frame.loc[:, :last].copy()
    if frame.columns[-1] > last:
        numbers = catch.loc[:, last:].fillna(0.0)
        weights = numbers + 1e-9 * numbers.mean() + 1e-100  # a year with no catch takes the usual mix
        pooled[last] = (frame.loc[:, last:] * weights).sum(axis=1) / weights.sum(axis=1)
    return pooled


def _series(
    sources: _Sources, years: range, first: int, last: int
) -> list[tuple[SurveyTable, int, np.ndarray]]:
    series, notes = [], sources.assumptions
    for survey in sources.surveys.values():
        name, frame = f"Survey {quote(survey.name)}", survey.frame
        if outside := set(frame.dropna(how="all").index) - set(years):
            notes.append(f"{name}: {spans(outside)} lie outside the assessment's years, and were left out.")
        if young := [age for age in frame.columns if SSB < age < first]:
            notes.append(f"{name}: age {spans(young)} is younger than the assessment's, and was left out.")
        if frame.columns[-1] >= last:
            notes.append(
                f"{name}: its fish of {last} and over were taken as the assessment's oldest age group."
            )
        if frame.columns[0] > last:
            continue
        frame = _pooled_sum(frame, last).reindex(years).drop(columns=young)
        if count := int((frame == 0).to_numpy().sum()):
            notes.append(f"{name}: {count} zeros were left out, since an index is fitted by its logarithm.")
        for age, values in frame.where(frame > 0).items():
            if values.count() >= FEWEST_OBSERVATIONS:
                series.append((survey, int(age), values.to_numpy(float)))
            else:
                notes.append(f"{name}: age {age} has under {FEWEST_OBSERVATIONS} values, and was left out.")
    if len(series) > 5 * limits.INDICES:
        sources.problems.append(
            f"The surveys have {len(series):,} ages in all, over {5 * limits.INDICES}. Use fewer."
        )
    return series
