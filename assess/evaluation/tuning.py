"""Move one parameter of a procedure until one statistic meets its aim."""

from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise

import numpy as np

from assess.evaluation.decide import Procedure
from assess.evaluation.loop import Loop
from assess.evaluation.statistics import Figure, Judge
from assess.notes import Note
from assess.study.statistics import in_words

SCAN, STEPS = 7, 14  # values tried where the ends do not bracket the aim; halvings of a bracket


@dataclass(frozen=True)
class Tuned:
    """The procedure at the `value` that came nearest its aim. `problem` says why the aim was not met."""

    procedure: Procedure
    value: float
    reached: Figure
    runs: int
    problem: Note | None = None


def tune(loop: Loop, procedure: Procedure, judge: Judge) -> Tuned:
    """Bisect, on the same random numbers at every step."""
    aim = procedure.keys.tune
    assert aim is not None
    tried: dict[float, Figure] = {}

    def at(value: float) -> Procedure:
        return replace(procedure, keys=procedure.keys.with_value(aim.parameter, value))

    @cache
    def gap(value: float) -> float:
        tried[value] = judge(loop.run(at(value)), aim.statistic, aim.years)
        return tried[value].value - aim.aim

    def near(value: float, errors: float) -> bool:
        return abs(gap(value)) <= errors * max(tried[value].mc_error, 0.002 * abs(aim.aim))

    grid = [float(value) for value in np.linspace(aim.between[0], aim.between[1], SCAN)]
    brackets = ((a, b) for a, b in [(grid[0], grid[-1]), *pairwise(grid)] if gap(a) * gap(b) <= 0)
    if bracket := next(brackets, None):
        low, high = bracket
        for _ in range(STEPS):
            if near(middle := (low + high) / 2, 0.1):
                break
            low, high = (middle, high) if gap(middle) * gap(low) > 0 else (low, middle)
    best = min(tried, key=lambda value: np.nan_to_num(abs(gap(value)), nan=np.inf))
    problem = None
    if not near(best, 1):
        reached = [figure.value for figure in tried.values()]
        lowest, highest = min(reached), max(reached)
        flat = f"{lowest:.3g}" == f"{highest:.3g}"
        problem = Note(
            "evaluation.aim_jumped"
            if bracket
            else "evaluation.aim_flat"
            if flat
            else "evaluation.aim_outside",
            key=f"evaluation.procedures.{procedure.name}.tune",
            aim=aim.aim,
            statistic=in_words(aim.statistic),
            parameter=aim.parameter,
            between=aim.between,
            best=best,
            reached=(lowest, highest),
        )
    return Tuned(at(best), best, tried[best], len(tried), problem)
