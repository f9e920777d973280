"""The files of a result folder. docs/results.md describes them; later releases must still open them."""

import io
import json
import re
import shutil
from collections.abc import Iterable, Mapping
from hashlib import sha256
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from assess.diagnostics.check import STUCK
from assess.errors import InputError
from assess.notes import Note
from assess.notes.note import VERBATIM
from assess.results import notes
from assess.results.results import Results
from assess.results.windows import RESERVED
from assess.study.load import load_study
from assess.study.priors import Prior
from assess.version import __version__

FORMAT_VERSION = 1
GENERATOR = "assess"
RECORD, POSTERIOR = "run.json", "posterior.nc"
FORMULA = r"^(?=['=+\-@\t\r])"  # a spreadsheet would run such a cell, unless an apostrophe comes first
BLANK_YEARS = ["year", "age", "advice_year"]  # a blank among these would make the rest read "2024.0"
# Older pandas reads the last digit of a number loosely unless asked.
EXACT = {"float_precision": "round_trip"} if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1) else {}


def file_names(names: Iterable[str]) -> dict[str, str]:
    """A file name for each of these names, safe on any file system and distinct whatever its case."""
    stems: dict[str, str] = {}
    taken = set(RESERVED)
    for name in names:
        stem = re.sub(r"[^\w-]+", "-", name).strip("-")[:50] or "unnamed"
        candidates = (stem if n == 1 else f"{stem}-{n}" for n in range(1, len(taken) + 2))
        stems[name] = next(candidate for candidate in candidates if candidate.casefold() not in taken)
        taken.add(stems[name].casefold())
    return stems


def plain(value: Any) -> Any:
    """The value in types that strict JSON can hold.

    NaN and infinity become None, and a prior is as written.
    """
    if isinstance(value, Prior):
        return plain(value.written)
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | set | range | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        return plain(value.item())
    if isinstance(value, float):
        return value if isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)


def write_table(table: pd.DataFrame, path: Path | io.BytesIO) -> list[str]:
    """Write a table as CSV, and return the names of its text columns, which `read_table` needs.

    Text that a spreadsheet would run as a formula gets an apostrophe in front.
    """
    table = table.infer_objects()
    text = [name for name in table if table[name].dtype.kind not in "biuf"]

    def guarded(cell: Any) -> Any:
        return re.sub(FORMULA, "'", cell) if isinstance(cell, str) else cell

    table = table.assign(**{name: table[name].map(guarded) for name in text})
    for name in table.filter(BLANK_YEARS).select_dtypes(float):
        if table[name].isna().any() and not (table[name] % 1).any():
            table[name] = table[name].astype("Int64")
    table.rename(columns=guarded).to_csv(path, index=False, lineterminator="\n")
    return text


def table_bytes(table: pd.DataFrame) -> bytes:
    """The content of the file that `write_table` would write."""
    write_table(table, content := io.BytesIO())
    return content.getvalue()


def read_table(path: Path, text: list[str]) -> pd.DataFrame:
    """Read a table that `write_table` wrote.

    The columns named in `text` stay text, even if they hold digits.
    """
    as_text = dict.fromkeys((re.sub(FORMULA, "'", name) for name in text), str)
    table = pd.read_csv(path, dtype=as_text, keep_default_na=False, na_values=[""], **EXACT)
    table = table.rename(columns=lambda name: name.removeprefix("'"))
    return table.assign(**{name: table[name].fillna("").str.removeprefix("'") for name in text})


def write_fit(fit: xr.DataTree, path: Path) -> None:
    """Write a fit as a NetCDF file in ArviZ's layout.

    It is built in memory, since HDF5 can crash the process on a full disk. `to_netcdf` is avoided because on
    a dask worker it asks the scheduler for a lock, and fails.
    """
    import h5netcdf

    content = io.BytesIO()
    with h5netcdf.File(content, "w") as file:
        for name, group in fit.to_dict().items():
            group.dump_to_store(xr.backends.H5NetCDFStore(file, name.strip("/") or None, "w", lock=False))
    path.write_bytes(content.getbuffer())


def read_fit(path: Path) -> xr.DataTree:
    """Read a saved fit wholly into memory, and close its file."""
    with xr.open_datatree(path, engine="h5netcdf") as tree:
        return tree.load()


