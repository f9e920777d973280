"""What a reader must know before trusting any figure."""

from collections.abc import Mapping
from typing import Any, Protocol

from assess.inference.convergence import findings
from assess.study.schema import Study

SIMULATED = "The data are simulated. These results describe no real stock."


class Run(Protocol):
    """The parts of `Results` from which the notices are written. `Results` itself imports this module."""

    study: Study
    record: dict[str, Any]

    @property
    def alternatives(self) -> Mapping[str, "Run"]:
        """Each alternative's results, by its name."""


def problems(results: Run) -> list[str]:
    """Why the fit, or an alternative's, did not converge, with what to try."""
    found = list(results.record["convergence"]["problems"])
    for name, other in results.alternatives.items():
        found += [f"Alternative {name}: {problem}" for problem in problems(other)]
    return found


def approximate(results: Run) -> bool:
    """Whether the fit is an approximate one, or is pooled with one."""
    pooled = [other for name, other in results.alternatives.items() if results.study.ensemble.get(name)]
    return any(own.study.sampler.approximate for own in (results, *pooled))


def marks(results: Run) -> list[str]:
    """The cautions that go with every figure: made-up data or prices, calibration, and the fit's caveats.

    The study's own cautions are among them.
    """
    study, found = results.study, []
    if (study.data and study.data.simulated) or any(own.simulated for own in study.logbooks.values()):
        found.append(SIMULATED)
    if study.economics.illustrative:
        found.append("Prices and costs are illustrative, and so is every sum of money here.")
    if study.economics.calibration:
        found.append("Fishing rates are calibrated to the current catches; they are not estimated from data.")
    return [*found, *study.cautions, *results.record["caveats"]]


def sampling(results: Run) -> list[str]:
    """Sentences that say if a saved posterior was reused, or if sampling needed more than one try."""
    attempts, found = results.record["attempts"], []
    if results.record.get("posterior_reused"):
        found.append("The saved posterior was reused: nothing that the fit depends on has changed.")
    if len(attempts) > 1:
        last = attempts[-1]
        found.append(
            f"The first try at sampling fell short, so it was extended and retuned: {len(attempts)} tries of "
            f"at most {results.study.sampler.retries + 1}, ending with {last['draws']:,} draws a chain and "
            f"target_accept {last['target_accept']:.4g}. In the first: {findings(attempts[0]['problems'])}"
        )
    return found
