"""Stock-recruitment curves, each with a scale and a shape, and their priors."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np

from assess.study.age import AgeKeys
from assess.study.book import PriorBook
from assess.study.priors import Prior


class Curve(ABC):
    """`phi` is spawning biomass per recruit. Steepness is recruitment at a fifth of SSB0, over R0."""

    names: tuple[str, str]
    max_steepness: float
    default_steepness: Prior

    @abstractmethod
    def log_recruits(self, ssb: Any, a: Any, b: Any, xp: Any = np) -> Any: ...

    @abstractmethod
    def equilibrium(self, phi: Any, a: Any, b: Any, xp: Any = np) -> Any:
        """Steady recruitment. It is negative where the stock cannot replace itself."""

    @abstractmethod
    def from_steepness(self, steepness: Any, R0: Any, phi0: Any, xp: Any = np) -> tuple[Any, Any]: ...

    @abstractmethod
    def steepness(self, a: Any, b: Any, phi0: Any) -> Any: ...

    @abstractmethod
    def through(self, ssb: float, recruits: float) -> tuple[float, float]:
        """The parameters of a moderately bent curve through a point."""

    def recruits(self, ssb: Any, a: Any, b: Any) -> Any:
        with np.errstate(divide="ignore"):
            return np.exp(self.log_recruits(ssb, a, b))


class BevertonHolt(Curve):
    """R = alpha S / (beta + S)."""

    names = ("alpha", "beta")
    max_steepness = 1.0
    default_steepness = Prior.of("Beta", alpha=5, beta=2)

    def log_recruits(self, ssb: Any, a: Any, b: Any, xp: Any = np) -> Any:
        return xp.log(a * ssb / (b + ssb))

    def equilibrium(self, phi: Any, a: Any, b: Any, xp: Any = np) -> Any:
        return a - b / phi

    def from_steepness(self, steepness: Any, R0: Any, phi0: Any, xp: Any = np) -> tuple[Any, Any]:
        scale = R0 / (5 * steepness - 1)
        # At a steepness of one, a trace of beta keeps an extinct stock from recruiting.
        return 4 * steepness * scale, phi0 * (1 - steepness + 1e-15) * scale

    def steepness(self, a: Any, b: Any, phi0: Any) -> Any:
        return a * phi0 / (a * phi0 + 4 * b)

    def through(self, ssb: float, recruits: float) -> tuple[float, float]:
        return 1.5 * recruits, 0.5 * ssb


class Ricker(Curve):
    """R = a S exp(-b S)."""

    names = ("a", "b")
    max_steepness = inf
    default_steepness = Prior.of("LogNormal", median=1.0, sigma=0.75)

    def log_recruits(self, ssb: Any, a: Any, b: Any, xp: Any = np) -> Any:
        return xp.log(a * ssb) - b * ssb

    def equilibrium(self, phi: Any, a: Any, b: Any, xp: Any = np) -> Any:
        return xp.log(a * phi) / (b * phi)

    def from_steepness(self, steepness: Any, R0: Any, phi0: Any, xp: Any = np) -> tuple[Any, Any]:
        compensation = 1.25 * xp.log(5 * steepness)
        return xp.exp(compensation) / phi0, compensation / (R0 * phi0)

    def steepness(self, a: Any, b: Any, phi0: Any) -> Any:
        return (a * phi0) ** 0.8 / 5

    def through(self, ssb: float, recruits: float) -> tuple[float, float]:
        return recruits / ssb * np.exp(0.5), 0.5 / ssb


CURVES = {"beverton-holt": BevertonHolt(), "ricker": Ricker()}


@dataclass(frozen=True)
class Recruitment:
    """A curve, and the two quantities that carry its priors."""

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
        """Default priors centre on typical `recruits` and `ssb`. With no `scale` there is no biology."""
        curve = CURVES[settings.recruitment]
        own = set(curve.names) & set(book.written)
        scales = [name for name in ("R0", "SSB0") if name in book.written]
        corrected = settings.bias_correction
        if corrected is None:
            corrected = settings.type != "stock-recruit"
        if scale is not None and (len(scales) > 1 or (own and (scales or "steepness" in book.written))):
            book.asked |= {*curve.names, *scales, "steepness"}
            book.problems.append(
                f"{book.source}: priors: the stock-recruit curve is given twice. Give "
                f"{' and '.join(curve.names)}, or steepness with one of R0 and SSB0."
            )
        if own or scale is None:
            centres = curve.through(ssb, recruits) if ssb and recruits else (None, None)
            for name, centre in zip(curve.names, centres, strict=True):
                book.take(name, _wide(centre, 1.5))
            return cls(curve, curve.names, corrected)
        book.asked |= {*curve.names, "R0", "SSB0"}
        steepness = book.take("steepness", curve.default_steepness, 0.2, curve.max_steepness, closed=True)
        if steepness.fixed and steepness.value == 0.2:
            book.problems.append(
                f"{book.source}: priors.steepness: at 0.2 no stock bears fishing. Give more."
            )
        scale = scales[0] if scales else scale
        book.take(scale, _wide(recruits if scale == "R0" else ssb, 1.0))
        return cls(curve, ("steepness", scale), corrected)

    def parameters(self, values: Mapping[str, Any], phi0: Any, xp: Any = np) -> tuple[Any, Any]:
        """The curve's own two parameters."""
        first, second = (values[name] for name in self.names)
        if self.names == self.curve.names:
            return first, second
        return self.curve.from_steepness(
            first, second / phi0 if self.names[1] == "SSB0" else second, phi0, xp
        )

    def log_median(self, ssb: Any, a: Any, b: Any, sigma: Any, xp: Any = np) -> Any:
        return self.curve.log_recruits(ssb, a, b, xp) - float(self.bias_correction) * sigma**2 / 2

    def draw(self, ssb: Any, a: Any, b: Any, sigma: Any, shock: Any) -> Any:
        """Recruits, for a standard normal `shock`."""
        with np.errstate(divide="ignore"):
            return np.exp(self.log_median(ssb, a, b, sigma) + sigma * shock)

    def describe(self, values: Mapping[str, Any], phi0: Any) -> dict[str, Any]:
        """The curve in every form that the biology allows."""
        a, b = self.parameters(values, phi0)
        forms = dict(zip(self.curve.names, (a, b), strict=True))
        if phi0 is None:
            return forms
        R0 = np.maximum(self.curve.equilibrium(phi0, a, b), 0)
        return forms | {"steepness": self.curve.steepness(a, b, phi0), "R0": R0, "SSB0": R0 * phi0}


def _wide(median: float | None, sigma: float) -> Prior | None:
    return Prior.of("LogNormal", median=float(f"{median:.3g}"), sigma=sigma) if median else None
