"""One regression of a standardisation, and its mode. A delta model has two."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize

from assess.logbooks import families
from assess.logbooks.design import Design
from assess.stock.operating import Array

FIXED_SD = 5.0  # of the normal prior on each fixed effect, on the log scale
RANDOM_SD = 1.0  # of the half-normal prior on each random term's SD
DISPERSION_SD = 2.0  # of the normal prior on the log of the dispersion
ROUNDS, SETTLED = 200, 1e-3


@dataclass(frozen=True)
class Mode:
    """The likeliest coefficients, and the log likelihood near them as ½ βᵀ(2 `pull` − `curvature` β)."""

    coefficients: Array
    sds: Array
    dispersion: float
    power: float
    curvature: Array
    pull: Array
    settled: bool = True


@dataclass(frozen=True)
class Part:
    """A `family` fitted to the records in `rows`. Weights are scaled so that catch rates are about 1."""

    family: str
    design: Design
    rows: Any
    catch: Array
    offset: Array

    @classmethod
    def of(
        cls, family: str, design: Design, catch: Array, log_effort: Array, rows: Any = slice(None)
    ) -> "Part":
        """`log_effort` is the offset, before scaling."""
        catch, offset = catch[rows], log_effort[rows]
        if family not in ("binomial", "negative-binomial"):
            catch = catch / catch.mean()
        if family != "binomial":
            offset = offset + np.log(catch.sum() / np.exp(offset).sum())
        return cls(family, design, rows, catch, offset)

    @cached_property
    def matrix(self) -> Any:
        return self.design.matrix if isinstance(self.rows, slice) else self.design.matrix[self.rows]

    @cached_property
    def normal_equations(self) -> tuple[Array, Array, float]:
        """All that a lognormal needs of its records: XᵀX, Xᵀy and yᵀy."""
        y = np.log(self.catch) - self.offset
        return (self.matrix.T @ self.matrix).toarray(), self.matrix.T @ y, float(y @ y)

    @cached_property
    def nodes(self) -> tuple[Array, Array]:
        return families.nodes(self.catch)

    def precisions(self, sds: Array, used: int | None = None) -> Array:
        """Of each coefficient's prior. Those past the first `used` are held at zero."""
        precisions = np.append(sds, FIXED_SD)[self.design.group] ** -2.0
        precisions[used or len(precisions) :] = 1e12
        return precisions

    def _near(self, mode: Mode) -> Mode:
        if self.family == "lognormal":
            squares, products, _ = self.normal_equations
            return replace(mode, curvature=squares / mode.dispersion**2, pull=products / mode.dispersion**2)
        eta = self.matrix @ mode.coefficients
        slope, weight = families.score(
            self.family, self.catch, eta + self.offset, mode.dispersion, mode.power
        )
        curvature = (self.matrix.T @ self.matrix.multiply(weight[:, None])).toarray()
        return replace(mode, curvature=curvature, pull=self.matrix.T @ (slope + weight * eta))

    def _height(self, mode: Mode, coefficients: Array, precisions: Array) -> float:
        eta = self.matrix @ coefficients + self.offset
        with np.errstate(all="ignore"):
            height = families.log_likelihood(self.family, self.catch, eta, mode.dispersion, mode.power)
        return float(np.nan_to_num(height, nan=-np.inf) - precisions @ coefficients**2 / 2)

    def _scatter(self, mode: Mode, spent: float) -> Mode:
        """The likeliest dispersion and power, allowing for the degrees of freedom `spent` on coefficients."""
        beta, count = mode.coefficients, len(self.catch)
        if self.family == "lognormal":
            squares, products, total = self.normal_equations
            left = max(float(total - 2 * beta @ products + beta @ squares @ beta), 1e-12 * count)
            return replace(mode, dispersion=float(np.sqrt(left / max(count - spent, 1))))
        if self.family == "binomial":
            return mode
        eta, tweedie = self.matrix @ beta + self.offset, self.family == "tweedie"

        def cost(x: Array) -> float:
            scatter = float(np.exp(x[0])), float(x[-1])
            series = self.nodes[1] @ families.tweedie_series(self.nodes[0], *scatter) if tweedie else 0.0
            return (
                -(
                    families.log_likelihood(self.family, self.catch, eta, *scatter)
                    + series
                    - x[0] ** 2 / 2 / DISPERSION_SD**2
                )
                / count
            )

        start, bounds = [np.log(mode.dispersion), mode.power], [(-8, 8), families.POWERS]
        best = minimize(cost, start[: 1 + tweedie], bounds=bounds[: 1 + tweedie], options={"maxiter": 8}).x
        return replace(
            mode, dispersion=float(np.exp(best[0])), power=float(best[-1]) if tweedie else mode.power
        )

    def mode(self, used: int | None = None, start: Mode | None = None) -> Mode:
        """By Newton's steps in the coefficients, and Schall's in the SDs. Only the first `used` are fitted.

        From another mode as a `start`, the SDs and the dispersion stay as they were.
        """
        group, none = self.design.group, np.zeros(len(self.design.group))
        mode = (
            Mode(none, np.full(group.max() + 1, 0.5), 1.0, 1.5, none, none)
            if start is None
            else replace(start, coefficients=none)
        )
        for _ in range(ROUNDS):
            before, precisions = mode, self.precisions(mode.sds, used)
            mode = self._near(mode)
            factor = cho_factor(mode.curvature + np.diag(precisions))
            step = cho_solve(factor, mode.pull) - mode.coefficients
            if self.family != "lognormal":
                least = self._height(mode, mode.coefficients, precisions) - 1e-6
                while (
                    self._height(mode, mode.coefficients + step, precisions) < least
                    and np.abs(step).max() > 1e-9
                ):
                    step /= 2
            mode = replace(mode, coefficients=mode.coefficients + step)
            if start is None:
                freedom = 1 - precisions * np.diag(cho_solve(factor, np.eye(len(group))))
                squares, spent = (np.bincount(group + 1, x)[1:] for x in (mode.coefficients**2, freedom))
                # This is the mode of the log of each SD, which unlike the SD's own is never at zero.
                sds = np.sqrt((squares + mode.sds**2) / (spent + (mode.sds / RANDOM_SD) ** 2))
                mode = self._scatter(replace(mode, sds=np.sqrt(sds * mode.sds)), freedom.sum())
            moved = np.log(np.append(mode.sds / before.sds, mode.dispersion / before.dispersion))
            if np.abs(np.append(moved, step)).max() < SETTLED:
                return self._near(mode)
        return replace(self._near(mode), settled=False)
