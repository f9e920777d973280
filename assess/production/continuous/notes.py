"""What a continuous-time study assumes, and what its posterior warns of, in sentences."""

from collections.abc import Mapping

import numpy as np

from assess.labels import name_of
from assess.notes import spans
from assess.production.continuous.derived import Paths
from assess.production.continuous.inputs import ContinuousInputs
from assess.production.continuous.long_run import CORRECTIONS, corrections, has_seasons
from assess.production.derived import reference_curve
from assess.readers.provenance import Notice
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


def assumptions(stock: ContinuousInputs, priors: Mapping[str, Prior]) -> list[str]:
    """For `assess check` and the report."""
    seasons = f"a seasonal pattern with {stock.knots} knots" if stock.knots else "no seasons"
    found = [f"The stock is followed in {stock.grid.steps_per_year} steps a year, and F has {seasons}."]
    years = stock.grid.times[:-1].astype(int)
    missing = (stock.catches.of_step < 0) & (stock.fished > 0) & (years < stock.years[-1])
    if missing.any():
        found.append(
            Notice(f"Some or all of the catch of {spans(years[missing])} is not recorded, and is estimated.")
        )
    if not stock.fished.all():
        found.append(Notice(f"Catches of zero in {spans(years[stock.fished == 0])} are taken as no fishing."))
    if stock.knots or has_seasons(stock.season(np.zeros(0))):
        found.append(
            "With seasonal fishing the stock cycles, so BMSY is the biomass at the start of a year under "
            "FMSY. The likelihood fit's reference points leave the seasons out, as BMSY_seasonless does."
        )
    if stock.options.preset == "spict":
        added = [
            name for name in FLAT_IN_SPICT if any(name_of(x) == name and p.default for x, p in priors.items())
        ]
        found.append(f"SPiCT's priors on {', '.join(added)} are flat or nearly so, and these are proper.")
    return found


def findings(paths: Paths) -> list[str]:
    """From paths as (draws, points)."""
    stock, values, found = paths.stock, paths.values, []
    factors = np.array(
        list(corrections(reference_curve(values)[0], values["shape"], values["process_sigma"]).values())
    )
    broken = float((factors != factors.clip(*CORRECTIONS)).any(axis=0).mean())
    if stock.options.reference_points == "stochastic" and broken > RARE:
        found.append(
            f"In {broken:.0%} of draws the stock varies too much, for its rate of growth, for the formulas "
            "of the stochastic reference points, which are held within half of the deterministic ones there. "
            'Compare the results under reference_points = "deterministic".'
        )
    rates = np.median((paths.F + paths.unreported_F) * stock.grid.lengths, axis=0).max()
    if max(rates, np.median(values["r"]) / stock.grid.steps_per_year) > COARSE:
        found.append(
            "The stock grows or is fished too fast for the model's time step. Double model.steps_per_year, "
            "and see whether the results change."
        )
    return found
