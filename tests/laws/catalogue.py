"""Every family, preset and option that gives an operating model. To hold a new one to the laws, list it here.

Nothing is sampled. A family forges a posterior from its priors with the equations of its own fit, so that
the laws test the operating model against them. All the data are made up.
"""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import assess
from assess.api.assembly import Assembly
from assess.api.sources import Posterior
from assess.stock.ensemble import picks
from assess.study.load import as_written, changed, merge, with_keys
from assess.workflow.prepare import build
from tests.age import stocks
from tests.laws import forging

FIRST, YEARS = 2000, 8
LAST = FIRST + YEARS - 1
CATCH = np.array([20.0, 35, 50, 60, 55, 45, 40, 42])
SEASONS = np.array([0.1, 0.15, 0.5, 0.25])


def about(median, sigma=0.1):
    return {"dist": "LogNormal", "median": float(median), "sigma": sigma}


@dataclass(frozen=True)
class Entry:
    """A model, with the options that may be combined in it. Those of one `rivals` group exclude each other.

    `write` takes the chosen options, a folder and the weight of a tonne, and gives a study's keys and table.
    """

    write: Callable
    forge: Callable
    options: tuple[str, ...]
    rivals: tuple[tuple[str, ...], ...] = ()


@dataclass(frozen=True)
class Case:
    """One stock to hold to the laws. `past` is None if it has no history of its own."""

    study: object
    stock: assess.Stock
    model: object
    options: frozenset
    past: forging.Past | None = None
    members: tuple = ()
    variant: Callable = field(
        default=None, repr=False
    )  # the same stock in another unit, or with split fleets
    rows: tuple = ()  # the draws that each of the members gives


def shared_keys(options, tonne):
    """The options that every family takes: decided catches, and the forms of prices and effort."""
    economics = {
        "price": about(1000 / tonne),
        "cost_per_tonne": 100 / tonne,
        "cost_per_effort": 300,
        "years": 6,
    }
    keys = {"economics": economics, "sampler": {"chains": 2, "draws": 10}, "likelihood": {"profile": False}}
    fleet = {"current_effort": 50}
    if "stated effort" in options:
        fleet["catchability"] = 0.003
    if "flexible price" in options:
        economics |= {"price_flexibility": 0.7}
    if "stock value" in options:
        economics |= {"stock_value": 50 / tonne, "discounting": "mid-year"}
    if "decided" in options:
        keys["projection"] = {"interim_catch": [30 * tonne, 25 * tonne]}
    if "unreported weight" in options:
        keys["unreported"] = {"all": {"years": [FIRST, LAST], "catch": about(6 * tonne)}}
    if "unreported multiple" in options:
        keys["unreported"] = {"all": {"years": [FIRST, LAST], "multiple": about(0.2)}}
    keys["fleets"] = {"a": fleet}
    if "first scenario" in options and "unreported" in keys:
        keys["projection"] = keys.get("projection", {}) | {"unreported": ["halves", "continues"]}
    if "unreported" in keys:
        keys["fleets"]["illegal"] = {"current_effort": 5}
    return keys


def production_keys(options, tonne, model):
    priors = {"r": about(0.5), "K": about(900 * tonne), "initial_depletion": about(0.8, 0.05)}
    priors |= {"q": about(0.01), "sigma": about(0.1), "process_sigma": about(0.08)}
    keys = {
        "model": {"type": "schaefer"} if not model else dict(model),
        "priors": priors,
        "data": {"catch": "catch", "index": "cpue"},
    }
    for shape in {"fox", "pella-tomlinson"} & options:
        keys["model"]["type"] = shape
    if "pella-tomlinson" in options or model.get("type") == "pella-tomlinson":
        priors["shape"] = about(1.6, 0.15)
    for name, prior in {"creep": 0.02, "hyperstability": 0.7, "reference_error": about(1.2)}.items():
        priors |= {name: prior} if name in options else {}
    if "scatter" in options and options & {"unreported weight", "unreported multiple"}:
        priors["unreported_sd"] = 0.3
    if "q changes" in options:
        keys["model"]["q_changes"] = {"cpue": FIRST + 3}
    if "other catch" in options:
        keys["data"]["other_catch"] = "bycatch"
        keys["fleets"] = {"other": {"current_effort": 5}}
    return merge(shared_keys(options, tonne), keys)


def yearly(**model):
    def write(options, folder, tonne):
        keys = production_keys(options, tonne, model)
        keys["model"] |= {"index_timing": 0.6} if "index timing" in options else {}
        keys["model"] |= {"catch_sd": 0.1} if "catch error" in options else {}
        if "no process error" in options:
            keys["model"]["process_error"] = False
            del keys["priors"]["process_sigma"]
        if model.get("preset") == "empirical":
            del keys["priors"]["K"]
            keys["priors"]["MSY_ratio"] = about(2.5)
        table = {"year": FIRST + np.arange(YEARS), "catch": CATCH * tonne, "cpue": np.linspace(8, 6, YEARS)}
        return keys, pd.DataFrame(table | ({"bycatch": 4 * tonne} if "other catch" in options else {}))

    return write


