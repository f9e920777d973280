"""A study's catches, biology and surveys on one grid of years and ages."""

import numpy as np
import pandas as pd
import xarray as xr

from assess import limits
from assess.notes import Note
from assess.readers import provenance
from assess.readers.ages.discards import Landings, read_landings
from assess.readers.ages.fleets import (
    as_arrays,
    check_unit,
    has_discards,
    pooled_sum,
    read_fleets,
    with_stock_weights,
)
from assess.readers.ages.lowestoft import BIOMASS, SurveyTable
from assess.readers.ages.sheets import note_unread_sheets
from assess.readers.ages.sources import Sources, list_unused, read_sources
from assess.study.schema import Study

PROPORTIONS = ("maturity", "f_before_spawning", "m_before_spawning")
FEWEST_YEARS, FEWEST_AGES, FEWEST_OBSERVATIONS = 5, 3, 3


def read_at_age(study: Study) -> xr.Dataset:
    """The study's catch numbers and biology as (year, age), and its surveys as `index`, (year, series).

    The years run one past the last catch. A series is one age of one survey, and its coordinates give the
    survey, the age, the part of the year gone when it is made, and what it measures.
    """
    sources = read_sources(study)
    data, fleets = sources.data, read_fleets(sources)
    catch = _catch(sources)
    sources.check()
    note_unread_sheets(sources)
    if not fleets:
        check_unit(sources, sources.tables["catch_numbers"].name, catch)
    years = range(catch.index[0], catch.index[-1] + 2)
    first, last = data.ages or (catch.columns[0], catch.columns[-1])
    frames = {
        quantity: _biology(sources, quantity, catch, years, first)
        for quantity in sources.tables
        if quantity != "catch_numbers"
    }
    series = _series(sources, years, first, last)
    sources.check()
    weights = frames.get("catch_weights")
    landings = _landings(sources, fleets, catch.loc[:, first:], weights, years, range(first, last + 1))
    list_unused(sources, knows_discards="catch_landed" in landings or has_discards(sources))
    catch = catch.reindex(years)
    frames = {quantity: _pooled_mean(frame, catch, last) for quantity, frame in frames.items()}
    frames["catch_numbers"] = pooled_sum(catch, last)
    index = np.array([values for *_, values in series]).reshape(len(series), len(years)).T
    dataset = xr.Dataset(
        {name: (("year", "age"), frame.loc[:, first:].to_numpy(float)) for name, frame in frames.items()}
        | {"index": (("year", "series"), index), "index_se": (("year", "series"), np.zeros(index.shape))},
        coords={
            "year": np.array(years),
            "age": np.arange(first, last + 1),
            "series": np.array(
                [s.name if age == BIOMASS else f"{s.name} age {age}" for s, age, _ in series], str
            ),
            "series_survey": ("series", np.array([survey.name for survey, *_ in series], str)),
            "series_age": ("series", np.array([age for _, age, _ in series], int)),
            "series_measures": ("series", np.array([_measures(s, age, last) for s, age, _ in series], str)),
            "series_timing": ("series", np.array([survey.timing for survey, *_ in series], float)),
        },
        attrs={
            **provenance.attributes(sources.assumptions, sources.checksums),
            "plus_group": int(sources.tables["catch_numbers"].plus_group or last < catch.columns[-1]),
        },
    )
    return dataset.assign(landings)


def _landings(
    sources: Sources,
    fleets: dict[str, Landings],
    catch: pd.DataFrame,
    weights: pd.DataFrame | None,
    years: range,
    ages: range,
) -> xr.Dataset:
    """The fleets' catches and landings, and the stock's `catch_landed` if no fleet gives its own discards."""
    arrays = xr.Dataset()
    stock = read_landings(sources, catch, weights)
    if stock and has_discards(sources):
        fleets = with_stock_weights(sources, fleets, stock)
    elif stock:
        arrays["catch_landed"] = ("year", "age"), stock.on_grid(weights, years, ages)[1]
    return arrays.merge(as_arrays(fleets, weights, years, ages)) if fleets else arrays


def _measures(survey: SurveyTable, age: int, last: int) -> str:
    """A kind of biomass, "numbers" of one age, or "plus-group" for those of that age and over."""
    if age == BIOMASS:
        return survey.measures
    return "plus-group" if survey.plus_group and age == survey.frame.columns[-1] < last else "numbers"


