"""The brief's words: the assessment for someone who has never heard of a posterior."""

import re
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from assess.diagnostics.learning import LITTLE_LEARNT, SENSITIVE
from assess.inference.draws import flat
from assess.labels import read_label
from assess.report import advice_words, age_words, game_words, stock, stock_plots
from assess.report.page import Block, Chapter, section
from assess.report.style import Plot
from assess.report.words import amount, estimate, likelihood, percent
from assess.results import notices
from assess.results.results import Results
from assess.study.names import spans
from assess.summaries import LEVELS

Blocks = Iterator[Block | Plot | None]

OPTIONS = "The options"
TOPICS = {
    "r": "how fast the stock can grow",
    "K": "how large the stock would be unfished",
    "initial_depletion": "how far the stock was fished down when records began",
    "unreported": "how much catch goes unreported",
    "multiple": "how much catch goes unreported",
    "shape": "the size at which the stock grows best",
    "creep": "how fast the fleet has become more efficient",
    "hyperstability": "how closely catch rates follow the stock",
    "reference_error": "how far so simple a model misplaces the stock's target",
    "M": "how many fish die naturally",
    "F_last": "the recent fishing rate",
    "steepness": "how well a small stock replaces itself",
    "MSY": "the largest sustainable catch",
    "B_BMSY": "the stock's size against its target",
    "F_FMSY": "how heavy the fishing is",
}
VERDICTS = {"B_BMSY": "whether the stock is below its target", "F_FMSY": "whether fishing is too heavy"}
TERMS = {
    "prior-driven": "driven by assumptions",
    "priors": "starting assumptions",
    "abundance index": "measure of abundance",
    "No index tunes this VPA": "No survey anchors this assessment",
    "last-year F": "recent fishing rate",
    "F": "fishing rates",
    "SSB": "spawning stock",
    "SSB0, depletion, MSY and BMSY": "Its unfished size, its target size and the sustainable catch",
    "stock-recruit curve": "link between spawners and their young",
    "recruitment": "the supply of young fish",
    "every year's recruitment": "every year's supply of young fish",
    "selectivity": "the sizes caught",
}
WARNINGS = {
    "Runs test": "the model misses some of the trends in the data",
    "Posterior predictive": "the data scatter differently from what the model expects",
    "Prior to posterior": "some inputs remain assumptions",
    "Prior sensitivity": "some results depend on starting assumptions",
    "Precision of status": "the stock's state is too uncertain for firm advice",
    "Production curve": "the model's picture of how the stock grows is implausible",
    "Retrospective": "past estimates have drifted one way as years were added",
    "Hindcast": "the model has predicted next year's catch rates poorly",
    "Dropping an index": "the result leans on one source of data",
}


def plain_marks(results: Results) -> list[str]:
    """The report's cautions with plain words for technical terms.

    The study's own stay as they were written.
    """
    terms = re.compile(rf"\b({'|'.join(TERMS)})\b")
    return [
        text if text in results.study.cautions else terms.sub(lambda found: TERMS[found[0]], text)
        for text in notices.marks(results)
    ]


def contents(results: Results) -> dict[str, Iterable[Block | Plot | None]]:
    """The brief's paragraphs, tables and plots under each heading."""
    return {
        "The state of the stock": _state(results),
        "What the fish's biology shows": age_words.paragraphs(results),
        "Illegal and unreported catch": _unreported(results),
        OPTIONS: advice_words.blocks(results),
        "What cooperation is worth": game_words.paragraphs(results),
        "What the data cannot tell us": _limits(results),
        "Can the results be trusted?": _trust(results),
    }


def sections(results: Results) -> list[Chapter]:
    """The brief's chapters that have anything to say, with their plots drawn."""
    parts = contents(results)
    return [found for heading, blocks in parts.items() if (found := section(heading, blocks)).blocks]


def _joined(items: list[str]) -> str:
    return items[0] if len(items) == 1 else f"{'; '.join(items[:-1])}; and {items[-1]}"


def _about(row: pd.Series, unit: str) -> str:
    return estimate(row["q50"], row["q2.5"], row["q97.5"], unit)


def _share(row: pd.Series) -> str:
    middle, low, high = (f"{row[key]:.0%}" for key in ("q50", "q2.5", "q97.5"))
    return middle if low == high else f"about {middle} (95% range {low} to {high})"


def _state(results: Results) -> Blocks:
    summary, unit, year = results.summary, results.study.unit, stock.last_year(results)
    name, history = stock.biomass(results)
    noun = "stock" if name == "Biomass" else "spawning stock"
    if "kobe" in results.tables:
        kobe = results.tables["kobe"]
        low, heavy = (
            likelihood(kobe["probability"][kobe[key]].sum()) for key in ("overfished", "overfishing")
        )
        yield (
            f"It is {low} that {f'in {year} ' if year else ''}the {noun} was below its target size, the size "
            f"that gives the largest sustainable catch. It is {heavy} that fishing was too heavy to hold it "
            "at that size."
        )
    sentences = []
    if stock.has_history(results):
        last = history.iloc[-1]
        sentences.append(f"At the start of {last['year']} the {noun} was {_about(last, unit)}.")
        if "depletion" in summary.index:
            sentences.append(f"That is {_share(summary.loc['depletion'])} of its size with no fishing.")
    if "MSY" in summary.index:
        sentences.append(
            "The largest sustainable catch, for all who fish it together, is "
            f"{_about(summary.loc['MSY'], unit)} a year."
        )
    if len(recorded := stock.recorded_catch(results)):
        sentences.append(
            f"The recorded catch in {recorded.index[-1]} was {amount(recorded.iloc[-1].sum(), unit)}."
        )
    yield " ".join(sentences)
    yield stock_plots.outlook(results)


