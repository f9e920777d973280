"""Metropolis-Hastings with independent proposals: parameters from a fitted mixture, then a path for each."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from scipy import special, stats

from assess.components.observation import Independent
from assess.inference import nuts
from assess.inference.compile.cache import compiled
from assess.inference.draws import SAMPLE_DIMS, STOPPED
from assess.inference.progress import announce
from assess.inference.settings import SamplerSettings
from assess.notes import Note
from assess.production import dynamics, equations
from assess.production.catch_only.span import HIGHEST, LOWEST
from assess.production.forward import for_equations
from assess.production.inputs import ProductionInputs
from assess.production.priors import depletion_priors, parameter_priors, yearly_errors
from assess.production.smoother import evidence
from assess.stock.operating import Array
from assess.study.priors import Prior

PILOT, PILOTS, MOST_PILOTS = 1000, 4, 8  # proposals in each round of fitting the mixture; the rounds
GOOD_ENOUGH = 0.3  # effective draws for each proposal, at which fitting stops
CLUSTERS, TAILS = 10, 6  # the mixture's Student-t parts, and their degrees of freedom
WIDE, WIDE_SHARE = 1.6, 0.1  # one part is so many times as wide as the priors, so that no mode goes unseen
MOST_THINNING = 8
# Paths are proposed without regard to an index, so it must have few values, and not very precise ones.
MOST_OBSERVATIONS, LEAST_EFFICIENCY = 2, 0.05
BATCH, CHUNK = 1000, 50  # proposals between looks at the clock, and in one thread's task
KNOTS = 15_001  # of each prior on depletion, as the filter reads it
FURTHEST = 7.5  # a normal score past this has no quantile in double precision
DYNAMICS = ("r", "shape", "process_sigma", "initial_depletion")


def covers(stock: ProductionInputs, priors: Mapping[str, Prior]) -> bool:
    """Whether this is catch alone, or nearly, with process error. JABBA's floor keeps dead stocks alive."""
    sparse = len(stock.observations) <= MOST_OBSERVATIONS and not stock.correlated
    return sparse and not stock.options.jabba and "process_sigma" in priors and bool(len(stock.reported))


