"""The data of a step between two assessments: some of last year's, and some of this year's."""

import numpy as np
import pandas as pd
import xarray as xr

from assess.readers.series.records import records_of, with_records
from assess.workflow.updating.changes import (
    FIGURES,
    NEW_CATCHES,
    NEW_INDICES,
    REVISED_BIOLOGY,
    REVISED_INDICES,
    group_of,
)
from assess.workflow.updating.matching import CATCHES, labels, last_catch_year, with_covariance_of

ZERO_IF_ABSENT = ("other_catch", "index_se")


def mixed(old: xr.Dataset, new: xr.Dataset, step: str) -> xr.Dataset:
    """Last year's data with the changes of this step and of those before it. `new` is in last year's terms.

    An index that this year lacks stays as it was, since dropping it is a choice of settings.
    """
    taken = FIGURES[: FIGURES.index(step) + 1]
    extends = NEW_CATCHES in taken if "catch" in old else NEW_INDICES in taken
    last = max(old["year"].values[-1], new["year"].values[-1]) if extends else old["year"].values[-1]
    years = np.arange(new["year"].values[0], last + 1)
    before, now = (_on_years(data, years) for data in (old, new))
    if "record" in old.dims:
        data = with_records(_records(records_of(old), records_of(new), taken), old.attrs)
        return with_covariance_of(data, _indices(before, now, taken))
    fished, arrays = now["year"] <= last_catch_year(old), {}
    for name, values in (
        (str(name), values) for name, values in before.items() if "series" not in values.dims
    ):
        group, latest = group_of(name, values), now.get(name, values)
        if group == "indices":
            arrays[name] = _series(values, latest, taken)
        elif NEW_CATCHES in taken:
            arrays[name] = latest
        elif group == "catches" or REVISED_BIOLOGY in taken:
            arrays[name] = latest.where(fished, values)
        else:
            arrays[name] = values.fillna(latest)
    data = xr.Dataset(arrays, attrs=old.attrs)
    if "series" not in old.dims:
        return data.dropna("year")
    data = data.merge(_indices(before, now, taken), combine_attrs="override")
    return data.assign({name: data[name].fillna(0.0) for name in ZERO_IF_ABSENT})


def _on_years(data: xr.Dataset, years: np.ndarray) -> xr.Dataset:
    data = data.drop_dims("record", errors="ignore")
    return data.reindex(dict.fromkeys({"year", "other_year"} & set(map(str, data.dims)), years))


def _series(old: xr.DataArray, new: xr.DataArray, taken: tuple[str, ...]) -> xr.DataArray:
    """One series of effort or evidence as it stands after these steps."""
    if NEW_INDICES in taken or REVISED_INDICES not in taken:
        return new if NEW_INDICES in taken else old
    return new.where(new["year"] <= _last_year(old))


def _last_year(values: xr.DataArray) -> xr.DataArray:
    return values["year"].where(values.notnull()).max("year")


def _indices(old: xr.Dataset, new: xr.Dataset, taken: tuple[str, ...]) -> xr.Dataset:
    """The arrays over `series`, as they stand after these steps."""
    before, now = (data[[name for name in data if "series" in data[name].dims]] for data in (old, new))
    if REVISED_INDICES not in taken or not now.sizes["series"]:
        return before
    earlier, latest = labels(before, "series"), labels(now, "series")
    if NEW_INDICES not in taken:
        now = now.sel(series=[name for name in earlier if name in latest])
        known = now["year"] <= _last_year(before["index"].sel(series=now["series"]))
        now = now.assign({name: now[name].where(known) for name in ("index", "index_se")})
    parts = [before.drop_sel(series=[name for name in earlier if name in latest]), now]
    joined = xr.concat([part for part in parts if part.sizes["series"]] or [before], "series")
    return joined.assign_coords(series=np.array(labels(joined, "series"), str))


def _records(old: pd.DataFrame, new: pd.DataFrame, taken: tuple[str, ...]) -> pd.DataFrame:
    def of_catch(rows: pd.DataFrame) -> pd.Series:
        return rows["role"].isin(CATCHES)

    last = (
        old.groupby(["role", "series"])["time"]
        .max()
        .reindex(pd.MultiIndex.from_frame(new[["role", "series"]]))
    )
    last = np.where(of_catch(new), old["time"][of_catch(old)].max(), last)
    is_revision = new["time"].round(4) <= np.round(last, 4)
    catches = of_catch(new) & (is_revision | (NEW_CATCHES in taken))
    indices = ~of_catch(new) & (is_revision | (NEW_INDICES in taken)) & (REVISED_INDICES in taken)
    replaced = old["series"].isin(new["series"][~of_catch(new)]) & (REVISED_INDICES in taken)
    kept = old[~of_catch(old) & ~replaced & (old["time"] >= np.floor(new["time"].min()))]
    return pd.concat([new[catches], kept, new[indices]], ignore_index=True)
