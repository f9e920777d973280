"""This year's data in last year's terms: its unit, its columns of catch and its names of indices."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from assess.readers.series.records import from_years, records_of, with_records
from assess.results.differences import is_about, usual_ratio
from assess.study.names import plain

RENAMED_SHARE = 0.5  # of an index's values, which must be the same for a new name to be taken as its own
CATCHES = ("catch", "other")  # the roles of records that are weights


@dataclass(frozen=True)
class Matched:
    """Two sets of data. `new` is as it was read, and `restated` is as last year's study would take it.

    That is None if they are of different kinds, or have different ages. A weight of last year's times
    `factor` is in this year's unit. `renamed` gives the earlier name of an index by its present one.
    """

    old: xr.Dataset
    new: xr.Dataset
    restated: xr.Dataset | None
    factor: float
    renamed: dict[str, str]

    @property
    def same_fleets(self) -> bool:
        """Whether the catch has the same columns."""
        return set(labels(self.old, "fleet")) == set(labels(self.new, "fleet"))

    @property
    def is_as_read(self) -> bool:
        """Whether last year's study can take the new data as they were read, and lose no series by it."""
        kept = set(labels(self.old, "series")) <= set(labels(self.new, "series"))
        alike = set(self.old) == set(self.new) and self.same_fleets and self.factor == 1
        return self.restated is not None and kept and alike


def labels(data: xr.Dataset, dim: str) -> list[str]:
    """The labels along one dimension, of which there are none if the data lack it."""
    return [str(label) for label in data[dim].values] if dim in data.coords else []


def last_catch_year(data: xr.Dataset) -> float:
    """The last year with any catch on record, or NaN if there is none."""
    if "catch" not in data:
        return np.nan
    years = data["catch"].dropna("year", how="all")["year"].values
    return int(years[-1]) if len(years) else np.nan


def match(old: xr.Dataset, new: xr.Dataset, factor: float) -> Matched:
    """Set this year's data beside last year's."""
    renamed = _renamed(old, new)
    if not _same_kind(old, new) or (factor != 1 and "catch" in old and "age" in old.dims):
        return Matched(old, new, None, factor, renamed)
    restated = new
    if "record" in old.dims and "record" not in new.dims:
        restated = with_covariance_of(with_records(from_years(new), new.attrs), new)
    elif "record" not in old.dims:
        restated = new.drop_dims("record", errors="ignore")
    scales = _scales(old, restated, factor, renamed)
    if "record" in restated.dims:
        records = _restated_records(records_of(old), records_of(restated), factor, scales, renamed)
        restated = with_covariance_of(with_records(records, new.attrs), _under_names(restated, renamed))
    elif "catch" in restated:
        restated = _under_names(_restated_years(old, restated, factor, scales), renamed)
    elif "ssb" in restated:
        restated = restated.assign(ssb=restated["ssb"] / factor)
    unknown = [name for name in restated if name not in old and name != "index_covariance"]
    return Matched(old, new, restated.drop_vars(unknown), factor, renamed)


def _same_kind(old: xr.Dataset, new: xr.Dataset) -> bool:
    by_age = {name for name, values in old.items() if "age" in values.dims}
    same_shape = all(
        labels(old, dim) == labels(new, dim) for dim in ("age", *["gear"] * ("gear" in old.dims))
    )
    filled = bool(old.sizes.get("year") and new.sizes.get("year"))
    return filled and same_shape and by_age <= set(new) and ("catch" in old) == ("catch" in new)


def _renamed(old: xr.Dataset, new: xr.Dataset) -> dict[str, str]:
    """An index that came as another went is the same one, if its name or most of its values are alike."""
    before, now = labels(old, "series"), labels(new, "series")
    gone, renamed = [name for name in before if name not in now], {}
    for name in (name for name in now if name not in before):
        for earlier in gone:
            values = old["index"].sel(series=earlier).dropna("year")
            same = np.isclose(values, new["index"].sel(series=name).reindex_like(values), rtol=1e-3, atol=0)
            if plain(name) == plain(earlier) or same.mean() > RENAMED_SHARE:
                renamed[name] = earlier
                gone.remove(earlier)
                break
    return renamed


def _scales(old: xr.Dataset, new: xr.Dataset, factor: float, renamed: dict[str, str]) -> dict[str, float]:
    """The divisor of each index. One that changed with the unit is a weight, such as a survey of biomass."""
    scales = dict.fromkeys(labels(new, "series"), 1.0)
    for name in scales:
        if factor != 1 and (earlier := renamed.get(name, name)) in labels(old, "series"):
            ratio = usual_ratio(old["index"].sel(series=earlier), new["index"].sel(series=name))
            scales[name] = factor if is_about(ratio, factor) else 1.0
    return scales


def _under_names(data: xr.Dataset, renamed: dict[str, str]) -> xr.Dataset:
    names = np.array([renamed.get(name, name) for name in labels(data, "series")], str)
    return data.assign_coords(series=names) if renamed else data


def with_covariance_of(data: xr.Dataset, source: xr.Dataset) -> xr.Dataset:
    """Data that were made from records, with any covariance of a logbook's index, which records lack."""
    if "index_covariance" not in source:
        return data
    axes = {"series": data["series"], "year": data["year"], "other_year": data["year"].values}
    return data.assign(index_covariance=source["index_covariance"].reindex(axes))


def _restated_years(old: xr.Dataset, new: xr.Dataset, factor: float, scales: dict[str, float]) -> xr.Dataset:
    catch = new["catch"] / factor
    if set(labels(old, "fleet")) == set(labels(new, "fleet")):
        catch = catch.sel(fleet=old["fleet"].values)
    else:  # each of last year's columns takes its share of the new total
        before = old["catch"].transpose("year", "fleet").to_series().unstack(sort=False)
        shares = before.div(before.sum(axis=1), axis=0).reindex(new["year"].values).ffill().bfill()
        catch = catch.sum("fleet", skipna=False) * xr.DataArray(shares.fillna(1 / shares.shape[1]))
    index = new["index"] / xr.DataArray(np.array(list(scales.values())), dims="series")
    return new.drop_dims("fleet").assign(catch=catch, other_catch=new["other_catch"] / factor, index=index)


def _restated_records(
    old: pd.DataFrame, new: pd.DataFrame, factor: float, scales: dict[str, float], renamed: dict[str, str]
) -> pd.DataFrame:
    is_index = new["role"] == "index"
    divisors = np.where(new["role"].isin(CATCHES), factor, new["series"].map(scales).where(is_index, 1.0))
    new = new.assign(
        value=new["value"] / divisors, series=new["series"].mask(is_index, new["series"].replace(renamed))
    )
    before, now = (rows["series"][rows["role"] == "catch"].unique() for rows in (old, new))
    if len(before) == len(now) == 1:
        new["series"] = new["series"].mask(new["role"] == "catch", before[0])
    return new
