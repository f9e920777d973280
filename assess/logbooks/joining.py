"""Put standardised indices among a study's data."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from assess.errors import InputError
from assess.logbooks.selection import FEWEST_YEARS
from assess.logbooks.standardise import Standardised
from assess.notes import Note
from assess.readers import provenance
from assess.readers.ages.lowestoft import BIOMASS
from assess.readers.series.records import new_records, records_of, with_records
from assess.study.schema import Study

MID_YEAR = 0.5


def with_indices(study: Study, data: xr.Dataset, standardised: Mapping[str, Standardised]) -> xr.Dataset:
    """The data with each logbook's index as one more series, and `index_covariance` for all the series."""
    if "index" not in data or not data.sizes.get("year"):
        raise InputError(Note("logbook.no_catches", key="logbooks", source=study.source))
    fished = data["catch"].dropna("year", how="all")["year"].to_numpy()
    notes = [note for logbook in standardised.values() for note in logbook.notes]
    sources = [
        (
            study.logbooks[name].catch,
            *logbook.checksums.values(),
            logbook.tables["standardised_index"]["year"][0],
        )
        for name, logbook in standardised.items()
    ]
    if len(set(sources)) < len(sources):
        notes.append(Note("logbook.same_records"))
    written, covariances = study.model.timing_of_indices, {}
    for name, logbook in standardised.items():
        if name in data["series"] or name in data.coords.get("series_survey", []):
            raise InputError(Note("logbook.name_taken", key=f"logbooks.{name}", source=study.source))
        table = logbook.tables["standardised_index"].set_index("year")
        timing = written.get(name) if isinstance(written, Mapping) else written or None
        outside = table.index[(table.index < data["year"].values[0]) | (table.index > fished[-1] + 1)]
        if len(outside):
            notes.append(Note("logbook.years_without_catch", name=name, years=outside))
        if len(table := table.drop(outside)) < FEWEST_YEARS:
            raise InputError(
                Note(
                    "logbook.few_years_with_catch",
                    key=f"logbooks.{name}",
                    source=study.source,
                    fewest=FEWEST_YEARS,
                )
            )
        if timing is None and not study.continuous and "series_survey" not in data.coords:
            notes.append(Note("logbook.at_start_of_year", key="model.index_timing", name=name))
        covariance = logbook.tables["logbook_covariance"].pivot(
            index="year", columns="other_year", values="covariance"
        )
        # Centring left no variance in the index's level. q takes up whatever is put there, and this fills the
        # rank.
        covariances[name] = covariance + np.trace(covariance) / len(covariance) ** 2
        se = pd.Series(np.sqrt(np.diag(covariances[name])), covariance.index)[table.index]
        if study.continuous:
            time = table.index + min(MID_YEAR if timing is None else timing, 0.999)
            rows = new_records(name, "index", time, table["index"], se=se)
            data = with_records(pd.concat([records_of(data), rows]), data.attrs)
        else:
            data = _with_series(data, name, table["index"], se)
    years = data["year"].to_numpy()
    whole = [
        covariances.get(name, pd.DataFrame()).reindex(index=years, columns=years)
        for name in data["series"].values
    ]
    data = data.assign(
        index_covariance=(("series", "year", "other_year"), np.array(whole, float))
    ).assign_coords(other_year=years)
    checksums = provenance.checksums(data) | {
        k: x for logbook in standardised.values() for k, x in logbook.checksums.items()
    }
    earlier = [note for note in provenance.notes(data) if note.code != "series.no_index"]
    return data.assign_attrs(provenance.attributes([*earlier, *notes], checksums, provenance.left_out(data)))


def _with_series(data: xr.Dataset, name: str, index: pd.Series, se: pd.Series) -> xr.Dataset:
    years = np.union1d(data["year"], index.index)
    data = data.reindex(year=years, fill_value={"other_catch": 0.0, "index_se": 0.0})
    added = xr.Dataset(
        {
            key: (("year", "series"), x.reindex(years).to_numpy()[:, None])
            for key, x in {"index": index, "index_se": se.reindex(years).fillna(0)}.items()
        },
        {"year": years, "series": [name]},
    )
    if "index_time" in data:
        added["index_time"] = "series", [0.0]
    if "series_survey" in data.coords:
        about = {"survey": name, "age": BIOMASS, "measures": "exploitable-biomass", "timing": MID_YEAR}
        added = added.assign_coords({f"series_{key}": ("series", [x]) for key, x in about.items()})
    series = xr.concat([data[list(added)], added], "series")
    return data.drop_dims("series").merge(
        series.assign_coords(series=series["series"].astype(str)), combine_attrs="override"
    )
