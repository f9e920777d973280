"""A production model that is refitted inside the loop, to every replicate's data at once.

An extended Kalman filter on log biomass gives the likelihood, so the model has process error. Levenberg and
Marquardt's method finds the mode in log r, log K and each log q, under weak priors. Library optimisers take
one problem at a time, which would be hundreds of times slower.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from assess import deadline
from assess.evaluation.observed import Array, Observed
from assess.study.procedures import Refitted

K_MULTIPLE, K_SD = 8.0, 1.5  # the prior on K: its median over the largest past catch, and the SD of its log
FIRST_SD = 0.25  # of log depletion in the first year
LEAST_INDEX_SD = 0.05
ROUNDS, SETTLED = 60, 1e-3  # a fit has settled when a step promises under this gain in deviance
STEP = 1e-5
PLAUSIBLE_R, LARGEST_K = (0.005, 2.5), 1000.0
BATCH = 2_000_000  # numbers in the arrays of one batch of replicates


@dataclass(frozen=True)
class Estimate:
    """Each replicate's biomass at the start of the TAC's year, with its reference points.

    `biomass_sd` and `catch_sd` are those of the logs of biomass, and of the catch at FMSY.
    """

    biomass: Array
    K: Array
    BMSY: Array
    FMSY: Array
    biomass_sd: Array
    catch_sd: Array
    failed: NDArray[np.bool_]
    parameters: Array


@dataclass(frozen=True)
class _Problem:
    """Catch is over the largest past catch, and each log index is less its first value, so units drop out."""

    keys: Refitted
    catch: Array  # (years to the TAC's, replicates)
    logs: Array  # (series, years, replicates)
    variance: Array  # (series, replicates)

    def of(self, chosen: NDArray[np.intp]) -> "_Problem":
        return _Problem(self.keys, self.catch[:, chosen], self.logs[..., chosen], self.variance[:, chosen])

    def filter(self, theta: Array, *, best_q: bool = False) -> tuple[Array, Array, Array]:
        """Residuals whose squares add up to the deviance, and the last log biomass with its variance.

        `theta` is (parameters, ..., replicates). With `best_q`, each q is first set in place to fit its
        index's first value.
        """
        keys, r, K = self.keys, np.exp(theta[0]), np.exp(theta[1])
        x, P = theta[1] + np.log(keys.initial_depletion), np.full(r.shape, FIRST_SD**2)
        residuals = [(theta[0] - np.log(keys.r)) / keys.r_sd, (theta[1] - np.log(K_MULTIPLE)) / K_SD]
        seen, spread = np.isfinite(self.logs[..., 0]), np.zeros(r.shape)
        for year, catch in enumerate(self.catch):
            for at in np.flatnonzero(seen[:, year]) if year < seen.shape[1] else ():
                if best_q and not seen[at, :year].any():
                    theta[2 + at] = self.logs[at, year] - x
                total = P + self.variance[at]
                surprise = self.logs[at, year] - theta[2 + at] - x
                x, P = x + P / total * surprise, P * self.variance[at] / total
                residuals.append(surprise / np.sqrt(total))
                spread += np.log(total / self.variance[at])
            biomass = np.exp(x)
            crowding = biomass / K if keys.model == "schaefer" else 1.0
            growth = r * (1 - crowding if keys.model == "schaefer" else theta[1] - x)
            left = 1 + growth - catch / biomass
            # A smooth floor stands for extinction, so that a stock that is too small still has a gradient.
            root = np.sqrt(left**2 + 0.0016)
            x = x + np.log((left + root) / 2)
            P = np.minimum(P * (1 + (catch / biomass - r * crowding) / root) ** 2 + keys.process_sd**2, 4.0)
            x = x.clip(-30, 30)
        return np.array([*residuals, np.sqrt(spread + 1e-12)]), x, P

    def deviance(self, theta: Array) -> Array:
        return np.nan_to_num((self.filter(theta)[0] ** 2).sum(axis=0), nan=np.inf)

    def linearised(self, theta: Array) -> tuple[Array, Array, Array, Array, Array]:
        """Residuals, their Jacobian, and the last log biomass with its gradient and its variance."""
        nudges = STEP * np.eye(len(theta) + 1)[1:, :, None]
        residuals, x, P = self.filter(theta[:, None] + nudges)
        jacobian = (residuals[:, 1:] - residuals[:, :1]) / STEP
        return residuals[:, 0].T, jacobian.transpose(2, 0, 1), x[0], ((x[1:] - x[0]) / STEP).T, P[0]

    def starts(self, earlier: Array | None) -> Array:
        """For each replicate, the best of a grid of stocks and of its earlier fit."""
        grid = [(r, K) for r in self.keys.r * np.array([0.5, 1.5]) for K in (3, 8, 20, 60)]
        theta = np.zeros((2 + len(self.logs), len(grid), self.catch.shape[1]))
        theta[:2] = np.log(grid).T[..., None]
        self.filter(theta, best_q=True)
        theta = (
            theta
            if earlier is None or len(earlier) != len(theta)
            else np.concatenate([theta, earlier[:, None]], axis=1)
        )
        return np.take_along_axis(theta, self.deviance(theta).argmin(axis=0)[None, None], axis=1)[:, 0]


def _mode(problem: _Problem, theta: Array) -> tuple[Array, NDArray[np.bool_]]:
    """The parameters at each replicate's mode, and whether the search settled."""
    settled, damping = np.zeros(theta.shape[1], bool), np.full(theta.shape[1], 0.1)
    moving, tries = np.arange(theta.shape[1]), np.array([1.0, 0.5, 0.15])
    for _ in range(ROUNDS):
        deadline.check()
        moving_part = problem.of(moving)
        residuals, jacobian, *_ = moving_part.linearised(theta[:, moving])
        curvature = np.nan_to_num(jacobian.mT @ jacobian) + damping[moving, None, None] * np.eye(len(theta))
        gradient = np.nan_to_num(jacobian.mT @ residuals[..., None])
        step = -np.linalg.solve(curvature, gradient)[..., 0]
        promised = -(step * gradient[..., 0]).sum(axis=1)
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True), 1.0)
        trials = theta[:, None, moving] + tries[:, None] * step.T[:, None]
        deviances = moving_part.deviance(trials)
        best, gain = deviances.argmin(axis=0), (residuals**2).sum(axis=1) - deviances.min(axis=0)
        theta[:, moving[gain > 0]] = trials[:, best, np.arange(len(moving))][:, gain > 0]
        settled[moving] = (promised < SETTLED) & np.isfinite(gain)
        damping[moving] = (damping[moving] * np.where((gain > 0) & (best < 2), 0.3, 10)).clip(1e-4, 1e8)
        if not len(moving := moving[~settled[moving]]):
            break
    return theta, settled


