"""What a reader must know before trusting any figure."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol

from assess.errors import NotConverged
from assess.inference.convergence import findings
from assess.notes import Level, Note
from assess.study.schema import Study

SIMULATED = "results.simulated"  # the code of the mark that makes every figure unusable


class Run(Protocol):
    """The parts of `Results` from which the notices are written. `Results` itself imports this module."""

    study: Study
    record: dict[str, Any]

    @property
    def alternatives(self) -> Mapping[str, "Run"]:
        """Each alternative's results, by its name."""


def problems(results: Run) -> list[Note]:
    """Why the fit, or an alternative's, did not converge, with what to try."""
    return list(results.record["convergence"]["problems"]) + [
        Note("results.in_alternative", key=f"alternatives.{name}", name=name, problem=problem)
        for name, other in results.alternatives.items()
        for problem in problems(other)
    ]


def alarms(problems: Iterable[Note]) -> list[Note]:
    """Each problem of convergence as a line that cannot be missed."""
    return [Note("results.not_converged", problems=[problem]) for problem in problems]


def warn_of(problems: Sequence[Note]) -> None:
    """Give one warning of these problems of convergence, if there are any, at the user's own call."""
    if problems:
        warnings.warn(Note("results.not_converged", problems=problems), NotConverged, stacklevel=3)


def approximate(results: Run) -> bool:
    """Whether the fit is an approximate one, or is pooled with one."""
    pooled = [other for name, other in results.alternatives.items() if results.study.ensemble.get(name)]
    return any(run.study.sampler.approximate for run in (results, *pooled))


def marks(results: Run) -> list[Note]:
    """The cautions that go with every figure: made-up data or prices, calibration, and the fit's caveats.

    The study's own cautions are among them.
    """
    study, said = results.study, []
    if (study.data and study.data.simulated) or any(logbook.simulated for logbook in study.logbooks.values()):
        said.append(Note(SIMULATED))
    if study.economics.illustrative:
        said.append(Note("results.illustrative", key="economics.illustrative"))
    if study.economics.calibration:
        said.append(Note("results.calibrated", key="economics.calibration"))
    cautions = [Note.verbatim(text, Level.CAVEAT, "cautions") for text in study.cautions]
    return [*said, *cautions, *results.record["caveats"]]


def sampling(results: Run) -> list[Note]:
    """Notes that say if a saved posterior was reused, or if sampling needed more than one try."""
    attempts, said = results.record["attempts"], []
    if results.record.get("posterior_reused"):
        said.append(Note("results.reused"))
    if len(attempts) > 1:
        last = attempts[-1]
        said.append(
            Note(
                "results.retried",
                key="sampler.retries",
                tries=len(attempts),
                most=results.study.sampler.retries + 1,
                draws=last["draws"],
                target_accept=last["target_accept"],
                findings=findings(attempts[0]["problems"]),
            )
        )
    return said
