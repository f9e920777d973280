"""The table `changes`: each figure, series, prior and setting that differs from last year's."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from assess.readers.series.records import records_of
from assess.results import differences
from assess.results.results import Results
from assess.summaries import LEVELS
from assess.workflow.updating.matching import (
    CATCHES,
    Matched,
    labels,
    last_catch_year,
    part_year,
    under_names,
)

COLUMNS = ["kind", "series", "year", "age", "old", "new", "old_text", "new_text"]
# The kinds of figure, in the order of the bridge. They are the names of its steps too.
REVISED_CATCHES, REVISED_BIOLOGY, REVISED_INDICES, NEW_CATCHES, NEW_INDICES = FIGURES = (
    "revised catches", "revised biology", "revised indices", "new catches", "new indices",
)  # fmt: skip
CATCH_ARRAYS = ("catch", "other_catch", "catch_numbers", "catch_landed", "fleet_numbers", "fleet_landed")
NOT_FIGURES = ("index_covariance", "index_time")  # the first shows in the standard errors
ASIDES = ("se", "sd_factor", "duration")  # what a record has beside its value
SAME = 1e-9  # relative; a smaller difference is only that of writing a number down


def group_of(name: str, values: xr.DataArray) -> str:
    """Whether one of the data's arrays counts among the "catches", the "biology" or the "indices"."""
    return "catches" if name in CATCH_ARRAYS else "biology" if "age" in values.dims else "indices"


def _of_records(records: pd.DataFrame) -> Iterator[pd.DataFrame]:
    rows = records.assign(group=np.where(records["role"].isin(CATCHES), "catches", "indices"))
    yield (rows := rows.assign(year=rows["time"].round(4), age=np.nan))
    for name in ASIDES:
        aside = rows[rows[name] > 0]
        yield aside.assign(series=aside["series"] + f" ({name})", value=aside[name])


def _of_years(data: xr.Dataset) -> Iterator[pd.DataFrame]:
    fished = data["year"] <= np.nan_to_num(last_catch_year(data), nan=np.inf)
    for name, values in ((str(name), values) for name, values in data.items() if name not in NOT_FIGURES):
        group = group_of(name, values)
        is_derived = name == "catch" and "catch_numbers" in data
        if is_derived or not values.size or (name == "other_catch" and not values.fillna(0).any()):
            continue
        if name == "index_se":
            values = values.where((values > 0) & data["index"].notnull())
        rows = values.where(fished | (group == "indices")).to_series().dropna().rename("value").reset_index()
        column = next((rows[dim].astype(str) for dim in values.dims if dim not in ("year", "age")), None)
        if column is None:
            series: Any = name
        else:
            series = column + {"catch": "", "index": "", "index_se": " (se)"}.get(name, f" ({name})")
        yield rows.assign(group=group, series=series, age=rows.get("age", np.nan))


def _figures(data: xr.Dataset, *, by_fleet: bool) -> pd.DataFrame:
    """Every figure in the data, by group, series, year and age. A record's year is its time."""
    keys = ["group", "series", "year", "age"]
    if not by_fleet and "catch" in data and "record" not in data.dims:
        data = data.drop_dims("fleet").assign(catch=data["catch"].sum("fleet", min_count=1))
    has_records = "record" in data.dims
    parts = (
        list(_of_records(records_of(data)) if has_records else _of_years(data))
        if data.sizes.get("year")
        else []
    )
    columns = [*keys, "value"]
    rows = pd.concat([part[columns] for part in parts]) if parts else pd.DataFrame(columns=columns)
    rows = rows.astype({"group": object, "series": object, "year": float, "age": float, "value": float})
    # An index may have two values at one time.
    return rows.assign(repeat=rows.groupby(keys, dropna=False).cumcount())


def _in_common(data: xr.Dataset, factor: float) -> xr.Dataset:
    """All that data of different kinds can share: the yearly catch, and the indices."""
    kept = data[[name for name in ("catch", "other_catch", "index") if name in data]]
    return kept.assign({name: factor * kept[name] for name in CATCH_ARRAYS if name in kept})


