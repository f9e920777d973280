"""One of several results that are being compared."""

from dataclasses import dataclass

from assess.results.results import Results


@dataclass(frozen=True)
class Rival:
    """A result with its name on the page. Its weights times `factor` are in the comparison's `unit`."""

    name: str
    results: Results
    unit: str
    factor: float
