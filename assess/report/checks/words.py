"""How far the results can be trusted, for a commissioner."""

from collections.abc import Iterator, Sequence

import pandas as pd

from assess.diagnostics.check import STUCK
from assess.diagnostics.learning import SENSITIVE
from assess.labels import read_label
from assess.notes import Note, has_words
from assess.notes.language import translated
from assess.report import facts, names
from assess.report.words import listed, paragraph, percent
from assess.results import notices
from assess.results.notes import plain_caveat
from assess.results.results import Results

# What it means when each row of checks.csv warns.
WARNINGS = {
    "Runs test": "trust.warns_trends",
    "Posterior predictive": "trust.warns_scatter",
    "Residual correlation": "trust.warns_correlation",
    "One-step-ahead residuals": "trust.warns_one_step",
    "Prior to posterior": "trust.warns_assumed",
    "Prior sensitivity": "trust.warns_sensitive",
    "Precision of status": "trust.warns_imprecise",
    "Production curve": "trust.warns_curve",
    "Retrospective": "trust.warns_drift",
    "Hindcast": "trust.warns_hindcast",
    "Dropping an index": "trust.warns_one_source",
}
MADE_UP = (notices.SIMULATED, "results.illustrative")  # these stand at the head of the brief
# So do these, which say that the data may be wrong, or that no data hold the stock's state.
GRAVE = (
    "age_models.no_index", "age_models.no_survey", "age_models.untuned", "age_models.weights_in_grams",
    "ages.fleet_units", "ages.same_figures", "ages.unit_step", "columns.codes_as_catch", "logbook.rate_step",
    "production.catch_alone_unguided", "production.unlike_levels", "results.edited", "series.coded_index",
    "series.doubtful_index", "series.unit_step", "production.no_data", "age_models.no_data_at_all",
)  # fmt: skip
IN_REPORT_ALONE = ("run.dropped_profile", "run.dropped_narrowing")


def first_cautions(results: Results) -> list[str]:
    """The cautions at the head of the brief: what is grave, what is made up, and the study's own."""
    marks, more = notices.marks(results), len(cautions(results))
    made_up = paragraph(Note(note.code) for note in marks if note.code in MADE_UP)
    grave = dict.fromkeys(plain_caveat(note) for note in marks if note.code in GRAVE)
    said = [*grave, made_up, *map(translated, results.study.cautions)]
    return [*filter(None, said), *[Note("brief.read_cautions", count=more)] * bool(more)]


def cautions(results: Results) -> list[str]:
    """The plain forms of the cautions that end the brief. Those that stand at its head are left out.

    An alternative adds its own, if it is pooled or if the brief gives its figures.
    """
    marks = [note for note in notices.marks(results) if note.code not in MADE_UP + GRAVE + IN_REPORT_ALONE]
    said = [plain_caveat(note) for note in marks if note.key != "cautions"]
    for name, other in results.alternatives.items():
        if results.study.ensemble.get(name) or ("per_recruit" in other.tables and other.record["converged"]):
            added = [
                x
                for x in notices.marks(other)
                if x not in notices.marks(results) and x.code not in IN_REPORT_ALONE
            ]
            words = [translated(note) if note.key == "cautions" else plain_caveat(note) for note in added]
            said += [
                Note("trust.in_version", version=names.version(results.study, name), words=x) for x in words
            ]
    return list(dict.fromkeys(said))


def _joined(items: Sequence[Note]) -> Note:
    return items[0] if len(items) == 1 else Note("trust.joined", first=items[:-1], last=items[-1])


def _topics(quantities: "pd.Series") -> list[Note]:
    codes = (f"trust.topic_{read_label(name)[0]}" for name in quantities)
    return list(dict.fromkeys(Note(code) for code in codes if has_words(code)))


def _unsettled(estimates: pd.DataFrame, *, knife_edge: bool = False) -> list[Note]:
    """A status with a profile is unsettled if that spans its reference point, or comes from a knife edge."""
    profiled = estimates["lower"].notna() & estimates["upper"].notna()
    status = estimates["quantity"].isin(["B_BMSY", "F_FMSY"]) & profiled
    loose = estimates["quantity"][(estimates["pinned"] == "no") & ~status]
    spans_one = (estimates["lower"] < 1) & (estimates["upper"] > 1)
    either = estimates["quantity"][status & (spans_one | knife_edge)]
    return _topics(loose) + [Note(f"trust.whether_{name}") for name in either]


def limits(results: Results) -> Iterator[Note]:
    """Paragraphs on what the data leave unsettled, and on what other starting assumptions would change."""
    if not results.record["checksums"]:  # no data were read
        return
    table, powered = results.tables.get("estimates"), results.tables.get("sensitivity")
    knife_edge = (results.record["likelihood"] or {}).get("knife_edge", False)  # older results lack it
    if table is not None and (loose := _unsettled(table, knife_edge=knife_edge)):
        yield Note("trust.unsettled", topics=_joined(loose))
    if powered is not None:
        moved = powered[(powered["powered"] == "all priors") & (powered["sensitivity"] > SENSITIVE)]
        if resting := _topics(moved["quantity"]):
            yield Note("trust.would_shift", topics=_joined(resting))


def other_versions(results: Results) -> Iterator[Note]:
    """The alternative whose status differs most from the main assessment's, if any differs."""
    chances = {
        name: facts.chance(other.tables["kobe"], "overfished")
        for name, other in results.alternatives.items()
        if "kobe" in other.tables and other.record["converged"]
    }
    if chances and "kobe" in results.tables:
        here = facts.chance(results.tables["kobe"], "overfished")
        name = max(chances, key=lambda name: abs(chances[name] - here))
        if percent(chances[name]) != percent(here):
            yield Note(
                "trust.differs_most",
                version=names.version(results.study, name),
                there=chances[name],
                here=here,
            )


def problems(results: Results) -> list[Note]:
    """Why the brief's figures must not be used: a fit that feeds them is rough, or did not converge."""
    if notices.approximate(results):
        return [Note("trust.approximate")]
    if not results.record["converged"]:
        return [Note("trust.not_converged")]
    pooled = [name for name in results.alternatives if results.study.ensemble.get(name)]
    stuck = [
        names.version(results.study, n) for n in pooled if not results.alternatives[n].record["converged"]
    ]
    return [Note("trust.member_not_converged", versions=listed(stuck))] if stuck else []


def verdict(results: Results) -> Iterator[Note]:
    """How far to trust the figures."""
    if notices.approximate(results):
        yield Note("trust.for_exploring")
        return
    if problems(results):
        yield Note("trust.not_at_all")
        return
    if results.study.data and results.study.data.simulated:
        yield Note("trust.simulated")
    if not results.record["checksums"]:
        yield Note("trust.no_data")
        if "estimates" not in results.tables:
            yield Note("trust.exact")
        return
    checks = results.tables["checks"].set_index("check")
    tests = checks["verdict"][checks.index.isin(list(WARNINGS))]
    yield Note("trust.settled")
    if done := int((tests != "not run").sum()):
        yield Note("trust.passed", passed=(tests == "pass").sum(), done=done)
    reasons = (
        "trust.unfinished" if checks["code"][name] == STUCK else WARNINGS[name]
        for name in tests.index[tests.isin(["warn", "fail"])]
    )
    yield from map(Note, dict.fromkeys(reasons))
    if tests["Retrospective"] == "not run":
        yield Note("trust.untested")
