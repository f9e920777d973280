"""What a continuous-time study assumes, and what its posterior warns of, in sentences."""

from collections.abc import Mapping

import numpy as np

from assess.labels import name_of
from assess.notes import Note
from assess.production.continuous.derived import Paths
from assess.production.continuous.inputs import ContinuousInputs
from assess.production.continuous.long_run import CORRECTIONS, corrections, has_seasons
from assess.production.derived import reference_curve
from assess.study.priors import Prior

FLAT_IN_SPICT = (
    "r",
    "K",
    "initial_depletion",
    "process_sigma",
    "F_sigma",
    "q",
    "phi",
    "effort_q",
    "effort_sigma",
)
COARSE = 0.5  # of a step's F or r; past this, Euler's error may matter
RARE = 0.05  # of the draws


def assumptions(stock: ContinuousInputs, priors: Mapping[str, Prior]) -> list[Note]:
    """For `assess check` and the report."""
    code = "production.steps_with_seasons" if stock.knots else "production.steps"
    notes = [Note(code, key="model.steps_per_year", steps=stock.grid.steps_per_year, knots=stock.knots)]
    years = stock.grid.times[:-1].astype(int)
    missing = (stock.catches.of_step < 0) & (stock.fished > 0) & (years < stock.years[-1])
    if missing.any():
        notes.append(Note("production.catch_estimated", years=np.unique(years[missing])))
    if not stock.fished.all():
        notes.append(Note("production.zero_catches", years=np.unique(years[stock.fished == 0])))
    if stock.knots or has_seasons(stock.season(np.zeros(0))):
        notes.append(Note("production.seasonal_reference_points"))
    if stock.options.preset == "spict":
        added = [
            name for name in FLAT_IN_SPICT if any(name_of(x) == name and p.default for x, p in priors.items())
        ]
        notes.append(Note("production.proper_priors", names=added))
    return notes


def findings(paths: Paths) -> list[Note]:
    """From paths as (draws, points)."""
    stock, values, caveats = paths.stock, paths.values, []
    factors = np.array(
        list(corrections(reference_curve(values)[0], values["shape"], values["process_sigma"]).values())
    )
    broken = float((factors != factors.clip(*CORRECTIONS)).any(axis=0).mean())
    if stock.options.reference_points == "stochastic" and broken > RARE:
        caveats.append(Note("production.too_variable", key="model.reference_points", share=broken))
    rates = np.median((paths.F + paths.unreported_F) * stock.grid.lengths, axis=0).max()
    if max(rates, np.median(values["r"]) / stock.grid.steps_per_year) > COARSE:
        caveats.append(Note("production.coarse_step", key="model.steps_per_year"))
    return caveats
