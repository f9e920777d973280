"""Bayesian fish stock assessment. The names in `__all__` are the public API; see docs/python.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from assess.errors import InputError
from assess.notes import Note
from assess.version import __version__

if TYPE_CHECKING:
    from assess.api.stock import Stock
    from assess.batch.run import run_batch
    from assess.report.figures import figures
    from assess.reproduce import reproduce as reproduce_papers
    from assess.results.results import Results
    from assess.study.load import load_study
    from assess.workflow.check import check
    from assess.workflow.compare import compare
    from assess.workflow.diagnose import diagnose
    from assess.workflow.evaluate import evaluate
    from assess.workflow.examples import copy_example, examples, init_study
    from assess.workflow.export import copy_catalogue, export
    from assess.workflow.interop import pymc_model, to_arviz
    from assess.workflow.per_recruit import per_recruit
    from assess.workflow.run import run
    from assess.workflow.saved import open_results, save_results
    from assess.workflow.standardise import standardise
    from assess.workflow.updating.update import update

__all__ = [
    "InputError",
    "Note",
    "Results",
    "Stock",
    "__version__",
    "check",
    "compare",
    "copy_catalogue",
    "copy_example",
    "diagnose",
    "evaluate",
    "examples",
    "export",
    "figures",
    "init_study",
    "load_study",
    "open_results",
    "per_recruit",
    "pymc_model",
    "reproduce_papers",
    "run",
    "run_batch",
    "save_results",
    "standardise",
    "to_arviz",
    "update",
]

# Each is imported when first used, so that `assess --help` is quick.
_HOMES = {
    "api.stock": ["Stock"],
    "batch.run": ["run_batch"],
    "report.figures": ["figures"],
    "reproduce": ["reproduce_papers"],
    "results.results": ["Results"],
    "study.load": ["load_study"],
    "workflow.check": ["check"],
    "workflow.compare": ["compare"],
    "workflow.diagnose": ["diagnose"],
    "workflow.evaluate": ["evaluate"],
    "workflow.examples": ["copy_example", "examples", "init_study"],
    "workflow.export": ["copy_catalogue", "export"],
    "workflow.interop": ["pymc_model", "to_arviz"],
    "workflow.per_recruit": ["per_recruit"],
    "workflow.run": ["run"],
    "workflow.saved": ["open_results", "save_results"],
    "workflow.standardise": ["standardise"],
    "workflow.updating.update": ["update"],
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"assess.{home}"), name.removesuffix("_papers"))
    raise AttributeError(f"module 'assess' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
