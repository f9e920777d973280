"""Try management procedures on a study's fits."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from assess.errors import InputError
from assess.evaluation import analysis, keys
from assess.evaluation.decide import Function
from assess.evaluation.replicates import Fitted
from assess.inference.model import StockModel
from assess.parallel import check_workers
from assess.results.format import plain
from assess.results.results import Results
from assess.results.tables import EVALUATION_TABLES
from assess.study.load import as_written, changed
from assess.study.procedures import Function as FunctionKeys
from assess.study.schema import MAIN, Study
from assess.workflow.prepare import check_evaluation
from assess.workflow.stored import fitted_model

Functions = Mapping[str, Function]


@dataclass(frozen=True)
class Evaluating:
    """What an evaluation takes that a study cannot hold: the user's functions, and where to run."""

    functions: Functions | None = None
    workers: int | None = 1
    scheduler: str | None = None


def with_functions(study: Study, functions: Functions | None) -> Study:
    """The study with a procedure for each function that it does not list. Each must have its function."""
    functions = {} if functions is None else functions
    if not isinstance(functions, Mapping) or not all(map(callable, functions.values())):
        raise InputError('procedures: give functions by name, as in procedures={"mine": my_rule}.')
    listed = study.evaluation.procedures if study.evaluation else {}
    for name, own in listed.items():
        if isinstance(own, FunctionKeys) != (name in functions):
            fault = (
                'is given a function, so its type must be "python".'
                if name in functions
                else (
                    f'needs its function. Give procedures={{"{name}": function}} to assess.run or '
                    "assess.evaluate, in Python."
                )
            )
            raise InputError(f"{study.source}: evaluation.procedures.{name}: {fault}")
    for name, function in functions.items():
        _check_signature(name, function, getattr(listed.get(name), "parameters", {}))
    added = {name: {"type": "python"} for name in functions if name not in listed}
    return changed(study, {"evaluation": {"procedures": added}}) if added else study


def _check_signature(name: str, function: Function, parameters: Mapping[str, float]) -> None:
    try:
        inspect.signature(function).bind(None, **parameters)
    except TypeError as error:
        raise InputError(
            f'procedures: the function of "{name}" must take the data, and then its parameters by name: '
            f"{error}."
        ) from None
    except ValueError:
        pass  # A compiled function may not say what it takes.


def _laid_over(study: Study, evaluation: Mapping[str, Any]) -> Study:
    """A procedure that is given with its type replaces the study's own of that name."""
    given, own = evaluation.get("procedures"), study.evaluation.procedures if study.evaluation else {}
    if isinstance(given, Mapping):
        anew = [name for name, x in given.items() if name in own and isinstance(x, Mapping) and "type" in x]
        if anew:
            study = changed(study, {"evaluation": {"procedures": {name: {} for name in anew}}})
    return changed(study, {"evaluation": evaluation})


def evaluated(results: Results, models: Mapping[str, StockModel], how: Evaluating) -> Results:
    """The results with the tables of their study's evaluation. `models` are by alternative."""
    study, every = results.study, {MAIN: results} | results.alternatives
    if study.evaluation is None:
        return results
    fits = {}
    for name in {
        name for trial in study.evaluation.conditions().values() for name in keys.members(study, trial)
    }:
        model, posterior = models[name], every[name].fit["posterior"].to_dataset()
        if (stock := model.operating_model(posterior)) is None or all(
            f.role != "managed" for f in stock.fleets.values()
        ):
            raise InputError(f"{study.source}: evaluation: {name} has no managed fleet to set a TAC for.")
        fits[name] = Fitted(model.study, stock, model.records(), model.index_models(posterior))
    tables = analysis.evaluate(study, fits, how.functions or {}, how.workers, how.scheduler)
    said = keys.assumptions(study, models[MAIN].records())
    record = results.record | {"evaluation_assumptions": said}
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
    if not isinstance(results, Results):
        raise InputError("results: give what assess.run returned, or assess.open_results(folder).")
    if not isinstance(evaluation, Mapping | None):
        raise InputError('evaluation: give keys of [evaluation], as in {"replicates": 200}.')
    study = with_functions(_laid_over(results.study, evaluation) if evaluation else results.study, procedures)
    if study.evaluation is None:
        raise InputError("evaluation: the study has none. Give its keys, or functions as procedures.")
    models = {name: fitted_model(other) for name, other in results.alternatives.items()}
    models[MAIN] = fitted_model(results, study)
    check_evaluation(models)
    check_workers(workers)
    tables = {stem: table for stem, table in results.tables.items() if stem not in EVALUATION_TABLES}
    record = results.record | plain({"study": as_written(study), "resolved_study": study.model_dump()})
    return evaluated(
        replace(results, study=study, tables=tables, record=record),
        models,
        Evaluating(procedures, workers, scheduler),
    )
