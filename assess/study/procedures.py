"""[evaluation.procedures.NAME]: the keys of each type of management procedure."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from assess.errors import suggest
from assess.study.base import AboveZero, Amount, Flag, Names, Proportion, Section
from assess.study.faults import Fault
from assess.study.statistics import Statistic, Years

Span = Annotated[int, Field(ge=2, le=50, strict=True)]
Number = Annotated[float, Field(strict=True)]
Off = Literal[False]  # turns off a limit that a type has by default


class Tune(Section):
    """Move `parameter` `between` two values until `statistic`, over `years`, equals `aim`."""

    parameter: str
    between: Annotated[list[Number], Field(min_length=2, max_length=2)]
    statistic: Statistic
    aim: Number
    years: Years | None = None


class ProcedureKeys(Section):
    """What every procedure takes: when it acts, and how far the TAC may move."""

    type: str
    title: str | None = None
    interval: Annotated[int, Field(ge=1, le=100, strict=True)] = 1
    cap: Amount | None = None
    max_up: Amount | Off = False  # as shares of the base
    max_down: Proportion | Off = False
    max_up_amount: Amount | None = None  # in the unit of catch
    max_down_amount: Amount | None = None
    min_change: Amount = 0.0
    min_change_amount: Amount = 0.0
    limits: Literal["always", "unless-low", "when-low"] = "always"
    base: Literal["tac", "catch"] = "tac"
    index: Names | None = None
    low_index: Amount = 1.4  # the stock is low under this multiple of the lowest past index
    tune: Tune | None = None

    @property
    def index_years(self) -> int:
        """The years of index that it needs for its first decision."""
        return 0

    @property
    def arguments(self) -> dict[str, float]:
        """A function's own parameters."""
        return {}

    def value(self, parameter: str) -> Any:
        """The value of one of its keys, or of a function's own parameter."""
        return (dict(self) | self.arguments).get(parameter)

    def with_value(self, parameter: str, value: float) -> Self:
        """The same procedure, untuned, with one number changed. Raises ValueError if it cannot take that."""
        written = self.model_dump(exclude_unset=True, exclude={"tune"})
        if parameter in written.get("parameters", {}):
            return self.model_validate(written | {"parameters": written["parameters"] | {parameter: value}})
        return self.model_validate(written | {parameter: value})

    @model_validator(mode="after")
    def _room_to_move(self) -> Self:
        keys = dict(self)
        for unit in ("", "_amount"):
            for key in (f"max_up{unit}", f"max_down{unit}"):
                if 0 < (keys[key] or 0) < keys[least := f"min_change{unit}"]:
                    raise Fault("study.no_room_to_move", least=least, most=key)
        return self

    @model_validator(mode="after")
    def _tunable(self) -> Self:
        if self.tune is None:
            return self
        name, (low, high) = self.tune.parameter, self.tune.between
        known = [*type(self).model_fields, *self.arguments]
        if name not in known:
            raise Fault("study.unknown_tuned", key="tune.parameter", name=name, hint=suggest(name, known))
        if low >= high:
            raise Fault("study.tuning_range", key="tune.between", between=self.tune.between)
        for value in (low, (2 * low + high) / 3 + 1e-9 * (high - low), high):
            try:
                self.with_value(name, value)
            except ValueError:
                raise Fault("study.not_tunable", key="tune", name=name, value=value) from None
        return self


class ConstantCatch(ProcedureKeys):
    """The same TAC in every year, which by default is the last one."""

    catch: Amount | None = None


class IndexRule(ProcedureKeys):
    """A rule on an index. `multiplier` scales its TAC before any limits."""

    multiplier: Amount = 1.0


class TwoOverThree(IndexRule):
    """ICES's rule before 2022. The precautionary `buffer` cuts a fifth, after the limits."""

    max_up: Amount | Off = 0.2
    max_down: Proportion | Off = 0.2
    buffer: Flag = False
    buffer_every: Annotated[int, Field(ge=1, strict=True)] = 3

    @property
    def index_years(self) -> int:
        return 5


class Safeguarded(IndexRule):
    """ICES's rules that cut the TAC in proportion once the index is low."""

    multiplier: Amount = 0.5
    max_up: Amount | Off = 0.2
    max_down: Proportion | Off = 0.3
    limits: Literal["always", "unless-low", "when-low"] = "unless-low"


class Rb(Safeguarded):
    """ICES's rb rule."""

    interval: Annotated[int, Field(ge=1, le=100, strict=True)] = 2

    @property
    def index_years(self) -> int:
        return 5


