"""Run this year's study, and explain how it differs from last year's result."""

import json
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from assess.errors import InputError
from assess.evaluation.functions import Functions, with_functions
from assess.inference.draws import reported
from assess.inference.model import StockModel
from assess.inference.progress import announce, tell, tell_read, watching
from assess.inference.retries import Fit
from assess.notes import Note
from assess.parallel import check_workers, run_jobs
from assess.results import differences, format, notices, standing
from assess.results.fits import Fits
from assess.results.folder import located
from assess.results.language import CORRECTIONS, require_language, with_words
from assess.results.results import Results
from assess.results.standing import Standing
from assess.study.load import StudyLike, changed, load_study
from assess.study.schema import MAIN
from assess.workflow.evaluate import Evaluating
from assess.workflow.prepare import Prepared, build, fit_key, prepare
from assess.workflow.reading import what_was_read
from assess.workflow.run import assess_stock, into_folder, restored, sampled
from assess.workflow.saved import as_saved
from assess.workflow.stocks import sources_of
from assess.workflow.stored import fitted_model
from assess.workflow.updating import bridge, changes, forecast
from assess.workflow.updating.bridge import Step
from assess.workflow.updating.matching import Matched, last_catch_year, match

UPDATE = "update"  # the key of run.json that tells of the earlier result


def update(
    old: Results | str | Path,
    study: StudyLike,
    out: str | Path | None = None,
    *,
    seed: int | None = None,
    reports: bool = True,
    language: str | None = None,
    procedures: Functions | None = None,
    workers: int | None = 1,
    scheduler: str | None = None,
) -> Results:
    """The results of `study`, with the tables `changes`, `bridge` and `forecast` that lead from `old`.

    `old` is an earlier result or its folder, and is never altered. The fits share `workers` local processes,
    or a dask `scheduler`. With `out`, each is kept as it ends, so that a second try goes on from there.
    `language` is the brief's, in place of the study's. The other arguments are those of `run`.
    """
    folder, earlier, study = None if out is None else located(out), as_saved(old), load_study(study)
    check_workers(workers)
    if folder:
        _require_apart(folder, old, earlier)
    if language is not None:
        require_language(language)
        study = changed(study, {"language": language})
    prepared = prepare(with_functions(study, procedures), seed)
    matched = _matched(earlier, prepared.main)
    tell_read([*what_was_read(prepared.main)])
    work = _Update(earlier, prepared, matched, Evaluating(procedures, workers, scheduler), folder).results
    results = work(None) if folder is None else into_folder(folder, prepared.main.study, work, reports)
    notices.warn_of(notices.problems(results))
    return results


def _require_apart(folder: Path, old: Results | str | Path, earlier: Results) -> None:
    if isinstance(old, Results):  # which does not know its folder
        there = format.read_record(folder) or {}
        overlaps = all(there.get(key) == earlier.record.get(key) for key in ("fit_key", "study", UPDATE))
    else:
        overlaps = folder.is_relative_to(located(old)) or located(old).is_relative_to(folder)
    if overlaps:
        raise InputError(Note("update.would_alter_old", folder=folder))


def _matched(old: Results, model: StockModel) -> Matched:
    """Raises InputError if this study could not be a later one of the same stock."""
    study, before = model.study, reported(old.fit["constant_data"].to_dataset())
    if (last := last_catch_year(model.data)) < (earlier := last_catch_year(before)):
        raise InputError(Note("update.goes_back", source=study.source, last=last, earlier=earlier))
    ratio = differences.catch_ratio(before, model.data)
    if differences.is_about(ratio, 1.0):  # the figures show that only the label can have changed
        return match(before, model.data, 1.0)
    factor = differences.conversion(
        old.study.unit, study.unit, (Note("update.step_old_result"), study.source)
    )
    if factor != 1 and not (np.isnan(ratio) or differences.is_about(ratio, factor)):
        raise InputError(
            Note(
                "update.unit_denied",
                key="data.unit",
                source=study.source,
                unit=old.study.unit,
                to=study.unit,
                ratio=ratio,
                factor=factor,
            )
        )
    return match(before, model.data, factor)