def _catch(sources: Sources) -> pd.DataFrame:
    """Every year from the first catch to the last, and on to any `_last_surveyed`."""
    table, data = sources.tables["catch_numbers"], sources.data
    frame, problems = table.frame, sources.problems
    reach = _last_surveyed(sources)
    for key, year in data.absent_years([*frame.index, *range(frame.index.max(), reach + 1)]).items():
        problems.append(Note("series.absent_year", key=key, file=table.name, year=year, years=frame.index))
    if data.ages and not set(data.ages) <= set(frame.columns):
        problems.append(Note("ages.absent_ages", key="data.ages", file=table.name, ages=frame.columns))
    first, last = data.ages or (frame.columns[0], frame.columns[-1])
    frame = frame.loc[data.first_year : data.last_year]
    known = frame.index[frame.loc[:, first:].notna().any(axis=1)]
    if (frame.loc[:, first:] > 0).any(axis=1).sum() < FEWEST_YEARS or last - first + 1 < FEWEST_AGES:
        problems.append(Note("ages.too_small", file=table.name, years=FEWEST_YEARS, ages=FEWEST_AGES))
        return frame
    if max(known[-1], reach) - known[0] >= limits.YEARS:
        problems.append(Note("ages.too_many_years", file=table.name, years=known, limit=limits.YEARS))
        return frame
    years = range(known[0], max(known[-1], reach) + 1)
    if unknown := years[len(range(known[0], known[-1] + 1)) :]:
        _run_on(sources, unknown)
    elif (frame.loc[known[-1], first:].dropna() == 0).all():
        sources.assumptions.append(Note("ages.closed_fishery", file=table.name, year=known[-1]))
    if ends := set(frame.index) - set(years):
        sources.assumptions.append(Note("ages.empty_end_years", file=table.name, years=sorted(ends)))
    if absent := set(years) - set(known) - set(unknown):
        sources.assumptions.append(Note("ages.unknown_years", file=table.name, years=sorted(absent)))
    return frame.reindex(years)


def _last_surveyed(sources: Sources) -> int:
    """The year up to `data.last_year` that the model must fish to reach the last survey, or else 0."""
    asked = sources.data.last_year
    if asked is None or not sources.study.family.estimates_catch:
        return 0
    seen = (year for survey in sources.surveys.values() for year in _years_seen(survey))
    return max((year - 1 for year in seen if year <= asked + 1), default=0)


def _years_seen(survey: SurveyTable) -> list[int]:
    return list(survey.frame.index[(survey.frame > 0).any(axis=1)])


def _run_on(sources: Sources, unknown: range) -> None:
    """Say what follows from carrying the model through years whose catch is not yet known."""
    if sources.study.unreported:
        sources.problems.append(
            Note(
                "ages.unreported_without_catch",
                key="data.last_year",
                source=sources.study.source,
                years=unknown,
                last=unknown[0] - 1,
            )
        )
    sources.assumptions.append(Note("ages.catch_estimated", years=unknown, start=unknown[-1] + 1))


def _left_out_late(sources: Sources, survey: str, late: list[int], last: int) -> Note:
    """What is said of a survey's values from over a year past the `last` year of catch."""
    if sources.data.last_year == last:  # as the study asked
        return Note("ages.late_survey_as_asked", survey=survey, years=late)
    remedy = Note("ages.add_catch", year=max(late) - 1)
    if sources.study.family.estimates_catch and not sources.study.unreported:
        remedy = Note("ages.add_or_estimate_catch", year=max(late) - 1)
    return Note("ages.late_survey", survey=survey, years=late, remedy=remedy)


