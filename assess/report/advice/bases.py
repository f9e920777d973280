"""Next year's catch on its three bases, in sentences and as a table."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from assess.notes import Note
from assess.projection.bases import DECIDED_CATCH, DEPLETED, MOST_ERROR, OTHER_CATCH, REBUILDING, UNCERTAIN
from assess.report import facts, names
from assess.report.advice import words as advice_words
from assess.report.render import page
from assess.report.render.page import Block
from assess.report.words import amount, likelihood, listed, paragraph, percent, rounded
from assess.results.results import Results

OBSTACLES = {
    DEPLETED: "bases.depleted",
    REBUILDING: "bases.rebuilding",
    OTHER_CATCH: "bases.other_catch",
    DECIDED_CATCH: "bases.decided_catch",
    UNCERTAIN: "bases.uncertain",
}
NOISY = 0.1  # a Monte Carlo error over this share of the headline is said beside it


def _rows(results: Results, stem: str = "advice") -> pd.DataFrame:
    return results.tables[stem].set_index("basis", drop=False)


def _headline(results: Results, stem: str = "advice") -> pd.Series:
    rows = _rows(results, stem)
    return rows[rows["headline"]].iloc[0]


def _at_most(results: Results, catch: float) -> Note:
    return advice_words.at_most(catch, results.study.unit)


def _aim(results: Results, row: pd.Series) -> Note:
    """What a steady catch does on the basis "green" or "limit", as a verb and what follows it."""
    start, end = (facts.year_name(results, year) for year in (row["year"] + 1, row["to"]))
    if row["basis"] == "green":
        return Note("bases.gives_green", chance=results.study.advice.green_chance, year=end)
    return advice_words.keeps_safe(results, start, end)


def _basis(results: Results, row: pd.Series) -> Iterator[Note]:
    """What one basis allows, or why it allows nothing."""
    catch, obstacle = row["catch"], OBSTACLES.get(row["obstacle"])
    because = Note("bases.because", obstacle=Note(obstacle)) if obstacle else ""
    if row["basis"] == "percentile":
        allowed, year = advice_words.allowed(catch, results.study.unit), facts.year_name(results, row["year"])
        yield Note("bases.rule_allows", catch=allowed, year=year, because=because)
        return
    yield advice_words.steady_catch(results, catch, _aim(results, row), because)
    if row["basis"] == "limit" and np.isfinite(catch):
        yield from advice_words.ceiling(results)
    elif row["basis"] == "limit" and np.isnan(catch):
        at_last = results.tables["safe_catch"]["catch"].iloc[1]
        if 0 < at_last < np.inf:
            end = facts.year_name(results, results.tables["kobe_matrix"]["year"].max())
            yield Note("bases.safe_at_last", catch=_at_most(results, at_last), year=end)


def lead(results: Results) -> Iterator[Note]:
    """The headline catch, where it comes from, and its risks."""
    row = _headline(results)
    if np.isfinite(row["catch"]) and row["catch"] > 0:
        code = "bases.advised"
    elif np.isinf(row["catch"]):
        code = "bases.advised_any"
    elif np.isnan(row["catch"]) and row["obstacle"] == UNCERTAIN:
        code = "bases.advised_nothing"
    else:
        code = "bases.advised_zero"
    yield Note(
        code,
        year=facts.year_name(results, row["year"]),
        catch=_at_most(results, row["catch"]),
        supposing=names.supposing(row["unreported"]),
    )
    if "ensemble_advice" in results.tables:
        yield Note("bases.main_alone")
    if row["mc_error"] > NOISY * row["catch"] > 0:
        yield Note("bases.rough", error=row["mc_error"] / row["catch"])
    if row["catch"] > 0 and facts.has_history(results) and not facts.is_measured(results):
        yield Note("bases.unmeasured")
    if row["basis"] == "percentile" and row["catch"] > 0:
        keys = results.study.advice
        cases = [Note("bases.low")] * (keys.trigger > 0) + [Note("bases.poorly_known")] * (
            keys.percentile < 50
        )
        yield Note("bases.follows_cautious_rule", cases=cases) if cases else Note("bases.follows_rule")
        lasting = results.tables["safe_catch"]["catch_at_MSY"].iloc[0]
        if rounded(row["catch"], up=False, digits=3) > max(lasting, float(f"{lasting:.2g}")):
            yield Note("bases.one_year_alone", catch=amount(lasting, results.study.unit))
    else:
        yield from _basis(results, row)
    yield from _risks(results, row)


def _risks(results: Results, row: pd.Series) -> Iterator[Note]:
    """The risks of a basis's catch, to follow it at once."""
    year, after = (facts.year_name(results, row["year"] + ahead) for ahead in (0, 1))
    if not np.isinf(row["catch"]):
        yield Note(
            "bases.risks",
            catch=Note("bases.this_catch") if row["catch"] > 0 else Note("options.no_catch"),
            year=year,
            overfishing=likelihood(row["p_overfishing"]),
            low=likelihood(row["p_below_limit_next"]),
            after=after,
            limit=results.study.projection.limit,
        )