def write(results: Results, folder: Path, written_fits: Mapping[str, Path] | None = None) -> None:
    """Write the posterior, tables, alternatives and run.json into a folder that holds at most their reports.

    `written_fits` are files of posteriors, by fit key, to copy in place of writing them again.
    """
    folder.mkdir(parents=True, exist_ok=True)
    if ready := (written_fits or {}).get(results.record["fit_key"]):
        shutil.copyfile(ready, folder / POSTERIOR)
    else:
        write_fit(results.fit, folder / POSTERIOR)
    tables = {stem: write_table(table, folder / f"{stem}.csv") for stem, table in results.tables.items()}
    places = file_names(results.alternatives)
    for name, other in results.alternatives.items():
        write(other, folder / "alternatives" / places[name], written_fits)
    files = sorted(
        {RECORD, *(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())}
    )
    layout = {
        notes.KEY: notes.saved(results.record),
        "text_columns": tables,
        "alternatives": places,
        "files": files,
        "file_digests": {
            name: digest(folder / name) for name in files if not name.endswith((RECORD, POSTERIOR))
        },
    }
    record = {"format_version": FORMAT_VERSION, "generator": GENERATOR} | results.record | layout
    text = json.dumps(plain(record), indent=1, allow_nan=False)
    (folder / RECORD).write_text(text + "\n", encoding="utf-8")


def digest(path: Path) -> str:
    """Shows whether the user has edited a file."""
    return content_digest(path.read_bytes())


def content_digest(content: bytes) -> str:
    """The digest of a file with this content. Git may change its line ends, which is no edit."""
    return sha256(content.replace(b"\r\n", b"\n")).hexdigest()[:16]


def is_edited(folder: Path, name: str, record: Mapping[str, Any]) -> bool:
    """Whether a file of a result differs from what was written, as far as its record shows."""
    written = record.get("file_digests", {}).get(name)
    return bool(written and (folder / name).is_file() and digest(folder / name) != written)


def edited_tables(folder: Path) -> list[str]:
    """The files of a result's tables that were edited, without those of any alternatives."""
    record = read_record(folder) or {}
    names = sorted(f"{stem}.csv" for stem in record.get("text_columns", {}))
    return [name for name in names if is_edited(folder, name, record)]


def read_record(folder: Path) -> dict[str, Any] | None:
    """The content of the folder's run.json, or None if the folder is not a result of assess.

    Raises InputError if its format is one that this version cannot read.
    """
    try:
        record = json.loads((folder / RECORD).read_text(encoding="utf-8"))
    except (OSError, ValueError, RecursionError):
        return None
    if not isinstance(record, dict) or record.get("generator") != GENERATOR:
        return None
    if record.get("format_version") not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            Note(
                "results.later_format",
                folder=folder,
                format=record.get("format_version"),
                release=__version__,
                known=FORMAT_VERSION,
            )
        )
    return record


def inside(folder: Path, name: str) -> Path:
    """The path of `name` within the folder. Raises ValueError if it leads outside the folder."""
    if not (folder / name).resolve().is_relative_to(folder.resolve()) or not Path(name).parts:
        raise ValueError(f"{name} is outside it")
    return folder / name


def _study_as_fitted(record: Mapping[str, Any]) -> dict[str, Any]:
    """The study as written, with its type of model stated if its preset now implies another."""
    written = dict(record["study"])
    model = written.get("model", {})
    if model.get("preset") == "empirical" and record["resolved_study"]["model"]["type"] == "fox":
        written["model"] = model | {"type": "fox"}
    return written


def _with_codes(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """The tables to which releases up to e785a57 gave no codes, with the codes that their words imply.

    Those words can no longer change, and nothing else reads them.
    """
    coded = {}
    if "code" not in (checks := tables["checks"]):
        stuck = checks["finding"].str.contains("These refits did not converge")
        coded["checks"] = checks.assign(code=np.where(stuck, STUCK, VERBATIM))
    if (estimates := tables.get("estimates")) is not None and "pinned" not in estimates:
        verdicts = {"yes": "yes", "not known": "unknown", "narrower than its prior": "narrower"}
        coded["estimates"] = estimates.assign(
            pinned=[verdicts.get(x, "no") for x in estimates["pinned_down"]]
        )
    return coded


def read(folder: Path) -> Results:
    """Open a result folder with its alternatives. Raises InputError if it is no result, or is damaged."""
    record = read_record(folder)
    if record is None:
        raise InputError(Note("results.not_a_result", folder=folder, file=RECORD))
    try:
        tables = {
            stem: read_table(inside(folder, f"{stem}.csv"), text)
            for stem, text in record.pop("text_columns").items()
        }
        places = {
            name: inside(folder / "alternatives", place) for name, place in record.pop("alternatives").items()
        }
        notes.restore(record, record.pop(notes.KEY, ()))
        if edited := edited_tables(folder):
            record["caveats"].append(Note("results.edited", files=edited, count=len(edited)))
        tables |= _with_codes(tables)
        written, fit = _study_as_fitted(record), read_fit(folder / POSTERIOR)
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(Note("results.damaged", folder=folder, error=error)) from None
    record.pop("files", None)
    record.pop("file_digests", None)
    return Results(
        load_study(written), fit, tables, record, {name: read(place) for name, place in places.items()}
    )
