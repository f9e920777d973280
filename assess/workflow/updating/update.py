"""Run this year's study, and explain how it differs from last year's result."""

import json
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from assess.errors import InputError
from assess.evaluation.functions import Functions, with_functions
from assess.inference.progress import tell_read
from assess.inference.retries import Fit
from assess.notes import Note
from assess.parallel import check_workers
from assess.results import format, notices, standing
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
from assess.workflow.run import assess_stock, into_folder, restored
from assess.workflow.saved import as_saved
from assess.workflow.stocks import sources_of
from assess.workflow.stored import fitted_model
from assess.workflow.updating import bridge, changes, forecast
from assess.workflow.updating.bridge import Step
from assess.workflow.updating.fitting import fit_all
from assess.workflow.updating.matching import Matched, require_same_stock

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
    matched = require_same_stock(earlier, prepared.main)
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
        steps = bridge.steps(old, main, self.matched, set(figures["kind"]))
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
            "changed_estimates": changes.estimates(old, new),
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
        earlier = {
            version.record["fit_key"]: version for version in (self.old, *self.old.alternatives.values())
        }
        ready = {key: restored(earlier[key].fit) for key in models if key in earlier and not steps[0].changes}
        models = {key: x for key, x in models.items() if key not in ready and not (fits and fits.find(key))}
        keys = {step.name: step.key(year) for step in steps if step.model and step.posterior_key != own_key}
        known = {key: figures for key in keys.values() if (figures := self._known(key, fits))}
        wanted = {
            keys[step.name]: step for step in steps if step.name in keys and keys[step.name] not in known
        }
        made, standings = fit_all(models, wanted, year, fits, self.how)
        known |= standings
        return {name: known[key] for name, key in keys.items() if key in known}, ready | made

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
