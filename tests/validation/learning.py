"""Learn the empirical preset's priors from stocks with an official assessment.

Each stock is fitted once under broad priors. Weighting its draws then gives its posterior under any other
priors. The ones chosen give the narrowest intervals, less a penalty for falling short of each aim.
"""

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtr, ndtri, softmax

from assess.inference.settings import SamplerSettings
from assess.production.empirical import MOST_FMSY, SHAPE, Learnt, first_catch
from assess.study.priors import Prior
from assess.workflow.prepare import build
from tests.helpers import lognormal
from tests.validation.assessed import QUANTITIES, compared

PARAMETERS = ("r", "MSY_ratio", "initial_depletion", "process_sigma")
START = Learnt((0.2, 0.8), (2.5, 0.6), (0.6, 0.8), (0.12, 0.5), 1.5, (0.1, 1.0))
SHRINKAGE = 4.0  # the precision with which the log of each number is held to where the search starts
# Where data are weak nothing overrules the priors, so each must stay believable by itself. With a steeper
# prior on size, a steady and lightly fished stock is taken for a barren one that is being mined. With a
# wider one on FMSY, its posterior splits into that stock and one that grows absurdly fast.
LEAST = Learnt((0.02, 0.3), (1.0, 0.01), (0.3, 0.3), (0.03, 0.45), 0.1, START.official_FMSY)
MOST = Learnt((0.5, 1.0), (3.0, 5.0), (1.5, 1.05), (0.2, 0.6), 5.0, START.official_FMSY)

# By quantity: the share of 95% intervals that should hold the official value, and the factor within which
# the median of ours over official should lie. Then the share advised over twice their catch at FMSY.
COVERAGE, FACTORS, RECKLESS = np.array([0.9, 0.85, 0.85, 0.75]), np.array([1.2, 1.35, 1.2, 1.45]), 0.15
# Within those bounds no priors hold biomass for 85%, and asking for it would only trade away the other aims.
# The search aims inside those, since stocks left out do worse than those learnt from.
SPARE_SHARE, SPARE_POWER = 0.02, 0.85
WIDTH_WEIGHT, FACTOR_WEIGHT = 20.0, 3.0  # against a penalty of one for missing a share by one point
SOFTNESS = 0.3  # in normal scores; a count of stocks is smoothed so that it has a gradient


def broad_fit(stock):
    """Draws of the parameters, of what is compared with the official values, and of the rule's catch."""
    study = stock.study(model={"preset": "empirical"}, priors=broad_priors(stock))
    model = build(study)
    posterior, _ = model.draw(SamplerSettings(2, 1500, 150, 0.85), 1)
    whole = model.complete(posterior, np.random.default_rng(0))["posterior"]
    return {name: whole[name].to_numpy().ravel() for name in PARAMETERS} | compared(whole)


def broad_priors(stock):
    """They only propose draws, so they need only cover the posteriors of the priors that are tried."""
    return {
        "r": {"dist": "Gamma", "alpha": 1.3, "beta": 0.5, "upper": MOST_FMSY * SHAPE},
        "MSY_ratio": {"dist": "InverseGamma", "alpha": 4.0, "beta": 0.65},
        "initial_depletion": lognormal(0.5 * np.exp(-2 * first_catch(stock.catches)), 1.05),
        "process_sigma": lognormal(0.18, 0.65),
    }


def _log_broad(stock, fit):
    """The broad priors' log density for the logarithm of each draw."""
    priors = broad_priors(stock)
    return sum(Prior.parse(priors[name]).log_density(fit[name]) + np.log(fit[name]) for name in PARAMETERS)


def written(learnt, stock):
    """These priors for this stock, as a study would write them."""
    return {name: prior.written for name, prior in learnt.priors(stock.catches).items()}


def _flat(learnt):
    pairs = learnt.FMSY, learnt.MSY_ratio, learnt.initial_depletion, learnt.process_sigma
    return np.array([*np.ravel(pairs), learnt.head_start])