def of_figures(matched: Matched) -> pd.DataFrame:
    """The revised figures and the new ones, in this year's unit and under last year's names."""
    before, now = matched.old, matched.restated
    if now is None:
        before, now = (
            _in_common(matched.old, matched.factor),
            _in_common(under_names(matched.new, matched.renamed), 1.0),
        )
    old, new = (
        _figures(data, by_fleet=matched.by_fleet and matched.restated is not None) for data in (before, now)
    )
    if matched.restated is None and len(latest := part_year(matched.new)) and not len(part_year(matched.old)):
        new = pd.concat([new, next(_of_records(latest)).assign(repeat=0)[list(new)]])
    both = old.merge(new, "outer", [name for name in old if name != "value"], suffixes=("_old", "_new"))
    both = both.rename(columns={"value_old": "old", "value_new": "new"})
    named = both["series"].str.replace(rf" \(({'|'.join(ASIDES)})\)$", "", regex=True)
    is_aside = named != both["series"]
    if matched.restated is not None:
        both.loc[(both["group"] == "catches") & both["age"].isna() & ~is_aside, ["old", "new"]] *= (
            matched.factor
        )
    last = both["year"].where(both["old"].notna()).groupby([both["group"], named]).transform("max")
    # A column of catch or biology that last year lacked revises the years that it had.
    last = last.mask(last.isna() & (both["group"] != "indices"), last_catch_year(matched.old))
    is_new = both["old"].isna() & ~(both["year"] <= last)
    both["kind"] = np.where(
        is_new, "new " + both["group"].replace("biology", "catches"), "revised " + both["group"]
    )
    dropped = (both["group"] == "indices") & (both["new"].groupby(named).transform("count") == 0)
    # The length and weight of a record that came or went are no changes of their own.
    goes_with_value = (
        is_aside & ~both["series"].str.endswith("(se)") & both[["old", "new"]].isna().any(axis=1)
    )
    both = both[~np.isclose(both["old"], both["new"], rtol=SAME, atol=0) & ~dropped & ~goes_with_value]
    order = both["kind"].map({kind: place for place, kind in enumerate(FIGURES)})
    return both.assign(order=order).sort_values(["order", "series", "year", "age"]).reindex(columns=COLUMNS)


def _of_series(matched: Matched) -> Iterator[dict[str, Any]]:
    for name, earlier in matched.renamed.items():
        yield {"kind": "series renamed", "series": name, "old_text": earlier, "new_text": name}
    before, now = _series_in(matched.old), [matched.renamed.get(x, x) for x in _series_in(matched.new)]
    yield from ({"kind": "series added", "series": name} for name in now if name not in before)
    yield from ({"kind": "series dropped", "series": name} for name in before if name not in now)


def _series_in(data: xr.Dataset) -> list[str]:
    """The columns of catch, the indices, and each other table by year."""
    named = {"fleet", "series", "record"}
    tables = [
        str(name) for name, values in data.items() if not named & set(values.dims) and name != "other_catch"
    ]
    return [*labels(data, "fleet"), *labels(data, "series"), *tables]


def estimates(old: Results, new: Results) -> pd.DataFrame:
    """The table `changed_estimates`: each quantity that both results have, in each one's own unit."""
    before, now = (results.tables["summary"].set_index("quantity")[list(LEVELS)] for results in (old, new))
    return before.add_prefix("old_").join(now.add_prefix("new_"), how="inner").reset_index()


def _of_settings(old: Results, new: Results) -> Iterator[dict[str, Any]]:
    both = [differences.settings(results) for results in (old, new)]
    for key in differences.differing(both):
        kind, name = "setting", key.removeprefix("priors.")
        if name != key:
            stated = any(not x.record["priors"].get(name, {}).get("default", True) for x in (old, new))
            kind = "prior" if stated else "default prior"
        row: dict[str, Any] = {"kind": kind, "series": key}
        for column, value in zip(("old", "new"), (given.get(key) for given in both), strict=True):
            row[f"{column}_text"] = differences.as_text(value)
            row[column] = value if type(value) in (int, float) else np.nan
        yield row


def table(figures: pd.DataFrame, matched: Matched, old: Results, new: Results) -> pd.DataFrame:
    """The whole table, with the revised figures first."""
    others = pd.DataFrame([*_of_series(matched), *_of_settings(old, new)], columns=COLUMNS)
    types = dict.fromkeys(COLUMNS, object) | dict.fromkeys(("year", "age", "old", "new"), float)
    whole = pd.concat([figures.astype(types), others.astype(types)], ignore_index=True)
    return whole.fillna({"old_text": "", "new_text": ""})
