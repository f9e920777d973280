"""The record that every check gives."""

from dataclasses import dataclass
from typing import Literal

# The headline quantities, on which checks of priors and refits judge a model.
HEADLINE = ("B_BMSY", "F_FMSY", "MSY")


@dataclass(frozen=True)
class Check:
    check: str
    verdict: Literal["pass", "warn", "fail", "not run"]
    finding: str
    advice: str = ""


def judged(name: str, passed: bool, finding: str, advice: str, *, serious: bool = False) -> Check:
    if passed:
        return Check(name, "pass", finding, "Nothing to do.")
    return Check(name, "fail" if serious else "warn", finding, advice)


def not_run(name: str, reason: str, advice: str = "") -> Check:
    return Check(name, "not run", reason, advice)
