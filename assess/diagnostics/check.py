"""The record that every check gives."""

from dataclasses import dataclass
from typing import Literal

# The headline quantities, on which checks of priors and refits judge a model.
HEADLINE = ("B_BMSY", "F_FMSY", "MSY")


@dataclass(frozen=True)
class Check:
    """One row of the acceptance checklist: a check's name, its verdict, what it found and what to do."""

    check: str
    verdict: Literal["pass", "warn", "fail", "not run"]
    finding: str
    advice: str = ""


def judged(name: str, passed: bool, finding: str, advice: str, *, serious: bool = False) -> Check:
    """The row of a check that was run. If it did not pass it is a warning, or a failure if `serious`."""
    if passed:
        return Check(name, "pass", finding, "Nothing to do.")
    return Check(name, "fail" if serious else "warn", finding, advice)


def not_run(name: str, reason: str, advice: str = "") -> Check:
    """The row of a check that could not be run, with the reason as its finding."""
    return Check(name, "not run", reason, advice)
