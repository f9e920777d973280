"""How far the results can be trusted, for a commissioner."""

from collections.abc import Iterator

import pandas as pd

from assess.diagnostics.check import STUCK
from assess.diagnostics.learning import SENSITIVE
from assess.labels import read_label
from assess.report import facts, names
from assess.report.words import percent
from assess.results import notices
from assess.results.results import Results

UNUSABLE = "Do not use these figures for decisions."
UNFINISHED = "some of the calculations for those checks did not settle"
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
    "MSY_ratio": "the largest sustainable catch",
    "B_BMSY": "the stock's size against its target",
    "F_FMSY": "how heavy the fishing is",
}
VERDICTS = {"B_BMSY": "whether the stock is below its target", "F_FMSY": "whether fishing is too heavy"}
WARNINGS = {
    "Runs test": "the model misses some of the trends in the data",
    "Posterior predictive": "the data scatter differently from what the model expects",
    "Residual correlation": "errors in the data hang together more than the model allows",
    "One-step-ahead residuals": "the model predicts some of the data less well than it should",
    "Prior to posterior": "some inputs remain assumptions",
    "Prior sensitivity": "some results depend on starting assumptions",
    "Precision of status": "the stock's state is too uncertain for firm advice",
    "Production curve": "the model's picture of how the stock grows is implausible",
    "Retrospective": "past estimates have drifted one way as years were added",
    "Hindcast": "the model has predicted next year's catch rates poorly",
    "Dropping an index": "the result leans on one source of data",
}


def cautions(results: Results) -> list[str]:
    """The report's cautions that leave the figures usable, in their plain forms."""
    return [note.plain for note in notices.marks(results) if note.code != notices.SIMULATED]


def _joined(items: list[str]) -> str:
    return items[0] if len(items) == 1 else f"{'; '.join(items[:-1])}; and {items[-1]}"


def _topics(names: "pd.Series") -> list[str]:
    return list(dict.fromkeys(TOPICS[stem] for name in names if (stem := read_label(name)[0]) in TOPICS))


def _unsettled(estimates: pd.DataFrame, *, knife_edge: bool = False) -> list[str]:
    """A status with a profile is unsettled if that spans its reference point, or comes from a knife edge."""
    status = estimates["quantity"].isin(VERDICTS) & estimates["lower"].notna() & estimates["upper"].notna()
    loose = estimates["quantity"][(estimates["pinned"] == "no") & ~status]
    spans_one = (estimates["lower"] < 1) & (estimates["upper"] > 1)
    either = estimates["quantity"][status & (spans_one | knife_edge)]
    return _topics(loose) + [VERDICTS[name] for name in either]


def limits(results: Results) -> Iterator[str]:
    """Paragraphs on what the data leave unsettled, and on what other assumptions would change."""
    if not results.record["checksums"]:  # no data were read
        return
    table, powered = results.tables.get("estimates"), results.tables.get("sensitivity")
    knife_edge = (results.record["likelihood"] or {}).get("knife_edge", False)  # older results lack it
    if table is not None and (loose := _unsettled(table, knife_edge=knife_edge)):
        yield (
            f"The data alone do not settle {_joined(loose)}. For these, the results also draw on starting "
            "assumptions."
        )
    if powered is not None:
        moved = powered[(powered["powered"] == "all priors") & (powered["sensitivity"] > SENSITIVE)]
        if resting := _topics(moved["quantity"]):
            yield f"These conclusions would shift under other starting assumptions: {_joined(resting)}."
    chances = {
        name: facts.chance(other.tables["kobe"], "overfished")
        for name, other in results.alternatives.items()
        if "kobe" in other.tables and other.record["converged"]
    }
    if chances and "kobe" in results.tables:
        ours = facts.chance(results.tables["kobe"], "overfished")
        name = max(chances, key=lambda name: abs(chances[name] - ours))
        if percent(chances[name]) == percent(ours):
            return
        yield (
            f"Of the other versions that were tried, {names.version(results.study, name)} differs most: "
            f"there the chance that the stock is below the size that yields most is "
            f"{percent(chances[name])}, against {percent(ours)} here."
        )


def problems(results: Results) -> list[str]:
    """Why the brief's figures must not be used: a fit that feeds them is rough, or did not converge."""
    if notices.approximate(results):
        return [f"This is a quick approximate fit. {UNUSABLE}"]
    if not results.record["converged"]:
        return [f"The calculation did not converge. {UNUSABLE}"]
    pooled = [name for name in results.alternatives if results.study.ensemble.get(name)]
    stuck = [
        names.version(results.study, n) for n in pooled if not results.alternatives[n].record["converged"]
    ]
    if stuck:
        return [
            f"The calculation did not converge for {names.listed(stuck)}, which is pooled here. {UNUSABLE}"
        ]
    return []


def verdict(results: Results) -> Iterator[str]:
    """The key message on how far to trust the figures."""
    if notices.approximate(results):
        yield f"Only for exploring, since this is a quick approximate fit. {UNUSABLE}"
        return
    if problems(results):
        yield f"Not at all. The calculation did not settle on one answer. {UNUSABLE}"
        return
    if results.study.data and results.study.data.simulated:
        yield "Only as an illustration, since the data are simulated."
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
    stuck = results.tables["checks"].set_index("check")["code"] == STUCK
    reasons = (
        UNFINISHED if stuck[name] else WARNINGS[name] for name in tests.index[tests.isin(["warn", "fail"])]
    )
    if flagged := list(dict.fromkeys(reasons)):
        text += f" Take care, because {_joined(flagged)}."
    if checks["Retrospective"] == "not run":
        text += " Its record in predicting past years has not been tested."
    yield text
    if count := len(cautions(results)):
        yield f"Read the caution{'s' * (count > 1)} below too."
