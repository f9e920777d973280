"""Next year's catch on its three bases, in sentences and as a table."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from assess.notes import Note
from assess.projection.bases import MOST_ERROR, UNCERTAIN
from assess.report import facts, names
from assess.report.words import amount, at_most, likelihood, listed, percent, rounded
from assess.results.results import Results

NOISY = 0.1  # a Monte Carlo error over this share of the headline is said beside it


def headline(results: Results, stem: str = "advice") -> pd.Series:
    """The row of the basis that the study chose."""
    return results.tables[stem].query("headline").iloc[0]


def is_silent(row: pd.Series) -> bool:
    """Whether a basis gives no figure, not even that of a closure."""
    return bool(np.isinf(row["catch"]) or (np.isnan(row["catch"]) and row["obstacle"] == UNCERTAIN))


def short(catch: float, unit: str) -> Note:
    """A basis's catch for a table."""
    if np.isfinite(catch):
        return at_most(catch, unit)
    return Note("bases.none") if np.isnan(catch) else Note("bases.any")


def low_mark(results: Results) -> tuple[Note, str]:
    """What counts as a low stock for the safe catch, in words and as a column of decision.csv."""
    settings = results.study.projection
    if settings.risk_of == "limit":
        return Note("names.of_unfished", share=settings.limit), "p_below_limit"
    if settings.risk_of == "BMSY" and settings.target != "BMSY":
        return Note("names.size_of_MSY"), "p_below_BMSY"
    return Note("bases.target_size"), f"p_below_{settings.risk_of}"


def _steady(results: Results, aim: str, catch: float, start: int, end: int) -> Note:
    """The steady catch that meets an aim from `start` to `end`, or that none or any does."""
    study, outcome = results.study, "none" if np.isnan(catch) else "any" if np.isinf(catch) else "some"
    return Note(
        f"bases.steady_{aim}_{outcome}",
        catch=at_most(catch, study.unit),
        chance=study.advice.green_chance,
        low=low_mark(results)[0],
        risk=study.projection.risk,
        start=facts.year_name(results, start),
        end=facts.year_name(results, end),
    )


def _safe_catch(results: Results, catch: float, start: int, end: int) -> Iterator[Note]:
    """The safe catch, with a warning if it may not last, or with what would be safe by the end."""
    unit, (safe, at_last) = (
        results.study.unit,
        (row for _, row in results.tables["safe_catch"][:2].iterrows()),
    )
    yield _steady(results, "limit_once" if start == end else "limit", catch, start, end)
    if "p_over_MSY" not in safe:  # the first release lacks it, and the whole MSY is the nearest to hand
        most = facts.draws(results)["MSY"]
        safe = pd.Series({"p_over_MSY": (catch > most).mean(), "catch_at_MSY": np.median(most)})
    if np.isfinite(catch) and safe["p_over_MSY"] >= 0.1:
        yield Note("bases.ceiling", chance=safe["p_over_MSY"], catch=amount(safe["catch_at_MSY"], unit))
    elif np.isnan(catch) and 0 < at_last["catch"] < np.inf:
        year = facts.year_name(results, facts.projected_years(results)[1])
        yield Note("bases.safe_at_last", catch=at_most(at_last["catch"], unit), year=year)


def _basis(results: Results, row: pd.Series) -> Iterator[Note]:
    """What one basis allows, and why if it allows nothing."""
    catch, year = row["catch"], facts.year_name(results, row["year"])
    if row["basis"] == "limit":
        first, *more = _safe_catch(results, catch, row["year"] + 1, row["to"])
    elif row["basis"] == "green":
        first, more = _steady(results, "green", catch, row["year"] + 1, row["to"]), []
    elif catch > 0:
        first, more = Note("bases.rule_allows", catch=at_most(catch, results.study.unit), year=year), []
    else:
        first, more = Note("bases.rule_allows_nothing", year=year), []
    yield first
    if row["obstacle"]:
        yield Note(f"bases.because_{row['obstacle'].replace(' ', '_')}")
    yield from more


