"""Whether a large part of a logbook is in another unit, though no column says so."""

from math import log

import numpy as np
import pandas as pd

from assess.errors import InputError
from assess.notes import Note
from assess.readers.logbook.rows import SAMPLE
from assess.study.logbooks import Logbook

SLIPS = {"catch": (10, 100, 1000), "effort": (10, 24, 60, 100, 1000, 3600)}  # the usual factors between units
REFUSED_STEP, NOTABLE_STEP = log(7), log(3)  # in the usual catch rate, from one year to the next
APART = {"effort": log(12), "catch": log(300)}  # of two clusters; bycatch may be a hundredth of a catch
FEWEST = 20


def undoing(step: float, role: str) -> float:
    """The factor that undoes a step in the log of catch or effort. A usual one is preferred, if near."""
    usual = min(SLIPS[role], key=lambda factor: abs(log(factor) - abs(step)))
    near = abs(log(usual) - abs(step)) < (0.7 if role == "catch" and usual > 10 else 0.3)
    factor = float(usual if near else f"{np.exp(abs(step)):.2g}")
    return 1 / factor if step > 0 else factor


def judge_units(logbook: str, keys: Logbook, records: pd.DataFrame, terms: pd.DataFrame) -> list[Note]:
    """Raise InputError if the records seem to be in two units. A lesser step in their rates is a caveat."""
    caught = records[records["catch"] > 0]
    if len(caught) < FEWEST:
        return []
    caught = caught.sample(10 * SAMPLE, random_state=0).sort_index() if len(caught) > 10 * SAMPLE else caught
    logs = np.log(caught[["catch", "effort"]]).assign(rate=lambda x: x["catch"] - x["effort"])
    factors = terms.loc[caught.index].select_dtypes("category")
    step = _step(logbook, keys, caught, logs)
    mixed = {
        role: _mixture(logbook, keys, caught, logs, factors, role) for role in APART if getattr(keys, role)
    }
    # A step names the years, which is exact unless some years have both units. Effort scatters least.
    gradual = mixed["catch"] and _shares_are_mixed(caught, logs)
    for note in (mixed.get("effort"), None if gradual else step, mixed["catch"]):
        if note and note.code != "logbook.rate_step":
            raise InputError(note)
    return [step] if step else []


def _upper_cluster(values: np.ndarray) -> np.ndarray:
    """Which values lie above the cut that best parts them in two."""
    ordered, below = np.sort(values), np.arange(1, len(values))
    sums = np.cumsum(ordered - ordered.mean())[:-1]
    return np.asarray(values > ordered[np.argmax(sums**2 / (below * (len(values) - below)))])


def _shares_are_mixed(records: pd.DataFrame, logs: pd.DataFrame) -> bool:
    """Whether any year has a fair share of its rates in each of two clusters."""
    upper = pd.Series(_upper_cluster(logs["rate"].to_numpy()), logs.index)
    return bool(upper.groupby(records["year"]).mean().between(0.1, 0.9).any())


def _mixture(
    logbook: str, keys: Logbook, records: pd.DataFrame, logs: pd.DataFrame, factors: pd.DataFrame, role: str
) -> Note | None:
    """Two clusters far apart, whose shares change with the years and which no term of the model parts."""
    judged = logs["effort" if role == "effort" else "rate"]
    upper = pd.Series(_upper_cluster(judged.to_numpy()), logs.index)
    if not 0.03 < upper.mean() < 0.97:
        return None
    middles, shares = logs.groupby(upper).median(), upper.groupby(records["year"]).mean()
    gaps, scatter = (
        middles.loc[True] - middles.loc[False],
        1.48 * (judged - judged.groupby(upper).transform("median")).abs().median(),
    )
    in_spells = ((shares < 0.02) | (shares > 0.98)).mean() > 0.7
    least = log(30) if in_spells and role == "catch" else APART[role]
    if (
        gaps[role] < max(least, 4 * scatter)
        or abs(gaps["rate"]) < 0.6 * gaps[role]
        or np.ptp(shares) * gaps[role] < 0.2
    ):
        return None
    if any(
        (upper - upper.groupby(factors[x], observed=True).transform("mean")).var() < 0.1 * upper.var()
        for x in factors
    ):
        return None
    high = bool(upper.mean() < 0.5)  # the fewer are taken to be at fault, which the index does not depend on
    odd = records[upper == high]
    return Note(
        "logbook.two_units",
        key=f"logbooks.{logbook}.convert",
        logbook=logbook,
        column=getattr(keys, role),
        ratio=np.exp(gaps[role]),
        row=odd["row"].iloc[0],
        value=odd[role].iloc[0],
        side="above" if high else "below",
        edge=np.exp(middles[role].mean()),
        times=undoing(gaps[role] if high else -gaps[role], role),
    )


def _step(logbook: str, keys: Logbook, records: pd.DataFrame, logs: pd.DataFrame) -> Note | None:
    """A change in the usual rate from one year to the next that dwarfs its other changes."""
    by_year = logs.groupby(records["year"])
    enough = by_year.size() >= 3
    if enough.sum() < 3:
        return None
    yearly = by_year.median()[enough]
    errors = ((by_year["rate"].quantile(0.75) - by_year["rate"].quantile(0.25)) / np.sqrt(by_year.size()))[
        enough
    ]
    steps = yearly.diff().iloc[1:]
    size = steps["rate"].abs()
    clear = size > 5 * np.hypot(errors, errors.shift()).iloc[1:].clip(errors.median())
    leaps = size[clear & (size > max(NOTABLE_STEP, 5 * size.drop(size.idxmax()).median()))]
    if leaps.empty:
        return None
    year = leaps.index[leaps > REFUSED_STEP].min() if leaps.max() > REFUSED_STEP else leaps.idxmax()
    role = steps.loc[year, ["catch", "effort"]].abs().idxmax()
    back = leaps.index[(leaps.index > year) & (steps["rate"][leaps.index] * steps["rate"][year] < 0)]
    code = "logbook.unit_step" if leaps[year] > REFUSED_STEP else "logbook.rate_step"
    return Note(
        code,
        key=f"logbooks.{logbook}.convert",
        logbook=logbook,
        column=getattr(keys, role),
        ratio=np.exp(leaps[year]),
        year=int(year),
        last=int(yearly.index[yearly.index < back.min()].max() if len(back) else records["year"].max()),
        times=undoing(steps[role][year], role),
        row=records["row"][records["year"] == year].iloc[0],
    )