@dataclass(frozen=True)
class _Update:
    old: Results
    prepared: Prepared
    matched: Matched
    how: Evaluating
    folder: Path | None

    @property
    def same_year(self) -> float:
        return standing.status_year(self.old.fit["posterior"].to_dataset())

    def results(self, fits: Fits | None) -> Results:
        old, main, year = self.old, self.prepared.main, self.same_year
        figures = changes.of_figures(self.matched)
        steps = bridge.steps(old, main.study, self.matched, set(figures["kind"]))
        standings, ready = self._fit(steps, fits)
        new = assess_stock(self.prepared, fits, evaluating=self.how, ready=ready)
        own_key = fit_key(main, reading=False)
        for step in steps:
            if step.model and step.name not in standings and step.posterior_key == own_key:
                standings[step.name] = bridge.standing_after(
                    step.model, new.fit, bool(new.record["converged"]), year
                )
        in_unit = partial(standing.in_other_unit, factor=self.matched.factor)
        ends = in_unit(standing.standing_of(old, year)), standing.standing_of(new, year)
        # If the software is the same, then the old posterior is the one that it would give again.
        old_key = "" if steps[0].changes else fit_key(build(old.study, self.matched.old), reading=False)
        tables = {
            "changes": changes.table(figures, self.matched, old, new),
            "bridge": bridge.table(
                ends, (old_key, own_key), steps, {name: in_unit(x) for name, x in standings.items()}
            ),
            "forecast": self._forecast(new),
        }
        about = {key: old.record[key] for key in ("title", "fit_key", "versions")}
        about |= {"unit": old.study.unit, "unit_factor": self.matched.factor}
        # As text, since strict JSON has no NaN or infinity.
        about["steps"] = {
            step.key(year): json.dumps(standings[step.name]) for step in steps if step.name in standings
        }
        tables = new.tables | {stem: table for stem, table in tables.items() if table is not None}
        new = replace(new, tables=tables, record=new.record | {UPDATE: about})
        if self.prepared.corrections is None and (
            kept := old.record.get(CORRECTIONS, {}).get(main.study.language)
        ):
            new = with_words(new, main.study.language, kept)
        return new.checked()

    def _fit(self, steps: list[Step], fits: Fits | None) -> tuple[dict[str, Standing], dict[str, Fit]]:
        """Each step's figures by its name, unless it shares the new result's fit; and the new fits by key."""
        year, own_key = self.same_year, fit_key(self.prepared.main, reading=False)
        models = {fit_key(model): model for model in self.prepared.models.values()}
        ready = {
            key: restored(version.fit)
            for version in (self.old, *self.old.alternatives.values())
            if (key := version.record["fit_key"]) in models and not steps[0].changes
        }
        jobs = {
            key: (model, None)
            for key, model in models.items()
            if key not in ready and not (fits and fits.find(key))
        }
        apart = {step.key(year): step for step in steps if step.model and step.posterior_key != own_key}
        known = {key: figures for key in apart if (figures := self._known(key, fits))}
        wanted = jobs | {key: (step.model, year) for key, step in apart.items() if key not in known}
        announce(Note("update.fitting"), 0, len(wanted))
        arguments = ((key, (key, *job)) for key, job in wanted.items())
        for done, (key, outcome) in enumerate(
            run_jobs(_job, arguments, self.how.workers, self.how.scheduler), 1
        ):
            if isinstance(outcome, Fit):
                ready[key] = outcome
                if fits:
                    fits.keep(key, outcome.tree)
            elif isinstance(outcome, dict):
                known[key] = outcome
                if fits:
                    fits.keep_figures(key, outcome)
            elif key in jobs or isinstance(outcome, OSError | MemoryError | BrokenExecutor):
                raise outcome
            else:
                tell(Note("update.refused_step", step=apart[key].name, error=str(outcome)))
            announce(Note("update.fitting"), done, len(wanted))
        return {
            step.name: known[key] for step in steps if step.model and (key := step.key(year)) in known
        }, ready

    def _known(self, key: str, fits: Fits | None) -> Standing | None:
        """A step's figures from a try that was killed, or from an update that is already in the folder."""
        if not (fits and self.folder):
            return None
        saved = (format.read_record(self.folder) or {}).get(UPDATE, {}).get("steps", {}).get(key)
        return json.loads(saved) if saved else fits.find_figures(key)

    def _forecast(self, new: Results) -> pd.DataFrame | None:
        """None if there is nothing new, or if the earlier result had no history to project from."""
        records = self.prepared.main.records()
        if np.isnan(self.same_year) or not len(records.catch):
            return None
        with suppress(InputError):  # a study that its release took may be refused today
            posterior = self.old.fit["posterior"].to_dataset()
            for source in sources_of({MAIN: fitted_model(self.old)}, {MAIN: posterior}).values():
                table = forecast.table(source, records, self.matched, new)
                return table if len(table) else None
        return None


def _job(key: str, model: StockModel, same_year: float | None) -> Fit | Standing:
    """On a worker: a fit of the new study, or with `same_year` the figures of a step."""
    with watching(None):
        fit = sampled(model, key)
        return (
            fit
            if same_year is None
            else bridge.standing_after(model, fit.tree, fit.convergence.converged, same_year)
        )
