"""From [biology] and the data's tables to a Schedule."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from assess.age.biology import curves
from assess.age.biology.schedule import Schedule
from assess.errors import InputError
from assess.notes import Note
from assess.study.age import Biology, Ogive
from assess.study.book import PriorBook
from assess.study.priors import Prior
from assess.study.schema import Study

Values = Mapping[str, Any]  # numbers, tensors, or arrays that broadcast against ages

# Each part of a schedule, with its table in the data and the keys that can give it instead.
SOURCES = {
    "natural_mortality": ("natural_mortality", ("natural_mortality",)),
    "stock_weight": ("stock_weights", ("weight", "weight_a", "W_inf")),
    "catch_weight": ("catch_weights", ("weight", "weight_a", "W_inf")),
    "maturity": ("maturity", ("maturity",)),
    "f_before_spawning": ("f_before_spawning", ()),
    "m_before_spawning": ("m_before_spawning", ()),
}


def proportions(
    written: Ogive, name: str, values: Values, ages: Any, lengths: tuple[Any, float], xp: Any = np
) -> tuple[Any, Any]:
    """An ogive with its size limit and without. Its parameters are `name` with each key in place of `*`."""
    shape = {key: values[name.replace("*", key, 1)] for key in written.priors}
    if written.at_age is not None:
        shape["at_age"] = np.array(written.at_age[: len(ages)])
    unlimited = curves.ogive(ages, shape, xp)
    if "size_limit" not in shape:
        return unlimited, unlimited
    return unlimited * curves.retained(lengths[0], shape["size_limit"], lengths[1], xp), unlimited


class LifeHistory:
    """What [biology] gives takes the place of a table. Its ages may run on past the data's plus group."""

    def __init__(self, study: Study, data: xr.Dataset, book: PriorBook, *, spawning: bool = True) -> None:
        self.biology = biology = study.biology or Biology()
        self.source, self.problems = study.source, book.problems
        self.assumptions: list[Note] = []
        self._find_ages(data)
        self.tables = {}
        for part, (table, keys) in SOURCES.items():
            given = [key for key in keys if getattr(biology, key) is not None]
            if table in data and given:
                self.assumptions.append(Note("age_models.biology_replaces_data", given=given[0], table=table))
            elif table in data and (
                keys or data[table].any()
            ):  # with no key, a table of zeros is the default
                self.tables[part] = data[table].to_numpy()
        self._fill_weights()
        self._require(spawning)
        self.priors: dict[str, Prior] = {
            "M" if key == "natural_mortality" else key: value
            for key, value in biology
            if isinstance(value, Prior)
        }
        if biology.maturity:
            self.priors |= {f"maturity_{key}": prior for key, prior in biology.maturity.priors.items()}
            self.check_ogive("biology.maturity", biology.maturity)
        for key in ("natural_mortality", "weight"):
            self.check_length(f"biology.{key}", getattr(biology, key))
        if "M" not in self.priors:
            # Pauly's regression is rough in any model.
            spread = 0.5 if biology.natural_mortality == "pauly" else study.family.M_spread
            book.take("M_multiplier", Prior.of("LogNormal", median=1, sigma=spread) if spread else 1.0)
        for name in set(book.written) & {"M", *Biology.model_fields}:
            book.asked.add(name)
            key = "natural_mortality" if name == "M" else name
            self.problems.append(
                Note("age_models.belongs_under_biology", key=f"priors.{name}", source=self.source, name=key)
            )

    def _find_ages(self, data: xr.Dataset) -> None:
        biology = self.biology
        if "age" not in data.coords and biology.ages is None:
            raise InputError(Note("age_models.ages_missing", key="biology.ages", source=self.source))
        self.past_ages = data["age"].to_numpy() if "age" in data.coords else np.array([], int)
        first, last = biology.ages or self.past_ages[[0, -1]]
        self.ages = np.arange(first, last + 1)
        if not len(self.past_ages):
            self.past_ages = self.ages
        if first != self.past_ages[0] or last < self.past_ages[-1]:
            raise InputError(
                Note(
                    "age_models.ages_unlike_data",
                    key="biology.ages",
                    source=self.source,
                    youngest=self.past_ages[0],
                    oldest=self.past_ages[-1],
                )
            )
        self.past_plus_group = bool(biology.plus_group or last > self.past_ages[-1])
        if data.attrs.get("plus_group") and not self.past_plus_group:
            raise InputError(
                Note("age_models.data_have_plus_group", key="biology.plus_group", source=self.source)
            )
        code = "age_models.plus_group" if biology.plus_group else "age_models.oldest_age"
        self.assumptions.append(Note(code, key="biology.plus_group", age=last))

    def _fill_weights(self) -> None:
        for have, lack in (("catch_weight", "stock_weight"), ("stock_weight", "catch_weight")):
            if have in self.tables and lack not in self.tables:
                self.tables[lack] = self.tables[have]
                self.assumptions.append(
                    Note("age_models.weights_shared", have=SOURCES[have][0], lack=SOURCES[lack][0])
                )

    def _require(self, spawning: bool) -> None:
        remedies = {
            "natural_mortality": "natural_mortality",
            "stock_weight": Note("age_models.ways_to_give_weight"),
            **({"maturity": "maturity"} if spawning else {}),
        }
        for part, remedy in remedies.items():
            if part not in self.tables and all(
                getattr(self.biology, key) is None for key in SOURCES[part][1]
            ):
                self.problems.append(
                    Note(
                        "age_models.biology_missing",
                        source=self.source,
                        part=part.replace("_", " "),
                        keys=remedy,
                    )
                )
        if spawning and self.ages[0] == 0:
            self.assumptions.append(Note("age_models.age_zero_immature"))

    def check_length(self, key: str, written: Any) -> None:
        """Record a problem if a list under this key does not have one value for each age."""
        if isinstance(written, list) and len(written) != len(self.ages):
            self.problems.append(
                Note(
                    "age_models.not_one_for_each_age",
                    key=key,
                    source=self.source,
                    given=len(written),
                    ages=len(self.ages),
                    youngest=self.ages[0],
                    oldest=self.ages[-1],
                )
            )

    def check_ogive(self, key: str, written: Ogive) -> None:
        """Record any problem that an ogive has with this stock's ages and lengths."""
        self.check_length(key, written.at_age)
        if written.size_limit is not None:
            self.check_lengths_known(f"{key}.size_limit")

    def check_lengths_known(self, key: str) -> None:
        """Record a problem if this key needs lengths at age, and the study has no growth curve."""
        if self.biology.L_inf is None:
            self.problems.append(Note("age_models.needs_lengths", key=key, source=self.source))

    def past(self, values: Values, xp: Any = np, tables: Values | None = None) -> Schedule:
        """The biology by year and age of the data. Arrays of draws need two trailing axes.

        `tables` stand in for the data's own, as tensors do in a PyMC model.
        """
        return self._schedule(values, self.past_ages, self.past_plus_group, tables or self.tables, xp)

    def future(self, values: Values, recent_years: int = 1, xp: Any = np, lift: Any = np.asarray) -> Schedule:
        """The biology by age, with each table averaged over the last years of catch and passed to `lift`."""
        oldest = np.minimum(np.arange(len(self.ages)), len(self.past_ages) - 1)
        tables = {
            part: lift(table[:-1][-recent_years:].mean(axis=0)[oldest]) for part, table in self.tables.items()
        }
        return self._schedule(values, self.ages, self.biology.plus_group, tables, xp)

    def mortality(self, values: Values) -> Any:
        """M, where it is the same at every age; otherwise None."""
        if self.biology.natural_mortality == "pauly":
            return curves.pauly(values["L_inf"], values["k"], values["temperature"]) * values["M_multiplier"]
        return values["M"] if "M" in self.priors else None

    def weight(self, values: Values, ages: Any, xp: Any = np) -> Any:
        """At exact ages, or for the age group where weights are listed."""
        if self.biology.weight is not None:
            return np.array(self.biology.weight)[
                np.floor(ages).astype(int).clip(max=self.ages[-1]) - self.ages[0]
            ]
        power = values["weight_b"]
        full_grown = values["W_inf"] if self.biology.W_inf else values["weight_a"] * values["L_inf"] ** power
        return full_grown * curves.growth(ages, values["k"], values.get("t0", 0.0), xp) ** power

    def _schedule(self, values: Values, ages: Any, plus_group: bool, tables: Values, xp: Any) -> Schedule:
        biology, parts = self.biology, {"maturity": np.zeros(len(ages)), **tables}
        length = None
        if biology.L_inf is not None:
            length = values["L_inf"] * curves.growth(ages, values["k"], values.get("t0", 0.0), xp)
        if (M := self.mortality(values)) is not None:
            parts["natural_mortality"] = M * np.ones(len(ages))
        else:
            listed = biology.natural_mortality
            by_age = np.array(listed[: len(ages)]) if listed else tables["natural_mortality"]
            parts["natural_mortality"] = values["M_multiplier"] * by_age
        if "stock_weight" not in tables:
            parts["stock_weight"] = self.weight(values, ages, xp)
            parts["catch_weight"] = self.weight(values, ages + biology.catch_timing, xp)
        if biology.maturity:
            lengths = length, biology.length_cv
            parts["maturity"] = proportions(biology.maturity, "maturity_*", values, ages, lengths, xp)[0]
        parts["maturity"] = parts["maturity"] * (ages > 0)
        return Schedule(ages, plus_group, **parts, length=length, length_cv=biology.length_cv)