def message(results: Results) -> Iterator[Note]:
    """The key message on the catch: the headline, the other two bases, and all that could change them."""
    if "advice" not in results.tables:
        yield from advice_words.safe_catch(results)
        return
    rows, unit = _rows(results), results.study.unit
    yield from lead(results)
    yield from advice_words.last_catch(results)
    first = int(results.tables["kobe_matrix"]["year"].min())
    decided = [
        Note("bases.catch_in_year", catch=amount(catch, unit, 3), year=facts.year_name(results, year))
        for year, catch in enumerate(results.study.projection.interim_catch, first)
    ]
    if decided:
        yield Note("bases.counts_on", catches=listed(decided))
    for _, row in rows[~rows["headline"]].iterrows():
        yield from _basis(results, row)
    if (rows["catch"] > 0).any():
        yield Note("bases.why_they_differ")
    yield from advice_words.other_cases(results)
    if "ensemble_advice" in results.tables:
        pooled = _headline(results, "ensemble_advice")
        yield Note("bases.pooled", catch=advice_words.allowed(pooled["catch"], unit))
        yield from _risks(results, pooled)


def table(results: Results, stem: str = "advice") -> pd.DataFrame:
    """Each basis with its catch, Monte Carlo error and risks."""
    rows = _rows(results, stem)
    year, after, end = (
        facts.year_name(results, at)
        for at in (rows["year"].iloc[0], rows["year"].iloc[0] + 1, rows["to"].iloc[0])
    )
    risks = {
        Note("bases.overfishing_in", year=year): "p_overfishing",
        Note("bases.below_limit_in", limit=results.study.projection.limit, year=after): "p_below_limit_next",
        Note("bases.low_if_kept", low=advice_words.low_mark(results)[0]): "p_low",
        Note("bases.healthy_if_kept", year=end): "p_green",
    }
    titles = [Note(f"bases.title_{basis}") for basis in rows["basis"]]
    cells = {
        Note("bases.basis"): [
            Note("bases.headline", title=title) if chosen else title
            for title, chosen in zip(titles, rows["headline"], strict=True)
        ],
        Note("plots.catch"): [
            Note("bases.none")
            if np.isnan(catch)
            else Note("bases.any")
            if np.isinf(catch)
            else _at_most(results, catch)
            for catch in rows["catch"]
        ],
        Note("bases.mc_error"): [
            f"±{row.mc_error / row.catch:.1%}" if row.catch > 0 and np.isfinite(row.mc_error) else "–"
            for row in rows.itertuples()
        ],
    }
    return pd.DataFrame(cells | {name: list(map(percent, rows[key])) for name, key in risks.items()})


def _rule(results: Results) -> Note:
    keys = results.study.advice
    return Note(
        "bases.rule",
        rate=names.control("f_msy", keys.target),
        lowered=Note("bases.rule_lowered", trigger=keys.trigger) if keys.trigger else "",
        closed=Note("bases.rule_closed", cutoff=keys.cutoff) if keys.cutoff else "",
        percentile=keys.percentile,
    )


def blocks(results: Results) -> Iterator[Block]:
    """How the advice was reached, and the table of its three bases."""
    if "advice" not in results.tables:
        return
    row, sentences = _headline(results), [_rule(results)]
    if "ices_advice" in results.tables:
        rule = results.tables["ices_advice"].iloc[-1]
        sentences.append(
            Note("bases.ices", catch=_at_most(results, rule["managed_catch"]), year=rule["year"])
        )
    if row["mc_error"] > MOST_ERROR * row["catch"] > 0:
        sentences.append(Note("bases.unsteady", key="sampler.draws", error=MOST_ERROR))
    yield paragraph(sentences)
    yield page.table(Note("bases.caption"), table(results))
