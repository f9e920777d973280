"""Normal errors in chains, each correlated with one before it: across ages, or from year to year."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from assess.stock.operating import Array


@dataclass(frozen=True)
class Chained:
    """Each error has the SD `sd`, and the correlation `rho` with the one at `previous`, on the last axis.

    An error that starts a chain is its own `previous`, with a `rho` of zero. The arrays may be tensors.
    """

    sd: Any
    rho: Any
    previous: Any

    def factors(self) -> tuple[Any, Any]:
        """The factors on an error and on its previous one, whose difference is standard normal."""
        on_itself = (1 - self.rho**2) ** -0.5
        return on_itself / self.sd, on_itself * self.rho / self.sd[..., self.previous]

    def standardised(self, errors: Any) -> Any:
        """The errors made independent and standard normal."""
        on_itself, before = self.factors()
        return on_itself * errors - before * errors[..., self.previous]

    def log_density(self, errors: Any, xp: Any = np) -> Any:
        """The log density of each error, given those before it. They add up to the joint one."""
        return xp.log(self.factors()[0]) - 0.5 * self.standardised(errors) ** 2 - 0.5 * np.log(2 * np.pi)

    def left_out(self, errors: Array) -> Array:
        """The log density of each error given all the others, which leave-one-out validation needs."""
        on_itself, before = (np.broadcast_to(factor, errors.shape) for factor in self.factors())
        standard = self.standardised(errors)
        pull, precision = on_itself * standard, on_itself**2
        later = np.flatnonzero(self.previous != np.arange(len(self.previous)))
        pull[..., self.previous[later]] -= (before * standard)[..., later]
        precision[..., self.previous[later]] += before[..., later] ** 2
        return 0.5 * (np.log(precision / (2 * np.pi)) - pull**2 / precision)

    def draw(self, rng: np.random.Generator, size: Any = ()) -> Array:
        """New errors, with any leading axes of `size`."""
        shape = np.broadcast_shapes((*(size or ()), 1), np.shape(self.sd), np.shape(self.rho))
        standard, rho = rng.standard_normal(shape), np.broadcast_to(self.rho, shape)
        for at, before in enumerate(self.previous):
            standard[..., at] = (
                rho[..., at] * standard[..., before] + np.sqrt(1 - rho[..., at] ** 2) * standard[..., at]
            )
        return self.sd * standard


def chain(groups: Any, ages: Any) -> tuple[Any, Array]:
    """For observations whose ages rise within each group, the position of the one before, and the gap in age.

    The first of a group is its own, with a gap of zero.
    """
    order = np.argsort(groups, kind="stable")
    previous = np.arange(len(order))
    follows = groups[order][1:] == groups[order][:-1]
    previous[order[1:][follows]] = order[:-1][follows]
    return previous, (ages - ages[previous]).astype(float)


def over_gaps(rho: Any, gap: Any) -> Any:
    """The correlation across so many ages, which is zero at the start of a chain."""
    return (gap > 0) * rho**gap
