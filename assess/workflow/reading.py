"""What was read, in a few lines."""

import numpy as np
import pandas as pd
import xarray as xr

from assess.inference.model import StockModel
from assess.notes import spans
from assess.readers import provenance
from assess.readers.series.records import records_of
from assess.report.words import number

MOST_SERIES = 8


def what_was_read(model: StockModel) -> list[str]:
    """A line for the catch and each index, and then whatever was chosen for the user or left out."""
    data, lines = model.data, []
    if not data.sizes.get("year"):
        return []
    said = [
        *provenance.notices(data),
        *(x for x in model.assumptions if getattr(x, "level", None) == "notice"),
    ]
    if "record" in data.dims:
        series = list(records_of(data).groupby(["role", "series"], sort=False))
        return [
            _records(role, name, rows, model.study.unit) for (role, name), rows in series[: 2 * MOST_SERIES]
        ] + said
    if "catch" in data:
        catch = data["catch"].sum("fleet", min_count=1)
        ages = f" at ages {spans(data['age'].values)}" if "catch_numbers" in data else ""
        columns = "" if ages else f" ({' + '.join(data['fleet'].values[:MOST_SERIES])})"
        lines.append(f"Catch{ages}{columns}: {_span(catch)} {model.study.unit}.")
        if data["other_catch"].any():
            lines.append(
                f"Other catch: {_span(data['other_catch'].where(catch.notnull()))} {model.study.unit}."
            )
    lines += [f"{name}: {_span(data[name])}." for name in ("ssb", "recruits") if name in data]
    if data.sizes.get("series"):
        surveys = data["series_survey" if "series_survey" in data.coords else "series"].to_numpy()
        names = list(dict.fromkeys(surveys))
        for name in names[:MOST_SERIES]:
            own = data["index"].isel(series=np.flatnonzero(surveys == name))
            if own.sizes["series"] == 1:
                lines.append(f"Index {own['series'].item()}: {_span(own[:, 0])}.")
            else:
                years = spans(own.dropna("year", how="all")["year"].values)
                lines.append(f"Survey {name}: ages {spans(own['series_age'].values)} in {years}.")
        lines += [f"And {len(names) - MOST_SERIES} more indices."] * (len(names) > MOST_SERIES)
    return lines + said


def _records(role: str, name: str, rows: pd.DataFrame, unit: str) -> str:
    title = {"catch": f"Catch ({name})", "other": f"Other catch ({name})", "effort": "Effort"}.get(
        role, f"Index {name}"
    )
    first, last = (f"{number(row.value)} at {row.time:.6g}" for row in rows.iloc[[0, -1]].itertuples())
    total = f"; {number(rows['value'].sum())} {unit} in all" * (role in ("catch", "other"))
    return f"{title}: {len(rows)} values, from {first} to {last}{total}."


def _span(series: xr.DataArray) -> str:
    known = series.dropna("year")
    first, last = (f"{number(float(known[at]))} in {int(known['year'][at])}" for at in (0, -1))
    if len(known) == 1:
        return f"one year, {first}"
    return f"{len(known)} years, from {first} to {last}; largest {number(float(known.max()))}"
