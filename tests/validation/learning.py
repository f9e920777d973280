"""Learn the empirical preset's priors from stocks whose status is known.

Each stock is fitted once under broad priors. Weighting its draws then gives its posterior under any other
priors, and the ones chosen are those under which the official statuses are most probable.
"""

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp

from assess.inference.settings import SamplerSettings
from assess.production.empirical import Learnt, first_catch
from assess.workflow.prepare import build
from tests.helpers import lognormal

NAMES = ("r", "K", "initial_depletion", "process_sigma")
BROAD_SD = np.array([1.0, 1.2, 0.7, 0.6])
FIRST_SD = np.array([0.8, 1.0, 0.4, 0.5, 0.3])  # where the search starts; the last is reference_error's
SHRINKAGE = 4.0  # the precision with which each logarithm is held to where the search starts
BMSY_OVER_K = {"schaefer": 0.5, "fox": np.exp(-1)}


def broad_medians(kind):
    return np.array([0.2 if kind == "schaefer" else 0.13, 12, 0.6, 0.13])


def broad(kind, table):
    medians = broad_medians(kind) * [1, table["catch"].max(), 1, 1]
    return {
        name: lognormal(float(m), float(sd)) for name, m, sd in zip(NAMES, medians, BROAD_SD, strict=True)
    }


def short_fit(study):
    """Draws of the parameters' logs, and of log depletion in the last catch year."""
    draws, _ = build(study).draw(SamplerSettings(2, 1200, 150, 0.8), 1)
    columns = [*(np.log(draws[name]) for name in NAMES), draws["log_depletion"][..., -2]]
    return np.column_stack([column.to_numpy().ravel() for column in columns])


def _log_normal(x, mean, log_sd):
    return -0.5 * ((x - mean) / np.exp(log_sd)) ** 2 - log_sd


class Evidence:
    def __init__(self, kind, tables, draws):
        both = np.array([draws[name] for name in tables], float)
        self.centre, self.logs = np.log(broad_medians(kind)), both[..., :4]
        self.logs[..., 1] -= np.log([table["catch"].max() for table in tables.values()])[:, None]
        self.broad = _log_normal(self.logs, self.centre, np.log(BROAD_SD)).sum(axis=-1)
        official = np.log([table["official_B_BMSY"].iloc[-1] for table in tables.values()])
        self.error = both[..., 4] - np.log(BMSY_OVER_K[kind]) - official[:, None]
        self.first = np.array([first_catch(table["catch"].to_numpy()) for table in tables.values()])

    def learn(self, stocks):
        """The priors that best predict the official status of these stocks."""
        logs, broad, error = self.logs[stocks], self.broad[stocks], self.error[stocks]
        usual = self.first[stocks].mean()
        start = np.concatenate([self.centre, [0], np.log(FIRST_SD), [0]])

        def misfit(guess):
            means = guess[:4] - np.outer(self.first[stocks] - usual, [0, 0, guess[10], 0])
            weight = _log_normal(logs, means[:, None], guess[5:9]).sum(axis=-1) - broad
            official = logsumexp(weight + _log_normal(error, guess[4], guess[9]), axis=1) - logsumexp(
                weight, axis=1
            )
            return SHRINKAGE * ((guess - start) ** 2).sum() / 2 - official.sum()

        best = minimize(misfit, start, method="L-BFGS-B", options={"ftol": 1e-5}).x
        best[2] += best[10] * usual
        pairs = [(float(f"{m:.3g}"), round(float(sd), 2)) for m, sd in np.exp([best[:5], best[5:10]]).T]
        return Learnt(*pairs, round(float(best[10]), 2))
