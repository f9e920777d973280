"""Records within the year, added up for a yearly model."""

import numpy as np
import pandas as pd
import xarray as xr

from assess.errors import InputError
from assess.notes import Note
from assess.readers import provenance
from assess.readers.series.catches import FEWEST_YEARS
from assess.readers.series.records import INSTANT, by_year, new_records, yearly_totals


def sum_to_years(records: pd.DataFrame, attrs: dict[str, str], file: str) -> xr.Dataset:
    """Whole years of catch, and each index's yearly mean. What is lost joins the notes in `attrs`."""
    crossing = (records["time"] + INSTANT) % 1 + records["duration"] > 1.01
    if crossing.any():
        start = records["time"][crossing].iloc[0]
        raise InputError(Note("series.crosses_years", file=file, start=start))
    data, notes = by_year(records), []
    whole = data["catch"].dropna("year")["year"].to_numpy()
    spanned = range(whole[0], whole[-1]) if len(whole) >= FEWEST_YEARS else data["year"].values
    if (lacking := set(spanned) - set(whole)) or len(whole) < FEWEST_YEARS:
        raise InputError(Note("series.incomplete_years", file=file, years=sorted(lacking)))
    if len(efforts := records[records["role"] == "effort"]):
        spent = yearly_totals(efforts, data["year"].to_numpy())
        caught = data["catch"].sum("fleet", skipna=False) + data["other_catch"]
        rate = caught / np.where(spent > 0, spent, np.nan)
        cpue = rate.where(rate > 0).to_series().dropna()
        data = by_year(pd.concat([records, new_records("cpue", "index", cpue.index + 0.5, cpue)]))
        notes.append(Note("series.raw_summed_cpue"))
    kept = data.sel(year=slice(whole[0], whole[-1] + 1))
    kept = kept if kept["index"][-1].count() else kept.sel(year=whole)
    notes.append(Note("series.summed", file=file))
    if left := set((records["time"][records["duration"] > 0] + INSTANT).astype(int)) - set(whole):
        notes.append(Note("series.incomplete_left_out", file=file, years=sorted(left)))
    if kept["index"].count() < data["index"].count():
        notes.append(Note("series.summed_index_left_out", file=file))
    if (records["sd_factor"].dropna() != 1).any():
        notes.append(Note("series.sd_factor_unused", file=file))
    kept = kept.assign_attrs(attrs)
    notes = [*provenance.notes(kept), *notes]
    return kept.assign_attrs(
        provenance.attributes(notes, provenance.checksums(kept), provenance.left_out(kept))
    )
