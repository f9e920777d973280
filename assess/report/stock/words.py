"""The state of the stock and its unreported catch, for a commissioner."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from assess.diagnostics.learning import LITTLE_LEARNT
from assess.inference.draws import flat
from assess.notes import Note
from assess.report import facts
from assess.report.words import estimate, likelihood, share, two_figures
from assess.results.results import Results
from assess.summaries import LEVELS


def _about(row: pd.Series, unit: str) -> Note:
    return estimate(row["q50"], row["q2.5"], row["q97.5"], unit)


def _target(results: Results) -> Note:
    target = results.study.projection.target
    if isinstance(target, float):
        return Note("names.of_unfished", share=target)
    return Note("names.size_of_MEY") if target == "MEY" else Note("names.size_of_MSY")


def state(results: Results) -> Iterator[Note]:
    """The stock's size, by itself and against its target, and the catch that it can sustain."""
    summary, tables, year, unit = (
        results.summary,
        results.tables,
        facts.last_year(results),
        results.study.unit,
    )
    stock = facts.stock_noun(results)
    if facts.has_history(results):
        last = facts.biomass(results).iloc[-1]
        yield Note("state.biomass", year=last["year"], stock=stock, size=_about(last, unit))
    if "depletion" in summary.index:
        code = "state.depletion" if year else "state.assumed_depletion"
        yield Note(code, stock=stock, share=share(summary.loc["depletion"]))
    if "target" in tables:
        row = tables["target"].set_index("quantity").loc["B_target"]
        if np.isclose(row["q2.5"], row["q97.5"]):
            yield Note("state.share_of_target", share=two_figures(row["q50"]), target=_target(results))
        else:
            yield Note("state.below_target", likely=likelihood(row["chance_under"]), target=_target(results))
    if "kobe" in tables and not year:  # or else the table of status by year has it
        yield Note("state.overfishing", likely=likelihood(facts.chance(tables["kobe"], "overfishing")))
    if "MSY" in summary.index:
        yield Note("state.MSY", catch=_about(summary.loc["MSY"], unit))
    if results.study.projection.target != "BMSY" and "target" in tables:
        target = tables["target"].set_index("quantity")
        yield Note(
            "state.at_target", size=_about(target.loc["B"], unit), catch=_about(target.loc["catch"], unit)
        )
        if "advice" in tables and (results.study.advice.basis, results.study.projection.risk_of) != (
            "limit",
            "target",
        ):
            yield Note("state.not_aimed_at")
    if year and len(recorded := facts.recorded_catch(results)) and not recorded.iloc[-1].any():
        yield Note("state.closed", year=recorded.index[-1])
    if "ensemble_target" in tables:
        pooled = tables["ensemble_target"].set_index("quantity").loc["B_target", "chance_under"]
        yield Note("state.pooled", likely=likelihood(pooled))


def unreported(results: Results) -> Iterator[Note]:
    """How much catch went unreported, and whether the data tell it. There is nothing to say if none did."""
    hidden = facts.path(results, "unreported")
    if not hidden["q97.5"].any():
        return
    unit, last, peak = results.study.unit, hidden.iloc[-1], hidden.loc[hidden["q50"].idxmax()]
    assumed = np.isclose(last["q2.5"], last["q97.5"])
    code = "state.unreported_assumed" if assumed else "state.unreported_last"
    yield Note(code, year=last["year"], catch=_about(last, unit))
    if peak["q50"] > 1.05 * last["q50"]:
        years = hidden["year"][hidden["q50"] >= 0.99 * peak["q50"]]
        yield Note("state.unreported_peak", years=years, catch=_about(peak, unit))
    if len(recorded := facts.recorded_catch(results)):
        total = np.nansum(flat(results.fit["posterior"]["unreported_t"]), axis=1)
        shares = np.quantile(total / (total + recorded.to_numpy().sum()), list(LEVELS.values()))
        yield Note(
            "state.unreported_share", year=hidden["year"].min(), share=share(pd.Series(shares, list(LEVELS)))
        )
    if "estimates" in results.tables:
        table = results.tables["estimates"]
        given = table["quantity"].isin(results.record["priors"])
        narrowed = table["contraction"][given & table["quantity"].str.match(r"unreported|multiple")]
        if len(narrowed) and (narrowed < LITTLE_LEARNT).all():
            yield Note("state.unreported_not_learnt")
        elif len(narrowed):
            yield Note("state.unreported_learnt")
