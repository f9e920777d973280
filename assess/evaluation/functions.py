"""Lay an evaluation's keys, and the user's own functions, over a study."""

import inspect
from collections.abc import Mapping
from typing import Any

from assess.errors import InputError
from assess.evaluation.decide import Function
from assess.notes import Note
from assess.study.load import changed
from assess.study.procedures import Function as FunctionKeys
from assess.study.schema import Study

Functions = Mapping[str, Function]


def with_evaluation(study: Study, evaluation: Mapping[str, Any] | None, functions: Functions | None) -> Study:
    """The study with these keys of [evaluation], and with a procedure for each function."""
    return with_functions(_laid_over(study, evaluation) if evaluation else study, functions)


def with_functions(study: Study, functions: Functions | None) -> Study:
    """The study with a procedure for each function that it does not list. Each must have its function."""
    functions = {} if functions is None else functions
    if not isinstance(functions, Mapping) or not all(map(callable, functions.values())):
        raise InputError(Note("evaluation.not_functions", key="procedures"))
    listed = study.evaluation.procedures if study.evaluation else {}
    for name, keys in listed.items():
        if isinstance(keys, FunctionKeys) != (name in functions):
            code = "evaluation.not_python" if name in functions else "evaluation.no_function"
            raise InputError(Note(code, source=study.source, key=f"evaluation.procedures.{name}", name=name))
    for name, function in functions.items():
        _check_signature(name, function, getattr(listed.get(name), "parameters", {}))
    added = {name: {"type": "python"} for name in functions if name not in listed}
    return changed(study, {"evaluation": {"procedures": added}}) if added else study


def _check_signature(name: str, function: Function, parameters: Mapping[str, float]) -> None:
    try:
        inspect.signature(function).bind(None, **parameters)
    except TypeError as error:
        raise InputError(
            Note("evaluation.wrong_signature", key="procedures", name=name, error=error)
        ) from None
    except ValueError:
        pass  # A compiled function may not say what it takes.


def _laid_over(study: Study, evaluation: Mapping[str, Any]) -> Study:
    """A procedure that is given with its type replaces the study's own of that name."""
    given, listed = evaluation.get("procedures"), study.evaluation.procedures if study.evaluation else {}
    if isinstance(given, Mapping):
        anew = [
            name for name, x in given.items() if name in listed and isinstance(x, Mapping) and "type" in x
        ]
        if anew:
            study = changed(study, {"evaluation": {"procedures": {name: {} for name in anew}}})
    return changed(study, {"evaluation": evaluation})
