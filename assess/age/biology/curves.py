"""Growth, mortality and selection as functions of age. `xp` is NumPy or `pytensor.tensor`."""

from collections.abc import Mapping
from typing import Any

import numpy as np


def growth(age: Any, k: Any, t0: Any, xp: Any = np) -> Any:
    """Von Bertalanffy length as a fraction of L∞."""
    # Never quite zero, so that its powers have gradients.
    return xp.maximum(-xp.expm1(-k * (age - t0)), 1e-100)


def pauly(L_inf: Any, k: Any, temperature: Any) -> Any:
    """Yearly natural mortality by Pauly's (1980) regression.

    L∞ is in centimetres, k is yearly, and the sea's temperature is in °C.
    """
    return 10**-0.0066 * L_inf**-0.279 * k**0.6543 * temperature**0.4634


def retained(length: Any, size_limit: Any, length_cv: float, xp: Any = np) -> Any:
    """The share of an age class that reaches the size limit, from its mean length in the same unit.

    It is all or none, unless lengths vary within an age: they are then normal, with CV `length_cv`.
    """
    if not length_cv:
        return 1.0 * (length >= size_limit)
    from scipy.special import erfc

    return (erfc if xp is np else xp.erfc)((size_limit / length - 1) / (length_cv * np.sqrt(2))) / 2


def ogive(ages: Any, shape: Mapping[str, Any], xp: Any = np) -> Any:
    """The proportion selected or mature at each age.

    It is the product of the list by age, knife edge, logistic curve and dome whose parameters are in `shape`.
    """
    proportion = shape.get("at_age", np.ones(len(ages)))
    if "first_age" in shape:
        proportion = proportion * (shape["first_age"] <= ages)
    if "age50" in shape:
        proportion = proportion * (1 + xp.tanh((ages - shape["age50"]) / shape["width"] / 2)) / 2
    if "dome_age" in shape:
        proportion = proportion * xp.exp(-shape["decline"] * xp.maximum(ages - shape["dome_age"], 0))
    return proportion
