"""The default Schaefer model's posterior by importance sampling, written from the manual's equations alone.

Each draw of the parameters is weighted by a particle filter's unbiased estimate of its likelihood. There are
no gradients, chains or changes of variables, so it cannot fail in the ways that the package's sampler might.
"""

import numba
import numpy as np
from arviz_stats.base import array_stats
from scipy import stats
from scipy.cluster.vq import kmeans2
from scipy.special import logsumexp

LEVELS = np.array([0.01, 0.025, 0.25, 0.5, 0.75, 0.975, 0.99])


@numba.njit(error_model="numpy", fastmath={"reassoc", "contract", "afn"})
def _filter(logs, catch, log_index, particles, seed):
    """Each row's log likelihood, survival included, and one draw of its depletion in the last catch year."""
    np.random.seed(seed)
    heights, lasts = np.zeros(len(logs)), np.ones(len(logs))
    mean, new, weights = np.empty(particles), np.empty(particles), np.empty(particles)
    for row in range(len(logs)):
        r, K, first, process, qK, sigma = np.exp(logs[row])
        mean[:] = first
        for year in range(len(catch)):
            seen, both = log_index[year] - np.log(qK), process**2 + sigma**2
            for i in range(particles):
                if np.isnan(seen):
                    new[i], weights[i] = mean[i] * np.exp(process * np.random.randn()), 1.0
                else:  # drawn given this year's index, which is exact for lognormal errors
                    miss = seen - np.log(mean[i])
                    new[i] = mean[i] * np.exp(
                        (miss * process + np.random.randn() * sigma * both**0.5) * process / both
                    )
                    weights[i] = np.exp(-(miss**2) / (2 * both)) / both**0.5
                weights[i] *= new[i] * (1 + r * (1 - new[i])) > catch[year] / K
            total = weights.sum()
            if not total > 0:
                heights[row] = -np.inf
                break
            heights[row] += np.log(total / particles)
            chosen, reached, offset, kept = 0, weights[0], np.random.rand(), np.random.randint(particles)
            for i in range(particles):
                while reached < (i + offset) * total / particles and chosen < particles - 1:
                    chosen += 1
                    reached += weights[chosen]
                mean[i] = new[chosen] * (1 + r * (1 - new[chosen])) - catch[year] / K
                if i == kept:
                    lasts[row] = new[chosen]
    return heights, lasts


def _clusters(points, weight, count, rng):
    """Student-t proposals and their shares, which together follow a posterior that is curved or has modes."""
    drawn = points[rng.choice(len(points), 4000, p=weight / weight.sum())]
    spread = np.cov(drawn.T)
    groups = kmeans2(drawn @ np.linalg.cholesky(np.linalg.inv(spread)), count, minit="++", rng=rng)[1]
    members = [drawn[groups == group] for group in np.flatnonzero(np.bincount(groups) > 20)]
    sizes = np.array([len(own) for own in members])
    parts = [stats.multivariate_t(own.mean(0), np.cov(own.T) + 0.03 * spread, 6, seed=rng) for own in members]
    return parts, sizes / sizes.sum()


def posterior(catch, index, size=100_000, particles=100, stages=2, clusters=1):
    """Draws by name, and their weights. A fifth of the proposals are wide, so that no tail is left unseen."""
    rng, level = np.random.default_rng(0), np.nanmean(np.log(index))
    # r, K, initial depletion, process error, qK and the index's error.
    centre = np.log([0.2, 8 * catch.max(), 0.9, 0.07, 2 * np.exp(level), 0.15])
    sd = np.array([0.8, 1, 0.25, 0.6, 5, 0.8])
    wide = stats.multivariate_t(centre, np.diag([0.8, 1, 0.25, 0.7, 1, 0.6]) ** 2, 8, seed=rng)
    parts, shares = [wide], np.ones(1)
    for stage, count in enumerate([size // 5] * stages + [size]):
        logs = np.vstack([part.rvs(round(share * count)) for part, share in zip(parts, shares, strict=True)])
        heights, lasts = _filter(logs, catch, np.log(index), particles, stage)
        log_q = logs - np.outer(logs[:, 1] - centre[1], [0, 0, 0, 0, 1, 0])
        weight = heights + stats.norm.logpdf(log_q, centre, sd).sum(axis=1)
        weight -= logsumexp([part.logpdf(logs) for part in parts], axis=0, b=shares[:, None])
        weight = np.exp(weight - logsumexp(weight))
        found, sizes = _clusters(logs, weight**0.6, clusters, rng)
        parts, shares = [wide, *found], np.append(0.2, 0.8 * sizes)
    r, K = np.exp(logs[:, :2]).T
    draws = {
        "r": r,
        "K": K,
        "MSY": r * K / 4,
        "B_BMSY": 2 * lasts,
        "F_FMSY": catch[-1] / (K * lasts) / (r / 2),
    }
    return draws, weight


def gaps(chains, draws, weight):
    """By quantity and level: the weight under the chains' quantile less the level, and its error."""
    found = {}
    for name, values in draws.items():
        for level, quantile in zip(LEVELS, np.quantile(chains[name], LEVELS), strict=True):
            share = weight @ (values < quantile)
            theirs = weight**2 @ ((values < quantile) - share) ** 2
            ours = level * (1 - level) / float(array_stats.ess(chains[name], method="quantile", prob=level))
            found[name, float(level)] = share - level, np.sqrt(theirs + ours)
    return found


def compare(chains, draws, weight):
    found = gaps(chains, draws, weight)
    worst = max(found, key=lambda key: abs(found[key][0] / found[key][1]))
    tails = max(abs(gap) for (_, level), (gap, _) in found.items() if abs(level - 0.5) > 0.4)
    errors = found[worst][0] / found[worst][1]
    return (
        f"{1 / (weight**2).sum():.0f} effective draws; largest gap {errors:+.1f} standard "
        f"errors, at {worst}; largest gap in a tail's probability {tails:.3f}"
    )
