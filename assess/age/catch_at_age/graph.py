"""The catch-at-age model in PyMC. Cohorts are sums along diagonals, so the graph has no loop."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy.fft import dct

from assess.age.biology.baranov import mean_survival
from assess.inference.pymc_priors import variable
from assess.study.priors import Prior

if TYPE_CHECKING:
    from assess.age.catch_at_age.model import CatchAtAgeModel

FIRST_F = Prior.of("LogNormal", median=0.2, sigma=2.5)  # at each age, in the first year
CATCH_SD = 0.2  # a guess that only scales the sampler's coordinates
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
    parts = [variable(f"_{name} {at}", prior) for at, prior in enumerate(priors)]
    return pm.Deterministic(name, pt.stack(parts), dims=dim)


def _log_F(stock: "CatchAtAgeModel", values: dict[str, Any]) -> Any:
    """By year and age. Each step is one shared by all ages, plus one of each age's own if F may drift.

    It is sampled as cosine waves over years and ages, in which the walk's terms are independent. Each wave is
    scaled to about its posterior spread, which frees the walk's two sigmas to mix; the Jacobian is added.
    """
    rough = np.log(stock.rough["F_at_age"][0, :-1][:, stock.free_ages - stock.lag])
    years, ages = rough.shape
    by_year, by_age = (dct(np.eye(size), norm="ortho", axis=0) for size in rough.shape)
    own = values.get("sigma_selectivity", 0.0)
    moving = ages if stock.settings.selectivity_drift else 1
    variance = own**2 + ages * values["sigma_F"] ** 2 * (np.arange(moving) == 0)
    roughness = 4 * np.sin(np.pi * np.arange(1, years) / (2 * years))[:, None] ** 2
    precision = roughness / variance
    scale = (precision + CATCH_SD**-2) ** -0.5

    start = by_year @ rough @ by_age.T
    level = pm.Flat("_F_level", shape=ages, initval=start[0])
    waves = scale * pm.Flat("_F_waves", shape=(years - 1, moving), initval=start[1:, :moving] / CATCH_SD / 2)
    log_F = pt.dot(level, by_age[:, stock.group]) / np.sqrt(years) + pt.dot(
        by_year[1:].T, pt.dot(waves, by_age[:moving, stock.group])
    )
    walk = (pt.log(precision * scale**2) - precision * waves**2).sum() / 2
    first = pm.logp(pm.Normal.dist(*FIRST_F.params.values()), log_F[0]) * np.isin(stock.ages, stock.free_ages)
    pm.Potential("F_walk", walk + first.sum())
    return log_F


def build(stock: "CatchAtAgeModel") -> pm.Model:
    series, _, log_index = stock.observations
    years, ages, priors = stock.years, stock.ages, stock.priors
    coords = {"year": years, "age": ages, "older_age": ages[1:]}
    coords |= {"series": stock.series, "obs": np.arange(len(log_index))}
    rough = np.log(stock.rough["numbers"][0])
    with pm.Model(coords={name: labels for name, labels in coords.items() if len(labels)}) as model:
        values = stock.variables(
            [n for n in priors if n.partition("[")[0] not in ("q", "sigma", "catch_sigma")]
        )
        past = stock.life.past(values, pt)

        fished_F = pt.exp(_log_F(stock, values)) * stock.fished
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

        cells = np.flatnonzero(stock.observed)
        year, age = np.divmod(cells, len(ages))
        caught = (numbers * F * mean_survival(Z, pt)).ravel()[cells] / pt.as_tensor(stock.multiplier(values))[
            year
        ]
        spread = _vector("catch_sigma", [priors["catch_sigma"]] * len(ages), "age")
        pm.Normal("log_catch", pt.log(caught), spread[age], observed=np.log(stock.catch[year, age]))
        if stock.series:
            q, sigma = (
                _vector(stem, [priors[f"{stem}[{name}]"] for name in stock.series], "series")
                for stem in ("q", "sigma")
            )
            fitted = pt.log(q)[series] + stock.surveyed(log_numbers, Z, pt.log(ssb), pt)
            pm.Normal("log_index", fitted, sigma[series], observed=log_index, dims="obs")
    return model