class Evidence:
    """Every stock's broad draws, with arrays as (stocks, ..., draws)."""

    def __init__(self, stocks, fits):
        def gathered(name):
            return np.array([fits[stock.name][name] for stock in stocks])

        self.ratio, self.logs = gathered("MSY_ratio"), np.log([gathered(name) for name in PARAMETERS])
        self.first = np.array([[first_catch(stock.catches)] for stock in stocks])
        self.broad = np.array([_log_broad(stock, fits[stock.name]) for stock in stocks])
        official = np.array([[stock.official[name] for name in QUANTITIES] for stock in stocks])
        self.known = np.isfinite(official)
        with np.errstate(all="ignore"):
            errors = np.log(np.stack([gathered(name) for name in QUANTITIES], axis=1) / official[..., None])
        errors = np.where(self.known[..., None], errors, 0.0)
        at_FMSY = np.array([[stock.official["catch at FMSY"]] for stock in stocks])
        self.advised = np.isfinite(at_FMSY[:, 0])
        bound = SPARE_POWER * np.log(FACTORS)[:, None]
        # The weighted mean of each of these is all that the search needs of a stock.
        parts = [errors, errors**2, errors < 0, errors < bound, errors > -bound]
        self.scored = np.concatenate([*parts, (gathered("rule catch") < 2 * at_FMSY)[:, None]], axis=1)
        self.official_FMSY = np.log([stock.official["FMSY"] for stock in stocks])

    def _log_prior(self, numbers, stocks):
        """Of the parameters' logarithms, up to a constant for each stock."""
        rate, rate_sd, power, scale, depletion, depletion_sd, process, process_sd, head_start = numbers
        r, ratio, first, noise = self.logs[:, stocks]
        return (
            -(((r - np.log(rate * SHAPE)) / rate_sd) ** 2) / 2
            - power * ratio
            - scale / self.ratio[stocks]
            - ((first - np.log(depletion) + head_start * self.first[stocks]) / depletion_sd) ** 2 / 2
            - ((noise - np.log(process)) / process_sd) ** 2 / 2
        )

    def learn(self, stocks):
        """The priors that the stocks at these positions call for."""
        scored, broad, known, start = (
            self.scored[stocks],
            self.broad[stocks],
            self.known[stocks],
            _flat(START),
        )

        def share(values):
            return (values * known).sum(axis=0) / known.sum(axis=0)

        def score(chance):
            return ndtri(chance.clip(1e-4, 1 - 1e-4))

        def misfit(steps):
            weights = softmax(self._log_prior(start * np.exp(steps), stocks) - broad, axis=1)
            means = (scored @ weights[..., None])[..., 0]
            mean, square, under, under_top, over_floor = np.split(means[:, :-1], 5, axis=1)
            held = share(ndtr((ndtri(0.975) - np.abs(score(under))) / SOFTNESS))
            centred = [share(ndtr(score(side) / SOFTNESS)) for side in (under_top, over_floor)]
            reckless = ndtr((ndtri(0.35) - score(means[self.advised[stocks], -1])) / SOFTNESS).mean()
            short = [COVERAGE + SPARE_SHARE - held, *(FACTOR_WEIGHT * (0.5 - side) for side in centred)]
            short = np.append(short, reckless + SPARE_SHARE - RECKLESS).clip(min=0)
            width = share(np.log(square - mean**2 + 1e-9) / 2).sum()
            return WIDTH_WEIGHT * width + ((100 * short) ** 2).sum() + SHRINKAGE * (steps**2).sum() / 2

        bounds = np.log([_flat(LEAST) / start, _flat(MOST) / start]).T
        best = minimize(misfit, 0 * start, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-5}).x
        official = self.official_FMSY[stocks][np.isfinite(self.official_FMSY[stocks])]
        numbers = [*(start * np.exp(best)), np.exp(np.median(official)), official.std()]
        numbers = [float(f"{number:.3g}") for number in numbers]
        return Learnt(*zip(numbers[:8:2], numbers[1:8:2], strict=True), numbers[8], tuple(numbers[9:]))
