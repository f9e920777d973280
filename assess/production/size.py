"""The stock's size, whose prior is on K or else on `MSY_ratio`: MSY over the peak catch.

The peak catch is the mean of all that was taken in the ten years of heaviest fishing. It includes each draw's
own unreported catch, so that a prior on the ratio says nothing of how much went unreported.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from assess.production.dynamics import yield_per_K
from assess.production.inputs import ProductionInputs
from assess.stock.operating import Array
from assess.study.priors import Prior

RATIO = "MSY_ratio"
PEAK_YEARS = 10


def size_name(priors: Mapping[str, Prior]) -> str:
    """The parameter whose prior sets the stock's size."""
    return RATIO if RATIO in priors else "K"


def usual_removals(stock: ProductionInputs) -> Array:
    """Each year's recorded and unreported catch, with the priors on unreported catch at their medians."""
    medians = {name: prior.value for name, prior in stock.history.priors.items()}
    return stock.recorded + stock.history.catch(medians, stock.design)


def peak_terms(stock: ProductionInputs) -> Array:
    """The peak catch's recorded part, and then what a unit of each period's unreported level adds to it."""
    removals = usual_removals(stock)
    years = np.argsort(-removals, kind="stable")[: min(PEAK_YEARS, max(np.count_nonzero(removals), 1))]
    return np.append(stock.recorded[years].mean(), stock.design[years].mean(axis=0))


def ratio_per_K(values: Mapping[str, Any], stock: ProductionInputs, xp: Any = np, terms: Any = None) -> Any:
    """`MSY_ratio` over K. In a PyMC model, `terms` is `peak_terms` as a tensor."""
    terms = peak_terms(stock) if terms is None else terms
    levels = stock.history.levels(values)
    peak = sum((terms[1 + period] * level for period, level in enumerate(levels)), terms[0])
    return yield_per_K(values["r"], values["shape"], xp) / peak
