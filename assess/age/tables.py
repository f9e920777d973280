"""The tables of an age-structured fit that describe its draws."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from assess.age.biology.baranov import MAX_F
from assess.age.biology.fleet_mix import FleetMix
from assess.age.biology.population import Population
from assess.age.biology.recruitment import Recruitment
from assess.age.biology.reference import maximum_yield, reference_points
from assess.stock.operating import Array, relative_biomass
from assess.summaries import bands, interval

CURRENT = "current"


def thresholds(draws: Mapping[str, Array], fractions: Iterable[float], year: int) -> pd.DataFrame:
    """The chance that SSB in `year`, or F in the year before, is past each reference point."""
    ssb, F = draws["B_next"], draws["Fbar"][:, -2]
    events = {
        f"SSB in {year} is under {100 * part:g}% of unfished": relative_biomass(ssb, draws["SSB0"]) < part
        for part in fractions
    }
    events[f"SSB in {year} is under BMSY"] = relative_biomass(ssb, draws["BMSY"]) < 1
    events |= {
        f"F in {year - 1} is over {name}": draws[name] < F for name in ("FMSY", "F0.1", "FSB25", "FSB40")
    }
    return pd.DataFrame({"event": list(events), "chance": [float(held.mean()) for held in events.values()]})


def steady_tables(stock: Population, fishery: FleetMix, size_limits: list[float]) -> dict[str, pd.DataFrame]:
    """Selectivity, yield curves and reference points, as fished now and under each size limit.

    F keeps its present scale under a size limit, so that the same F means the same effort.
    """
    cases = {CURRENT: (stock, fishery.pattern(stock.schedule))}
    for limit in size_limits:
        # Released fish that die count toward F, and weigh nothing in the yield.
        landed = fishery.pattern(stock.schedule, limit)
        killed = landed + fishery.waste(stock.schedule, limit)
        weight = stock.schedule.catch_weight * landed / np.maximum(killed, 1e-300)
        cases[f"{limit:g}"] = replace(stock, schedule=replace(stock.schedule, catch_weight=weight)), killed
    unfished = stock.equilibrium(0 * cases[CURRENT][1])[2]

    def lasting(F: Any, population: Population, pattern: Array) -> tuple[Array, Array]:
        _, caught, ssb = population.equilibrium(F * pattern)
        return caught, ssb / np.maximum(unfished, 1e-300)

    rows, reach = [], [float(np.median(fishery.rate)), 0.01]
    for name, case in cases.items():
        points = reference_points(*case)
        reach.append(float(np.median(points["FMSY"])))
        points["yield_at_current_F"], points["depletion_at_current_F"] = lasting(fishery.rate[:, None], *case)
        rows += [{"size_limit": name, "quantity": key, **interval(values)} for key, values in points.items()]
    grid = np.linspace(0, min(MAX_F, 2 * max(reach)), 41)
    curves = []
    for name, case in cases.items():
        caught, left = np.stack([lasting(F, *case) for F in grid], axis=-1)
        for quantity, draws in (("yield", caught), ("depletion", left)):
            curves.append(pd.DataFrame({"size_limit": name, "quantity": quantity, "F": grid, **bands(draws)}))
    selectivity = [
        pd.DataFrame({"fleet": name, "age": stock.schedule.ages, **bands(gear.selectivity)})
        for name, gear in fishery.gears.items()
    ]
    tables = {
        "yield_curves": pd.concat(curves, ignore_index=True),
        "selectivity": pd.concat(selectivity, ignore_index=True),
    }
    if len(managed := {name: gear for name, gear in fishery.gears.items() if gear.role == "managed"}) > 1:
        alone = {name: maximum_yield(stock, gear.selectivity)["MSY"] for name, gear in managed.items()}
        tables["msy_by_fleet"] = pd.DataFrame([{"fleet": name} | interval(x) for name, x in alone.items()])
    return tables | ({"size_limits": pd.DataFrame(rows)} if size_limits else {})


def recruitment_tables(
    recruitment: Recruitment, draws: Mapping[str, Array], years: Any, ssb: Array, recruits: Array
) -> dict[str, pd.DataFrame]:
    """The pairs, as (draws, years), and the curve with the spread of single years about it."""
    pairs = pd.DataFrame({"year": years, **bands(ssb, "ssb_"), **bands(recruits, "recruits_")})
    grid = np.linspace(0, 1.3 * pairs["ssb_q50"].max(), 61)
    a, b, sigma = (draws[name][:, None] for name in (*recruitment.curve.names, "sigma_R"))
    shock = np.random.default_rng(0).standard_normal(sigma.shape)
    parts = {
        "curve": recruitment.curve.recruits(grid, a, b),
        "one year": recruitment.draw(grid, a, b, sigma, shock),
    }
    curve = [pd.DataFrame({"quantity": name, "ssb": grid, **bands(values)}) for name, values in parts.items()]
    return {"stock_recruit": pairs, "recruitment_curve": pd.concat(curve, ignore_index=True)}