@dataclass(frozen=True)
class _Mixture:
    """A distribution of the parameters' normal scores, under which their priors are standard normal."""

    parts: list[Any]
    shares: Array

    @classmethod
    def wide(cls, size: int) -> "_Mixture":
        return cls([stats.multivariate_t(np.zeros(size), WIDE**2 * np.eye(size), TAILS)], np.ones(1))

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Scores as (count, parameters), in random order, and the log density of each."""
        counts = rng.multinomial(count, self.shares)
        drawn = [part.rvs(n, rng).reshape(n, part.dim) for part, n in zip(self.parts, counts, strict=True)]
        scores = rng.permutation(np.vstack(drawn))
        densities = [part.logpdf(scores).reshape(count) for part in self.parts]
        return scores, special.logsumexp(densities, axis=0, b=self.shares[:, None])

    @classmethod
    def fitted(cls, scores: Array, log_weights: Array, rng: np.random.Generator) -> "_Mixture":
        """To weighted scores. Flattening the weights keeps a few heavy ones from hiding a mode."""
        from scipy.cluster.vq import kmeans2

        weights = special.softmax(0.6 * log_weights)
        chosen, size = scores[rng.choice(len(scores), 4 * PILOT, p=weights)], scores.shape[1]
        spread = np.atleast_2d(np.cov(chosen.T)) + np.eye(size) * (weights**2).sum()
        count = min(CLUSTERS, len(np.unique(chosen[:, 0])) // (10 * size) + 1)
        whitened = chosen @ np.linalg.cholesky(np.linalg.inv(spread))
        cluster = kmeans2(whitened, count, minit="++", rng=rng)[1]
        groups = [chosen[cluster == at] for at in np.flatnonzero(np.bincount(cluster) > 10)]
        parts = [stats.multivariate_t(x.mean(axis=0), np.cov(x.T) + 0.03 * spread, TAILS) for x in groups]
        sizes = np.array([len(group) for group in groups])
        shares = np.append(WIDE_SHARE, (1 - WIDE_SHARE) * sizes / sizes.sum())
        return cls([*cls.wide(size).parts, *parts], shares)


class _Proposals:
    """Whole draws of one stock, each with the log of its posterior density over its proposal's."""

    def __init__(self, stock: ProductionInputs, priors: Mapping[str, Prior], seed: int, threads: int) -> None:
        self.stock, self.targets = stock, depletion_priors(priors, stock)
        self.rng, self.threads = np.random.default_rng(seed), threads
        self.priors = parameter_priors(priors)
        self.free = [label for label, prior in self.priors.items() if not prior.fixed]
        # With every parameter fixed there is one idle score, so that the mixture has a dimension.
        self.mixture = _Mixture.wide(max(len(self.free), 1))
        grid = np.exp(np.linspace(LOWEST, HIGHEST, KNOTS))
        with np.errstate(all="ignore"):
            heights = np.reshape([prior.log_density(grid) for prior in self.targets.values()], (-1, KNOTS))
            self.integrals = np.nan_to_num(special.softmax(heights, axis=1)).cumsum(axis=1)
        quartiles = [np.log(prior.quantile([0.25, 0.75])) for prior in self.targets.values()]
        self.widest = min(((high - low) / 2 for low, high in quartiles), default=np.inf)
        sources = [*sorted(Path(__file__).parent.glob("*.py")), *evidence.SOURCES]
        self.propose = compiled("assess.production.catch_only.paths", sources).propose

    def draw(self, count: int) -> tuple[dict[str, Array], Array, Array]:
        """The draws by label, their parameters' scores, and their log weights."""
        stock, rng = self.stock, self.rng
        scores, log_proposal = self.mixture.draw(count, rng)
        levels = dict(zip(self.free, special.ndtr(scores.clip(-FURTHEST, FURTHEST)).T, strict=False))
        draws = {label: p.quantile(levels.get(label, np.zeros(count))) for label, p in self.priors.items()}
        for name in yearly_errors(self.priors, stock):
            draws[name] = rng.standard_normal((count, len(stock.reported)))
        with np.errstate(all="ignore"):
            values = for_equations(draws, stock)
            removed = np.ascontiguousarray(equations.removals(values, stock) / values["K"][:, None])
            theta = np.column_stack(np.broadcast_arrays(*(values[name] for name in DYNAMICS)))
            usable = (np.isfinite(theta) & (theta > 0)).all(axis=1) & (np.abs(scores) < FURTHEST).all(axis=1)
            usable &= theta[:, 2] < HIGHEST - LOWEST
            theta[~usable] = 1.0
            path, log_path = self._paths(theta, removed)
            log_weights = self._log_density(theta, removed, path) - log_path
            if len(stock.observations):
                mean, sd = equations.log_index(values, path, stock), equations.index_sd(values, stock)
                nu = values["nu"][:, None] if "nu" in draws else None
                log_weights += (
                    Independent(stock.observations.log_index, mean, sd, nu).log_density().sum(axis=1)
                )
        log_weights += stats.norm.logpdf(scores).sum(axis=1) - log_proposal
        log_weights[~(usable & np.isfinite(log_weights))] = -np.inf
        return draws | {"log_depletion": path}, scores, log_weights

    def _paths(self, theta: Array, removed: Array) -> tuple[Array, Array]:
        """A path for each row, and its log density. They do not depend on the number of threads."""
        paths, densities = np.zeros((len(theta), len(self.stock.years))), np.empty(len(theta))
        uniforms, places = self.rng.random((*paths.shape, 2)), np.array(list(self.targets), np.int64)

        def fill(first: int) -> None:
            rows, priors = slice(first, first + CHUNK), (self.integrals, places, self.widest)
            self.propose(theta[rows], removed[rows], *priors, uniforms[rows], paths[rows], densities[rows])

        with ThreadPoolExecutor(self.threads) as pool:
            list(pool.map(fill, range(0, len(theta), CHUNK)))
        return paths, densities

    def _log_density(self, theta: Array, removed: Array, path: Array) -> Array:
        """Of each path given its parameters, with the priors on depletion. It is NaN after an extinction."""
        (r, shape, sd, first), depletion = theta.T[..., None], np.exp(path)
        expected = np.hstack([first, dynamics.advance(depletion[:, :-1], r, shape, removed)])
        total = stats.norm.logpdf(path, np.log(expected), sd).sum(axis=1)
        return total + sum(prior.log_density(depletion[:, place]) for place, prior in self.targets.items())

    def adapt(self, sampler: SamplerSettings) -> float:
        """Fit the mixture to the posterior, and return the effective draws that each proposal gives."""
        seen: list[tuple[Array, Array]] = []
        efficiency = 0.0
        for pilot in range(1, MOST_PILOTS + 1):
            announce(Note("sampling.sampling"))
            _, scores, log_weights = self.draw(PILOT * (1 + sampler.attempt))
            if np.isfinite(log_weights).any():
                efficiency = 1 / (special.softmax(log_weights) ** 2).sum() / len(scores)
                seen.append((scores, log_weights))
                all_scores, all_weights = map(np.concatenate, zip(*seen, strict=True))
                self.mixture = _Mixture.fitted(all_scores, all_weights, self.rng)
            if sampler.overdue or (pilot >= PILOTS and efficiency > GOOD_ENOUGH):
                break
        return efficiency


