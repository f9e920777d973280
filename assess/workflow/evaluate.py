"""Try management procedures on a study's fits."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from assess.api.stock import Stock
from assess.errors import InputError
from assess.evaluation import keys
from assess.evaluation.functions import Functions, with_evaluation
from assess.inference.model import StockModel
from assess.notes import Note
from assess.parallel import check_workers
from assess.results.format import plain
from assess.results.results import Results, require_results
from assess.results.tables import EVALUATION_TABLES
from assess.study.load import as_written
from assess.study.schema import MAIN
from assess.workflow.in_time import in_time, marked, unmarked
from assess.workflow.prepare import check_evaluation
from assess.workflow.stocks import sources_of
from assess.workflow.stored import fitted_model


@dataclass(frozen=True)
class Evaluating:
    """What an evaluation takes that a study cannot hold: the user's functions, and where to run."""

    functions: Functions | None = None
    workers: int | None = 1
    scheduler: str | None = None


def evaluated(results: Results, models: Mapping[str, StockModel], how: Evaluating) -> Results:
    """The results with the tables of their study's evaluation. `models` are by alternative."""
    study, every = results.study, {MAIN: results} | results.alternatives
    if study.evaluation is None:
        return results
    trials = study.evaluation.conditions().values()
    needed = {name: models[name] for trial in trials for name in keys.members(study.ensemble, trial)}
    sources = sources_of(needed, {name: every[name].fit["posterior"].to_dataset() for name in needed})
    dropped: list[str] = []
    step = partial(Stock(study, sources).evaluate, tables=True, **vars(how))
    if (tables := in_time(step, "evaluation", dropped)) is None:
        return replace(results, record=marked(results.record, dropped))
    said = list(keys.assumptions(study, models[MAIN].records()))
    first = study.evaluation.first_tac(len(study.projection.interim_catch))
    record = results.record | {"evaluation_assumptions": said, "evaluation_first_tac": first}
    return replace(results, tables=results.tables | tables, record=record).checked()


def evaluate(
    results: Results,
    evaluation: Mapping[str, Any] | None = None,
    *,
    procedures: Functions | None = None,
    workers: int | None = 1,
    scheduler: str | None = None,
) -> Results:
    """The results with a new evaluation of management procedures, which needs no new fit.

    `evaluation` holds keys of [evaluation], to lay over the study's own. `procedures` are functions by name:
    each takes the data that were observed, and returns a TAC.
    """
    require_results(results)
    if not isinstance(evaluation, Mapping | None):
        raise InputError(Note("evaluation.not_keys", key="evaluation"))
    study = with_evaluation(results.study, evaluation, procedures)
    if study.evaluation is None:
        raise InputError(Note("evaluation.missing", key="evaluation"))
    models = {name: fitted_model(other) for name, other in results.alternatives.items()}
    models[MAIN] = fitted_model(results, study)
    check_evaluation(models)
    check_workers(workers)
    tables = {stem: table for stem, table in results.tables.items() if stem not in EVALUATION_TABLES}
    record = unmarked(results.record, "evaluation") | plain(
        {"study": as_written(study), "resolved_study": study.model_dump()}
    )
    return evaluated(
        replace(results, study=study, tables=tables, record=record),
        models,
        Evaluating(procedures, workers, scheduler),
    )
