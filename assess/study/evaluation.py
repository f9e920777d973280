"""[evaluation]: management procedures, the conditions in which they are tried, and what is asked of them."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, SerializeAsAny, model_validator

from assess import limits
from assess.stock.unmanaged import Scenario
from assess.study.base import AboveZero, Amount, OneOrMore, Section, Year
from assess.study.faults import Fault
from assess.study.procedures import Number, ProcedureKeys, choose_procedure
from assess.study.statistics import STATISTICS, Statistic, Years

REFERENCE = "reference"  # the name of the reference set among the scenarios
Lag = Annotated[int, Field(ge=0, le=20, strict=True)]
LogSpread = Annotated[float, Field(ge=0, le=2, strict=True)]
Detection = Annotated[float, Field(ge=0, lt=1, strict=True)]


class PoorRecruitment(Section):
    """Recruitment, or a production model's surplus, is `multiplier` times the usual in these `years`."""

    multiplier: Amount
    years: Years | None = None


class Conditions(Section):
    """The world in which a procedure works. A robustness trial changes some of these keys."""

    data_lag: Lag = 1
    management_lag: Lag = 1
    implementation_sd: LogSpread = 0.0
    overcatch: Amount = 0.0  # taken on top of the TAC, as a share of it, and never reported
    unreported: Scenario | None = None  # or else the first of projection.unreported
    unreported_multiplier: Amount = 1.0
    creep: Annotated[float, Field(gt=-0.5, lt=0.5, strict=True)] = (
        0.0  # a year, on top of any that was fitted
    )
    recruitment: PoorRecruitment | None = None
    lost: dict[str, Year] = {}  # the first year without each index
    index_every: dict[str, Lag] = {}
    index_sd: LogSpread | None = None  # or else each draw's own
    autocorrelation: Detection | None = None

    def first_tac(self, decided: int) -> int:
        """The year of the first TAC, counted from 0, when so many years' catches are already decided."""
        return max(self.management_lag, decided)


class Trial(Conditions):
    """[evaluation.scenarios.NAME]. `model` names an alternative whose posterior is to be the truth."""

    title: str | None = None
    model: str | None = None


class Objective(Section):
    """A bound on one statistic, over `years` or else the evaluation's whole period."""

    at_most: Number | None = None
    at_least: Number | None = None
    years: Years | None = None

    @model_validator(mode="after")
    def _one_bound(self) -> Self:
        if (self.at_most is None) == (self.at_least is None):
            raise Fault("study.one_bound")
        return self

    @property
    def bound(self) -> float:
        """The value that must not be passed."""
        return self.at_most or self.at_least or 0.0

    def margin(self, value: float) -> float:
        """How far a value is inside the bound, which is negative if it is outside."""
        return value - self.bound if self.at_most is None else self.bound - value


class Compliance(Section):
    """[evaluation.compliance]: how fleets answer to profit and to enforcement. All are assumptions."""

    fine: Amount  # for each unit of illegal catch that is detected
    detection: Detection = 0.0  # the chance of that, today
    enforcement_cost: Amount = 0.0  # a year, of the effort that detects half of it
    response: Annotated[float, Field(ge=0, le=2, strict=True)] = 0.3
    capacity: AboveZero = 3.0  # the most illegal effort, in multiples of FMSY
    excess: Amount = 0.2  # by which a licensed fleet may pass its share
    most_detection: Detection = 0.9


class Evaluation(Conditions):
    """The keys of [evaluation]. Its own conditions are those of the reference set."""

    years: Annotated[int, Field(ge=2, le=limits.EVALUATION_YEARS, strict=True)] = 30
    replicates: Annotated[int, Field(ge=2, le=limits.REPLICATES, strict=True)] = 1000
    most_hours: AboveZero = limits.EVALUATION_HOURS  # of one processor, by the estimate
    last_tac: Amount | None = None
    period: Years | None = None  # over which statistics are taken
    limit: AboveZero | None = None  # or else projection.limit
    limit_of: Literal["unfished", "BMSY"] = "unfished"
    procedures: Annotated[
        dict[str, Annotated[SerializeAsAny[ProcedureKeys], BeforeValidator(choose_procedure)]],
        Field(max_length=limits.PROCEDURES),
    ] = {}
    scenarios: Annotated[dict[str, Trial], Field(max_length=limits.TRIALS)] = {}
    objectives: dict[Statistic, Objective] = {}
    compare: Annotated[list[Statistic], OneOrMore] = ["risk_3", "mean_catch", "aav"]
    compliance: Compliance | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.years * self.replicates > limits.REPLICATE_YEARS:
            raise Fault("study.too_many_replicates", limit=limits.REPLICATE_YEARS)
        for name, trial in self.conditions().items():
            if not trial.data_lag + trial.management_lag:
                raise Fault("study.no_lag", name=name)
        if REFERENCE in self.scenarios:
            raise Fault("study.reference_name", key=f"scenarios.{REFERENCE}", reference=REFERENCE)
        if self.limit_of == "BMSY" and self.limit is None:
            raise Fault("study.limit_needed")
        if (self.limit or 0) >= (1 if self.limit_of == "unfished" else 3):
            raise Fault("study.limit_as_percentage", key="limit", limit=self.limit, limit_of=self.limit_of)
        aims = [(f"objectives.{name}", name, self.objectives[name].bound) for name in self.objectives]
        aims += [
            (f"procedures.{n}.tune", p.tune.statistic, p.tune.aim)
            for n, p in self.procedures.items()
            if p.tune
        ]
        for place, name, value in aims:
            if STATISTICS[name].share and not 0 <= value <= (2 if "aav" in name else 1):
                raise Fault("study.aim_as_percentage", key=place, where=place, name=name, value=value)
        return self

    def conditions(self) -> dict[str, Trial]:
        """The reference set's conditions, and each trial's with its changes laid over those."""
        usual = self.model_dump(include=set(Conditions.model_fields))
        changes: dict[str, dict[str, object]] = {REFERENCE: {}}
        changes |= {name: trial.model_dump(exclude_unset=True) for name, trial in self.scenarios.items()}
        return {name: Trial.model_validate(usual | changed) for name, changed in changes.items()}
