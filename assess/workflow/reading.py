"""What was read, in a few lines."""

from collections.abc import Iterator
from itertools import chain, islice

import numpy as np
import pandas as pd
import xarray as xr

from assess.evaluation.keys import estimate
from assess.inference.model import StockModel
from assess.notes import Level, Note
from assess.readers import provenance
from assess.readers.series.records import records_of

MOST_SERIES = 8
RECORDS = {
    "catch": "reading.catch_records",
    "other": "reading.other_records",
    "effort": "reading.effort_records",
    "index": "reading.index",
}


def what_was_read(model: StockModel) -> list[Note]:
    """A line for the catch and each index, and then whatever was chosen for the user or left out."""
    data, unit = model.data, model.study.unit
    if not data.sizes.get("year"):
        return []
    records = records_of(data)
    lines = _of_records(records, unit) if len(records) else chain(_of_catches(data, unit), _of_indices(data))
    chosen = [note for note in model.assumptions if note.level == Level.NOTICE]
    chosen += [estimate(model.study, model.records())] if model.study.evaluation else []
    return [*lines, *provenance.notices(data), *chosen]


def _of_records(records: pd.DataFrame, unit: str) -> Iterator[Note]:
    for (role, name), rows in islice(records.groupby(["role", "series"], sort=False), 2 * MOST_SERIES):
        ends = rows.iloc[[0, -1]]
        span = Note("reading.values", count=len(rows), values=ends["value"], times=ends["time"])
        yield Note(RECORDS[role], name=name, span=span, total=rows["value"].sum(), unit=unit)


def _of_catches(data: xr.Dataset, unit: str) -> Iterator[Note]:
    if "catch" in data:
        catch = data["catch"].sum("fleet", min_count=1)
        if "catch_numbers" in data:
            yield Note("reading.catch_at_age", ages=data["age"].values, span=_span(catch), unit=unit)
        else:
            yield Note(
                "reading.catch", fleets=data["fleet"].values[:MOST_SERIES], span=_span(catch), unit=unit
            )
        if data["other_catch"].any():
            yield Note(
                "reading.other_catch", span=_span(data["other_catch"].where(catch.notnull())), unit=unit
            )
    for name in ("ssb", "recruits"):
        if name in data:
            yield Note("reading.series", name=name, span=_span(data[name]))


def _of_indices(data: xr.Dataset) -> Iterator[Note]:
    if not data.sizes.get("series"):
        return
    surveys = data["series_survey" if "series_survey" in data.coords else "series"].to_numpy()
    names = list(dict.fromkeys(surveys))
    for name in names[:MOST_SERIES]:
        survey = data["index"].isel(series=np.flatnonzero(surveys == name))
        if survey.sizes["series"] == 1:
            yield Note("reading.index", name=survey["series"].item(), span=_span(survey[:, 0]))
        else:
            years = survey.dropna("year", how="all")["year"].values
            yield Note("reading.survey", name=name, ages=survey["series_age"].values, years=years)
    if len(names) > MOST_SERIES:
        yield Note("reading.more_indices", count=len(names) - MOST_SERIES)


def _span(series: xr.DataArray) -> Note:
    known = series.dropna("year")
    values, years = known.to_numpy().astype(float), known["year"].to_numpy().astype(int)
    code = "reading.one_year" if len(known) == 1 else "reading.years"
    return Note(code, count=len(known), values=values[[0, -1]], years=years[[0, -1]], largest=values.max())