class Chr(Safeguarded):
    """ICES's constant harvest rate, which is the mean of catch over index in `reference_years`."""

    reference_years: Years | None = None

    @property
    def index_years(self) -> int:
        return 1


class Trend(IndexRule):
    """A rule on the last `years` of an index."""

    years: Span = 5

    @property
    def index_years(self) -> int:
        return self.years


class Islope(Trend):
    """The TAC follows the slope of the log index. It starts from the recent mean catch, less `cut`."""

    gain: Amount = 0.4
    cut: Proportion = 0.2


class Itarget(Trend):
    """The TAC reaches the recent mean catch, less `cut`, when the index is `target` times its past mean."""

    target: Annotated[float, Field(gt=0.8, strict=True)] = 1.5
    cut: Proportion = 0.0


class LevelAndSlope(Trend):
    """IOTC's CPUE rule, on the index over its mean in `reference_years`."""

    target: AboveZero = 1.0
    reference_years: Years | None = None
    level_gain: Amount = 0.25
    slope_gain: Amount = 0.5
    level_gain_below: Amount | None = None
    slope_gain_below: Amount | None = None
    max_up: Amount | Off = 0.15
    max_down: Proportion | Off = 0.15

    @property
    def index_years(self) -> int:
        return max(self.years, 3)


class AbaloneScore(IndexRule):
    """The Tasmanian score, whose target is a `percentile` of the index."""

    percentile: Annotated[float, Field(gt=0, lt=100, strict=True)] = 55.0
    reference_years: Years | None = None

    @property
    def index_years(self) -> int:
        return 5


class Refitted(ProcedureKeys):
    """A procedure that refits a production model. These are its own assumptions, and never the posterior."""

    model: Literal["schaefer", "fox"] = "schaefer"
    r: AboveZero = 0.3
    r_sd: AboveZero = 0.75
    initial_depletion: AboveZero = 0.9
    process_sd: Amount = 0.1
    percentile: Annotated[float, Field(gt=0, lt=100, strict=True)] = 50.0
    cut_on_failure: Proportion = 0.0

    @property
    def index_years(self) -> int:
        return 5


class ConstantExploitation(Refitted):
    """The TAC is a `rate` of the estimated biomass, or what an instantaneous `F` would take of it."""

    rate: Proportion | None = None
    F: Amount | None = None

    @model_validator(mode="after")
    def _one_rate(self) -> Self:
        tuned = self.tune and self.tune.parameter in ("rate", "F")
        if (self.rate is None) == (self.F is None) and not (tuned and self.rate is None):
            raise Fault("study.rate_or_F")
        return self


class Ramp(ProcedureKeys):
    """Fish at `target` × FMSY above `trigger`, and not at all under `cutoff`.

    With `cliff`, the line between them points at the origin, as in ICES's rule.
    """

    target: Amount = 1.0
    trigger: Amount = 0.5
    cutoff: Amount = 0.0
    cliff: Flag = False
    relative_to: Literal["BMSY", "unfished"] = "BMSY"

    @model_validator(mode="after")
    def _cutoff_under_trigger(self) -> Self:
        if self.cutoff > self.trigger:
            raise Fault("study.cutoff_above_trigger", cutoff=self.cutoff, trigger=self.trigger)
        return self


class HockeyStick(Refitted, Ramp):
    """The ramp, on a refitted production model."""


class PerfectInformation(Ramp):
    """The ramp, on the true stock in the year of the catch. It is a benchmark, and cannot be adopted."""


class Function(ProcedureKeys):
    """A user's own function, which comes through Python and takes `parameters` by keyword."""

    parameters: dict[str, Number] = {}

    @property
    def arguments(self) -> dict[str, float]:
        return self.parameters


TYPES: dict[str, type[ProcedureKeys]] = {
    "constant-catch": ConstantCatch,
    "constant-exploitation": ConstantExploitation,
    "two-over-three": TwoOverThree,
    "rb": Rb,
    "chr": Chr,
    "islope": Islope,
    "itarget": Itarget,
    "level-and-slope": LevelAndSlope,
    "abalone-score": AbaloneScore,
    "hockey-stick": HockeyStick,
    "perfect-information": PerfectInformation,
    "python": Function,
}


def choose_procedure(written: object) -> object:
    """Validate a procedure's table by the keys of its type."""
    if not isinstance(written, Mapping):
        return written
    if not (name := str(written.get("type", ""))):
        raise Fault("study.no_type", hint=suggest("", TYPES))
    if name not in TYPES:
        raise Fault("study.unknown_type", name=name, hint=suggest(name, TYPES))
    return TYPES[name].model_validate(written)
