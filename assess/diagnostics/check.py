"""The record that every check gives."""

from dataclasses import dataclass
from typing import Literal

from assess.notes import Note

# The headline quantities, on which checks of priors and refits judge a model.
HEADLINE = ("B_BMSY", "F_FMSY", "MSY")
STUCK = "checks.refits_stuck"  # the code of a finding that rests on refits that did not converge


@dataclass(frozen=True)
class Check:
    """One row of the acceptance checklist: a check's name, its verdict, what it found and what to do."""

    check: str
    verdict: Literal["pass", "warn", "fail", "not run"]
    finding: Note
    advice: Note | None = None

    def row(self) -> dict[str, str]:
        """The check as checks.csv holds it, with the code of its finding."""
        words = {"finding": str(self.finding), "advice": str(self.advice or ""), "code": self.finding.code}
        return {"check": self.check, "verdict": self.verdict} | words


def judged(name: str, passed: bool, finding: Note, advice: Note, *, serious: bool = False) -> Check:
    """The row of a check that was run. If it did not pass it is a warning, or a failure if `serious`."""
    if passed:
        return Check(name, "pass", finding, Note("checks.nothing_to_do"))
    return Check(name, "fail" if serious else "warn", finding, advice)


def not_run(name: str, reason: Note, advice: Note | None = None) -> Check:
    """The row of a check that could not be run, with the reason as its finding."""
    return Check(name, "not run", reason, advice)
