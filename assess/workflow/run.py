"""Run a study, reusing any posterior that its result folder holds."""

import json
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np
import xarray as xr

from assess import deadline
from assess.errors import InputError
from assess.evaluation.functions import Functions, with_functions
from assess.inference.convergence import judge, summary
from assess.inference.fit import assemble, sample
from assess.inference.model import StockModel
from assess.inference.progress import announce, tell_read
from assess.inference.retries import Fit
from assess.notes import Note
from assess.parallel import check_workers
from assess.projection.bases import MOST_ERROR, usual_error
from assess.results import notes, notices
from assess.results.fits import Fits
from assess.results.folder import located
from assess.results.guard import Guard
from assess.results.language import with_words
from assess.results.results import Results
from assess.study.load import StudyLike, load_study
from assess.study.schema import MAIN, Study
from assess.workflow.analyse import analyse
from assess.workflow.diagnose import carry_over
from assess.workflow.evaluate import Evaluating, evaluated
from assess.workflow.prepare import Prepared, check_time_limit, fit_key, prepare
from assess.workflow.reading import what_was_read
from assess.workflow.saved import write


def run(
    study: StudyLike,
    out: str | Path | None = None,
    *,
    seed: int | None = None,
    posterior: Any = None,
    reports: bool = True,
    time_limit: float | None = None,
    procedures: Functions | None = None,
    workers: int | None = 1,
    scheduler: str | None = None,
) -> Results:
    """Everything that the study asks for, saved in the folder `out` if one is given.

    A posterior already in `out` is reused if only policies, prices or games have changed. `posterior` takes
    what `pm.sample` gave for the study's `pymc_model`, in place of sampling. `time_limit` is the
    seconds for the whole run: a fit that is still sampling then is stopped and marked as not converged, and
    profiles, games and evaluations are dropped.

    `procedures` are management procedures written as functions, by name. An evaluation runs on `workers`
    local processes, or on a dask `scheduler`.
    """
    folder = None if out is None else located(out)
    check_workers(workers)
    check_time_limit(time_limit)
    with deadline.whole_run(time_limit):
        prepared = prepare(with_functions(load_study(study), procedures), seed, time_limit)
        evaluating = Evaluating(procedures, workers, scheduler)
        tell_read([*what_was_read(prepared.main)])
        work = partial(assess_stock, prepared, posterior=posterior, evaluating=evaluating)
        results = work() if folder is None else into_folder(folder, prepared.main.study, work, reports)
    notices.warn_of(notices.problems(results))
    return results


def into_folder(folder: Path, study: Study, work: Callable[[Fits], Results], reports: bool) -> Results:
    """Save what `work` gives in this folder. If it fails, the fits that it kept stay for the next try."""
    guard = Guard.of(study)
    guard.require_result(folder, study.alternatives)
    fits = Fits(folder)
    try:
        results = work(fits)
        carry_over(folder, results)
        with guard.result(folder) as new:
            write(results, new, reports, fits.files)
    except BaseException as error:
        if fits.waiting:
            error.add_note(Note("run.posterior_kept", folder=fits.unfinished))
        else:
            fits.release()
        raise
    fits.release()
    return results


def assess_stock(
    prepared: Prepared,
    fits: Fits | None = None,
    posterior: Any = None,
    evaluating: Evaluating | None = None,
    ready: Mapping[str, Fit] | None = None,
) -> Results:
    """Fit the study and its alternatives, or take their posteriors from `fits`, and analyse them.

    `ready` holds any fits that have just been made, by their keys.
    """
    keys = {name: fit_key(model) for name, model in prepared.models.items()}
    if posterior is not None:
        keys[MAIN] = uuid4().hex
    fits_by_key = dict(ready or {})  # an alternative that only changes prices or policies shares one
    saved = set()
    for name, key in keys.items():
        if key in fits_by_key:
            continue
        if fits and (tree := fits.find(key)) is not None:
            fits_by_key[key] = restored(tree)
            saved.add(key)
            continue
        announce(Note("run.fitting") if name == MAIN else Note("run.fitting_alternative", name=name))
        model = prepared.models[name]
        fits_by_key[key] = fit = (
            sampled(model, key)
            if posterior is None or name != MAIN
            else _stamped(_supplied(model, posterior), key)
        )
        if fits:
            fits.keep(key, fit.tree)
    results = analyse(prepared.models, {name: fits_by_key[key] for name, key in keys.items()})
    for name, version in ({MAIN: results} | results.alternatives).items():
        version.record["posterior_reused"] = keys[name] in saved
    if prepared.corrections is not None:
        results = with_words(results, results.study.language, prepared.corrections)
    return evaluated(results, prepared.models, evaluating or Evaluating())


def sampled(model: StockModel, key: str) -> Fit:
    """A fit with enough draws for its advice, unless the study says how many to take."""

    def imprecision(posterior: xr.Dataset) -> float:
        stock = model.operating_model(posterior)
        return 0.0 if stock is None else usual_error(stock) / MOST_ERROR

    return _stamped(sample(model, imprecision=imprecision if model.study.sampler.may_lengthen else None), key)


def _stamped(fit: Fit, key: str) -> Fit:
    """The fit with its key and its attempts in its tree, from which `restored` can make it again."""
    fit.tree.attrs |= {"fit_key": key, "attempts": json.dumps(fit.attempts)}
    fit.tree.attrs[notes.KEY] = json.dumps(notes.saved({"attempts": fit.attempts}))
    return fit


def restored(tree: xr.DataTree) -> Fit:
    """A saved posterior as a fit, with the verdict on its convergence."""
    posterior = tree["posterior"].to_dataset()
    table, record = summary(posterior), {"attempts": json.loads(tree.attrs["attempts"])}
    notes.restore(record, json.loads(tree.attrs.get(notes.KEY, "[]")))
    return Fit(tree, table, judge(posterior, tree["sample_stats"].to_dataset(), table), record["attempts"])


def _supplied(model: StockModel, trace: Any) -> Fit:
    """From ArviZ's InferenceData or a DataTree, whichever PyMC gave."""
    try:
        posterior, statistics = (
            xr.Dataset(dict(trace[group].data_vars)) for group in ("posterior", "sample_stats")
        )
        ours = model.pymc_model().named_vars  # PyMC ends the name of a transformed variable with "__"
        added = [str(name) for name in posterior if name not in ours and not str(name).endswith("__")]
        fit = assemble(model, posterior, statistics, np.random.default_rng(model.study.sampler.seed), added)
    except (KeyError, TypeError, ValueError, IndexError, AttributeError) as error:
        raise InputError(Note("run.not_a_sample", key="posterior", error=repr(error))) from None
    model.caveats.append(Note("run.sampled_outside"))
    return fit
