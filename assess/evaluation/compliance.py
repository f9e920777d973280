"""A procedure among fleets that act in their own interest, and the enforcement that it needs.

Each managed fleet chooses, once and for all, to keep to its share or to exceed it. Illegal fleets make no
such plan: their effort follows each year's profit.
"""

from dataclasses import dataclass, field
from itertools import product
from math import log
from typing import Any

import numpy as np

from assess.evaluation.decide import Procedure
from assess.evaluation.implement import Behaviour
from assess.evaluation.loop import Loop
from assess.evaluation.statistics import Figure, Judge
from assess.games.normal_form import equilibria
from assess.study.evaluation import Compliance, Objective
from assess.summaries import interval

Row = dict[str, Any]
LEVELS, HALVINGS = 6, 4  # chances of detection that are scanned; refinements of the least
FINES = "fines less enforcement"  # stands among the fleets in the table of payoffs
SHOWN = ("risk_1", "risk_2", "risk_3", "p_green", "mean_catch", "unreported_catch")


@dataclass(frozen=True)
class Outcome:
    """What is kept of one run: each fleet's present value and the fines by replicate, and the statistics."""

    payoffs: dict[str, Any]
    figures: dict[str, Figure]
    safe: bool


@dataclass
class ComplianceGame:
    """The game under one procedure. The risk is within bounds when every one of `bounds` is met."""

    loop: Loop
    procedure: Procedure
    judge: Judge
    settings: Compliance
    bounds: dict[str, Objective]
    played: dict[Behaviour, Outcome] = field(default_factory=dict)

    def __post_init__(self) -> None:
        stocks = self.loop.stocks[0]
        assert stocks.accounts is not None
        self.weights = stocks.accounts.discount(stocks.years)
        managed = [name for name, fleet in stocks.model.fleets.items() if fleet.role == "managed"]
        self.players = managed if self.settings.excess else []

    def outcome(self, detection: float, exceeding: frozenset[str], *, poaching: bool = True) -> Outcome:
        """One run of the loop, or the one already made."""
        behaviour = Behaviour(self.settings, detection, exceeding, poaching)
        if behaviour not in self.played:
            paths = self.loop.run(self.procedure, behaviour)
            figures = {
                name: self.judge(paths, name, self.bounds[name].years if name in self.bounds else None)
                for name in SHOWN
            }
            safe = all(bound.margin(figures[name].value) >= 0 for name, bound in self.bounds.items())
            fines = {FINES: self.weights @ paths.values["fines"]}
            self.played[behaviour] = Outcome(paths.payoffs | fines, figures, safe)
        return self.played[behaviour]

    def equilibrium(self, detection: float) -> tuple[frozenset[str], bool]:
        """The fleets that exceed their shares, and whether that is a pure equilibrium of expected payoffs.

        Of several equilibria, the one that is worst for the stock is taken. With none, all exceed.
        """
        count = len(self.players)
        cells = {
            cell: frozenset(name for name, exceeds in zip(self.players, cell, strict=True) if exceeds)
            for cell in product((0, 1), repeat=count)
        }
        expected = np.zeros((2,) * count + (count,))
        for cell, exceeding in cells.items():
            expected[cell] = [
                np.nanmean(self.outcome(detection, exceeding).payoffs[name]) for name in self.players
            ]
        stable = [
            exceeding for cell, exceeding in cells.items() if not count or equilibria(expected, count)[cell]
        ]
        worst = max(
            stable,
            key=lambda exceeding: self.outcome(detection, exceeding).figures["risk_1"].value,
            default=None,
        )
        return (frozenset(self.players), False) if worst is None else (worst, True)

    def cost(self, detection: float) -> float:
        """The yearly cost of enforcement. Each further equal effort detects half of what is still unseen."""
        return self.settings.enforcement_cost * log(1 - detection) / log(0.5) + 0.0

    def least_detection(self) -> tuple[float | None, list[float]]:
        """The least chance of detection from which the risk stays within bounds, and all that were tried."""

        def safe(detection: float) -> bool:
            return self.outcome(detection, self.equilibrium(detection)[0]).safe

        tried = sorted(
            {
                self.settings.detection,
                *np.linspace(0, self.settings.most_detection, LEVELS).round(10).tolist(),
            }
        )
        unsafe = [level for level in tried if not safe(level)]
        if not unsafe or unsafe[-1] == tried[-1]:
            return (None if unsafe else 0.0), tried
        low, high = unsafe[-1], tried[tried.index(unsafe[-1]) + 1]
        for _ in range(HALVINGS):
            tried.append(middle := (low + high) / 2)
            low, high = (low, middle) if safe(middle) else (middle, high)
        return high, sorted(tried)

    def tables(self) -> dict[str, list[Row]]:
        """Rows of compliance.csv, compliance_payoffs.csv and enforcement_levels.csv."""
        today, (least, tried) = self.settings.detection, self.least_detection()
        cases = {
            "compliance": (today, frozenset[str](), False),
            "non-compliance": (today, frozenset(self.players), True),
            "equilibrium": (today, self.equilibrium(today)[0], True),
        }
        if least is not None:
            cases["least enforcement"] = least, self.equilibrium(least)[0], True
        outcomes, payoffs = [], []
        for name, (detection, exceeding, poaching) in cases.items():
            outcome = self.outcome(detection, exceeding, poaching=poaching)
            outcomes.append({"outcome": name} | self._row(detection, exceeding, outcome))
            public = outcome.payoffs[FINES] - self.cost(detection) * self.weights.sum()
            for player, values in (outcome.payoffs | {FINES: public}).items():
                error = float(np.nanstd(values, ddof=1) / np.sqrt(len(values)))
                payoffs.append({"outcome": name, "player": player} | interval(values) | {"mc_error": error})
        levels = []
        for detection in tried:
            exceeding, pure = self.equilibrium(detection)
            levels.append(
                self._row(detection, exceeding, self.outcome(detection, exceeding))
                | {"pure_equilibrium": pure}
            )
        return {"compliance": outcomes, "compliance_payoffs": payoffs, "enforcement_levels": levels}

    def _row(self, detection: float, exceeding: frozenset[str], outcome: Outcome) -> Row:
        row: Row = {
            "detection": detection,
            "yearly_cost": self.cost(detection),
            "exceeding": ", ".join(sorted(exceeding)),
        }
        for name, figure in outcome.figures.items():
            row |= {name: figure.value, f"{name}_mc_error": figure.mc_error}
        return row | {"within_bounds": outcome.safe}
