"""The catch-at-age model in PyMC. Cohorts are sums along diagonals, so the graph has no loop."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from assess.age.baranov import mean_survival
from assess.inference.pymc_priors import variable
from assess.study.priors import Prior

if TYPE_CHECKING:
    from assess.age.catch_at_age import CatchAtAgeModel

FIRST_F = Prior.of("LogNormal", median=0.2, sigma=2.5)  # at each age, in the first year
FIRST_NUMBERS_SD = 2.0  # about the rough VPA's, on the log scale


def cohorts(log_recruits: Any, log_first: Any, Z: Any, shape: tuple[int, int], plus_group: bool) -> Any:
    """Log numbers by year and age, from each year's recruits and the first year's older fish."""
    years, ages = shape
    year, age = np.indices(shape)
    cohort = year - age + ages - 1
    # Row c holds cohort c's mortality at each age; before the first year and after the last it has none.
    lived = np.arange(years + ages - 1)[:, None] - (ages - 1) + np.arange(ages)
    inside = (lived >= 0) & (lived < years)
    suffered = Z.ravel()[lived.clip(0, years - 1) * ages + np.arange(ages)] * inside
    so_far = pt.cumsum(suffered, axis=1) - suffered
    born = pt.concatenate([log_first[::-1], log_recruits])
    log_numbers = (born[:, None] - so_far).ravel()[cohort * ages + age]
    if not plus_group:
        return log_numbers
    # The plus group is every earlier entrant, less what has died since.
    died = pt.cumsum(Z[:, -1]) - Z[:, -1]
    died = died - died[years // 2]
    pooled = pt.log(pt.cumsum(pt.exp(log_numbers[:, -1] + died))) - died
    return pt.concatenate([log_numbers[:, :-1], pooled[:, None]], axis=1)


def _vector(name: str, priors: list[Prior], dim: str) -> Any:
    """One variable where the priors allow, since that compiles far faster than many."""
    if all(p.dist == "LogNormal" and not np.isfinite([p.lower, p.upper]).any() for p in priors):
        mu, sigma = np.array([list(prior.params.values()) for prior in priors]).T
        return pm.LogNormal(name, mu, sigma, dims=dim, initval=np.exp(mu))
    parts = [variable(f"{name} {at}", prior) for at, prior in enumerate(priors)]
    return pm.Deterministic(name, pt.stack(parts), dims=dim)


def _log_F(stock: "CatchAtAgeModel", values: dict[str, Any]) -> Any:
    """By year and free age. Each step is one shared by all ages, plus one of each age's own if F may drift."""
    rough = np.log(stock.rough["F_at_age"][0, :-1][:, stock.free_ages - stock.lag])
    common, ages = values["sigma_F"], len(stock.free_ages)
    if stock.settings.selectivity_drift:
        log_F = pm.Flat("log_F", dims=("catch_year", "free_age"), initval=rough)
        steps, own = pt.diff(log_F, axis=0), values["sigma_selectivity"]
        mean = steps.mean(axis=1)
        walk = pm.logp(pm.Normal.dist(0, pt.sqrt(common**2 + own**2 / ages)), mean).sum()
        walk -= ((steps - mean[:, None]) ** 2).sum() / (2 * own**2) + (len(rough) - 1) * (ages - 1) * pt.log(
            own
        )
    else:
        first = pm.Flat("log_F_first", dims="free_age", initval=rough.mean(axis=0))
        change = pm.Flat("log_F_change", shape=len(rough) - 1, initval=rough.mean(axis=1)[1:] - rough.mean())
        level = pt.concatenate([pt.zeros(1), change])
        log_F = level[:, None] + first
        walk = pm.logp(pm.Normal.dist(0, common), pt.diff(level)).sum()
    pm.Potential("F_walk", walk + pm.logp(pm.Normal.dist(*FIRST_F.params.values()), log_F[0]).sum())
    return log_F


def build(stock: "CatchAtAgeModel") -> pm.Model:
    series, _, log_index = stock.observations()
    years, ages, priors = stock.years, stock.ages, stock.priors
    coords = {"year": years, "catch_year": years[:-1], "age": ages, "older_age": ages[1:]}
    coords |= {"free_age": stock.free_ages, "series": stock.series, "obs": np.arange(len(log_index))}
    rough = np.log(stock.rough["numbers"][0])
    with pm.Model(coords={name: labels for name, labels in coords.items() if len(labels)}) as model:
        values = stock.variables(
            [n for n in priors if n.partition("[")[0] not in ("q", "sigma", "catch_sigma")]
        )
        past = stock.life.past(values, pt)

        fished_F = pt.exp(_log_F(stock, values)[:, stock.group]) * stock.fished
        F = pt.concatenate([fished_F, fished_F[-1:]])  # a survey after the last catch sees last year's F
        Z = F + past.natural_mortality
        log_recruits = pm.Flat("log_recruits", dims="year", initval=rough[:, 0])
        log_first = pm.Normal("log_first_numbers", rough[0, 1:], FIRST_NUMBERS_SD, dims="older_age")
        log_numbers = cohorts(log_recruits, log_first, Z, rough.shape, past.plus_group)
        numbers = pm.Deterministic("numbers", pt.exp(log_numbers), dims=("year", "age"))
        pm.Deterministic(
            "F_at_age", pt.concatenate([fished_F, np.full((1, len(ages)), np.nan)]), dims=("year", "age")
        )
        ssb = (numbers * past.spawning_weight(F, pt)).sum(axis=1)

        phi0 = stock.life.future(values, stock.settings.recent_years, pt).spawners_per_recruit(xp=pt)
        a, b = stock.recruitment.parameters(values, phi0, pt)
        parents, young = stock.pairs(ssb, log_recruits, len(years))
        centre = stock.recruitment.log_median(parents, a, b, values["sigma_R"], pt)
        density = pm.logp(pm.Normal.dist(centre, values["sigma_R"]), young).sum()
        if stock.lag:  # the first recruits' parents lived before the data
            early = pm.Normal.dist(rough[: stock.lag, 0], FIRST_NUMBERS_SD)
            density += pm.logp(early, log_recruits[: stock.lag]).sum()
        pm.Potential("recruitment", density)

        year, age = np.nonzero(stock.observed)
        rate = F[year, age] * mean_survival(Z[year, age], pt) / pt.as_tensor(stock.multiplier(values))[year]
        spread = _vector("catch_sigma", [priors["catch_sigma"]] * len(ages), "age")
        pm.Normal(
            "log_catch",
            log_numbers[year, age] + pt.log(rate),
            spread[age],
            observed=np.log(stock.catch[year, age]),
        )
        if stock.series:
            q, sigma = (
                _vector(stem, [priors[f"{stem}[{name}]"] for name in stock.series], "series")
                for stem in ("q", "sigma")
            )
            fitted = pt.log(q)[series] + stock.surveyed(log_numbers, Z, pt.log(ssb), pt)
            pm.Normal("log_index", fitted, sigma[series], observed=log_index, dims="obs")
    return model
