"""An age-structured stock, and yield per recruit, from arrays by draw and age."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from assess import limits
from assess.age.biology.baranov import MAX_F, mean_survival
from assess.age.biology.fleet_mix import FleetMix, Gear
from assess.age.biology.population import Population
from assess.age.biology.recruitment import CURVES, Recruitment
from assess.age.biology.reference import maximum_yield, per_recruit_points
from assess.age.biology.schedule import Schedule
from assess.age.operating import AgeOperatingModel, State
from assess.api.arrays import NON_NEGATIVE, POSITIVE, PROPORTION, Bounds, Layout, by_name, whole
from assess.api.production import LOG_SD
from assess.api.sources import Source, ready_made
from assess.errors import InputError, suggest
from assess.notes import Note
from assess.stock.operating import DEFAULT_FLEETS, Array, Fleet, ReferencePoints
from assess.study.load import merge, study_from_keys
from assess.study.schema import MAIN

RATE = Bounds(Note("api.up_to", high=MAX_F), high=MAX_F, closed=True)
BIOLOGY = {
    "weight": NON_NEGATIVE,
    "natural_mortality": POSITIVE,
    "maturity": PROPORTION,
    "catch_weight": NON_NEGATIVE,
    "f_before_spawning": PROPORTION,
    "m_before_spawning": PROPORTION,
}
Given = Mapping[str, Any]  # a call's arguments by name


@dataclass(frozen=True)
class _ByAge:
    """The arguments that are by age, as they were read."""

    layout: Layout
    given: Given
    biology: dict[str, Array]
    selectivity: dict[str, Array]

    @classmethod
    def read(cls, layout: Layout, given: Given) -> "_ByAge":
        biology = {x: layout.by_age(x, given[x], BIOLOGY[x]) for x in BIOLOGY if given[x] is not None}
        for name in {"weight", "natural_mortality"} - set(biology):
            raise InputError(Note("api.missing", key=name))
        gears = by_name("selectivity", given["selectivity"], DEFAULT_FLEETS["managed"])
        selectivity = {fleet: layout.by_age(*argument) for fleet, argument in gears.items()}
        for fleet, values in selectivity.items():
            if not values.any(axis=1).all():
                raise InputError(Note("api.selects_nothing", key=gears[fleet][0]))
        if layout.ages < 2:
            raise InputError(Note("api.one_age", key="weight"))
        return cls(layout, given, biology, selectivity)

    def schedule(self) -> Schedule:
        """The biology, once every argument has been read."""
        ages = self.layout.first_age(self.given["first_age"]) + np.arange(self.layout.ages)
        if not isinstance(self.given["plus_group"], bool | np.bool_):
            raise InputError(
                Note("api.not_true_or_false", key="plus_group", given=repr(self.given["plus_group"])[:40])
            )
        parts: dict[str, Any] = {name: self.layout.full(values) for name, values in self.biology.items()}
        parts["stock_weight"] = parts.pop("weight")
        parts = {"catch_weight": parts["stock_weight"], "maturity": np.zeros(len(ages))} | parts
        return Schedule(ages, bool(self.given["plus_group"]), **parts)


def age_source(given: Given, sections: Given) -> Source:
    """From the arguments of `Stock.age_structured`, and the study's `sections`."""
    layout, year = Layout(), whole("year", given["year"], 0, 9000)
    if given["draws"] is not None:
        layout.expect("draws", whole("draws", given["draws"], 1, limits.DRAWS), "draws")
    numbers = layout.by_age("numbers", given["numbers"])
    by_age = _ByAge.read(layout, given)
    rates = _last_rates(layout, given["F"], list(by_age.selectivity))
    recruitment, curve = _curve(layout, given)
    sigma = layout.by_draw("sigma_R", given["sigma_R"], LOG_SD)
    past = None if given["past_SSB"] is None else layout.by_draw("past_SSB", given["past_SSB"], NON_NEGATIVE)

    schedule, numbers = by_age.schedule(), layout.full(numbers)
    if schedule.ages[0] == 0 and schedule.maturity[..., 0].any():
        raise InputError(Note("api.mature_at_zero", key="maturity"))
    if not np.all(phi0 := schedule.spawners_per_recruit()):
        raise InputError(Note("api.no_spawners", key="maturity"))
    a, b = recruitment.parameters({name: layout.full(x) for name, x in curve.items()}, phi0)
    stock, fbar = Population(schedule, recruitment, a, b, layout.full(sigma)), _fbar(given, schedule.ages)
    selectivity = {name: layout.full(x) for name, x in by_age.selectivity.items()}
    if fbar and (blind := [name for name, x in selectivity.items() if not x[:, fbar].any(axis=1).all()]):
        raise InputError(Note("api.fbar_unfished", key="fbar_ages", fleet=blind[0]))
    fleets = {name: {"title": name} for name in selectivity}
    study = study_from_keys(merge({"model": {"type": "age-production"}, "fleets": fleets}, sections), "Stock")
    for name, fleet in study.fleets.items():
        if name not in selectivity:
            raise InputError(
                Note("api.no_selectivity", key=f"fleets.{name}", suggestion=suggest(name, selectivity))
            )
        if unused := fleet.model_fields_set & {"share", "catch", "F", "selectivity", "share_at_age"}:
            raise InputError(Note("api.key_is_argument", key=f"fleets.{name}.{min(unused)}"))

    gears = {name: Gear(study.role(name), x, x) for name, x in selectivity.items()}
    fishery = FleetMix.of(gears, {name: layout.full(x) for name, x in rates.items()}, fbar)
    last_F = fishery.rate[:, None] * fishery.pattern(schedule)
    ssb = (numbers * schedule.spawning_weight(last_F)).sum(axis=1) if past is None else layout.full(past)
    exposed = numbers * schedule.catch_weight * mean_survival(schedule.natural_mortality + last_F)
    caught = {name: (gear.selectivity * exposed).sum(axis=1) for name, gear in fishery.gears.items()}
    model = AgeOperatingModel(
        year,
        stock,
        fishery,
        State(numbers, (ssb,) * max(int(schedule.ages[0]) - 1, 0), last_F),
        {
            name: Fleet(
                gear.role,
                last := fishery.rates[name] * caught[name],
                fishery.rates[name],
                caught[name],
                peak=last,
            )
            for name, gear in gears.items()
        },
        ReferencePoints(
            stock.equilibrium(np.zeros_like(last_F))[2], **maximum_yield(stock, fishery.pattern(schedule))
        ),
        {name: layout.full(x) for name, x in curve.items()},
    )
    return ready_made(study, model)[MAIN]