def _biology(sources: Sources, quantity: str, catch: pd.DataFrame, years: range, first: int) -> pd.DataFrame:
    """The table on the catch's years and ages, with its gaps filled."""
    table, catch = sources.tables[quantity], catch.loc[:, first:]
    needed = catch.index[catch.notna().any(axis=1)]
    if ages := sorted(set(catch.columns) - set(table.frame.columns)):
        sources.problems.append(Note("ages.lacks_ages", file=table.name, ages=ages))
        return table.frame
    if absent := sorted(set(needed) - set(table.frame.index)):
        sources.problems.append(Note("ages.lacks_years", file=table.name, years=absent))
        return table.frame
    frame = table.frame.reindex(index=years, columns=catch.columns)
    impossible = {"ages.over_one": frame > 1} if quantity in PROPORTIONS else {}
    if quantity == "natural_mortality":
        impossible = {"ages.zero_mortality": frame == 0, "ages.vast_mortality": frame > 20}
    for code, wrong in impossible.items():
        for row, column in np.argwhere(wrong.to_numpy())[:10]:
            year, age, value = frame.index[row], frame.columns[column], float(frame.iat[row, column])
            sources.problems.append(Note(code, file=table.name, year=year, age=age, value=value))
    gaps = frame.iloc[:-1].isna()
    if quantity.endswith("weights"):
        # Zero stands for "none weighed", unless the age never has a weight.
        zeros = (frame == 0) & (frame > 0).any()
        if count := int(zeros.to_numpy().sum()):
            sources.assumptions.append(
                Note(
                    "ages.zero_weights",
                    file=table.name,
                    count=count,
                    ages=frame.columns[zeros.any()],
                    years=frame.index[zeros.any(axis=1)],
                )
            )
        frame = frame.mask(zeros)
        if quantity == "catch_weights":
            frame.loc[:, ~(catch > 0).any() & frame.isna().all()] = 0.0
    if empty := list(frame.columns[frame.isna().all()]):
        sources.problems.append(Note("ages.empty_age", file=table.name, ages=empty))
    elif count := int((gaps & frame.iloc[:-1].isna()).to_numpy().sum()):
        sources.assumptions.append(Note("ages.gaps_filled", file=table.name, count=count))
    weighed = any(BIOMASS in x.frame and years[-1] in _years_seen(x) for x in sources.surveys.values())
    if weighed and frame.iloc[-1].isna().any():
        sources.assumptions.append(Note("ages.last_year_repeated", file=table.name, year=years[-1]))
    return frame.interpolate(limit_direction="both")


def _pooled_mean(frame: pd.DataFrame, catch: pd.DataFrame, last: int) -> pd.DataFrame:
    """The plus group's value is the mean of its ages, weighted by their numbers in the catch."""
    pooled = frame.loc[:, :last].copy()
    if frame.columns[-1] > last:
        numbers = catch.loc[:, last:].fillna(0.0)
        weights = numbers + 1e-9 * numbers.mean() + 1e-100  # a year with no catch takes the usual mix
        pooled[last] = (frame.loc[:, last:] * weights).sum(axis=1) / weights.sum(axis=1)
    return pooled


def _series(
    sources: Sources, years: range, first: int, last: int
) -> list[tuple[SurveyTable, int, np.ndarray]]:
    series, notes = [], sources.assumptions
    for survey in sources.surveys.values():
        name, frame = survey.name, survey.frame
        seen = frame.dropna(how="all").index
        if early := list(seen[seen < years[0]]):
            notes.append(Note("ages.early_survey", survey=name, years=early))
        if late := [year for year in _years_seen(survey) if year > years[-1]]:
            notes.append(_left_out_late(sources, name, late, years[-2]))
        if young := [age for age in frame.columns if BIOMASS < age < first]:
            notes.append(Note("ages.young_ages", survey=name, ages=young))
        if frame.columns[0] > last:
            notes.append(Note("ages.survey_within_plus_group", survey=name, ages=frame.columns, last=last))
            continue
        if survey.plus_group and first <= (oldest := frame.columns[-1]) < last:
            notes.append(Note("ages.survey_plus_group", survey=name, oldest=oldest))
        if frame.columns[-1] >= last:
            notes.append(Note("ages.survey_oldest_group", survey=name, last=last))
        frame = pooled_sum(frame, last).reindex(years).drop(columns=young)
        if count := int((frame == 0).to_numpy().sum()):
            notes.append(Note("ages.survey_zeros", survey=name, count=count))
        for age, values in frame.where(frame > 0).items():
            if values.count() >= FEWEST_OBSERVATIONS:
                series.append((survey, int(age), values.to_numpy(float)))
            else:
                notes.append(Note("ages.sparse_age", survey=name, age=age, fewest=FEWEST_OBSERVATIONS))
    if len(series) > 5 * limits.INDICES:
        sources.problems.append(Note("ages.too_many_series", count=len(series), limit=5 * limits.INDICES))
    return series