def estimate(data: Observed, keys: Refitted, earlier: Array | None = None) -> Estimate:
    """Fit each replicate's reported catches and indices. `earlier` holds the parameters of the last fit.

    The years between the data and the TAC are taken to catch their TACs, beside the last other catch.
    """
    recorded = data.catch + data.other_catch
    scale = np.maximum(recorded[:, : data.past].max(axis=1), 1e-300)
    catch = np.hstack([recorded, data.agreed + data.other_catch[:, -1:]]).T / scale
    series = [np.log(values.T) for values in data.indices.values() if np.isfinite(values[0]).sum() > 1]
    known = [values[np.isfinite(values[:, 0])] for values in series]
    logs = np.array([values - observed[0] for values, observed in zip(series, known, strict=True)])
    # Second differences would leave out a trend, but an index may have too few values for them.
    variance = np.array(
        [
            np.maximum((np.diff(observed, axis=0) ** 2).mean(axis=0) / 2, LEAST_INDEX_SD**2)
            for observed in known
        ]
    )
    whole, parts = _Problem(keys, catch, logs, variance), []
    size = max(BATCH // (sum(map(len, known)) * (len(series) + 10)), 1)
    with np.errstate(all="ignore"):
        for chosen in np.array_split(np.arange(len(scale)), -(-len(scale) // size)):
            problem = whole.of(chosen)
            theta, settled = _mode(problem, problem.starts(None if earlier is None else earlier[:, chosen]))
            _, jacobian, x, gradient, P = problem.linearised(theta)
            covariance = np.linalg.inv(np.nan_to_num(jacobian.mT @ jacobian) + 1e-6 * np.eye(len(theta)))
            spreads = [
                P + np.einsum("ri,rij,rj->r", g, covariance, g)
                for g in (gradient, gradient + np.eye(len(theta))[0])
            ]
            parts.append(np.vstack([x, np.sqrt(spreads), settled, theta]))
        estimates = np.hstack(parts)
        (x, biomass_sd, catch_sd, settled), theta = estimates[:4], estimates[4:]
        r, K = np.exp(theta[:2])
    sound = (
        (settled > 0)
        & np.isfinite(estimates).all(axis=0)
        & (PLAUSIBLE_R[0] < r)
        & (r < PLAUSIBLE_R[1])
        & (K < LARGEST_K)
    )
    peak, rate = (0.5, r / 2) if keys.model == "schaefer" else (1 / np.e, r)
    return Estimate(scale * np.exp(x), scale * K, peak * scale * K, rate, biomass_sd, catch_sd, ~sound, theta)