def _last_rates(layout: Layout, F: Any, fleets: list[str]) -> dict[str, Array]:
    if F is None:
        return dict.fromkeys(fleets, np.zeros(1))
    rates = by_name("F", F, fleets[0])
    if set(rates) != set(fleets):
        raise InputError(Note("api.rates_by_fleet", key="F", fleets=fleets))
    return {name: layout.by_draw(*rates[name], RATE) for name in fleets}


def _curve(layout: Layout, given: Given) -> tuple[Recruitment, dict[str, Array]]:
    """The stock-recruit curve, and the draws of its steepness and its scale."""
    if not isinstance(kind := given["recruitment"], str) or kind not in CURVES:
        raise InputError(
            Note(
                "api.no_curve",
                key="recruitment",
                given=repr(kind)[:40],
                suggestion=suggest(str(kind), CURVES),
            )
        )
    if len(scales := [name for name in ("R0", "SSB0") if given[name] is not None]) != 1:
        raise InputError(Note("api.one_scale", key="R0"))
    most = CURVES[kind].max_steepness
    bounds = Bounds(Note("api.above_up_to" if most < np.inf else "api.above", low=0.2, high=most), 0.2, most)
    draws = {
        "steepness": layout.by_draw("steepness", given["steepness"], bounds),
        scales[0]: layout.by_draw(scales[0], given[scales[0]]),
    }
    return Recruitment(CURVES[kind], ("steepness", scales[0]), bias_correction=True), draws


def _fbar(given: Given, ages: Array) -> slice | None:
    if (span := given["fbar_ages"]) is None:
        return None
    if np.shape(span) != (2,):
        raise InputError(Note("api.fbar_span", key="fbar_ages"))
    youngest = whole("fbar_ages", span[0], int(ages[0]), int(ages[-1]))
    return slice(youngest - ages[0], whole("fbar_ages", span[1], youngest, int(ages[-1])) - ages[0] + 1)


def per_recruit_from_arrays(given: Given) -> xr.Dataset:
    """From the arguments of `assess.per_recruit`."""
    layout = Layout()
    if isinstance(given["selectivity"], Mapping | None):
        raise InputError(Note("api.one_selectivity", key="selectivity"))
    by_age = _ByAge.read(layout, given)
    price = None if given["price"] is None else layout.by_age("price", given["price"])
    rates = Layout().by_draw("F", np.linspace(0, 2, 101) if given["F"] is None else given["F"], RATE)
    if layout.draws * len(rates) > limits.CELL_DRAWS:
        raise InputError(Note("api.too_many_rates", key="F", most=limits.CELL_DRAWS))
    schedule, (selectivity,) = by_age.schedule(), map(layout.full, by_age.selectivity.values())

    def over_rates(schedule: Schedule) -> Array:
        return np.array([schedule.per_recruit(F * selectivity) for F in rates]).swapaxes(0, 1)

    caught, spawners = over_rates(schedule)
    curves = {"yield_per_recruit": caught}
    if price is not None:
        curves["revenue_per_recruit"] = over_rates(
            replace(schedule, catch_weight=price * schedule.catch_weight)
        )[0]
    if spawning := given["maturity"] is not None:
        if not np.all(unfished := schedule.spawners_per_recruit()):
            raise InputError(Note("api.no_spawners", key="maturity"))
        curves |= {"SSB_per_recruit": spawners, "SPR": spawners / unfished}
    points = per_recruit_points(schedule, selectivity, spawning=spawning)
    return xr.Dataset(
        {name: (("F", "draw"), values) for name, values in curves.items()}
        | {name: ("draw", values) for name, values in points.items()},
        {"F": rates, "draw": np.arange(layout.draws)},
    )
