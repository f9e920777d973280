"""Run a batch. The client reads every input and writes every result, so workers need none of its files."""

import hashlib
import json
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from assess import deadline
from assess.batch import overview
from assess.batch.jobs import Grid, Studies, expand
from assess.errors import InputError
from assess.evaluation.functions import with_functions
from assess.inference.progress import announce, tell, watching
from assess.notes import Note
from assess.parallel import run_jobs
from assess.results import format
from assess.results.folder import KeptBeside, located, require_writable
from assess.results.guard import Guard, never
from assess.study.load import as_written
from assess.study.schema import Study
from assess.workflow.prepare import Prepared, check_time_limit, fit_key, prepare
from assess.workflow.run import assess_stock
from assess.workflow.saved import write

MARKER = "batch.json"
Job = tuple[Prepared, str, bool, float | None]  # the arguments of `_assess`


def run_batch(
    studies: Studies,
    out: str | Path,
    *,
    priors: str | Path | None = None,
    grid: Grid | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    seed: int | None = None,
    reports: bool = False,
    time_limit: float | None = None,
) -> pd.DataFrame:
    """Assess each study into its own folder in `out`, and return the table of their status.

    A study whose result is already there, from the same inputs, is not run again. `priors` goes with a
    many-stock table, and `grid` lists settings to vary. `scheduler` is the address of a dask scheduler.
    `time_limit` is the seconds for each study.
    """
    check_time_limit(time_limit)
    if not isinstance(studies, str | Path | Study | Mapping):
        studies = list(studies)
    folder, batch = located(out), expand(studies, priors, grid)
    listed = (
        studies.values()
        if isinstance(studies, Mapping)
        else studies
        if isinstance(studies, list)
        else [studies]
    )
    given_files = [file for file in (*listed, priors, grid) if isinstance(file, str | Path)]
    if not _is_batch(folder):
        if format.read_record(folder):
            raise InputError(Note("batch.holds_a_result", folder=folder))
        require_writable(folder)
    guard = Guard.of(*(study for study in batch.values() if isinstance(study, Study)), *given_files)
    overview.require_replaceable(folder, guard)
    places = {name: folder / place for name, place in format.file_names(batch).items()}
    rows: dict[str, dict[str, Any]] = {}

    def finish(name: str, error: Exception | None = None) -> None:
        rows[name] = overview.row(name, places[name], error, cmsy=priors is not None)
        tell(overview.news(rows[name], len(rows), len(batch)))
        announce(Note("batch.assessing"), len(rows), len(batch))

    def jobs() -> Iterator[tuple[str, Job]]:
        for name, study in batch.items():
            try:
                if job := _job(study, places[name], guard, seed, time_limit, reports):
                    yield name, job
                else:
                    finish(name)
            except Exception as error:
                finish(name, error)

    for name, outcome in run_jobs(_assess, jobs(), workers, scheduler):
        if isinstance(outcome, Exception):
            finish(name, outcome)
            continue
        _mark(folder)
        try:
            with guard.result(places[name]) as new:
                for file, content in outcome.items():
                    format.inside(new, file).parent.mkdir(parents=True, exist_ok=True)
                    (new / file).write_bytes(content)
        except KeptBeside as error:
            finish(name, error)
        else:
            finish(name)
    _mark(folder)
    return overview.write([rows[name] for name in batch], folder, guard)


def _is_batch(folder: Path) -> bool:
    with suppress(OSError, ValueError, AttributeError):
        return bool(json.loads((folder / MARKER).read_text()).get("generator") == format.GENERATOR)
    return False


def _mark(folder: Path) -> None:
    if not _is_batch(folder):
        marker = json.dumps({"generator": format.GENERATOR, "format_version": format.FORMAT_VERSION})
        Guard().write({folder / MARKER: marker.encode()}, never)


def _job(
    study: Study | InputError,
    place: Path,
    guard: Guard,
    seed: int | None,
    time_limit: float | None,
    reports: bool,
) -> Job | None:
    """None if its result is already there."""
    if isinstance(study, InputError):
        raise study
    prepared = prepare(with_functions(study, None), seed, time_limit)
    inputs = [
        format.plain(as_written(prepared.main.study)),
        prepared.corrections,
        *map(fit_key, prepared.models.values()),
    ]
    key = hashlib.sha256(json.dumps(inputs).encode()).hexdigest()[:32]
    record = format.read_record(located(place)) or {}
    drawn = "report.html" in record.get("files", []) or not reports
    if record.get("batch_key") == key and drawn and all((place / file).is_file() for file in record["files"]):
        return None
    guard.require_result(place, prepared.main.study.alternatives)
    return prepared, key, reports, time_limit


def _assess(prepared: Prepared, key: str, reports: bool, time_limit: float | None) -> dict[str, bytes]:
    """On a worker: a result folder's files."""
    with watching(None), deadline.whole_run(time_limit), tempfile.TemporaryDirectory() as scratch:
        results, folder = assess_stock(prepared), Path(scratch)
        results.record["batch_key"] = key
        results.record |= overview.notes(results)
        write(results, folder, reports)
        return {
            path.relative_to(folder).as_posix(): path.read_bytes()
            for path in folder.rglob("*")
            if path.is_file()
        }
