"""The checks that need refits."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from assess.diagnostics.checklist import with_checks, with_rows
from assess.diagnostics.refits import NAMES, Changes, Refit, check_refits, refit
from assess.errors import InputError
from assess.inference.model import StockModel
from assess.inference.progress import announce, watching
from assess.notes import Note
from assess.parallel import run_jobs
from assess.results import format
from assess.results.results import Results, require_results
from assess.workflow.stored import fitted_model

PEELS = 5


def diagnose(
    results: Results, *, peels: int = PEELS, workers: int = 1, scheduler: str | None = None
) -> Results:
    """The results with retrospectives, hindcasts and each index dropped in turn added to their checklist."""
    require_results(results)
    if peels < 1:
        raise InputError(Note("run.too_few", key="peels", count=peels))
    if not results.record["attempts"]:
        raise InputError(Note("run.cannot_refit"))
    model = fitted_model(results)

    def run(wanted: Iterable[Changes]) -> dict[Changes, Refit | None]:
        jobs = {changes: (model, changes, results.record["seed"]) for changes in wanted}
        done: dict[Changes, Refit | None] = {}
        announce(Note("run.refitting"), 0, len(jobs))
        for changes, outcome in run_jobs(_quietly, jobs.items(), workers, scheduler):
            if isinstance(outcome, Exception):
                raise outcome
            done[changes] = outcome
            announce(Note("run.refitting"), len(done), len(jobs))
        return done

    # A survey by age is dropped whole.
    names = model.data.get("series_survey", model.data.get("series"))
    series = [] if names is None else list(dict.fromkeys(map(str, names.to_numpy())))
    checks, tables = check_refits(results.tables, series, peels, run)
    kept = {
        stem: t for stem, t in results.tables.items() if stem not in results.record.get("refit_tables", [])
    }
    kept["checks"] = with_checks(kept["checks"], checks)
    record = results.record | {"refit_tables": list(tables)}
    return Results(results.study, results.fit, kept | tables, record, results.alternatives).checked()


def _quietly(model: StockModel, changes: Changes, seed: int) -> Refit | None:
    with watching(None):
        return refit(model, changes, seed)


def carry_over(folder: Path, results: Results) -> None:
    """An earlier result's refits still hold if its posterior is the same."""
    for name, place in format.file_names(results.alternatives).items():
        carry_over(folder / "alternatives" / place, results.alternatives[name])
    record = format.read_record(folder) or {}
    if record.get("fit_key") != results.record["fit_key"] or "refit_tables" not in record:
        return
    if {"checks", *record["refit_tables"]} & {Path(name).stem for name in format.edited_tables(folder)}:
        return
    with suppress(InputError):
        earlier = format.read(folder).tables
        rows = earlier["checks"][earlier["checks"]["check"].isin(NAMES)].to_dict("records")
        results.tables["checks"] = with_rows(results.tables["checks"], rows)
        results.tables |= {stem: earlier[stem] for stem in record["refit_tables"]}
        results.record["refit_tables"] = record["refit_tables"]
