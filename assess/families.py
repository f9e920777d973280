"""The table of model types. A new model is one folder of code and one entry here."""

from dataclasses import dataclass, replace
from pkgutil import resolve_name
from typing import Any


@dataclass(frozen=True)
class Family:
    """What the rest of the package knows of one `[model] type`.

    Classes are named as "module:Class", and are imported only when a study asks for the type.
    """

    model: str  # its StockModel, whose `read` is the reader of its data
    keys: str  # the Section that validates its [model] table
    options: tuple[str, ...] | None = None  # the keys that it uses, if that Section serves other types too
    ages: bool = False  # it takes [biology], gears, size limits and prices by age
    logistic: bool = False  # its steady biomass falls in a line with fishing, so games have a closed form
    shape: float | None = None  # of a production curve that the type fixes
    corrects_bias: bool = True  # by default its stock-recruit curve is mean recruitment, and not median
    M_spread: float = 0.0  # the log SD of the default doubt about natural mortality
    dynamic: bool = True  # it gives a stock that can be projected
    estimates_catch: bool = False  # it can run on through years whose catch at age is not known
    per_recruit: bool = False  # it follows one recruit, and so serves `assess.per_recruit`
    correlated_preset: str | None = None  # the preset that allows for correlated residuals
    without_data: str | None = None  # the StockModel for a study with no [data], if that is another class
    continuous: str | None = None  # the StockModel for `time = "continuous"`

    def keys_class(self) -> Any:
        """The Section that validates this type's [model] table."""
        return resolve_name(self.keys)

    def accepted_keys(self) -> tuple[str, ...]:
        """The keys of [model] that a study of this type may give."""
        return self.options or tuple(self.keys_class().model_fields)

    def preset_of(self, keys: Any) -> str | None:
        """The preset that a study's [model] table chooses, if this type takes any."""
        return keys.preset if "preset" in self.accepted_keys() else None

    def model_class(self, *, has_data: bool, continuous: bool = False) -> Any:
        """The StockModel that fits a study of this type."""
        if continuous and self.continuous:
            return resolve_name(self.continuous)
        return resolve_name(self.model if has_data else self.without_data or self.model)


def _aged(model: str, options: str, **more: Any) -> Family:
    return Family(model, "assess.study.age:AgeKeys", tuple(options.split()), True, **more)


_PRODUCTION = Family(
    "assess.production.model:ProductionModel",
    "assess.study.production:ProductionKeys",
    continuous="assess.production.continuous.model:ContinuousModel",
)
_CURVE, _ADVICE = "recruitment bias_correction", "size_limits thresholds fbar_ages"

DEFAULT_TYPE = "schaefer"
FAMILIES = {
    "schaefer": replace(_PRODUCTION, logistic=True, shape=2.0),
    "fox": replace(_PRODUCTION, shape=1.0),
    "pella-tomlinson": _PRODUCTION,
    "vpa": _aged(
        "assess.age.vpa.model:VpaModel",
        f"{_CURVE} {_ADVICE} recent_years oldest_age_rule average_ages last_year_selectivity last_year_sd "
        "catch_sd catch_year_sd",
        M_spread=0.2,  # a VPA carries that doubt to its curve
    ),
    "stock-recruit": _aged(
        "assess.age.stock_recruit.model:StockRecruitModel",
        f"{_CURVE} recruit_lag size_limits fbar_ages",
        dynamic=False,
        corrects_bias=False,
    ),
    "catch-at-age": _aged(
        "assess.age.catch_at_age.model:CatchAtAgeModel",
        f"{_CURVE} {_ADVICE} recent_years selectivity_drift flat_from_age preset survival_error correlated "
        "recruitment_errors shared_q shared_sigma shared_catch_sigma shared_F_sigma weights",
        estimates_catch=True,
        correlated_preset="sam",
    ),
    "age-production": _aged(
        "assess.age.production.model:AgeProductionModel",
        f"recruitment index_timing {_ADVICE}",
        without_data="assess.age.production.steady:SteadyModel",
    ),
    "per-recruit": _aged(
        "assess.age.per_recruit.model:PerRecruitModel", "price_weight", dynamic=False, per_recruit=True
    ),
}