def continuous(**model):
    def write(options, folder, tonne):
        keys, rows = production_keys(options, tonne, model), []
        keys["model"] |= {"steps_per_year": 4} | ({"season_knots": 0} if "closed season" in options else {})
        keys["priors"] |= {"F_sigma": 0.1, "catch_sigma": 0.1, "process_sigma": about(0.18)}
        parts = SEASONS if "seasons" in options else [0, 0, 0, 1] if "closed season" in options else [1]
        keys["priors"] |= {"phi": about(1, 0.7)} if "seasons" in options else {}
        for year, catch in enumerate(CATCH * tonne, FIRST):
            for at, part in enumerate(parts):
                time, length = year + at / len(parts), 1 / len(parts)
                rows += [("catch", time, length, catch * part)]
                rows += [("bycatch", time, length, 0.1 * catch * part)] * ("other catch" in options)
                rows += [("effort", time, length, 50 * part)] * bool("effort" in options and part)
            times = (0.25, 0.75) if "two surveys a year" in options else (0.75,)
            rows += [("cpue", year + time, 0, 8 - (year - FIRST) / 4) for time in times]
        if "effort" in options:
            keys["data"]["effort"] = {"effort": ["catch", *["bycatch"] * ("other catch" in options)]}
            keys["priors"]["effort_q"] = about(0.002)
        return keys, pd.DataFrame(rows, columns=["series", "time", "duration", "value"])

    return write


def curve_keys(options):
    keys = {"recruitment": "ricker"} if "ricker" in options else {}
    return keys | ({"bias_correction": False} if "median curve" in options else {})


def at_age(**model):
    def write(options, folder, tonne):
        truth = stocks.simulate(years=YEARS, first_age=2 if "recruits at two" in options else 1)
        data = stocks.write_lowestoft(folder, truth, truth.catch * tonne, stocks.index(truth))
        keys = {"data": data, "model": model | curve_keys(options) | {"fbar_ages": [3, 5]}}
        keys["priors"] = {"steepness": 0.8, "R0": 1500.0 * tonne, "sigma_R": 0.4}
        if model.get("type") == "vpa":  # with the true last year, so that its plus group adds up
            last = truth.F[-1]
            keys["data"]["index"] = []
            keys["model"] |= {"last_year_selectivity": list(last / last.max()), "last_year_sd": 0}
            keys["model"] |= {"catch_sd": 0, "catch_year_sd": 0}
            keys["priors"] |= {
                "F_last": float(last[np.isin(truth.ages, [3, 4, 5])].mean()),
                "M_multiplier": 1,
            }
        if "random walk" in options:
            keys["model"]["recruitment_errors"], keys["priors"] = "random-walk", {"sigma_R": 0.3}
        if "discards" in options:
            landed = pd.DataFrame([[0.2, 0.5, 0.9, 1, 1, 1]], truth.years, truth.ages).rename_axis("year")
            landed.to_csv(folder / "landed.csv")
            keys["fleets"] = {"a": {"landed_fraction": str(folder / "landed.csv")}}
        return merge(shared_keys(options, tonne), keys), None

    return write


def age_production(*, with_data):
    def write(options, folder, tonne):
        biology = {"ages": [1, 6], "natural_mortality": about(0.3), "maturity": stocks.MATURITY.tolist()}
        keys = {"model": {"type": "age-production"} | curve_keys(options)}
        keys["biology"] = biology | {"weight": stocks.WEIGHT.tolist()}
        keys["priors"] = {
            "steepness": about(0.75, 0.05) | {"upper": 1},
            "SSB0": about(900 * tonne),
            "sigma_R": 0.4,
        }
        keys["fleets"] = {"a": {"selectivity": {"age50": 3, "width": 0.5}}}
        keys["model"] |= {"fbar_ages": [3, 5]} if "fbar" in options else {}
        if not with_data:
            keys["fleets"]["a"]["F"] = about(0.1)
            return merge(shared_keys(options, tonne), keys), None
        keys["model"] |= {"index_timing": 0.6} if "index timing" in options else {}
        keys["data"], keys["priors"]["q"] = {"catch": "catch", "index": "cpue"}, about(0.01)
        table = {"year": FIRST + np.arange(YEARS), "catch": CATCH * tonne, "cpue": np.linspace(8, 6, YEARS)}
        return merge(shared_keys(options, tonne), keys), pd.DataFrame(table)

    return write


MONEY = ("stated effort", "flexible price", "stock value", "decided")
SCENARIO = "first scenario"
UNREPORTED = ("unreported weight", "unreported multiple")
SHAPES = ("fox", "pella-tomlinson")
PRODUCTION = (*MONEY, *UNREPORTED, SCENARIO, "scatter", "creep", "hyperstability", "q changes", "other catch")
YEARLY = (*PRODUCTION, "index timing", "catch error", "reference_error")
TIMED = (*PRODUCTION, "seasons", "closed season", "effort", "two surveys a year")
AT_AGE = (*MONEY, SCENARIO, "ricker", "median curve", "recruits at two", "discards")
TIMED_RIVALS = (UNREPORTED, SHAPES, ("seasons", "closed season"))
WALK_RIVALS = (UNREPORTED, ("random walk", "ricker"), ("random walk", "median curve"))

