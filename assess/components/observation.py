"""Data with their likelihood. One `Observation` is observed in a PyMC model, scored, left out and drawn.

Its arrays are PyMC variables while a model is built, and otherwise NumPy draws. Values are their last axis.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from scipy.special import gammaln

from assess.components.chained import Chained
from assess.components.correlated import Correlated
from assess.stock.operating import Array


@dataclass(frozen=True)
class Site:
    """The name and dimension of an observation in a model and its fit.

    If each value has its `series` and its year, its residuals are checked. `coords` label the dimension.
    """

    name: str
    dim: str
    series: Sequence[str] = ()
    years: Sequence[int] = ()
    coords: Mapping[str, Any] = field(default_factory=dict)


def index_site(series: Sequence[str] = (), years: Sequence[int] = (), **coords: Any) -> Site:
    """Where a model's log index values are, for values of these series in these years."""
    return Site("log_index", "obs", series, years, coords)


INDEX = index_site()


@dataclass(frozen=True)
class Observation(ABC):
    """`observed` values, which a model expects to be about `mean`, give or take `sd`."""

    observed: Any
    mean: Any
    sd: Any
    logged: ClassVar[bool] = True  # the values are logarithms, which tables and plots undo

    @abstractmethod
    def observe(self, site: Site) -> None:
        """Add the likelihood to the current PyMC model."""

    @abstractmethod
    def log_density(self, xp: Any = np) -> Any:
        """Terms, one for each value, whose sum is the log likelihood."""

    @abstractmethod
    def draw(self, rng: np.random.Generator) -> Array:
        """New values, in the shape of `mean`."""

    def left_out(self) -> Array:
        """Each value's log density given all the others, which is what LOO needs."""
        return self.log_density()

    def _observe_jointly(self, site: Site, class_name: str, signature: str, *given: Any) -> None:
        """As one multivariate variable. `given` are the tensors after `sd` that `_of` takes."""
        import pymc as pm
        import pytensor.tensor as pt

        pm.CustomDist(
            site.name,
            self.mean,
            self.sd,
            *given,
            logp=lambda value, *parts: self._of(value, *parts).log_density(pt).sum(),
            random=lambda *parts, rng, size: self._of(None, *parts).draw(rng),
            support_point=lambda variable, size, mean, *_: mean,
            signature=f"(n),(n),{signature}->(n)",
            class_name=class_name,
            observed=self.observed,
            dims=site.dim,
        )

    @classmethod
    def _of(cls, *arrays: Any) -> "Observation":
        return cls(*arrays)


@dataclass(frozen=True)
class Independent(Observation):
    """Logarithms with independent errors: normal, or Student-t with `nu` degrees of freedom."""

    nu: Any = None

    def observe(self, site: Site) -> None:
        import pymc as pm

        keys = {"mu": self.mean, "sigma": self.sd, "observed": self.observed, "dims": site.dim}
        if self.nu is None:
            pm.Normal(site.name, **keys)
        else:
            pm.StudentT(site.name, nu=self.nu, **keys)

    def log_density(self, xp: Any = np) -> Array:
        squares, nu = ((self.observed - self.mean) / self.sd) ** 2, self.nu
        if nu is None:
            return -0.5 * (squares + np.log(2 * np.pi)) - np.log(self.sd)
        constant = gammaln((nu + 1) / 2) - gammaln(nu / 2) - 0.5 * np.log(nu * np.pi)
        return constant - (nu + 1) / 2 * np.log1p(squares / nu) - np.log(self.sd)

    def draw(self, rng: np.random.Generator) -> Array:
        shape = np.shape(self.mean)
        errors = rng.standard_normal(shape) if self.nu is None else rng.standard_t(self.nu, shape)
        return self.mean + self.sd * errors


@dataclass(frozen=True)
class Covarying(Observation):
    """Logarithms whose normal errors have a known covariance, given as `Correlated` holds it."""

    axes: Any
    extra: Any

    def observe(self, site: Site) -> None:
        self._observe_jointly(site, "CorrelatedIndex", "(n,n),(n)", self.axes, self.extra)

    def log_density(self, xp: Any = np) -> Any:
        variance = self.sd**2 + self.extra
        return -0.5 * (
            ((self.observed - self.mean) @ self.axes) ** 2 / variance + xp.log(2 * np.pi * variance)
        )

    def left_out(self) -> Array:
        variance = self.sd**2 + self.extra
        pull = ((self.observed - self.mean) @ self.axes / variance) @ self.axes.T
        precision = (1 / variance) @ self.axes.T**2
        return np.asarray(-0.5 * (pull**2 / precision + np.log(2 * np.pi / precision)))

    def draw(self, rng: np.random.Generator) -> Array:
        errors = np.sqrt(self.sd**2 + self.extra) * rng.standard_normal(np.shape(self.mean))
        return np.asarray(self.mean + errors @ self.axes.T)


@dataclass(frozen=True)
class InChains(Observation):
    """Logarithms whose normal errors are `Chained`, as a survey's are across its ages."""

    rho: Any
    previous: Any

    @property
    def errors(self) -> Chained:
        # PyMC hands a random function its integers as floats.
        previous = (
            self.previous.ravel().astype(int) if isinstance(self.previous, np.ndarray) else self.previous
        )
        return Chained(self.sd, self.rho, previous)

    def observe(self, site: Site) -> None:
        self._observe_jointly(site, "CorrelatedErrors", "(n),(n)", self.rho, self.previous)

    def log_density(self, xp: Any = np) -> Any:
        return self.errors.log_density(self.observed - self.mean, xp)

    def standardised(self) -> Array:
        """The residuals, made independent and standard normal."""
        return self.errors.standardised(self.observed - self.mean)

    def left_out(self) -> Array:
        return self.errors.left_out(self.observed - self.mean)

    def draw(self, rng: np.random.Generator) -> Array:
        return self.mean + self.errors.draw(rng, np.shape(self.mean)[:-1])


def index_values(
    observed: Any, mean: Any, sd: Any, nu: Any = None, correlated: Correlated | None = None
) -> Observation:
    """Log index values, with the covariance of a logbook's index if there is one."""
    if correlated:
        return Covarying(observed, mean, sd, correlated.axes, correlated.extra)
    return Independent(observed, mean, sd, nu)
