"""Learn the empirical preset's priors from stocks with an official assessment.

Each stock is fitted once under broad priors. Weighting its draws then gives its posterior under any other
priors. The ones chosen give the narrowest intervals, less a penalty for falling short of each aim.
"""

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtr, ndtri, softmax

from assess.inference.settings import SamplerSettings
from assess.production.empirical import SHAPE, Learnt, first_catch
from assess.workflow.prepare import build
from tests.validation.assessed import QUANTITIES, compared

PARAMETERS = ("r", "MSY_ratio", "initial_depletion", "process_sigma")
BROAD = Learnt((1.3, 0.6), (4.0, 0.65), (0.5, 1.05), (0.18, 0.65), 2.0, (0.1, 1.0))
START = Learnt((1.2, 1.0), (2.5, 0.6), (0.6, 0.8), (0.12, 0.5), 1.5, (0.1, 1.0))
SHRINKAGE = 4.0  # the precision with which the log of each number is held to where the search starts
# Where an index is short or absent nothing overrules this prior, so it must stay believable by itself.
MOST_PROCESS_SIGMA = 0.2, 0.6

# By quantity: the share of 95% intervals that should hold the official value, and the factor within which
# the median of ours over official should lie. Then the share advised over twice their catch at FMSY.
COVERAGE, FACTORS, RECKLESS = np.array([0.9, 0.85, 0.85, 0.85]), np.array([1.2, 1.35, 1.2, 1.45]), 0.15
# The search aims inside those, since stocks left out do worse than those learnt from.
SPARE_SHARE, SPARE_POWER = 0.02, 0.85
WIDTH_WEIGHT, FACTOR_WEIGHT = 20.0, 3.0  # against a penalty of one for missing a share by one point
SOFTNESS = 0.3  # in normal scores; a count of stocks is smoothed so that it has a gradient


def broad_fit(stock):
    """Draws of the parameters, of what is compared with the official values, and of the rule's catch."""
    study = stock.study(model={"preset": "empirical"}, priors=written(BROAD, stock))
    model = build(study)
    posterior, _ = model.draw(SamplerSettings(2, 1500, 150, 0.85), 1)
    whole = model.complete(posterior, np.random.default_rng(0))["posterior"]
    return {name: whole[name].to_numpy().ravel() for name in PARAMETERS} | compared(whole)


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

        self.FMSY, self.ratio = gathered("r") / SHAPE, gathered("MSY_ratio")
        self.logs = np.log([self.FMSY, self.ratio, gathered("initial_depletion"), gathered("process_sigma")])
        self.first = np.array([[first_catch(stock.catches)] for stock in stocks])
        self.broad = self._log_prior(_flat(BROAD), slice(None))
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
        shape, rate, power, scale, depletion, depletion_sd, process, process_sd, head_start = numbers
        FMSY, ratio, first, noise = self.logs[:, stocks]
        return (
            shape * FMSY
            - rate * self.FMSY[stocks]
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

        bounds = [(None, None)] * len(start)
        bounds[6:8] = [(None, most) for most in np.log(MOST_PROCESS_SIGMA / start[6:8])]
        best = minimize(misfit, 0 * start, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-5}).x
        official = self.official_FMSY[stocks][np.isfinite(self.official_FMSY[stocks])]
        numbers = [*(start * np.exp(best)), np.exp(np.median(official)), official.std()]
        numbers = [float(f"{number:.3g}") for number in numbers]
        return Learnt(*zip(numbers[:8:2], numbers[1:8:2], strict=True), numbers[8], tuple(numbers[9:]))
