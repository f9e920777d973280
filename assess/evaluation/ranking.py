"""Which procedures meet the study's objectives, and which of those no other beats on every count."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from assess.evaluation.loop import Paths
from assess.evaluation.statistics import Figure, Judge
from assess.study.evaluation import REFERENCE, Evaluation, Objective
from assess.study.procedures import Tune
from assess.study.statistics import STATISTICS

ERRORS = 2.0  # Monte Carlo errors, within which a verdict could go either way


def verdict(
    name: str, objective: Objective, figure: Figure, aim: Tune | None, paths: Paths, judge: Judge
) -> dict[str, Any]:
    """A row of objectives.csv. A procedure that was tuned to this very bound may miss it by chance alone."""
    margin = objective.margin(figure.value)
    tuned = aim is not None and (aim.statistic, aim.aim, aim.years) == (
        name,
        objective.bound,
        objective.years,
    )
    allowed = ERRORS * np.sqrt(2) * figure.mc_error * tuned  # the tuning had an error of its own
    first, last = judge.span(paths, name, objective.years)
    row = {"statistic": name, "first_year": first, "last_year": last}
    row |= {"must_be": "at least" if objective.at_most is None else "at most", "bound": objective.bound}
    row |= {"value": figure.value, "mc_error": figure.mc_error}
    return row | {"met": bool(margin >= -allowed), "close": bool(abs(margin) < ERRORS * figure.mc_error)}


def rank(procedures: pd.DataFrame, tables: Mapping[str, pd.DataFrame], settings: Evaluation) -> pd.DataFrame:
    """Add to each procedure whether it meets the objectives, what dominates it, and the trials that it fails.

    One procedure dominates another if it meets the objectives, and is no worse in any statistic of
    `settings.compare` and better in one. A benchmark with perfect information takes no part.
    """
    names, real = list(procedures["procedure"]), (procedures["type"] != "perfect-information").to_numpy()
    performance = tables["performance"][tables["performance"]["scenario"] == REFERENCE]
    values = performance.pivot(index="procedure", columns="statistic", values="value")
    signs = [1 if STATISTICS[name].more_is_better else -1 for name in settings.compare]
    scores = values.reindex(index=names, columns=settings.compare).fillna(0.0).to_numpy() * signs
    objectives = tables.get("objectives", pd.DataFrame(columns=["procedure", "scenario", "met"]))
    missed = [
        list(
            dict.fromkeys(
                objectives["scenario"][(objectives["procedure"] == name) & ~objectives["met"].astype(bool)]
            )
        )
        for name in names
    ]
    meets = np.array([REFERENCE not in scenarios for scenarios in missed])
    beats = (
        (scores[:, None] >= scores).all(axis=-1)
        & (scores[:, None] > scores).any(axis=-1)
        & (meets & real)[:, None]
    )
    return procedures.assign(
        meets_objectives=meets,
        dominated_by=[", ".join(np.array(names)[better]) for better in beats.T],
        fails_in=[", ".join(name for name in scenarios if name != REFERENCE) for scenarios in missed],
        shortlisted=meets & real & ~beats.any(axis=0),
    )