def sample(
    stock: ProductionInputs, priors: Mapping[str, Prior], sampler: SamplerSettings, seed: int
) -> tuple[dict[str, Array], xr.Dataset] | None:
    """Labelled draws as (chain, draw, ...), and the statistics. None if too few paths will do."""
    proposals = _Proposals(stock, priors, seed, nuts.thread_count(sampler))
    efficiency = proposals.adapt(sampler)
    if not efficiency > (LEAST_EFFICIENCY if stock.series else 0):
        return None
    thinning, chains = min(ceil(1 / efficiency), MOST_THINNING), sampler.chains
    length = max(BATCH // (chains * thinning), 10)  # of each chain's kept draws, in one batch
    kept: list[dict[str, Array]] = []
    # The first batch is the warm-up. Each later one starts with the draws at which the chains stand.
    standing, heights = proposals.draw(chains)[::2]
    while (done := (len(kept) - 1) * length) < sampler.draws and not (sampler.overdue and done > 0):
        announce(Note("sampling.sampling"), max(done, 0), sampler.draws)
        fresh, _, log_weights = proposals.draw(chains * length * thinning)
        pool = {name: np.concatenate([standing[name], fresh[name]]) for name in fresh}
        log_weights = np.concatenate([heights, log_weights])
        visited = _walk(log_weights.reshape(-1, chains), proposals.rng)[thinning - 1 :: thinning]
        kept.append({name: values[visited.T] for name, values in pool.items()})
        standing, heights = {name: x[:, -1] for name, x in kept[-1].items()}, log_weights[visited[-1]]
        if not np.isfinite(heights).all():
            return None
    draws = {name: np.hstack([batch[name] for batch in kept[1:]])[:, : sampler.draws] for name in standing}
    shape = draws["log_depletion"].shape[:2]
    coords = {dim: np.arange(size) for dim, size in zip(SAMPLE_DIMS, shape, strict=True)}
    stopped = {STOPPED: 1} if shape[1] < sampler.draws else {}
    return draws, xr.Dataset({"diverging": (SAMPLE_DIMS, np.zeros(shape, bool))}, coords, stopped)


def _walk(log_weights: Array, rng: np.random.Generator) -> Any:
    """Where each chain stands after each proposal, as places in the flattened (steps, chains) weights.

    The first row holds the weights of the draws from which the chains start.
    """
    places = np.arange(log_weights.size).reshape(log_weights.shape)
    hurdles = log_weights + rng.standard_exponential(log_weights.shape)
    for step in range(1, len(places)):
        accepted = hurdles[step] > log_weights.ravel()[places[step - 1]]
        places[step] = np.where(accepted, places[step], places[step - 1])
    return places[1:]
