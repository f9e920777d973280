"""A study's history of catches and indices, in the form that its model takes, from a table of either kind."""

import re
from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import pandas as pd
import xarray as xr

from assess import limits
from assess.errors import InputError, suggest
from assess.notes import quote, spans
from assess.readers import provenance
from assess.readers.provenance import Caveat, Notice
from assess.readers.series.catches import FEWEST_YEARS
from assess.readers.series.records import INSTANT, by_year, from_years, with_records, yearly_totals
from assess.readers.series.single_values import sift
from assess.readers.series.within_year import read_timed
from assess.readers.series.yearly import read_series
from assess.readers.table.dates import month_number
from assess.readers.table.table import Table
from assess.readers.table.timed_rows import is_timed, open_table, timed
from assess.study.schema import Study


def read_years(study: Study) -> xr.Dataset:
    """As `read_series`, but a table with times within the year is summed if the study says so."""
    if study.data and study.data.blank_catch == "estimate":
        raise InputError(f'{study.source}: data.blank_catch: "estimate" needs [model] time = "continuous".')
    tables = _timed_tables(study)
    if not tables:
        return read_series(study)
    assert study.data
    switch = (
        f"{tables[0].name}: has times within the year, and this model is yearly. To follow the stock through "
        'the year, write time = "continuous" under [model], for a production model. To add up each year\'s '
        "catches and average its indices, write sum_to_years = true under [data]."
    )
    try:
        records, said, checksums, left_out = _records(study, tables)
    except InputError as error:
        with suppress(InputError):  # a table of whole years that only looks timed
            return read_series(study)
        raise InputError(*[switch] * (not study.data.sum_to_years), *error.problems) from None
    whole = (records["time"] % 1 == 0) & (records["duration"] == (records["role"] != "index"))
    if whole.all() or (whole[records["role"] != "index"].all() and not study.data.sum_to_years):
        with suppress(InputError):
            return read_series(study)
    if not (whole.all() or study.data.sum_to_years):
        raise InputError(switch)
    summed = _summed(records, tables[0].name, said)
    return summed.assign_attrs(provenance.attributes(said, checksums, left_out))


def read_records(study: Study) -> xr.Dataset:
    """The study's data as records, for a model in continuous time."""
    if study.data is None:
        raise InputError(
            f'{study.source}: data: is missing, and time = "continuous" needs catches. Add [data].'
        )
    if study.data.sum_to_years:
        raise InputError(f"{study.source}: data.sum_to_years: is for yearly models. Remove it.")
    if tables := _timed_tables(study):
        records, said, checksums, left_out = _records(study, tables)
        attrs = provenance.attributes(said, checksums, left_out)
    else:
        yearly = read_series(study)
        records, attrs = from_years(yearly), yearly.attrs
        left_out = provenance.left_out(yearly)
        if (
            sum(
                bool(re.fullmatch("[qh][1-4]", x.casefold()) or month_number(x))
                for x in yearly["fleet"].values
            )
            > 1
        ):
            raise InputError(
                f"{study.source}: data: the columns of catch seem to be parts of the year, and would be "
                "added up. "
                'Give each part a row, with a column "quarter" or "month", or name their total alone.'
            )
    return with_records(_at_their_timing(study, records, left_out), attrs)


def _timed_tables(study: Study) -> list[Table]:
    """The tables of catches and of any indices apart, if either has times within the year."""
    if (data := study.data) is None or (data.file is None and not isinstance(study.frame, pd.DataFrame)):
        return []
    try:
        first = study.frame if isinstance(study.frame, pd.DataFrame) else study.folder / str(data.file)
        tables = [open_table(first, data, None if first is study.frame else data.file)]
        if (data.index_file or data.index_sheet) and (file := data.index_file or data.file):
            tables.append(
                open_table(study.folder / file, data.model_copy(update={"sheet": data.index_sheet}), file)
            )
    except InputError:  # the yearly reader knows more layouts, and reports any fault
        return []
    return tables if any(is_timed(table, any_part=study.continuous) for table in tables) else []