CATALOGUE = {
    "yearly": Entry(yearly(), forging.yearly, (*YEARLY, *SHAPES, "no process error"), (UNREPORTED, SHAPES)),
    "jabba": Entry(yearly(preset="jabba"), forging.yearly, (*YEARLY, *SHAPES), (UNREPORTED, SHAPES)),
    "empirical": Entry(yearly(preset="empirical"), forging.yearly, YEARLY, (UNREPORTED,)),
    "continuous": Entry(continuous(time="continuous"), forging.continuous, (*TIMED, *SHAPES), TIMED_RIVALS),
    "spict": Entry(
        continuous(preset="spict", type="pella-tomlinson"), forging.continuous, TIMED, TIMED_RIVALS
    ),
    "vpa": Entry(at_age(type="vpa"), forging.vpa, (*AT_AGE, "unreported multiple")),
    "catch-at-age": Entry(
        at_age(type="catch-at-age"), forging.catch_at_age, (*AT_AGE, *UNREPORTED), (UNREPORTED,)
    ),
    "sam": Entry(
        at_age(preset="sam"), forging.catch_at_age, (*AT_AGE, *UNREPORTED, "random walk"), WALK_RIVALS
    ),
    "age-production": Entry(
        age_production(with_data=True),
        forging.age_production,
        (*MONEY, *UNREPORTED, "ricker", "fbar", "index timing"),
        (UNREPORTED,),
    ),
    "age-production with no data": Entry(
        age_production(with_data=False), forging.from_priors, (*MONEY, "ricker", "fbar")
    ),
}
WITH_CATCHES = [name for name in CATALOGUE if "no data" not in name]


def allowed(name, options):
    """The options that this entry takes, keeping the first of any rivals."""
    entry, kept = CATALOGUE[name], []
    for option in options:
        if option in entry.options and not any(option in x and set(x) & set(kept) for x in entry.rivals):
            kept.append(option)
    return frozenset(kept)


def _split(keys):
    """The fleet `a` as two that are alike, with 70% and 30% of its catch and effort."""
    whole, fleets = keys["fleets"]["a"], {name: x for name, x in keys["fleets"].items() if name != "a"}
    for name, share in {"a": 0.7, "b": 0.3}.items():
        fleets[name] = whole | {"current_effort": share * whole["current_effort"]}
        fleets[name] |= {"F": about(share * whole["F"]["median"])} if "F" in whole else {"share": share}
    if "selectivity" in whole and "data" in keys:
        fleets["a"]["index"] = "cpue"
    return keys | {"fleets": fleets}


def _source(name, options, tonne, split):
    with tempfile.TemporaryDirectory() as folder:
        keys, table = CATALOGUE[name].write(options, Path(folder), tonne)
        fitted = build(assess.load_study(_split(keys) if split else keys, data=table))
    posterior, past = CATALOGUE[name].forge(fitted)
    source = Posterior.of(fitted, posterior, lambda study: build(study, fitted.data))
    return source, past and past(source.model)


@cache
def case(name, options=frozenset(), tonne=1.0, split=False):
    """The stock of this entry with these options. Weights are in a unit of which a tonne is `tonne`."""
    source, past = _source(name, options, tonne, split)
    stock = assess.Stock(source.study, {"main": source})
    return Case(source.study, stock, source.model, options, past, (), lambda **x: case(name, options, **x))


@cache
def ensemble(names, options=frozenset()):
    """An ensemble of two entries, each with those of the options that it takes."""
    members = tuple(case(name, allowed(name, sorted(options))) for name in names)
    sources, weights = [member.stock._assembly.lead for member in members], {"main": 2, "second": 1}
    keys = {"ensemble": weights, "alternatives": {"second": {"title": "second"}}}
    study = changed(sources[0].study, keys)
    stock = assess.Stock(study, {})
    stock._assembly = Pooled(study, {"main": sources[0].under(study), "second": sources[1]}, pooled=True)
    rows = picks([member.model.draws for member in members], list(weights.values()))
    both = members[0].options | members[1].options
    return Case(study, stock, stock._assembly.model, both, None, members, None, rows)


class Pooled(Assembly):
    """An ensemble whose second member is not written as changes to the first, and takes only its sections."""

    def under(self, study):
        sections = {key: as_written(study).get(key, {}) for key in ("projection", "sampler")}
        second = with_keys(self.sources["second"].study, as_written(self.sources["second"].study) | sections)
        sources = {
            "main": self.sources["main"].under(study),
            "second": self.sources["second"].under(second),
        }
        return Pooled(study, sources, pooled=True)
