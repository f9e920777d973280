"""A whole study."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, SerializeAsAny, model_validator

from assess import limits
from assess.errors import suggest
from assess.families import DEFAULT_TYPE, FAMILIES, Family
from assess.labels import read_label
from assess.notes.language import LanguageCode
from assess.stock.operating import DEFAULT_FLEETS, Role
from assess.study.advice import Advice
from assess.study.age import AgeData, Biology, GearKeys
from assess.study.base import AboveZero, Amount, Chance, Flag, ModelKeys, Names, Section
from assess.study.data import Data
from assess.study.economics import AccountKeys, Economics, Game
from assess.study.evaluation import Evaluation
from assess.study.evidence import AnyEvidence
from assess.study.faults import Fault
from assess.study.logbooks import Logbook
from assess.study.priors import Prior
from assess.study.projection import Projection
from assess.study.unreported import Period, check_periods

if TYPE_CHECKING:
    import pandas as pd

MAIN = "main"  # the study itself, among its alternatives


class StudyData(Data, AgeData):
    """All the keys of [data], for tables by year and for data at age."""


class FleetKeys(AccountKeys, GearKeys):
    """The keys of [fleets.NAME]. Fleets named "illegal" and "other" are unreported and other by default."""

    title: str | None = None  # its name in the brief
    role: Role | None = None
    catch: Names | None = None  # its columns, among data.catch
    share: Amount | None = None  # or else its share of the managed catch


@dataclass(frozen=True)
class Pricing:
    """All that a study says of money: [economics], and each fleet's own keys. `source` names it in errors."""

    economics: Economics
    fleets: Mapping[str, AccountKeys]
    source: str


class SamplerKeys(Section):
    """The keys of [sampler]. `draws` and `tune` count the kept and the warm-up steps of each chain."""

    seed: Annotated[int, Field(ge=0, lt=2**63, strict=True)] = 1
    chains: Annotated[int, Field(ge=2, le=64, strict=True)] = 4
    draws: Annotated[int, Field(ge=10, strict=True)] = 1000
    tune: Annotated[int, Field(ge=10, le=limits.DRAWS, strict=True)] | None = None  # or else the model's own
    target_accept: Chance | None = None  # or else the model's own
    retries: Annotated[int, Field(ge=0, le=5, strict=True)] = 3
    time_limit: AboveZero | None = None  # seconds for each fit
    approximate: Flag = False  # a Laplace approximation in place of sampling, for exploring
    accelerator: Flag = True  # if false, every study is sampled through its PyMC model

    @property
    def may_lengthen(self) -> bool:
        """Whether a run may add draws to make its advice precise. A stated number of draws is kept to."""
        return not ("draws" in self.model_fields_set or self.approximate)

    @model_validator(mode="after")
    def _few_enough(self) -> Self:
        if self.chains * self.draws > limits.DRAWS:
            raise Fault("study.too_many_draws", count=self.chains * self.draws, limit=limits.DRAWS)
        return self


class LikelihoodKeys(Section):
    """The keys of [likelihood], which control the maximum-likelihood fit and its profile intervals."""

    profile: Flag = True
    fixed: dict[str, Annotated[float, Field(strict=True)]] = {}  # held in the likelihood fit alone


def _flatten_priors(written: object) -> object:
    """`q.cpue = ...` is the prior on `q[cpue]`."""
    if not isinstance(written, Mapping):
        return written
    flat: dict[str, object] = {}
    for name, value in written.items():
        prior_keys = {"dist", "range", "median", "mu", "sigma", "probability"}
        if isinstance(value, Mapping) and value and not prior_keys & set(value):
            flat |= {f"{name}[{label}]": prior for label, prior in value.items()}
        else:
            flat[name] = value
    return flat


def _choose_model(written: object) -> ModelKeys:
    if isinstance(written, ModelKeys):
        return written
    name = str(written.get("type", DEFAULT_TYPE)) if isinstance(written, Mapping) else DEFAULT_TYPE
    if isinstance(written, Mapping) and "type" not in written and written.get("preset") == "sam":
        name = "catch-at-age"
    if name not in FAMILIES:
        raise Fault("study.unknown_type", name=name, hint=suggest(name, FAMILIES))
    return FAMILIES[name].keys_class().model_validate(written)


