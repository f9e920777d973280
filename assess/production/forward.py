"""Run a stock through its catches, from priors alone."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from assess.errors import InputError
from assess.labels import name_of
from assess.notes import Note
from assess.production import dynamics, equations
from assess.production.inputs import ProductionInputs
from assess.production.priors import constants, depletion_priors, parameter_priors, yearly_errors
from assess.production.size import RATIO, ratio_per_K, size_name
from assess.stock.operating import Array
from assess.study.priors import Prior

# A prior on MSY_ratio with a lower median, like the preset's, is mostly of stocks that die of their catches.
# Survivors are then sought under this wider one.
LOW_RATIO = 0.3
ANY_RATIO = Prior.of("InverseGamma", alpha=1.3, beta=0.25)


def with_fixed(draws: Mapping[str, Array], priors: Mapping[str, Prior]) -> dict[str, Array]:
    """Draws that include `log_depletion`, with each fixed parameter repeated for every one of them."""
    shape = draws["log_depletion"].shape[:-1]
    return {**draws, **{label: np.full(shape, prior.value) for label, prior in priors.items() if prior.fixed}}


def for_equations(draws: Mapping[str, Any], stock: ProductionInputs) -> dict[str, Any]:
    """Labelled draws as the equations read them: vectors stacked, and constants for unused options.

    K is worked out where the draws have `MSY_ratio` in its place.
    """
    vectors = {name: v.stack(draws) for name, v in stock.vectors.items() if set(v.labels) <= set(draws)}
    values = constants(stock) | dict(draws) | vectors
    if RATIO in values and "K" not in values:
        values["K"] = values[RATIO] / ratio_per_K(values, stock)
    return values


def log_depletion(values: Mapping[str, Any], stock: ProductionInputs, shocks: Array | None = None) -> Array:
    """(draws, states), and minus infinity from extinction on. `shocks` has the same shape."""
    removed = equations.removals(values, stock) / values["K"][:, None]
    noise = np.ones((len(stock.years), 1)) if shocks is None else np.exp(values["process_sigma"] * shocks.T)

    def settle(expected: Array, state: int) -> Array:
        return np.fmax(expected, equations.floor(stock) if state else 0.0) * noise[state]

    with np.errstate(all="ignore"):
        return np.log(
            dynamics.run(values["initial_depletion"], values["r"], values["shape"], removed, settle)
        )


def from_priors(
    priors: Mapping[str, Prior], stock: ProductionInputs, size: int, rng: np.random.Generator
) -> dict[str, Array]:
    """Draws of the parameters and the paths that they give, extinct ones included.

    A flat prior cannot be drawn from, and gives NaN.
    """
    with np.errstate(all="ignore"):
        values = {
            name: np.full(size, np.nan) if prior.dist == "Flat" else prior.draw(rng, size)
            for name, prior in parameter_priors(priors).items()
        }
    for name in yearly_errors(priors, stock):
        values[name] = rng.standard_normal((size, len(stock.reported)))
    shocks = rng.standard_normal((size, len(stock.years))) if "process_sigma" in priors else None
    return values | {"log_depletion": log_depletion(for_equations(values, stock), stock, shocks)}


def survives(values: Mapping[str, Array]) -> Any:
    """Whether each draw's stock is still there after its last catch."""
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
            if stock.options.jabba:
                weight += equations.soft_bounds(values["log_depletion"], values)
            for place, prior in targets.items():
                weight += prior.log_density(np.exp(values["log_depletion"][:, place])) - peaks[place]
        chosen = np.log(rng.random(batch)) < weight
        kept.append({name: draws[chosen] for name, draws in values.items()})
        count += int(chosen.sum())
        if (count + 10) * tries < len(kept) * batch:
            return None
    return {name: np.concatenate([part[name] for part in kept])[:size] for name in kept[0]}


def _mostly_too_small(priors: Mapping[str, Prior]) -> bool:
    return RATIO in priors and priors[RATIO].value < LOW_RATIO and priors[RATIO].support == (0, np.inf)


def surviving(
    priors: dict[str, Prior], stock: ProductionInputs, size: int, rng: np.random.Generator
) -> dict[str, Array] | None:
    """Draws from the priors of stocks that survive and meet those on depletion, if enough can be found."""
    if not _mostly_too_small(priors):
        return by_rejection(priors, stock, size, rng, tries=100)
    if not (draws := by_rejection(priors | {RATIO: ANY_RATIO}, stock, 2 * size, rng, tries=60)):
        return None
    weights = np.exp(priors[RATIO].log_density(draws[RATIO]) - ANY_RATIO.log_density(draws[RATIO]))
    chosen = rng.choice(len(weights), size, p=weights / weights.sum())
    return {name: values[chosen] for name, values in draws.items()}


def _possible(values: Mapping[str, Array], priors: Mapping[str, Prior], stock: ProductionInputs) -> Any:
    """Whether each draw survives, and keeps within the limits of the priors on depletion."""
    allowed = survives(values)
    for place, prior in depletion_priors(priors, stock).items():
        depletion, (low, high) = np.exp(values["log_depletion"][:, place]), prior.support
        allowed &= (depletion > low) & (depletion < high)
    return allowed


def survivor(priors: Mapping[str, Prior], stock: ProductionInputs, source: str) -> dict[str, float]:
    """The parameters of a stock that bears its catches, or nothing if the priors' middle is such a stock.

    Raises InputError if no stock that the priors allow bears them.
    """
    # JABBA's floor would keep any stock alive, and hide the mistake.
    stock = replace(stock, options=stock.options.model_copy(update={"preset": None}))
    drawn = {name: prior for name, prior in priors.items() if name_of(name) not in stock.vectors}
    if widened := _mostly_too_small(drawn):
        drawn[RATIO] = ANY_RATIO
    rng, any_survived = np.random.default_rng(0), False
    for count in (100, 5_000, 5_000, 5_000, 5_000):
        values = from_priors(drawn, stock, count, rng)
        allowed, path = _possible(values, drawn, stock), values["log_depletion"]
        any_survived |= survives(values).any()
        if allowed.any():
            middle = not widened and _middle_will_do(drawn, stock, allowed.mean())
            return {} if middle else _typical(values, allowed, drawn)
    if any_survived:
        raise InputError(Note("production.depletion_never_met", key="priors", source=source))
    year = stock.years[int(np.median(np.isfinite(path).sum(axis=-1)))] - 1
    size = size_name(priors)
    raise InputError(
        Note(
            "production.cannot_survive",
            key="priors",
            source=source,
            year=year,
            catch=stock.scale,
            size=size,
            prior=priors[size],
        )
    )


def _middle_will_do(priors: Mapping[str, Prior], stock: ProductionInputs, share_possible: float) -> bool:
    middle = for_equations({name: np.array([p.value]) for name, p in parameter_priors(priors).items()}, stock)
    if "process_sigma" in priors:  # the path is free, and needs only room above each year's catch
        return bool((equations.removals(middle, stock) < 0.4 * middle["K"]).all())
    bounded = any(prior.support != (0, np.inf) for prior in depletion_priors(priors, stock).values())
    return share_possible > 0.5 and not bounded and bool(np.isfinite(log_depletion(middle, stock)).all())


def _typical(values: Mapping[str, Array], allowed: Any, priors: Mapping[str, Prior]) -> dict[str, float]:
    """Of the possible draws, the one whose lowest depletion is at their median."""
    lowest = values["log_depletion"][allowed].min(axis=1)
    chosen = np.flatnonzero(allowed)[np.argsort(lowest)[len(lowest) // 2]]
    return {name: float(values[name][chosen]) for name in parameter_priors(priors)}
