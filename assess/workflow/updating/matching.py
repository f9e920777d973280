"""This year's data in last year's terms: its unit, its columns of catch and its names of indices."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from assess.errors import InputError
from assess.inference.draws import reported
from assess.inference.model import StockModel
from assess.notes import Note
from assess.readers.series.records import from_years, records_of, with_records
from assess.results.differences import SLIPS, catch_ratio, conversion, is_about, usual_ratio
from assess.results.results import Results
from assess.study.names import plain, tonnes_in

RENAMED_SHARE = 0.5  # of an index's values, which must be the same for a new name to be taken as its own
ROUNDED = 5e-3  # relative; an index on another scale is written to other digits
FEWEST_VALUES = 3  # with no more, any two series might match on some scale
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
    def by_fleet(self) -> bool:
        """Whether the catch can be compared column by column, and not only in total."""
        return _can_pair(labels(self.old, "fleet"), labels(self.new, "fleet"))

    @property
    def is_as_read(self) -> bool:
        """Whether last year's study can take the new data as they were read, and lose no series by it."""
        kept = set(labels(self.old, "series")) <= set(labels(self.new, "series"))
        return (
            self.restated is not None
            and kept
            and set(self.old) == set(self.new)
            and self.restated.equals(self.new)
        )


def labels(data: xr.Dataset, dim: str) -> list[str]:
    """The labels along one dimension, of which there are none if the data lack it."""
    return [str(label) for label in data[dim].values] if dim in data.coords else []


def last_catch_year(data: xr.Dataset) -> float:
    """The last year with any catch on record, or NaN if there is none."""
    if "catch" not in data:
        return np.nan
    years = data["catch"].dropna("year", how="all")["year"].values
    return int(years[-1]) if len(years) else np.nan


def part_year(data: xr.Dataset) -> pd.DataFrame:
    """Any records of catch after the last whole year."""
    records = records_of(data)
    return records[records["role"].isin(CATCHES) & (records["time"] >= last_catch_year(data) + 1)]


def match(old: xr.Dataset, new: xr.Dataset, factor: float) -> Matched:
    """Set this year's data beside last year's."""
    renamed = _renamed(old, new)
    if not _same_kind(old, new):
        return Matched(old, new, None, factor, renamed)
    restated = new
    if "record" in old.dims and "record" not in new.dims:
        restated = with_covariance_of(with_records(from_years(new), new.attrs), new)
    elif "record" not in old.dims:
        restated = new.drop_dims("record", errors="ignore")
    scales, waiting = _scales(old, restated, factor, renamed), _successors(old, new, renamed)
    if "record" in restated.dims:
        records = records_of(restated)
        records = records[(records["role"] != "index") | ~records["series"].isin(waiting)]
        records = _restated_records(records_of(old), records, factor, scales, renamed)
        restated = with_covariance_of(with_records(records, new.attrs), under_names(restated, renamed))
    elif "catch" in restated:
        restated = _restated_years(old, restated, factor, scales).drop_sel(series=waiting)
        restated = _with_old_timing(old, under_names(restated, renamed))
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
    if "record" in old.dims and "record" not in new.dims and (records_of(old)["duration"] % 1).any():
        return False  # yearly totals cannot be taken apart again
    if "record" not in old.dims and len(part_year(new)):
        return False
    if "record" in old.dims and len(labels(old, "fleet")) != len(labels(new, "fleet")):
        return False  # records are not shared out among other fleets
    return filled and same_shape and by_age <= set(new) and ("catch" in old) == ("catch" in new)


def _renamed(old: xr.Dataset, new: xr.Dataset) -> dict[str, str]:
    """An index that came as another went is the same, if its name is alike, or its values on any scale."""
    before, now = labels(old, "series"), labels(new, "series")
    gone, renamed = [name for name in before if name not in now], {}
    for name in (name for name in now if name not in before):
        for earlier in gone:
            values, latest = old["index"].sel(series=earlier).dropna("year"), new["index"].sel(series=name)
            scaled = values * (usual_ratio(values, latest) if len(values) > FEWEST_VALUES else 1)
            same = np.isclose(scaled, latest.reindex_like(values), rtol=ROUNDED, atol=0)
            if plain(name) == plain(earlier) or same.mean() > RENAMED_SHARE:
                renamed[name] = earlier
                gone.remove(earlier)
                break
    return renamed


def _successors(old: xr.Dataset, new: xr.Dataset, renamed: dict[str, str]) -> list[str]:
    """The indices that came as others went. They wait for the settings, or a step might count data twice."""
    before, now = labels(old, "series"), labels(new, "series")
    any_went = set(before) - set(now) - set(renamed.values())
    return [name for name in now if any_went and name not in before and name not in renamed]


def _scales(old: xr.Dataset, new: xr.Dataset, factor: float, renamed: dict[str, str]) -> dict[str, float]:
    """The divisor of each index. One that changed with the unit is a weight, such as a survey of biomass."""
    scales = dict.fromkeys(labels(new, "series"), 1.0)
    for name in scales:
        if factor != 1 and (earlier := renamed.get(name, name)) in labels(old, "series"):
            ratio = usual_ratio(old["index"].sel(series=earlier), new["index"].sel(series=name))
            scales[name] = factor if is_about(ratio, factor) else 1.0
    return scales


