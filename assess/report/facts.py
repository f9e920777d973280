"""Small questions that several pages ask of a result."""

import numpy as np
import pandas as pd

from assess.inference.draws import quantities
from assess.notes import Note
from assess.results.results import Results
from assess.stock.operating import Array


def path(results: Results, quantity: str) -> pd.DataFrame:
    """One quantity's yearly rows of trajectory.csv. There are none if the model lacks that quantity."""
    table = results.tables.get(
        "trajectory", pd.DataFrame(columns=["quantity", "year", "q2.5", "q50", "q97.5"])
    )
    return table[table["quantity"] == quantity]


def biomass(results: Results) -> pd.DataFrame:
    """The yearly rows of the biomass that reference points measure, which is SSB if there is one."""
    return path(results, "SSB" if is_spawning(results) else "B")


def is_spawning(results: Results) -> bool:
    """Whether reference points measure the spawning stock."""
    return not path(results, "SSB").empty


def biomass_label(results: Results) -> Note:
    """That biomass with its unit, for an axis."""
    code = "plots.spawning_biomass_in" if is_spawning(results) else "plots.biomass_in"
    return Note(code, unit=results.study.unit)


def stock_noun(results: Results) -> Note:
    """What a sentence calls that biomass."""
    return Note("names.spawning_stock") if is_spawning(results) else Note("names.stock")


def draws(results: Results) -> dict[str, Array]:
    """The posterior draws of each quantity in the summary, as (chains, draws)."""
    return quantities(results.fit["posterior"].to_dataset())


def has_history(results: Results) -> bool:
    """Whether the stock was followed through past years, which it is not in a study of priors alone."""
    years = biomass(results)["year"]
    return bool(len(years) > 1 and years.max() > 1)


def last_year(results: Results) -> int | None:
    """The last catch year, to which the stock's status refers, or None if it has no such history."""
    years = path(results, "F_FMSY")["year"]
    return int(years.max()) if len(years) and has_history(results) else None


def projected_years(results: Results) -> tuple[int, int]:
    """The first year whose catch a policy sets, and the last year of the projection."""
    years = results.tables["kobe_matrix"]["year"]
    return int(years.min()) + len(results.study.projection.interim_catch), int(years.max())


def last_catch(results: Results) -> tuple[int | None, float]:
    """The last managed catch with its year, if it has one. The catch is NaN if it is not known."""
    recorded, study = recorded_catch(results), results.study
    # With ages, one record may also hold the catch of fleets that managers do not control.
    if len(recorded) and not (
        study.family.ages and any(study.role(name) != "managed" for name in study.fleets)
    ):
        return int(recorded.index[-1]), float(recorded["reported"].iloc[-1])
    fitted = results.tables.get("advice", {}).get("last_catch", [np.nan])
    return last_year(results), float(fitted[0])


def year_name(results: Results, year: int) -> str:
    """A year as a sentence gives it: "2031", or "year 6" in a study with no history."""
    return f"{year}" if has_history(results) else Note("names.counted_year", year=year)


def recorded_catch(results: Results) -> pd.DataFrame:
    """The catch in each year, as `reported`, which managers set, and `other`.

    The table is empty if the data hold no catch by fleet.
    """
    data = results.fit["constant_data"]
    if "catch" not in data or data["catch"].dims != ("year", "fleet"):
        return pd.DataFrame(columns=["reported", "other"], dtype=float)
    reported = data["catch"].sum("fleet", min_count=1).to_series()
    other = data["other_catch"].to_series() if "other_catch" in data else np.zeros(len(reported))
    return pd.DataFrame({"reported": reported, "other": other}).dropna()


def chance(kobe: pd.DataFrame, state: str) -> float:
    """The chance of being "overfished", or of "overfishing", from a table of Kobe quadrants."""
    return float(kobe["probability"][kobe[state]].sum())


def policy_rows(results: Results, stem: str, policy: pd.Series) -> pd.DataFrame:
    """The rows of a table that belong to one row of decision.csv."""
    table = results.tables[stem]
    return table[(table["policy"] == policy["policy"]) & (table["unreported"] == policy["unreported"])]


def policy_names(decision: pd.DataFrame) -> pd.Series:
    """The name of each row's policy, with its scenario of unreported catch if there is more than one."""
    if decision["unreported"].nunique() == 1:
        return decision["policy"]
    cases = zip(decision["policy"], decision["unreported"], strict=True)
    return pd.Series(
        [
            Note("names.policy_in_scenario", policy=policy, scenario=scenario_label(name))
            for policy, name in cases
        ],
        decision.index,
    )


def scenario_label(name: str) -> Note:
    """A scenario of unreported catch in a few words, for a table or a plot."""
    return Note("names.unreported_scenario", name=name.replace("-", " "))


def against_target(results: Results) -> tuple[pd.DataFrame, str]:
    """Past biomass over its target, and the name of the same ratio in projection.csv."""
    if results.study.projection.target != "BMSY" and "target" in results.tables:
        return results.tables.get("target_history", path(results, "")), "B_target"
    return path(results, "B_BMSY"), "B_BMSY"


def is_measured(results: Results) -> bool:
    """Whether any index or effort bears on the stock's abundance."""
    data = results.fit["constant_data"]
    has_effort = "observed_data" in results.fit.children and "log_effort" in results.fit["observed_data"]
    return has_effort or ("index" in data and bool(data["index"].count()))
