"""Fit the sampler's coordinates to a stock, first at the parameters' mode and then by a short pilot run."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from assess.errors import InputError
from assess.inference.chains import HOPELESS
from assess.inference.laplace import Approximation, Marginal
from assess.inference.progress import announce
from assess.inference.settings import SamplerSettings
from assess.inference.target import GraphTarget
from assess.notes import Note
from assess.production.continuous.coordinates import STATES, Guided
from assess.production.continuous.derived import Paths
from assess.stock.operating import Array

PILOT = 100  # steps of warm-up, and then of draws, in each of two chains
PathsOf = Callable[[Mapping[str, Array]], Paths]  # from draws of the graph's variables


class Sampler:
    """Draws from one model. Each attempt starts from what the one before it learnt."""

    def __init__(self, coordinates: Guided, paths_of: PathsOf) -> None:
        self.coordinates, self.paths_of = coordinates, paths_of
        self.target = GraphTarget(coordinates)
        self.marginal = Marginal(self.target, STATES)
        self.points: Array | None = None

    def _linearise(self, points: Array) -> None:
        """About the mean of these points' paths."""
        stock, paths = self.coordinates.stock, self.paths_of(self.target.values(points))
        features, x = self.coordinates.features(paths.values), paths.log_depletion
        rate = paths.log_F + x + np.log(paths.values["K"])[:, None]
        followers = np.column_stack([x, np.log(paths.values["r"])])
        # Until there are draws to go by, depletion follows q, and r keeps MSY as it is.
        slopes = np.array([[0.0, 1.0, 0.0]] * x.shape[1] + [[-1.0, 0.0, 1.0]])
        if len(points) > 1:
            spread = features - features.mean(axis=0)
            slopes = np.linalg.solve(
                spread.T @ spread + 1e-3 * len(points) * np.eye(3), spread.T @ followers
            ).T
        left = followers - followers.mean(axis=0) - (features - features.mean(axis=0)) @ slopes.T
        about = {"log_r": followers[:, -1].mean(), "features": features.mean(axis=0), "slopes": slopes}
        about["r_slopes"] = left[:, -1] @ left[:, :-1] / (left[:, -1] @ left[:, -1] + 1e-3 * len(points))
        trust = {}
        for name, (errors, sd) in paths.errors().items():
            if stock.options.is_robust(name):
                nu = paths.values["nu"][:, None]
                trust[name] = ((nu + 1) / (nu + (errors / sd) ** 2)).mean(axis=0)
        season = np.mean(paths.pressure.log_season + 0 * x[:, 1:], axis=0)
        self.coordinates.move_reference(
            x.mean(axis=0), rate.mean(axis=0), about, log_season=season, trust=trust
        )
        self.target.refresh()

    def _linearise_at(self, parameters: Array) -> None:
        """About the path that these parameters give, unless that path proves no guide to itself."""
        references, cost = self.coordinates.reference, self.marginal.cost(parameters)[0]
        before = {name: reference.get_value() for name, reference in references.items()}
        self._linearise(self.marginal.point(parameters)[None])
        if self.marginal.cost(parameters)[0] > cost + 20:
            for name, array in before.items():
                references[name].set_value(array)
            self.target.refresh()

    def _at_mode(self, rng: np.random.Generator) -> Approximation:
        announce(Note("sampling.finding_mode"))
        marginal, spreads = self.marginal, np.linspace(0, 1.5, 200)[:, None]
        tries = marginal.start + spreads * rng.standard_normal((len(spreads), len(marginal.start)))
        start = min(tries, key=lambda parameters: marginal.cost(parameters)[0])
        if self.target.at(marginal.point(start))[0] <= HOPELESS:
            raise InputError(Note("sampling.nothing_fits", key="priors"))
        return marginal.about(marginal.mode(start, self._linearise_at), 1.0)

    def _about(self, points: Array) -> Approximation:
        points = points.reshape(-1, points.shape[-1])
        self._linearise(points[:: max(1, len(points) // 400)])
        parameters = points[:, self.marginal.free]
        spread = parameters - parameters.mean(axis=0)
        covariance = spread.T @ spread / (len(points) - 1)
        root = np.linalg.cholesky(covariance + np.diag(1e-3 * np.diag(covariance) + 1e-8))
        return Approximation(self.target, self.marginal.free, parameters.mean(axis=0), np.asarray(root))

    def sample(self, sampler: SamplerSettings, seed: int) -> tuple[xr.Dataset, xr.Dataset]:
        """The posterior of the model's variables, and the sampler's statistics."""
        sampler, rng = replace(sampler, mass_matrix="diagonal"), np.random.default_rng(seed)
        if self.points is None:
            pilot = replace(sampler, chains=2, tune=PILOT, draws=PILOT, target_accept=0.8)
            self.points = self._at_mode(rng).sample(pilot, seed + 1)[0]
        self.points, statistics = self._about(self.points).sample(sampler, seed)
        return self.target.posterior(self.points), statistics