def _records(study: Study, tables: list[Table]) -> tuple[pd.DataFrame, list[str], dict[str, str], list[str]]:
    """The records, what was assumed, the files' checksums, and the indices that were left out."""
    data, name = study.data, tables[0].name
    assert data
    if data.se_file or data.se_sheet or data.blank_catch not in ("error", "estimate"):
        raise InputError(
            f"{name}: has times within the year, so data.se_file and data.blank_catch do not apply. Put "
            "errors "
            'in a column "cv", and write 0 where nothing was caught.'
        )
    read = [timed(table) for table in tables]
    records = read_timed(data, read[0], read[-1])
    said = [text for own in read for text in own.table.assumptions]
    first, last = data.first_year or 0, (data.last_year or 9999) + 1
    records = records[
        (records["time"] > first - INSTANT)
        & (records["time"] + records["duration"].clip(2 * INSTANT) < last + INSTANT)
    ]
    caught = records[records["role"].isin(["catch", "other"])]
    years = set((caught["time"] + INSTANT).astype(int))
    if absent := data.absent_years(years):
        raise InputError(f"{name}: has no catch for {absent[0]}. Correct it.")
    if len(years) < FEWEST_YEARS or not caught["value"].any():
        raise InputError(
            f"{name}: has too little catch to assess. Give at least {FEWEST_YEARS} years, not all zero."
        )
    end = np.ceil((caught["time"] + caught["duration"]).max() - INSTANT)
    if (
        late := records["time"] + records["duration"] > end + 1 - INSTANT * (records["role"] == "index")
    ).any():
        shown = spans(records["time"][late].astype(int))
        said.append(
            Notice(f"{name}: values for {shown} were left out, as they come over a year after the catches.")
        )
    records = records[~late].reset_index(drop=True)
    if np.ptp(records["time"]) > limits.YEARS:
        raise InputError(f"{name}: its years pass the limit of {limits.YEARS:,}. Keep fewer.")
    seen = records[records["role"] == "index"]
    times = seen["time"] if study.continuous else (seen["time"] + INSTANT) // 1
    left_out, caveats = sift(study, times.groupby(seen["series"]).nunique().to_dict(), tables[-1].name)
    records = records.drop(seen.index[seen["series"].isin(left_out)]).reset_index(drop=True)
    said += caveats
    for series, rows in records[records["role"] == "effort"].groupby("series"):
        if len(rows) == 1 and not {"q", f"q[{series}]"} & set(study.priors):
            raise InputError(
                f"{name}: {quote(series)} has one value, too few to show a trend. Add values, or leave it "
                "out."
            )
    files = [name if study.frame is not None else data.file, data.index_file]
    checksums = {file: table.checksum for file, table in zip(files, tables, strict=False) if file}
    return records, said, checksums, left_out


def _at_their_timing(study: Study, records: pd.DataFrame, left_out: list[str]) -> pd.DataFrame:
    """`model.index_timing` places the indices whose times are whole years."""
    written, seen = getattr(study.model, "index_timing", 0.0), records[records["role"] == "index"]
    timing = (
        written if isinstance(written, Mapping) else dict.fromkeys(seen["series"] if written else [], written)
    )
    for name, part in timing.items():
        own, place = seen.index[seen["series"] == name], f"{study.source}: model.index_timing"
        if name in study.logbooks or name in left_out:
            continue
        if own.empty:
            raise InputError(f"{place}.{name}: there is no such index. {suggest(name, set(seen['series']))}")
        if (records["time"][own] % 1).any():
            raise InputError(
                f"{place}: the table gives {quote(name)} its own times already. Remove its timing."
            )
        records.loc[own, "time"] += min(part, 1 - 4 * INSTANT)
    return records


def _summed(records: pd.DataFrame, name: str, said: list[str]) -> xr.Dataset:
    """Whole years of catch, and each index's yearly mean. What is lost on the way is added to `said`."""
    spans_years = (records["time"] + INSTANT) % 1 + records["duration"] > 1.01
    if spans_years.any():
        raise InputError(
            f"{name}: the interval from {records['time'][spans_years].iloc[0]:g} runs into the next year, so "
            "it "
            'cannot be summed. Write time = "continuous" under [model].'
        )
    data = by_year(records)
    whole = data["catch"].dropna("year")["year"].to_numpy()
    if len(whole) < FEWEST_YEARS or (gaps := set(range(whole[0], whole[-1])) - set(whole)):
        lacking = spans(gaps if len(whole) >= FEWEST_YEARS else set(data["year"].values) - set(whole))
        raise InputError(
            f"{name}: the catch of {lacking} is not complete, so it cannot be summed. Write 0 where nothing "
            "was "
            'caught, or have it estimated with time = "continuous" under [model].'
        )
    if len(efforts := records[records["role"] == "effort"]):
        spent = yearly_totals(efforts, data["year"].to_numpy())
        rate = (data["catch"].sum("fleet", skipna=False) + data["other_catch"]) / np.where(
            spent > 0, spent, np.nan
        )
        rows = rate.where(rate > 0).to_series().dropna()
        cpue = {
            "series": "cpue",
            "role": "index",
            "time": rows.index + 0.5,
            "duration": 0.0,
            "value": rows,
            "se": 0.0,
        }
        data = by_year(pd.concat([records, pd.DataFrame(cpue)]))
        said.append(Caveat("The CPUE is each year's catch over its effort, and is not standardised."))
    kept = data.sel(year=slice(whole[0], whole[-1] + 1))
    kept = kept if kept["index"][-1].count() else kept.sel(year=whole)
    said.append(Notice(f"{name}: catches were summed by year, and each index is its year's geometric mean."))
    if left := set((records["time"][records["duration"] > 0] + INSTANT).astype(int)) - set(whole):
        said.append(Notice(f"{name}: the catch of {spans(left)} is not complete, and was left out."))
    if kept["index"].count() < data["index"].count():
        said.append(Notice(f"{name}: index values outside the years of whole catches were left out."))
    if (records["sd_factor"].dropna() != 1).any():
        said.append(Notice(f"{name}: a yearly model does not use sd_factor."))
    return kept
