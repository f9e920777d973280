"""Stock-recruitment curves, each with a scale and a shape, and their priors."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np

from assess.notes import Note
from assess.study.age import AgeKeys
from assess.study.book import PriorBook
from assess.study.priors import Prior


class Curve(ABC):
    """A stock-recruit curve with two parameters, `a` and `b`.

    `phi` is spawning biomass per recruit, and `phi0` is its value with no fishing. Steepness is recruitment
    at a fifth of SSB0, as a share of R0. `xp` is NumPy or `pytensor.tensor`.
    """

    names: tuple[str, str]
    max_steepness: float
    default_steepness: Prior

    @abstractmethod
    def log_recruits(self, ssb: Any, a: Any, b: Any, xp: Any = np) -> Any:
        """The logarithm of the number of recruits that the curve gives at this spawning biomass."""

    @abstractmethod
    def equilibrium(self, phi: Any, a: Any, b: Any, xp: Any = np) -> Any:
        """Steady recruitment if each recruit yields `phi` of SSB.

        It is negative if the stock cannot persist.
        """

    @abstractmethod
    def from_steepness(self, steepness: Any, R0: Any, phi0: Any, xp: Any = np) -> tuple[Any, Any]:
        """The parameters `a` and `b` of the curve with this steepness and unfished recruitment."""

    @abstractmethod
    def steepness(self, a: Any, b: Any, phi0: Any) -> Any:
        """The steepness of the curve with these parameters."""

    @abstractmethod
    def through(self, ssb: float, recruits: float) -> tuple[float, float]:
        """The parameters of a moderately bent curve through a point."""

    def recruits(self, ssb: Any, a: Any, b: Any) -> Any:
        """The number of recruits that the curve gives at this spawning biomass."""
        with np.errstate(divide="ignore"):
            return np.exp(self.log_recruits(ssb, a, b))


class BevertonHolt(Curve):
    """The curve R = αS / (β + S), where α is the most recruits and β is the SSB that gives half of them."""

    names = ("alpha", "beta")
    max_steepness = 1.0
    default_steepness = Prior.of("Beta", alpha=5, beta=2)

    def log_recruits(self, ssb: Any, a: Any, b: Any, xp: Any = np) -> Any:
        """The logarithm of αS / (β + S), with α as `a` and β as `b`."""
        return xp.log(a * ssb / (b + ssb))

    def equilibrium(self, phi: Any, a: Any, b: Any, xp: Any = np) -> Any:
        """Steady recruitment, α − β / φ. It is negative if the stock cannot replace itself."""
        return a - b / phi

    def from_steepness(self, steepness: Any, R0: Any, phi0: Any, xp: Any = np) -> tuple[Any, Any]:
        """The α and β that give this steepness, from 0.2 to 1, and unfished recruitment `R0`."""
        scale = R0 / (5 * steepness - 1)
        # At a steepness of one, a trace of beta keeps an extinct stock from recruiting.
        return 4 * steepness * scale, phi0 * (1 - steepness + 1e-15) * scale

    def steepness(self, a: Any, b: Any, phi0: Any) -> Any:
        """The steepness that α and β imply, given unfished SSB per recruit `phi0`."""
        return a * phi0 / (a * phi0 + 4 * b)

    def through(self, ssb: float, recruits: float) -> tuple[float, float]:
        """The α and β of a curve that reaches two thirds of its ceiling at this point."""
        return 1.5 * recruits, 0.5 * ssb


class Ricker(Curve):
    """The curve R = aS exp(−bS).

    Recruits per unit of SSB approach a as the stock gets small, and recruitment peaks at an SSB of 1/b.
    """

    names = ("a", "b")
    max_steepness = inf
    default_steepness = Prior.of("LogNormal", median=1.0, sigma=0.75)

    def log_recruits(self, ssb: Any, a: Any, b: Any, xp: Any = np) -> Any:
        """The logarithm of aS exp(−bS)."""
        return xp.log(a * ssb) - b * ssb

    def equilibrium(self, phi: Any, a: Any, b: Any, xp: Any = np) -> Any:
        """Steady recruitment, log(aφ) / (bφ). It is negative if the stock cannot replace itself."""
        return xp.log(a * phi) / (b * phi)

    def from_steepness(self, steepness: Any, R0: Any, phi0: Any, xp: Any = np) -> tuple[Any, Any]:
        """The a and b that give this steepness, which may exceed 1, and unfished recruitment `R0`."""
        compensation = 1.25 * xp.log(5 * steepness)
        return xp.exp(compensation) / phi0, compensation / (R0 * phi0)

    def steepness(self, a: Any, b: Any, phi0: Any) -> Any:
        """The steepness that `a` implies, given unfished SSB per recruit `phi0`.

        It does not depend on `b`.
        """
        return (a * phi0) ** 0.8 / 5

    def through(self, ssb: float, recruits: float) -> tuple[float, float]:
        """The a and b of a curve that passes through this point and peaks at twice its SSB."""
        return recruits / ssb * np.exp(0.5), 0.5 / ssb


CURVES = {"beverton-holt": BevertonHolt(), "ricker": Ricker()}
SIGMA_R = Prior.of("LogNormal", median=0.5, sigma=0.5)  # the default, where data can estimate it


@dataclass(frozen=True)
class Recruitment:
    """A stock-recruit curve, and the names of the two quantities that carry its priors.

    With `bias_correction` the curve is mean recruitment, and without it the median.
    """

    curve: Curve
    names: tuple[str, str]  # the curve's own, or steepness with R0 or SSB0
    bias_correction: bool

    @classmethod
    def take(
        cls,
        book: PriorBook,
        settings: AgeKeys,
        *,
        recruits: float | None = None,
        ssb: float | None = None,
        scale: str | None = "R0",
    ) -> "Recruitment":
        """Choose the study's curve, and take the priors on its two quantities from `book`.

        Default priors centre on typical `recruits` and `ssb`. `scale` is the quantity that goes with
        steepness unless the study names one. It is None if there is no biology, and the curve's own
        parameters are then used.
        """
        curve = CURVES[settings.recruitment]
        written = set(curve.names) & set(book.written)
        scales = [name for name in ("R0", "SSB0") if name in book.written]
        corrected = settings.bias_correction
        if corrected is None:
            corrected = settings.family.corrects_bias
        if scale is not None and (len(scales) > 1 or (written and (scales or "steepness" in book.written))):
            book.asked |= {*curve.names, *scales, "steepness"}
            book.problems.append(
                Note("age_models.curve_given_twice", key="priors", source=book.source, names=curve.names)
            )
        if written or scale is None:
            centres = curve.through(ssb, recruits) if ssb and recruits else (None, None)
            for name, centre in zip(curve.names, centres, strict=True):
                book.take(name, _wide(centre, 1.5))
            return cls(curve, curve.names, corrected)
        book.asked |= {*curve.names, "R0", "SSB0"}
        steepness = book.take("steepness", curve.default_steepness, 0.2, curve.max_steepness, closed=True)
        if steepness.fixed and steepness.value == 0.2:
            book.problems.append(
                Note("age_models.least_steepness", key="priors.steepness", source=book.source)
            )
        scale = scales[0] if scales else scale
        book.take(scale, _wide(recruits if scale == "R0" else ssb, 1.0))
        return cls(curve, ("steepness", scale), corrected)

    def parameters(self, values: Mapping[str, Any], phi0: Any, xp: Any = np) -> tuple[Any, Any]:
        """The curve's `a` and `b`, from the values of the two quantities that carry its priors.

        `phi0` is unfished spawning biomass per recruit.
        """
        first, second = (values[name] for name in self.names)
        if self.names == self.curve.names:
            return first, second
        return self.curve.from_steepness(
            first, second / phi0 if self.names[1] == "SSB0" else second, phi0, xp
        )

    def log_median(self, ssb: Any, a: Any, b: Any, sigma: Any, xp: Any = np) -> Any:
        """The logarithm of median recruitment at this SSB, where `sigma` is the SD of log recruitment."""
        return self.curve.log_recruits(ssb, a, b, xp) - float(self.bias_correction) * sigma**2 / 2

    def draw(self, ssb: Any, a: Any, b: Any, sigma: Any, shock: Any) -> Any:
        """The number of recruits from this SSB in a year whose standard normal deviation is `shock`."""
        with np.errstate(divide="ignore"):
            return np.exp(self.log_median(ssb, a, b, sigma) + sigma * shock)

    def describe(self, values: Mapping[str, Any], phi0: Any) -> dict[str, Any]:
        """The curve's own parameters by name, with steepness, R0 and SSB0 too if `phi0` is known."""
        a, b = self.parameters(values, phi0)
        forms = dict(zip(self.curve.names, (a, b), strict=True))
        if phi0 is None:
            return forms
        R0 = np.maximum(self.curve.equilibrium(phi0, a, b), 0)
        return forms | {"steepness": self.curve.steepness(a, b, phi0), "R0": R0, "SSB0": R0 * phi0}


def _wide(median: float | None, sigma: float) -> Prior | None:
    return Prior.of("LogNormal", median=float(f"{median:.3g}"), sigma=sigma) if median else None
