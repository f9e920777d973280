"""The biological tables of the geelbek, hake and Cameroon papers."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from assess.age.operating import AgeOperatingModel
from assess.inference.draws import quantities
from assess.inference.fit import sample
from assess.inference.model import StockModel
from assess.reproduce.row import Row, rounds_to
from assess.stock.operating import Array, Fishing
from assess.study.load import load_study, merge, read_toml
from assess.workflow.examples import bundled
from assess.workflow.prepare import build

GEELBEK, HAKE, CAMEROON = "Hutton et al. (2001)", "Hutton and Sumaila (2000)", "Djama and Pitcher (1997)"
UNEXPLAINED = (
    "Unexplained. The paper misprints L∞ and only draws its selectivity, so we take 1041.9 mm and "
    "knife edges at whole ages, and those do not give all its figures. Noise is not the cause: "
    "the mean yield of its 200 runs has an error of about 2 t."
)
_FEW_DRAWS = {"sampler": {"chains": 2, "draws": 10}}


def _study(name: str, *sections: str) -> dict[str, Any]:
    """Some sections of a bundled study, so that its numbers are written once."""
    written = read_toml(bundled() / "models" / f"{name}.toml")
    return {section: written[section] for section in sections} | _FEW_DRAWS


def _fixed(study: Mapping[str, Any]) -> tuple[StockModel, xr.Dataset]:
    model = build(load_study(study))
    return model, sample(model).tree["posterior"].to_dataset()


def _operating(study: Mapping[str, Any]) -> AgeOperatingModel:
    model, posterior = _fixed(study)
    stock = model.operating_model(posterior)
    assert isinstance(stock, AgeOperatingModel)
    return stock.take(np.array([0]))


def _gear(study: dict[str, Any], **F: float) -> dict[str, Any]:
    keys = ("selectivity", "share_at_age")
    fleets = study["fleets"].items()
    return study | {
        "fleets": {n: {k: f[k] for k in keys if k in f} | {"F": F[n]} for n, f in fleets if n in F}
    }


def geelbek_study(initial_depletion: float | None = None) -> dict[str, Any]:
    """A study of geelbek with the paper's parameters, in the steady state of F = 0.65 and a 40 cm limit.

    `initial_depletion` scales that state to a share of unfished SSB.
    """
    priors = {"alpha": 1344.515, "beta": 102} | (
        {"initial_depletion": initial_depletion} if initial_depletion else {}
    )
    changes = {
        "model": {"type": "age-production", "fbar_ages": [5, 8], "size_limits": [40, 60, 80]},
        "biology": {"natural_mortality": 0.5},
        "priors": priors,
    }
    return merge(_gear(_study("geelbek", "biology", "fleets"), cape=0.65, kwazulu_natal=0.65), changes)


def geelbek_model(initial_depletion: float | None = None) -> AgeOperatingModel:
    """The stock of `geelbek_study` as an operating model with one draw and no recruitment noise."""
    return _operating(geelbek_study(initial_depletion))


def hake_model(
    initial_depletion: float | None = None, longline: float = 0.05, **biology: Any
) -> AgeOperatingModel:
    """The hake stock as an operating model with one draw, on the paper's stock-recruit curve.

    It starts in the steady state of a trawl F of 0.3 and a longline F of `longline`. `initial_depletion`
    scales that state to a share of unfished SSB, and `biology` changes those keys of the example.
    """
    priors = {"alpha": 1480, "beta": 626} | (
        {"initial_depletion": initial_depletion} if initial_depletion else {}
    )
    study = _gear(_study("hake-west-coast", "biology", "fleets"), trawl=0.3, longline=longline)
    study["biology"] |= biology
    return _operating(study | {"model": {"type": "age-production"}, "priors": priors})


def _row(paper: str, table: str, quantity: str, printed: str, ours: float, reason: str) -> Row:
    """It matches if ours rounds to the printed figure."""
    if rounds_to(ours, printed):
        return Row(paper, table, quantity, float(printed), ours, "matches")
    return Row(paper, table, quantity, float(printed), ours, "differs", reason)


def _biomass(model: AgeOperatingModel, F: Array, counted: Array | float = 1.0) -> float:
    """The steady biomass under this F at age, of the share of each age that is `counted`."""
    schedule = model.stock.schedule
    return float(
        (model.stock.equilibrium(F)[0] * schedule.survivorship(F) * counted * schedule.stock_weight).sum()
    )


def _geelbek() -> Iterator[Row]:
    reading = UNEXPLAINED
    two_ways = "The paper misdefines F0.1. Its figure lies between the two usual definitions."
    model, posterior = _fixed(geelbek_study())
    ours = model.tables(posterior)["size_limits"].set_index(["size_limit", "quantity"])["q50"]
    printed = {
        ("FSB25", "FSB25", reading): "0.30 0.37 0.60",
        ("FSB40", "FSB40", reading): "0.20 0.25 0.40",
        ("FMSY", "FMSY", reading): "0.39 0.49 0.78",
        ("F0.1", "F0.1 per recruit", two_ways): "0.36 0.44 0.65",
        ("F0.1_yield", "F0.1 on the yield curve", two_ways): "0.36 0.44 0.65",
    }
    for (key, label, reason), figures in printed.items():
        for limit, figure in zip(("40", "60", "80"), figures.split(), strict=True):
            yield _row(GEELBEK, "Table 2", f"{label}, {limit} cm", figure, ours[limit, key], reason)
    stock = geelbek_model()
    for size, effort, percent, tonnes in (
        (40, 1, "1.9", "316"),
        (60, 1, "6.7", "587"),
        (60, 0.57, "24.7", "649"),
    ):
        fishing = {
            name: Fishing(rate=effort * fleet.rate, size_limit=size) for name, fleet in stock.fleets.items()
        }
        ssb, harvest = stock.equilibrium(fishing)
        case = f"{size} cm, effort × {effort:g}"
        left, caught = (
            100 * ssb[0] / stock.reference.unfished[0],
            sum(catch[0] for catch in harvest.catch.values()),
        )
        yield _row(GEELBEK, "Long run", f"SSB, % of unfished, {case}", percent, left, reading)
        row = _row(GEELBEK, "Long run", f"Yield (t), {case}", tonnes, caught, reading)
        yield replace(row, derived=tonnes == "649")  # 316 t, and a stated gain of 333 t
    for size, percent in ((40, "2.0"), (60, "6.7")):
        ours_now = 100 * ours[str(size), "depletion_at_current_F"]
        yield _row(GEELBEK, "Table 2", f"Current SSB, % of unfished, {size} cm", percent, ours_now, reading)
    F = stock.fishery.rate[:, None] * stock.fishery.pattern(stock.stock.schedule, 60)
    fished, unfished = (_biomass(stock, rate) for rate in (F, 0 * F))
    total = "Unexplained. Ours is the steady biomass of all ages."
    yield _row(
        GEELBEK, "Table 2", "Current biomass, % of unfished, 60 cm", "9.5", 100 * fished / unfished, total
    )
    pauly = merge(
        geelbek_study(),
        {"biology": {"natural_mortality": "pauly", "temperature": 16}, "priors": {"M_multiplier": 1}},
    )
    M = float(_fixed(pauly)[1]["M"][0, 0])
    yield Row(
        GEELBEK,
        "Methods",
        "M by Pauly's equation",
        0.5,
        M,
        "calibrated",
        "It is evidence for our reading of L∞.",
    )


def _hake() -> Iterator[Row]:
    # The paper's weight at age a is that of a fish aged a − 1, which moves the growth curve a year on.
    later = _study("hake-west-coast", "biology")["biology"]["t0"] + 1
    readings = {
        "": (
            hake_model(longline=0),
            "From the printed α and β. We weigh fish at age a, where the paper takes age a − 1. It gives no "
            "oldest age or age at maturity; ours, 7 and 4, were chosen to bring MSY near.",
        ),
        ", weight at age a − 1": (
            hake_model(longline=0, t0=later, ages=[1, 10], maturity={"first_age": 3}),
            "With the paper's own weights. Ages 1 to 10 and maturity at 3 were chosen to bring MSY near.",
        ),
    }
    clash = (
        "Unexplained, and the table contradicts itself: this model cannot give BMSY/K = 0.72. Ours is the "
        "biomass that trawls can catch."
    )
    for name, (stock, chosen) in readings.items():
        trawl = stock.fishery.gears["trawl"].selectivity
        at_msy, unfished = (_biomass(stock, F * trawl, trawl) for F in (stock.reference.FMSY[0], 0.0))
        yield Row(
            HAKE, "Table 1", f"MSY (kt){name}", 111.49, float(stock.reference.MSY[0]), "calibrated", chosen
        )
        yield _row(HAKE, "Table 1", f"BMSY (kt){name}", "1095.61", at_msy, clash)
        yield _row(HAKE, "Table 1", f"K (kt){name}", "1517.73", unfished, clash)
    unknown = "The standardised CPUE and the catches of 1993 to 1996 were published only as figures."
    yield Row(HAKE, "Table 1", "B1996/K", 0.194, "not computable", "differs", unknown)


def _cameroon() -> Iterator[Row]:
    fault = (
        "The paper counts survival twice, creates fish at the change of mesh, and divides the gain by the "
        "new value and not the old. Ours integrates its equation 3."
    )
    study = _study("cameroon-croakers", "model", "biology", "economics", "fleets")

    def results(**F: float) -> dict[str, float]:
        posterior = _fixed(merge(study, {"fleets": {name: {"F": value} for name, value in F.items()}}))[1]
        return {name: float(values[0, 0]) for name, values in quantities(posterior).items()}

    cases = {1: results(artisanal=0), 2: results(artisanal=0.42)}
    for case, measure, figure in (
        (1, "yield", "46"),
        (1, "revenue", "72"),
        (2, "yield", "18"),
        (2, "revenue", "63"),
    ):
        ours = 100 * cases[case][f"{measure}_change[commercial]"]
        yield _row(CAMEROON, "Results", f"Trawlers' gain in {measure} (%), case {case}", figure, ours, fault)
    unexplained = "Unexplained. No reading of the paper's equations gives the printed figure."
    for case, fleet, figure, reason in (
        (1, "commercial", "84", fault),
        (2, "commercial", "26", unexplained),
        (2, "artisanal", "398", unexplained),
    ):
        ours = 100 * cases[case][f"yield_change[{fleet}]"]
        yield _row(CAMEROON, "Table 2", f"Gain in {fleet} yield (%), case {case}", figure, ours, reason)
    for F, before, after in ((0.5, "86845", "117627"), (1.1, "128746", "156566"), (2, "141189", "154416")):
        per_recruit = results(commercial=F)
        for when, key, figure in (("before", "yield", before), ("after", "yield_after", after)):
            ours = 1000 * per_recruit[f"{key}[commercial]"]
            yield _row(CAMEROON, "Table 3", f"Yield of 1,000 recruits {when}, F = {F:g}", figure, ours, fault)


def rows() -> list[Row]:
    """The reference points and yields of the geelbek, hake and Cameroon papers, each beside ours."""
    return [*_geelbek(), *_hake(), *_cameroon()]
