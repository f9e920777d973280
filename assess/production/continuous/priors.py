"""The priors of the continuous-time model, and those of `preset = "spict"`."""

import numpy as np

from assess.production.continuous.inputs import ContinuousInputs
from assess.production.priors import lognormal, take_priors, usual_priors
from assess.study.book import PriorBook
from assess.study.priors import Prior
from assess.study.schema import Study

VAGUE = 1.5  # the log SD that stands in for a flat prior, so that 95% of it spans a factor of 360
SPICT_SD = 2.0  # of its priors on the shape and on the ratios of SDs
SHAPES = 0.1, 10.0  # BMSY is then 0.08 to 0.77 of K; with a larger shape, Euler's steps are unstable
FIRST_LOG_F = -0.2234, 10.0  # SPiCT's mean and SD


def priors_in_force(study: Study, stock: ContinuousInputs) -> dict[str, Prior]:
    """The study's priors where it has them and the defaults elsewhere, by their labels in summary.csv."""
    book, options = PriorBook(study.priors, study.source), stock.options
    spict, usual = options.preset == "spict", usual_priors(study, stock)
    if spict:
        usual = {
            "r": lognormal(0.2, 1.0),  # any wider, and it reaches rates at which Euler's steps are unstable
            "K": lognormal(8 * stock.scale, VAGUE),
            "initial_depletion": lognormal(0.8, 0.5),
            "shape": lognormal(2, SPICT_SD).within(*SHAPES),
            "process_sigma": lognormal(0.07, VAGUE),
        }
    take_priors(book, study, stock, usual)
    book.take("F_sigma", lognormal(0.2, VAGUE if spict else 0.8))
    if spict and "catch_sigma" not in study.priors:
        book.take("catch_ratio", lognormal(1, SPICT_SD))
    else:
        book.take("catch_sigma", lognormal(0.1, 0.6))
    for name, default in {"index_ratio": lognormal(1, SPICT_SD), "phi": lognormal(1, VAGUE)}.items():
        for label in dict.fromkeys(stock.vectors[name].labels) if name in stock.vectors else ():
            book.take(label, default)
    if len(efforts := stock.efforts):
        typical = 0.2 * float((efforts.durations / np.exp(efforts.logs)).mean())
        book.take("effort_q", lognormal(typical, 5))
        book.take("effort_sigma", lognormal(0.15, 0.8))
    if "student-t" in (options.catch_errors, options.effort_errors):
        book.take("nu", lognormal(5, 0.6), low=1)
    return book.close() | stock.history.priors
