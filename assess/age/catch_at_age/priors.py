"""The catch-at-age model's parameters and their default priors."""

from typing import Any

import numpy as np

from assess.age.biology.recruitment import CURVES, SIGMA_R, Recruitment
from assess.age.catch_at_age import structure
from assess.age.catch_at_age.inputs import CatchAtAgeInputs
from assess.age.catch_at_age.structure import Grouped
from assess.components.vectors import Vector
from assess.errors import InputError
from assess.notes import Note
from assess.study.priors import Prior

CORRELATION = Prior.of("Normal", mu=0.5, sigma=0.25, lower=0, upper=0.95)
# Catches that a model has smoothed would drive these SDs to zero, where intervals are falsely narrow.
LEAST_SD = {"sigma_survival": 0.02, "sigma_catch": 0.04}


def take_priors(stock: CatchAtAgeInputs) -> None:
    """Enter the model's priors in its book, with its curve and the groups of ages that share a parameter."""
    ssb = stock.spawners(stock.rough)
    if not (ssb > 0).all():
        raise InputError(Note("age_models.no_spawners", source=stock.study.source))
    typical = float(np.exp(np.log(stock.rough["numbers"][..., 0]).mean()))
    _take_recruitment(stock, typical, float(np.median(ssb)))
    _take_process(stock)
    _take_catch_errors(stock)
    if stock.series:
        _take_index_errors(stock)
    for name, prior in stock.book.in_force.items():
        if name.startswith("rho_") and prior.fixed and prior.value > 0.999:
            stock.complain("age_models.correlation_of_one", f"priors.{name}")


def _take_recruitment(stock: CatchAtAgeInputs, recruits: float, ssb: float) -> None:
    kind = stock.settings.recruitment_errors
    if kind == "random-walk":
        stock.recruitment = Recruitment(CURVES["beverton-holt"], ("steepness", "R0"), bias_correction=False)
        stock.caveats.append(Note("age_models.wandering_recruits", key="model.recruitment_errors"))
        if stock.settings.recruitment != "beverton-holt" or stock.settings.bias_correction:
            stock.complain("age_models.walk_has_no_curve", "model.recruitment_errors")
    else:
        stock.recruitment = Recruitment.take(stock.book, stock.settings, recruits=recruits, ssb=ssb)
    stock.book.take("sigma_R", SIGMA_R)
    if kind == "autocorrelated":
        stock.book.take("rho_R", CORRELATION, 0, 1, closed=True)


def _take_process(stock: CatchAtAgeInputs) -> None:
    book, settings, step = stock.book, stock.settings, Prior.of("LogNormal", median=0.15, sigma=0.5)
    if "F" in settings.correlated:
        ranges = settings.shared_F_sigma
        if ranges is None:
            ranges = [
                [
                    int(stock.free_ages[min(int(settings.preset is not None), len(stock.free_ages) - 1)]),
                    int(stock.free_ages[-1]),
                ]
            ]
        _take_grouped(
            stock,
            structure.by_age(
                "sigma_F", "F_ages", stock.free_ages, ranges, stock.complain, "model.shared_F_sigma"
            ),
            step,
        )
        book.take("rho_F", Prior.of("Beta", alpha=3, beta=1.5), 0, 1, closed=True)
    else:
        book.take("sigma_F", step)
        if settings.selectivity_drift:
            book.take("sigma_selectivity", Prior.of("LogNormal", median=0.1, sigma=0.5))
    if settings.survival_error:
        book.take(
            "sigma_survival",
            Prior.of("LogNormal", median=0.1, sigma=0.75, lower=LEAST_SD["sigma_survival"]),
        )


def _take_catch_errors(stock: CatchAtAgeInputs) -> None:
    ranges, usual = stock.settings.shared_catch_sigma, Prior.of("LogNormal", median=0.2, sigma=0.5)
    if ranges is None and not stock.settings.preset:
        stock.book.take("catch_sigma", usual)
    else:
        ranges = structure.preset_ranges(stock.ages, 2) if ranges is None else ranges
        grouped = structure.by_age(
            "sigma_catch", "catch_ages", stock.ages, ranges, stock.complain, "model.shared_catch_sigma"
        )
        usual = Prior.of("LogNormal", median=0.2, sigma=0.5, lower=LEAST_SD["sigma_catch"])
        _take_grouped(stock, grouped, usual, shared_with=["catch_sigma"])
    if "catches" in stock.settings.correlated:
        stock.book.take("rho_catch", CORRELATION, 0, 1, closed=True)


def _take_index_errors(stock: CatchAtAgeInputs) -> None:
    series, _, observed = stock.observations
    q, sigma = (
        structure.by_series(name, stock.data, stock.settings, stock.complain) for name in ("q", "sigma")
    )
    log_q = observed - stock.rough_abundance()
    stock.grouped |= {"q": q, "sigma": sigma}
    stock.vectors |= {"q": q.vector, "sigma": sigma.vector}
    for at in range(len(stock.series)):
        median = float(f"{np.exp(log_q[q.group[series] == q.group[at]].mean()):.3g}")
        stock.book.take(q.vector.labels[q.group[at]], Prior.of("LogNormal", median=median, sigma=3))
        stock.book.take(sigma.vector.labels[sigma.group[at]], Prior.of("LogNormal", median=0.35, sigma=0.5))
    for grouped in (q, sigma):
        for at, label in enumerate(grouped.vector.labels):
            if len(ages := stock.data["series_age"].to_numpy()[grouped.group == at]) > 1:
                stock.assumptions.append(Note("age_models.shared_among_ages", label=label, ages=ages))
    names = [str(name) for name in stock.data["series_survey"].values]
    aged = [name for name in dict.fromkeys(names) if names.count(name) > 1]
    if aged and "surveys" in stock.settings.correlated:
        group = np.array([aged.index(name) if name in aged else 0 for name in names])
        _take_grouped(
            stock, Grouped(Vector.of("rho_survey", "survey", aged), group), CORRELATION, 0, 1, closed=True
        )


def _take_grouped(
    stock: CatchAtAgeInputs, grouped: Grouped, default: Prior, *bounds: float, **more: Any
) -> None:
    stock.grouped[grouped.vector.name], stock.vectors[grouped.vector.name] = grouped, grouped.vector
    for label in grouped.vector.labels:
        stock.book.take(label, default, *bounds, **more)
