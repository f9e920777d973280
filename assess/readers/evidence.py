"""The tables of a study's [evidence], as part of its data."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd
import xarray as xr

from assess.errors import InputError
from assess.notes import Note
from assess.readers import provenance
from assess.readers.table.table import read_table
from assess.study.data import Reading
from assess.study.schema import Study


def read_columns(folder: Path, file: str, columns: Iterable[str], keys: Reading) -> pd.DataFrame:
    """A file's columns by year, read as any other table is, with its checksum and what was assumed."""
    table = read_table(folder / file, keys, name=file)
    frame = table.by_year(columns, gaps=True)
    table.finish()
    frame.attrs = {"notes": table.assumptions, "checksums": {file: table.checksum}}
    return frame


def with_evidence(study: Study, data: xr.Dataset) -> xr.Dataset:
    """The data with each table of evidence by year, so that a saved result and a peel have it too."""
    notes, checksums = provenance.notes(data), provenance.checksums(data)
    fished = data["catch"].dropna("year")["year"].to_numpy()
    for name, evidence in study.evidence.items():
        key = f"evidence.{name}"
        typed = evidence.under(key).read(study.folder)
        if name in data["series"]:
            raise InputError(Note("sampling.evidence_named_as_index", key=key, source=study.source))
        table = typed.astype(float).dropna()
        if table.empty:
            raise InputError(Note("sampling.evidence_empty", key=key, source=study.source))
        if wrong := sorted(set(table.index[table.index.duplicated() | ~table.index.isin(fished)])):
            raise InputError(
                Note("sampling.evidence_years", key=key, source=study.source, wrong=wrong, years=fished)
            )
        notes += typed.attrs.get("notes", [])
        checksums |= typed.attrs.get("checksums", {})
        if incomplete := sorted(set(typed.dropna(how="all").index) - set(table.index)):
            notes.append(Note("sampling.evidence_incomplete", key=key, years=incomplete))
        columns = {"year": data["year"], f"{name}_column": list(table.columns)}
        by_year = table.reindex(data["year"].values).to_numpy()
        data = data.assign({f"evidence_{name}": xr.DataArray(by_year, columns)})
    return data.assign_attrs(provenance.attributes(notes, checksums, provenance.left_out(data)))