class Study(Section):
    """A validated study. `assess.load_study` makes one; docs/study-file.md lists its keys."""

    title: str = "Stock assessment"
    language: LanguageCode = "en"  # of the brief
    catalogue: str | None = None  # a file of corrections to its translation
    translations: dict[LanguageCode, dict[str, str]] = {}  # of the study's own titles and cautions
    notes: Names = []
    cautions: Names = []
    data: StudyData | None = None
    logbooks: Annotated[dict[str, Logbook], Field(max_length=limits.INDICES)] = {}
    evidence: dict[str, AnyEvidence] = {}
    model: Annotated[SerializeAsAny[ModelKeys], BeforeValidator(_choose_model)] = Field(
        default_factory=lambda: _choose_model({})
    )
    priors: Annotated[dict[str, Prior], BeforeValidator(_flatten_priors)] = {}
    unreported: Annotated[dict[str, Period], AfterValidator(check_periods)] = {}
    biology: Biology | None = None
    fleets: dict[str, FleetKeys] = {}
    sampler: SamplerKeys = Field(default_factory=SamplerKeys)
    likelihood: LikelihoodKeys = Field(default_factory=LikelihoodKeys)
    advice: Advice = Field(default_factory=Advice)
    projection: Projection = Field(default_factory=Projection)
    economics: Economics = Field(default_factory=Economics)
    evaluation: Evaluation | None = None
    game: Game | None = None
    games: dict[str, Game] = {}
    alternatives: Annotated[dict[str, dict[str, Any]], Field(max_length=limits.ALTERNATIVES)] = {}
    ensemble: dict[str, Amount] = {}

    _source: str = PrivateAttr("the study")
    _folder: Path = PrivateAttr(default_factory=Path)
    _written: dict[str, Any] = PrivateAttr(default_factory=dict)
    _frame: "pd.DataFrame | None" = PrivateAttr(None)

    def __repr__(self) -> str:
        return f"<Study {self.title!r} with {', '.join(self._written)}; assess.check describes it>"

    __str__ = __repr__

    @model_validator(mode="after")
    def _ensemble_of_alternatives(self) -> Self:
        if MAIN in self.alternatives:
            raise Fault("study.main_name", key=f"alternatives.{MAIN}", main=MAIN)
        for name in self.ensemble:
            if name not in (members := [MAIN, *self.alternatives]):
                raise Fault(
                    "study.unknown_member", key=f"ensemble.{name}", name=name, hint=suggest(name, members)
                )
        if self.ensemble and not sum(self.ensemble.values()):
            raise Fault("study.zero_weights", key="ensemble")
        return self

    @model_validator(mode="after")
    def _can_be_approximated(self) -> Self:
        if self.sampler.approximate and not self.model.can_be_approximated:
            raise Fault("study.no_approximation", key="sampler.approximate")
        return self

    @model_validator(mode="after")
    def _logbooks_have_normal_errors(self) -> Self:
        if self.logbooks and self.model.is_robust("index"):
            raise Fault("study.robust_logbook", key="model.index_errors")
        return self

    @model_validator(mode="after")
    def _usual_names_keep_their_roles(self) -> Self:
        for role, name in DEFAULT_FLEETS.items():
            if self.role(name) != role and self.fleets_in(role) == [name]:
                present = {"managed": True, "other": self.data and self.data.other_catch}
                if present.get(role, self.unreported):
                    raise Fault("study.role_displaced", key=f"fleets.{name}", name=name, role=role)
        return self

    @property
    def source(self) -> str:
        """What error messages call this study."""
        return self._source

    @property
    def folder(self) -> Path:
        """The folder from which the study's relative paths start."""
        return self._folder

    @property
    def frame(self) -> "pd.DataFrame | None":
        """The pandas DataFrame that stands in for `data.file`, if one was given."""
        return self._frame

    @property
    def family(self) -> Family:
        """The entry for the study's type of model in the table of families."""
        return FAMILIES[self.model.type]

    @property
    def continuous(self) -> bool:
        """Whether the model follows the stock within the year."""
        return self.model.continuous

    @property
    def unit(self) -> str:
        """The label of the unit of catch and biomass, which is "t" unless the study gives another."""
        return (self.data or Data()).unit

    @property
    def pricing(self) -> Pricing:
        """The study's prices and costs."""
        return Pricing(self.economics, self.fleets, self.source)

    @property
    def thresholds(self) -> list[float]:
        """The shares of unfished biomass for which projections and games give the chance of being lower."""
        shares = self.projection.thresholds or [*self.model.reported_thresholds, self.projection.limit]
        return sorted(set(shares))

    @property
    def indices_named(self) -> list[str]:
        """The names of indices in the keys of the model, the priors and the evaluation, as they are spelt."""
        labels = (read_label(label) for label in self.priors)
        named = [str(at) for name, at in labels if name in ("q", "sigma", "index_ratio") and at]
        for key in ("index_timing", "q_changes"):
            named += list(given) if isinstance(given := dict(self.model).get(key), Mapping) else []
        for key in ("shared_q", "shared_sigma"):
            named += [name for group in dict(self.model).get(key, []) for name in group]
        if settings := self.evaluation:
            named += [name for keys in settings.procedures.values() for name in keys.index or []]
            named += [name for trial in settings.conditions().values() for name in trial.index_every]
        return [name for name in dict.fromkeys(named) if name not in self.logbooks]

    def role(self, fleet: str) -> Role:
        """Whether a fleet's catch is "managed", "other" or "unreported".

        The study need not name the fleet.
        """
        written = self.fleets[fleet].role if fleet in self.fleets else None
        return written or next((role for role, name in DEFAULT_FLEETS.items() if name == fleet), "managed")

    def fleets_in(self, role: Role) -> list[str]:
        """The names of the study's fleets with this role, or the role's default name if it names none."""
        return [name for name in self.fleets if self.role(name) == role] or [DEFAULT_FLEETS[role]]