def lead(results: Results) -> Iterator[Note]:
    """The advice in one sentence, and then whatever must be read with it."""
    if "advice" not in results.tables:  # an earlier release led with the safe catch
        if (table := results.tables.get("safe_catch")) is not None:
            first, last = facts.projected_years(results)
            yield from _safe_catch(results, table["catch"].iloc[0], first + 1, last)
            yield from filter(None, [names.supposing(table["unreported"].iloc[0])])
        return
    row = headline(results)
    if is_silent(row):
        code = "bases.advised_any" if np.isinf(row["catch"]) else "bases.advised_nothing"
    else:
        code = "bases.advised" if row["catch"] > 0 else "bases.advised_zero"
    yield Note(
        code, year=facts.year_name(results, row["year"]), catch=at_most(row["catch"], results.study.unit)
    )
    yield from scope(results)
    yield from filter(None, [names.supposing(row["unreported"])])
    if row["mc_error"] > NOISY * row["catch"] > 0:
        yield Note("bases.rough", error=row["mc_error"] / row["catch"])
    if row["catch"] > 0 and facts.has_history(results) and not facts.is_measured(results):
        yield Note("bases.unmeasured")
    if row["basis"] != "percentile" or not row["catch"] > 0:
        yield from _basis(results, row)
    else:
        lasting = results.tables["safe_catch"]["catch_at_MSY"].iloc[0]
        if rounded(row["catch"], up=False, digits=3) > max(lasting, float(f"{lasting:.2g}")):
            yield Note("bases.one_year_alone", catch=amount(lasting, results.study.unit))
    yield from _risks(results, row)
    if "ensemble_advice" in results.tables:
        pooled = headline(results, "ensemble_advice")["catch"]
        code = "bases.pooled" if pooled > 0 else "bases.pooled_nothing"
        yield Note(
            "bases.pooled_any" if np.isinf(pooled) else code, catch=at_most(pooled, results.study.unit)
        )


def scope(results: Results) -> Iterator[Note]:
    """That the advice and the options leave out some of the recorded catch, if they do."""
    (year, managed), recorded = facts.last_catch(results), facts.recorded_catch(results).sum(axis=1)
    if year and len(recorded) and managed < recorded.iloc[-1]:
        yield Note("options.managed_alone", catch=amount(managed, results.study.unit, 3), year=year)


def _risks(results: Results, row: pd.Series) -> Iterator[Note]:
    year, after = (facts.year_name(results, row["year"] + ahead) for ahead in (0, 1))
    if not np.isinf(row["catch"]):
        yield Note(
            "bases.risks" if row["catch"] > 0 else "bases.risks_of_closure",
            year=year,
            overfishing=likelihood(row["p_overfishing"]),
            low=likelihood(row["p_below_limit_next"]),
            after=after,
            limit=results.study.projection.limit,
        )


def method(results: Results) -> Iterator[Note]:
    """How the harvest rule sets a catch, and which catches it counts on."""
    if "advice" not in results.tables:
        return
    keys, unit, row = results.study.advice, results.study.unit, headline(results)
    yield Note("bases.rule", rate=names.control("f_msy", keys.target), percentile=keys.percentile)
    if keys.trigger:
        code = "bases.rule_closed" if keys.cutoff else "bases.rule_lowered"
        yield Note(code, trigger=keys.trigger, cutoff=keys.cutoff)
    first = int(results.tables["kobe_matrix"]["year"].min())
    if decided := [
        Note("bases.catch_in_year", catch=amount(catch, unit, 3), year=facts.year_name(results, year))
        for year, catch in enumerate(results.study.projection.interim_catch, first)
    ]:
        yield Note("bases.counts_on", catches=listed(decided, 10))
    if row["mc_error"] > MOST_ERROR * row["catch"] > 0:
        yield Note("bases.unsteady", error=MOST_ERROR)


def others(results: Results) -> Iterator[Note]:
    """What the bases that were not chosen allow, and the ICES rule."""
    if (rows := results.tables.get("advice")) is not None:
        for _, row in rows[~rows["headline"]].iterrows():
            yield from _basis(results, row)
        if (rows["catch"] > 0).any():
            yield Note("bases.why_they_differ")
    if "ices_advice" in results.tables:
        rule = results.tables["ices_advice"].iloc[-1]
        yield Note("bases.ices", catch=at_most(rule["managed_catch"], results.study.unit), year=rule["year"])


def title(row: pd.Series) -> Note:
    """What a table calls one row of advice.csv."""
    name = Note(f"bases.title_{row['basis']}")
    return Note("bases.headline", title=name) if row["headline"] else name


def table(results: Results, stem: str = "advice") -> pd.DataFrame:
    """Each basis with its catch, Monte Carlo error and risks, for the report and the terminal."""
    rows = results.tables[stem]
    year, after, end = (
        facts.year_name(results, at)
        for at in (rows["year"].iloc[0], rows["year"].iloc[0] + 1, rows["to"].iloc[0])
    )
    risks = {
        Note("bases.overfishing_in", year=year): "p_overfishing",
        Note("bases.below_limit_in", limit=results.study.projection.limit, year=after): "p_below_limit_next",
        Note("bases.low_if_kept", low=low_mark(results)[0]): "p_low",
        Note("bases.healthy_if_kept", year=end): "p_green",
    }
    cells = {
        Note("bases.basis"): [title(row) for _, row in rows.iterrows()],
        Note("plots.catch"): [short(catch, results.study.unit) for catch in rows["catch"]],
        Note("bases.mc_error"): [
            f"±{row.mc_error / row.catch:.1%}" if row.catch > 0 and np.isfinite(row.mc_error) else "–"
            for row in rows.itertuples()
        ],
    }
    return pd.DataFrame(cells | {name: list(map(percent, rows[key])) for name, key in risks.items()})