def under_names(data: xr.Dataset, renamed: dict[str, str]) -> xr.Dataset:
    """The data with each renamed index under its earlier name."""
    names = np.array([renamed.get(name, name) for name in labels(data, "series")], str)
    return data.assign_coords(series=names) if renamed else data


def _with_old_timing(old: xr.Dataset, new: xr.Dataset) -> xr.Dataset:
    """When a survey at age is made, and what it measures, are settings, though they come with its figures."""
    for name in {"series_timing", "series_measures"} & set(old.coords) & set(new.coords):
        before = dict(zip(labels(old, "series"), old[name].values, strict=True))
        values = [
            before.get(series, now)
            for series, now in zip(labels(new, "series"), new[name].values, strict=True)
        ]
        new = new.assign_coords({name: ("series", np.array(values) if values else new[name].values)})
    return new


def with_covariance_of(data: xr.Dataset, source: xr.Dataset) -> xr.Dataset:
    """Data that were made from records, with any covariance of a logbook's index, which records lack."""
    if "index_covariance" not in source:
        return data
    axes = {"series": data["series"], "year": data["year"], "other_year": data["year"].values}
    return data.assign(index_covariance=source["index_covariance"].reindex(axes))


def _restated_years(old: xr.Dataset, new: xr.Dataset, factor: float, scales: dict[str, float]) -> xr.Dataset:
    restated = {
        "catch": _in_old_columns(old["catch"], new["catch"] / factor),
        "other_catch": new["other_catch"] / factor,
        "index": new["index"] / xr.DataArray(np.array(list(scales.values())), dims="series"),
    }
    # With ages, it is either the numbers or the weights that have changed their unit.
    for name in (name for name in old if factor != 1 and "age" in old[name].dims):
        before, now = (data[name].sum(set(data[name].dims) - {"year"}) for data in (old, new))
        if is_about(usual_ratio(before, now), factor):
            restated[str(name)] = new[name] / factor
    return new.drop_dims("fleet").assign(restated)


def _in_old_columns(old: xr.DataArray, new: xr.DataArray) -> xr.DataArray:
    """The new catch in last year's columns. Those that have no match share out the rest as they did."""
    before, now = (catch.transpose("year", "fleet").to_series().unstack(sort=False) for catch in (old, new))
    kept = [name for name in before if name in now] if _can_pair(list(before), list(now)) else []
    rest = before.drop(columns=kept)
    shares = (
        rest.div(rest.sum(axis=1), axis=0).reindex(now.index).ffill().bfill().fillna(1 / (rest.shape[1] or 1))
    )
    shared = shares.mul(now.drop(columns=kept).sum(axis=1, skipna=False), axis=0)
    table = pd.concat([now[kept], shared], axis=1)[list(before)]
    return xr.DataArray(table.to_numpy(float), {"year": new["year"].values, "fleet": old["fleet"].values})


def _can_pair(before: list[str], now: list[str]) -> bool:
    """Whether a column of catch that kept its name is the same fleet, and was not split or merged."""
    return bool(set(before) - set(now)) == bool(set(now) - set(before))


def require_same_stock(old: Results, model: StockModel) -> Matched:
    """The two sets of data, matched. Raises InputError if this study could not follow that result."""
    study, before = model.study, reported(old.fit["constant_data"].to_dataset())
    if (last := last_catch_year(model.data)) < (earlier := last_catch_year(before)):
        raise InputError(Note("update.goes_back", source=study.source, last=last, earlier=earlier))
    ratio, units = catch_ratio(before, model.data), (old.study.unit, study.unit)
    were_weights = old.study.data and "unit" in old.study.data.model_fields_set and all(map(tonnes_in, units))
    if is_about(ratio, 1.0) and not were_weights:  # a label was given at last, or is spelt in another way
        return match(before, model.data, 1.0)
    factor = conversion(old.study, study, (Note("update.step_old_result"), study.source))
    is_slip = any(is_about(ratio, slip) for slip in SLIPS if not 0.1 < slip < 10)
    if (factor != 1 or is_slip) and not (np.isnan(ratio) or is_about(ratio, factor)):
        raise InputError(
            Note(
                "update.unit_denied",
                key="data.unit",
                source=study.source,
                unit=units[0],
                to=units[1],
                ratio=ratio,
                factor=factor,
            )
        )
    return match(before, model.data, factor)


def _restated_records(
    old: pd.DataFrame, new: pd.DataFrame, factor: float, scales: dict[str, float], renamed: dict[str, str]
) -> pd.DataFrame:
    is_index = new["role"] == "index"
    divisors = np.where(new["role"].isin(CATCHES), factor, new["series"].map(scales).where(is_index, 1.0))
    new = new.assign(
        value=new["value"] / divisors, series=new["series"].mask(is_index, new["series"].replace(renamed))
    )
    before, now = (rows["series"][rows["role"] == "catch"].unique() for rows in (old, new))
    for name, rows in new[is_index].groupby("series"):
        # An index that is measured once a year at a set time has that time from its settings.
        was, is_now = (
            np.unique((x["time"] % 1).round(6))
            for x in (old[(old["role"] == "index") & (old["series"] == name)], rows)
        )
        if len(was) == len(is_now) == 1 and was != is_now:
            new.loc[rows.index, "time"] = rows["time"] // 1 + was[0]
    earlier = dict(
        zip((x for x in now if x not in before), (x for x in before if x not in now), strict=False)
    )
    new["series"] = new["series"].mask(new["role"] == "catch", new["series"].replace(earlier))
    return new