def _unreported(results: Results) -> Blocks:
    hidden, unit, recorded = (
        stock.path(results, "unreported"),
        results.study.unit,
        stock.recorded_catch(results),
    )
    if hidden.empty or not hidden["q97.5"].any():
        return
    last, peak = hidden.iloc[-1], hidden.loc[hidden["q50"].idxmax()]
    assumed = ", a figure that was assumed and not estimated" * bool(np.isclose(last["q2.5"], last["q97.5"]))
    text = f"Unreported catch in {last['year']} was {_about(last, unit)}{assumed}."
    if peak["q50"] > 1.05 * last["q50"]:
        years = spans(hidden["year"][hidden["q50"] >= 0.99 * peak["q50"]])
        text += f" At its height, in {years}, it was {_about(peak, unit)} a year."
    if len(recorded):
        total = np.nansum(flat(results.fit["posterior"]["unreported_t"]), axis=1)
        shares = np.quantile(total / (total + recorded.to_numpy().sum()), list(LEVELS.values()))
        text += (
            f" Since {hidden['year'].min()} it has made up {_share(pd.Series(shares, list(LEVELS)))} of all "
            "that was taken."
        )
    if "estimates" in results.tables:
        table = results.tables["estimates"]
        given = table["quantity"].isin(results.record["priors"])
        narrowed = table["contraction"][given & table["quantity"].str.match(r"unreported|multiple")]
        if len(narrowed) and (narrowed < LITTLE_LEARNT).all():
            text += " These figures are assumptions and not findings: the data did little to narrow them."
        elif len(narrowed):
            text += " These figures combine starting assumptions with the data."
    yield text
    yield stock_plots.catches(results, height=1.6)


def _topics(names: "pd.Series") -> list[str]:
    return list(dict.fromkeys(TOPICS[stem] for name in names if (stem := read_label(name)[0]) in TOPICS))


def _unsettled(estimates: pd.DataFrame) -> list[str]:
    """A status with a profile is unsettled if that spans its reference point, however wide it is."""
    status = estimates["quantity"].isin(VERDICTS) & estimates["lower"].notna() & estimates["upper"].notna()
    loose = estimates["quantity"][estimates["pinned_down"].str.startswith("no:") & ~status]
    either = estimates["quantity"][status & (estimates["lower"] < 1) & (estimates["upper"] > 1)]
    return _topics(loose) + [VERDICTS[name] for name in either]


def _limits(results: Results) -> Blocks:
    if not results.record["checksums"]:  # no data were read
        return
    table, powered = results.tables.get("estimates"), results.tables.get("sensitivity")
    if table is not None and (loose := _unsettled(table)):
        yield (
            f"The data alone do not settle {_joined(loose)}. For these, the results also draw on starting "
            "assumptions."
        )
    if powered is not None:
        moved = powered[(powered["powered"] == "all priors") & (powered["sensitivity"] > SENSITIVE)]
        if resting := _topics(moved["quantity"]):
            yield f"These conclusions would shift under other starting assumptions: {_joined(resting)}."
    chances = {
        name: other.tables["kobe"].query("overfished")["probability"].sum()
        for name, other in results.alternatives.items()
        if "kobe" in other.tables and other.record["converged"]
    }
    if chances and "kobe" in results.tables:
        ours = results.tables["kobe"].query("overfished")["probability"].sum()
        name = max(chances, key=lambda name: abs(chances[name] - ours))
        if percent(chances[name]) == percent(ours):
            return
        yield (
            f"Of the other versions of the assessment that were tried, “{name}” differs most: there the "
            f"chance that the stock is below its target size is {percent(chances[name])}, against "
            f"{percent(ours)} here."
        )


def _trust(results: Results) -> Blocks:
    if not results.record["converged"]:
        yield (
            "No. The calculation did not settle on one answer, so the figures above should not be used for "
            "decisions."
        )
        return
    if not results.record["checksums"]:
        exact = (
            "" if "estimates" in results.tables else " Those were given as exact, so no uncertainty is shown."
        )
        yield f"Only as far as the starting assumptions can: there are no data to test them against.{exact}"
        return
    checks = results.tables["checks"].set_index("check")["verdict"]
    tests = checks[checks.index.isin(list(WARNINGS))]
    text = "The calculation settled on a stable answer."
    if done := int((tests != "not run").sum()):
        text += f" The model passed {(tests == 'pass').sum()} of the {done} standard checks that were run."
    if flagged := [WARNINGS[name] for name in tests.index[tests.isin(["warn", "fail"])]]:
        text += f" Take care, because {_joined(flagged)}."
    if checks["Retrospective"] == "not run":
        text += " Its record in predicting past years has not been tested."
    yield text
