"""A prior: a distribution, a range with a probability, or a fixed number."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf, isfinite, log
from statistics import NormalDist
from typing import TYPE_CHECKING, Any, Self, TypeGuard

from pydantic_core import core_schema

from assess.errors import suggest
from assess.notes import Note
from assess.study.distributions import ALIASES, DISTRIBUTIONS, HALVES
from assess.study.faults import Fault

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike

    from assess.stock.operating import Array


@dataclass(frozen=True)
class Prior:
    """The prior on one quantity: a distribution cut to `lower` and `upper`, or a fixed number.

    `dist` is a name in DISTRIBUTIONS, or "Fixed" or "Flat". It is "Range" for a range that `within` has yet
    to give a shape.
    """

    dist: str
    params: dict[str, float]
    lower: float = -inf
    upper: float = inf
    written: Any = field(default=None, compare=False)  # as the study has it
    default: bool = field(default=False, compare=False)

    @classmethod
    def parse(cls, written: object) -> "Prior":
        """The prior that a study writes as a number, a range or a distribution.

        Raises ValueError if it is none.
        """
        if isinstance(written, Prior):
            return written
        if not isinstance(written, Mapping):
            if not _is_number(written):
                raise Fault("priors.not_a_prior", given=repr(written))
            return cls("Fixed", {"value": float(written)}, written=written)
        if "range" in written:
            return _parse_range(written)
        if "dist" not in written:
            raise Fault("priors.no_form")
        return _parse_distribution(written)

    @classmethod
    def of(cls, dist: str, **params: float) -> "Prior":
        """The prior with this distribution and parameters, as in `Prior.of("Beta", alpha=5, beta=2)`."""
        return cls.parse({"dist": dist, **params})

    @classmethod
    def __get_pydantic_core_schema__(cls, source: type, handler: object) -> core_schema.CoreSchema:
        as_written = core_schema.plain_serializer_function_ser_schema(lambda prior: prior.written)
        return core_schema.no_info_plain_validator_function(cls.parse, serialization=as_written)

    @property
    def fixed(self) -> bool:
        """Whether the quantity is one known number, and so is not estimated."""
        return self.dist == "Fixed"

    @property
    def value(self) -> float:
        """The fixed value, or else the median."""
        return self.params["value"] if self.fixed else float(self.quantile(0.5))

    @property
    def support(self) -> tuple[float, float]:
        """The lowest and the highest value that the prior allows, either of which may be infinite."""
        if self.fixed:
            return self.value, self.value
        low, high = (-inf, inf) if self.dist == "Flat" else self._twin.support()
        return max(float(low), self.lower), min(float(high), self.upper)

    def within(self, low: float = 0.0, high: float = inf, *, closed: bool = False) -> Self:
        """This prior for a quantity that lies between `low` and `high`, or on them if `closed`.

        A tail that strays outside is cut off, and the description says so.
        """
        allowed = Note("priors.above", low=low) if high == inf else Note("priors.between", low=low, high=high)
        if self.fixed:
            if not (low < self.value < high or (closed and low <= self.value <= high)):
                raise Fault("priors.impossible_value", value=self.value, allowed=allowed)
            return self
        if self.dist == "Range":
            if self.params["low"] < low or self.params["high"] > high:
                raise Fault("priors.impossible_range", allowed=allowed)
            shaped = _shape_range(self.params, low, high)
            return replace(self, dist=shaped.dist, params=shaped.params)._cut(low, high)
        if self.dist != "Flat" and self.cdf(high) - self.cdf(low) < 0.5 - 1e-9:
            raise Fault("priors.mostly_impossible", prior=self, allowed=allowed)
        return self._cut(low, high)

    def _cut(self, low: float, high: float) -> Self:
        start, end = self.support
        return replace(
            self, lower=low if low > start else self.lower, upper=high if high < end else self.upper
        )

    def quantile(self, p: "ArrayLike") -> "Array":
        """The value under which a share `p` of the prior lies. `p` may be an array."""
        import numpy as np

        if self.fixed:
            return np.full(np.shape(p), self.value)
        first, last = self._kept
        with np.errstate(all="ignore"):
            return np.clip(self._twin.ppf(first + np.asarray(p) * (last - first)), *self.support)

    def cdf(self, x: "ArrayLike") -> "Array":
        """The prior probability of a value of at most `x`, which may be an array.

        The prior must be neither fixed nor flat.
        """
        first, last = self._kept
        return ((self._twin.cdf(x) - first) / (last - first)).clip(0, 1)

    def log_density(self, x: "Array | float") -> "Array":
        """The logarithm of the prior's density at `x`, which is -inf outside its bounds.

        It must not be fixed.
        """
        import numpy as np

        inside = (x >= self.lower) & (x <= self.upper)
        if self.dist == "Flat":
            return np.where(inside, 0.0, -inf)
        first, last = self._kept
        return np.where(inside, self._twin.logpdf(x) - log(last - first), -inf)

    @property
    def mass(self) -> float:
        """The probability that the uncut distribution has between `lower` and `upper`."""
        return 1.0 if self.dist == "Flat" else self._kept[1] - self._kept[0]

    def freed(self, x: "Array | float") -> "Array":
        """Values on the unbounded scale that samplers use: a log for one bound, and a logit for two."""
        import numpy as np

        low, high = self.support
        with np.errstate(all="ignore"):
            if not isfinite(low):
                return np.log(high - x) if isfinite(high) else np.asarray(x, float)
            return np.log(x - low) - (np.log(high - x) if isfinite(high) else 0.0)

    def draw(self, rng: "np.random.Generator", size: int | tuple[int, ...]) -> "Array":
        """Independent random values from the prior, in an array of shape `size`."""
        return self.quantile(rng.random(size))

    @cached_property
    def _twin(self) -> Any:
        from scipy import stats

        return DISTRIBUTIONS[self.dist].twin(stats, *self.params.values())

    @cached_property
    def _kept(self) -> tuple[float, float]:
        return float(self._twin.cdf(self.lower)), float(self._twin.cdf(self.upper))

    def __getstate__(self) -> dict[str, object]:
        # Workers rebuild the twin: some cannot be pickled.
        return {key: value for key, value in vars(self).items() if not key.startswith("_")}

    def __str__(self) -> str:
        if self.fixed:
            return f"fixed at {self.value:.6g}"
        if self.dist == "Flat":
            return f"uniform above {self.lower:g}"
        shown = self.params
        if self.dist == "LogNormal":
            shown = {"median": self._twin.median(), "sigma": shown["sigma"]}
        text = f"{self.dist}({', '.join(f'{name}={value:.4g}' for name, value in shown.items())})"
        if isfinite(self.lower) and not (self.dist in HALVES and self.lower == 0):
            text += f", above {self.lower:g}"
        if isfinite(self.upper):
            text += f", below {self.upper:g}"
        if isinstance(self.written, Mapping) and "range" in self.written:
            (low, high), chance = self.written["range"], self.written.get("probability", 0.9)
            return f"{100 * chance:g}% sure between {low:g} and {high:g}: {text}"
        return text


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e150


def _number(value: object, name: str) -> float:
    if not _is_number(value):
        raise Fault("priors.not_a_number", name=name, given=repr(value))
    return float(value)


def _refuse_unknown(written: Mapping[str, Any], known: list[str], owner: str) -> None:
    for key in written:
        if key not in known:
            raise Fault(
                "priors.unknown_parameter", owner=owner, name=key, hint=suggest(key, dict.fromkeys(known))
            )


def _parse_range(written: Mapping[str, Any]) -> Prior:
    _refuse_unknown(written, ["range", "probability"], Note("priors.a_range"))
    ends = written["range"]
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise Fault("priors.bad_range", given=repr(ends))
    low, high = (_number(end, Note("priors.end_of_range")) for end in ends)
    chance = _number(written.get("probability", 0.9), "probability")
    if low >= high:
        raise Fault("priors.empty_range", low=low, high=high)
    if chance == 1:
        return Prior("Uniform", {"lower": low, "upper": high}, written=dict(written))
    if not 0.001 <= chance < 1:
        raise Fault("priors.bad_probability", chance=chance)
    return Prior("Range", {"low": low, "high": high, "probability": chance}, written=dict(written))


def _shape_range(params: Mapping[str, float], floor: float, ceiling: float) -> Prior:
    """The distribution with that probability in the range, and the rest split between the open sides."""
    low, high, chance = params.values()
    z = NormalDist().inv_cdf((1 + chance) / 2)
    if floor < 0 and floor < low and high < ceiling:
        start = Prior.of("Normal", mu=(low + high) / 2, sigma=(high - low) / (2 * z))
        whole = start.cdf(ceiling) - start.cdf(floor) > 1 - 1e-6
        return start if whole else _fit_cut_range(start, params, floor, ceiling)
    if low == floor and high == ceiling:
        return Prior.of("Uniform", lower=low, upper=high)
    if low == floor or high == ceiling:
        start = Prior.of("Normal", mu=low if low == floor else high, sigma=(high - low) / z)
    else:
        start = Prior.of("LogNormal", mu=log(low * high) / 2, sigma=log(high / low) / (2 * z))
        if ceiling <= 1:
            start = Prior.of("Beta", alpha=1 + 4 * (low + high), beta=1 + 4 * (2 - low - high))
    if ceiling == inf and (floor == 0 or low == floor):
        return start
    return _fit_cut_range(start, params, floor, ceiling)


def _fit_cut_range(start: Prior, params: Mapping[str, float], floor: float, ceiling: float) -> Prior:
    """Adjust `start` so that the range still has its probability once the tails are cut."""
    import numpy as np
    from scipy.optimize import least_squares

    low, high, chance = params.values()
    below = 0 if low == floor else (1 - chance) / (1 if high == ceiling else 2)
    names = ["sigma"] if start.dist == "Normal" else list(start.params)

    def adjusted(steps: "Array") -> Prior:
        moved = {
            name: start.params[name] + step if name == "mu" else start.params[name] * np.exp(step)
            for name, step in zip(names, steps, strict=True)
        }
        return Prior(start.dist, start.params | moved)

    def misses(steps: "Array") -> "Array":
        cut = replace(adjusted(steps), lower=floor, upper=ceiling)
        return cut.quantile([below + 1e-12, below + chance - 1e-12]) - [low, high]

    best = least_squares(misses, np.zeros(len(names)), bounds=(-12, 12), xtol=1e-12, gtol=1e-14)
    if np.abs(best.fun).max() > 1e-3 * (high - low):
        raise Fault("priors.no_smooth_prior")
    return adjusted(best.x)


def _parse_distribution(written: Mapping[str, Any]) -> Prior:
    name = ALIASES.get(str(written["dist"]), str(written["dist"]))
    if name not in DISTRIBUTIONS:
        raise Fault("priors.unknown_distribution", name=name, hint=suggest(name, DISTRIBUTIONS))
    family = DISTRIBUTIONS[name]
    spellings = {family.names: lambda *values: values, **family.spellings}
    _refuse_unknown(written, ["dist", *(key for keys in spellings for key in keys), "lower", "upper"], name)
    given = family.defaults | {key: _number(value, key) for key, value in written.items() if key != "dist"}
    cuts = {key: given.pop(key) for key in ("lower", "upper") if key in given and key not in family.names}
    keys = next((keys for keys in spellings if set(keys) == set(given)), None)
    if keys is None:
        first, *others = (Note("priors.parameters", names=keys) for keys in spellings)
        others = [Note("priors.or_parameters", names=keys) for keys in others]
        raise Fault("priors.parameters_needed", name=name, spellings=[first, *others])
    for key in keys:
        if given[key] <= 0 and key not in family.signed:
            raise Fault("priors.not_positive", name=name, parameter=key, value=given[key])
    if name in HALVES:
        cuts["lower"] = max(cuts.get("lower", 0.0), 0.0)
    try:
        params = dict(zip(family.names, spellings[keys](*(given[key] for key in keys)), strict=True))
        prior = Prior(name, params, cuts.get("lower", -inf), cuts.get("upper", inf), dict(written))
        possible = prior.support[0] < prior.support[1] and prior._kept[1] - prior._kept[0] > 1e-9
    except ArithmeticError:
        possible = False
    if not possible:
        raise Fault("priors.impossible_distribution", name=name)
    return prior
