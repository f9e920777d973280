"""Put standardised indices among a study's data."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from assess.errors import InputError
from assess.logbooks.selection import FEWEST_YEARS
from assess.logbooks.standardise import Standardised
from assess.notes import spans
from assess.readers import provenance
from assess.readers.ages.lowestoft import BIOMASS
from assess.readers.provenance import Caveat, Notice
from assess.readers.series.indices import NO_INDEX
from assess.readers.series.records import records_of, with_records
from assess.study.schema import Study

MID_YEAR = 0.5


def with_indices(study: Study, data: xr.Dataset, found: Mapping[str, Standardised]) -> xr.Dataset:
    """The data with each logbook's index as one more series, and `index_covariance` for all the series."""
    if "index" not in data or not data.sizes.get("year"):
        raise InputError(
            f"{study.source}: logbooks: this study has no catches that an index could go with. Add them, or "
            "use `assess standardise`."
        )
    fished = data["catch"].dropna("year", how="all")["year"].to_numpy()
    notes: list[str] = [text for own in found.values() for text in own.notes]
    sources = [
        (study.logbooks[name].catch, *own.checksums.values(), own.tables["standardised_index"]["year"][0])
        for name, own in found.items()
    ]
    if len(set(sources)) < len(sources):
        notes.append(Caveat("Two indices come from the same records, which the fit counts twice."))
    written, covariances = getattr(study.model, "index_timing", 0.0), {}
    for name, own in found.items():
        if name in data["series"] or name in data.coords.get("series_survey", []):
            raise InputError(
                f"{study.source}: logbooks.{name}: [data] has an index of that name. Rename one."
            )
        table = own.tables["standardised_index"].set_index("year")
        timing = written.get(name) if isinstance(written, Mapping) else written or None
        if len(
            outside := table.index[(table.index < data["year"].values[0]) | (table.index > fished[-1] + 1)]
        ):
            notes.append(
                Notice(f"The index {name} was left out in {spans(outside)}, as those years have no catch.")
            )
        if len(table := table.drop(outside)) < FEWEST_YEARS:
            raise InputError(
                f"{study.source}: logbooks.{name}: under {FEWEST_YEARS} of its years have catches. Check the "
                "years of both."
            )
        if timing is None and not study.continuous and "series_survey" not in data.coords:
            notes.append(
                f"The index {name} is set against the stock at the start of each year. model.index_timing "
                "sets another time."
            )
        covariance = own.tables["logbook_covariance"].pivot(
            index="year", columns="other_year", values="covariance"
        )
        # Centring left no variance in the index's level. q takes up whatever is put there, and this fills the
        # rank.
        covariances[name] = covariance + np.trace(covariance) / len(covariance) ** 2
        se = pd.Series(np.sqrt(np.diag(covariances[name])), covariance.index)[table.index]
        data = _with_series(data, name, table["index"], se, timing)
    years = data["year"].to_numpy()
    whole = [
        covariances.get(name, pd.DataFrame()).reindex(index=years, columns=years)
        for name in data["series"].values
    ]
    data = data.assign(
        index_covariance=(("series", "year", "other_year"), np.array(whole, float))
    ).assign_coords(other_year=years)
    checksums = provenance.checksums(data) | {
        k: x for own in found.values() for k, x in own.checksums.items()
    }
    earlier = [text for text in provenance.notes(data) if not text.endswith(NO_INDEX)]
    return data.assign_attrs(provenance.attributes([*earlier, *notes], checksums, provenance.left_out(data)))


def _with_series(
    data: xr.Dataset, name: str, index: pd.Series, se: pd.Series, timing: float | None
) -> xr.Dataset:
    if "record" in data.dims:
        time = index.index + min(MID_YEAR if timing is None else timing, 0.999)
        rows = {
            "series": name,
            "role": "index",
            "time": time,
            "duration": 0.0,
            "value": index,
            "sd_factor": 1.0,
            "se": se,
        }
        return with_records(pd.concat([records_of(data), pd.DataFrame(rows)]), data.attrs)
    years = np.union1d(data["year"], index.index)
    data = data.reindex(year=years, fill_value={"other_catch": 0.0, "index_se": 0.0})
    own = xr.Dataset(
        {
            key: (("year", "series"), x.reindex(years).to_numpy()[:, None])
            for key, x in {"index": index, "index_se": se.reindex(years).fillna(0)}.items()
        },
        {"year": years, "series": [name]},
    )
    if "index_time" in data:
        own["index_time"] = "series", [0.0]
    if "series_survey" in data.coords:
        about = {"survey": name, "age": BIOMASS, "measures": "exploitable-biomass", "timing": MID_YEAR}
        own = own.assign_coords({f"series_{key}": ("series", [x]) for key, x in about.items()})
    series = xr.concat([data[list(own)], own], "series")
    return data.drop_dims("series").merge(
        series.assign_coords(series=series["series"].astype(str)), combine_attrs="override"
    )
