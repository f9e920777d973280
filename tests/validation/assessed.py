"""Stocks with an official assessment, and their fits, kept on disk so that a long run can resume."""

import pickle
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

import assess
from assess.parallel import run_jobs
from assess.study.load import changed
from tests.benchmarks.measure import SHARED

QUANTITIES = ("B/BMSY", "F/FMSY", "MSY", "Biomass")
START_UP = 3.0  # CPU seconds that a warm process spends on imports, which these fits share; see speed.md


@dataclass(frozen=True)
class Stock:
    """`table` has no official figure. `official` has those of its last catch year, or else NaN."""

    name: str
    table: pd.DataFrame
    data: dict
    official: dict

    @property
    def catches(self):
        return self.table["catch"].dropna().to_numpy()

    def study(self, **keys):
        return changed(assess.load_study({"title": self.name, "data": self.data}, data=self.table), keys)


def _official(status, pressure, MSY, biomass, catch):
    at_FMSY = catch / pressure if catch > 0 else np.nan
    values = dict(zip(QUANTITIES, (status, pressure if catch > 0 else np.nan, MSY, biomass), strict=True))
    return values | {"catch at FMSY": at_FMSY, "FMSY": at_FMSY / biomass}


@cache
def world():
    """RAM Legacy's stocks. The index of each is simulated from its official B/BMSY."""
    MSY, stocks = pd.read_csv(SHARED / "data/world/about.csv").set_index("stock")["official_MSY"], []
    for name, table in pd.read_csv(SHARED / "data/world/stocks.csv").groupby("stock", sort=False):
        last = table.iloc[-1]
        official = _official(
            last["official_B_BMSY"],
            last["official_F_FMSY"],
            MSY[name],
            last["official_biomass"],
            last["catch"],
        )
        stocks.append(
            Stock(name, table[["year", "catch", "index"]], {"catch": "catch", "index": "index"}, official)
        )
    return stocks


@cache
def with_real_indices():
    """Stock Synthesis's stocks. Status is of spawning biomass, and biomass is the summary one."""
    stocks = []
    for folder in sorted(path for path in (SHARED / "data/assessed").iterdir() if path.is_dir()):
        catch = pd.read_csv(folder / "catch.csv", index_col="year").sum(axis=1).rename("catch")
        long = pd.read_csv(folder / "index.csv").query("value > 0 and year <= @catch.index[-1]")
        long["series"] = "index" + long.groupby("series").ngroup().astype(str)
        wide = long.groupby(["year", "series"])[["value", "se_log"]].mean().unstack()
        table = pd.concat([catch, wide["value"], wide["se_log"].add_suffix("_cv")], axis=1).loc[catch.index]
        last = pd.read_csv(folder / "official.csv", index_col="year").loc[catch.index[-1]]
        MSY = pd.read_csv(folder / "reference.csv", index_col="quantity")["value"]["MSY"]
        official = _official(last["SSB_over_SSBMSY"], np.nan, MSY, last["summary_biomass"], catch.iloc[-1])
        data = {"catch": "catch", "index": list(wide["value"])}
        stocks.append(Stock(folder.name, table.reset_index(), data, official))
    return stocks


def compared(posterior):
    """Draws of each quantity in the last catch year, and of the catch that the rule would have set for it."""
    draws = {name: posterior[name].to_numpy().ravel() for name in ("B_BMSY", "F_FMSY", "MSY", "BMSY")}
    status = draws["B_BMSY"]
    ours = dict(zip(QUANTITIES, (status, draws["F_FMSY"], draws["MSY"], status * draws["BMSY"]), strict=True))
    return ours | {"rule catch": draws["MSY"] * status * np.minimum(1, 2 * status)}


def each(job, jobs, folder):
    """Each job's outcome by name, from `folder` if it is there."""
    folder.mkdir(parents=True, exist_ok=True)
    files = {name: folder / "".join(c if c.isalnum() else "_" for c in name) for name in jobs}
    wanted = [(name, arguments) for name, arguments in jobs.items() if not files[name].exists()]
    for name, outcome in run_jobs(job, wanted):
        if isinstance(outcome, Exception):
            raise outcome
        files[name].write_bytes(pickle.dumps(outcome))
    return {name: pickle.loads(file.read_bytes()) for name, file in files.items()}


def cost(title, fits):
    """Print how many of these fits converged, and what they took."""
    seconds = START_UP + np.array([fit["seconds"] for fit in fits.values()])
    converged = np.array([fit["converged"] for fit in fits.values()])
    print(
        f"{title}: {converged.sum()} of {len(fits)} converge, "
        f"{np.sum(converged & (seconds < 60))} within 60 CPU s; "
        f"{np.mean(seconds < 20):.0%} take under 20 s; "
        f"median {np.median(seconds):.1f} s, most {seconds.max():.0f} s",
        *(f"  not converged: {name}" for name, fit in fits.items() if not fit["converged"]),
        sep="\n",
        flush=True,
    )
