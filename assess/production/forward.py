"""Run a stock through its catches, from priors alone."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from assess.errors import InputError
from assess.operating import Array
from assess.production import dynamics, equations
from assess.production.inputs import ProductionInputs
from assess.production.priors import NEUTRAL, depletion_priors, fixed_shape
from assess.study.priors import Prior


def with_neutral(values: Mapping[str, Any], stock: ProductionInputs) -> dict[str, Any]:
    """Every parameter that the equations read, including those of options that are off."""
    return NEUTRAL | {"shape": fixed_shape(stock)} | dict(values)


def yearly_errors(priors: Mapping[str, Prior], stock: ProductionInputs) -> list[str]:
    """The standard normal deviations, one for each catch year, that this model has."""
    wanted = {"catch_error": stock.options.catch_sd > 0, "unreported_error": "unreported_sd" in priors}
    return [name for name, present in wanted.items() if present]


def log_depletion(values: Mapping[str, Any], stock: ProductionInputs, shocks: Array | None = None) -> Array:
    """(draws, states), and minus infinity from extinction on. `shocks` has the same shape."""
    removed = (equations.removals(values, stock) / values["K"][:, None]).T
    noise = np.ones((len(stock.years), 1)) if shocks is None else np.exp(values["process_sigma"] * shocks.T)
    floor = equations.FLOOR if stock.options.preset else 0.0
    path = [values["initial_depletion"] * noise[0]]
    with np.errstate(all="ignore"):
        for year, catch in enumerate(removed, 1):
            expected = dynamics.advance(path[-1], values["r"], values["shape"], catch)
            path.append(np.fmax(expected, floor) * noise[year])
        return np.log(np.stack(path, axis=-1))


def from_priors(
    priors: Mapping[str, Prior], stock: ProductionInputs, size: int, rng: np.random.Generator
) -> dict[str, Array]:
    """Draws of the parameters and the paths that they give, extinct ones included.

    A flat prior cannot be drawn from, and gives NaN.
    """
    with np.errstate(all="ignore"):
        values = {
            name: np.full(size, np.nan) if prior.dist == "Flat" else prior.draw(rng, size)
            for name, prior in priors.items()
            if not name.startswith("depletion[")
        }
    for name in yearly_errors(priors, stock):
        values[name] = rng.standard_normal((size, len(stock.reported)))
    shocks = rng.standard_normal((size, len(stock.years))) if "process_sigma" in priors else None
    return values | {"log_depletion": log_depletion(with_neutral(values, stock), stock, shocks)}


def survives(values: Mapping[str, Array]) -> Any:
    return np.isfinite(values["log_depletion"]).all(axis=-1)


def by_rejection(
    priors: dict[str, Prior], stock: ProductionInputs, size: int, rng: np.random.Generator, tries: int
) -> dict[str, Array] | None:
    """Independent draws of stocks that survive their catches and meet the priors on depletion.

    With no index this is the posterior itself. None if that would take over `tries` draws for each one kept.
    """
    targets = depletion_priors(priors, stock)
    grid = np.linspace(1e-9, 1 - 1e-9, 4001)
    peaks = {place: prior.log_density(prior.quantile(grid)).max() for place, prior in targets.items()}
    batch = max(size, 1000)
    kept: list[dict[str, Array]] = []
    count = 0
    while count < size:
        values = from_priors(priors, stock, batch, rng)
        weight = np.where(survives(values), 0.0, -np.inf)
        with np.errstate(all="ignore"):
            if stock.options.preset:
                weight += equations.soft_bounds(values["log_depletion"], values.get("process_sigma", 0.0), [])
            for place, prior in targets.items():
                weight += prior.log_density(np.exp(values["log_depletion"][:, place])) - peaks[place]
        chosen = np.log(rng.random(batch)) < weight
        kept.append({name: draws[chosen] for name, draws in values.items()})
        count += int(chosen.sum())
        if (count + 10) * tries < len(kept) * batch:
            return None
    return {name: np.concatenate([part[name] for part in kept])[:size] for name in kept[0]}


def require_survivors(priors: Mapping[str, Prior], stock: ProductionInputs, source: str) -> None:
    """Raises InputError if no stock that the priors allow bears its catches."""
    # JABBA's floor would keep any stock alive, and hide the mistake.
    stock = replace(stock, options=stock.options.model_copy(update={"preset": None}))
    drawn = {name: prior for name, prior in priors.items() if not name.startswith(("q[", "sigma["))}
    rng, any_survived = np.random.default_rng(0), False
    for size in (100, 5_000, 5_000, 5_000, 5_000):
        values = from_priors(drawn, stock, size, rng)
        allowed, path = survives(values), values["log_depletion"]
        any_survived |= allowed.any()
        for place, prior in depletion_priors(drawn, stock).items():
            low, high = prior.support
            allowed &= (np.exp(path[:, place]) > low) & (np.exp(path[:, place]) < high)
        if allowed.any():
            return
    if any_survived:
        raise InputError(
            f"{source}: priors: of 20,000 stocks drawn from the other priors, none met the limits on "
            "depletion. Widen those limits, or the priors on r and K."
        )
    year = stock.years[int(np.median(np.isfinite(path).sum(axis=-1)))] - 1
    raise InputError(
        f"{source}: priors: the stock could not have survived its catches. Of 20,000 stocks drawn from the "
        f"priors all died out, half of them by {year}. The largest yearly catch is {stock.scale:g} and K is "
        f"{priors['K']}. Check that the two have the same units, and allow a larger K or r."
    )
