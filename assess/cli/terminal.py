"""What the command shows. Nothing here is read as markup, since it holds users' names."""

import codecs
import logging
import re
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from assess.inference.progress import watching
from assess.notes import Note

if TYPE_CHECKING:
    import pandas as pd

    from assess.results.results import Results

CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
MOST_ROWS = 25
SPELT = {
    "–": "-",
    "—": "-",
    "−": "-",
    "≥": ">=",
    "≤": "<=",
    "×": "x",
    "±": "+/-",
    "≈": "~",
    "·": "*",
    "’": "'",
}
SPELT |= {"†": "*", "‘": "'", "“": '"', "”": '"', "°": "deg", "€": "EUR", "£": "GBP", "²": "^2", "³": "^3"}


def say(text: str, *, error: bool = False) -> None:
    """Print text without control characters, on standard error if it is an `error`."""
    stream = sys.stderr if error else sys.stdout
    encoding = getattr(stream, "encoding", None) or "utf-8"
    print(CONTROL.sub(" ", text).encode(encoding, "assess.spell").decode(encoding), file=stream, flush=True)


def _spell(error: UnicodeError) -> tuple[str, int]:
    """What a console's code page lacks is spelt in ASCII, since "1990?1995" or "B ? BMSY" would mislead."""
    assert isinstance(error, UnicodeEncodeError)
    letters = (
        SPELT.get(letter)
        or unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
        or f"\\u{ord(letter):04x}"
        for letter in error.object[error.start : error.end]
    )
    return "".join(letters), error.end


codecs.register_error("assess.spell", _spell)


class _News(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage(), error=record.name != "assess.read")


def relay_news() -> None:
    """Show retries and finished stocks as they happen, on a terminal and in a log alike."""
    logger = logging.getLogger("assess")
    logger.handlers, logger.propagate = [_News()], False
    logger.setLevel(logging.INFO)


@contextmanager
def progress() -> Iterator[None]:
    """Show a progress bar while the block runs, but only on a terminal, so that logs stay clean."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskID, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as bars:
        current: dict[str, TaskID] = {"": bars.add_task(Note("command.starting"), total=None)}

        def watch(step: str, done: int, total: int | None) -> None:
            if step not in current:
                bars.remove_task(current.popitem()[1])
                current[step] = bars.add_task(CONTROL.sub(" ", step), total=total)
            bars.update(current[step], completed=done)

        with watching(watch):
            yield


def _table(table: "pd.DataFrame") -> None:
    say("\n" + table.head(MOST_ROWS).replace("\n", " ", regex=True).to_string(index=False))
    if len(table) > MOST_ROWS:
        say(Note("command.more_rows", count=len(table) - MOST_ROWS))


def show_problems(results: "Results") -> None:
    """Print each reason why the fit, or an alternative's, did not converge."""
    from assess.results import notices

    for alarm in notices.alarms(notices.problems(results)):
        say(alarm)


def show_results(results: "Results") -> None:
    """Print a run's warnings, main estimates, default priors, decision table, advice and failed checks."""
    from assess.report import tables
    from assess.report.advice import bases
    from assess.report.procedures import words as procedure_words
    from assess.report.words import footnote, paragraph
    from assess.results import notices

    show_problems(results)
    say(results.study.title)
    for line in notices.marks(results) + notices.sampling(results):
        say(line)
    _table(tables.headline(results))
    if defaults := [
        f"  {name}: {p['prior']}" for name, p in results.record["priors"].items() if p["default"]
    ]:
        say("\n".join(["", Note("command.default_priors"), *defaults]))
    if "decision" in results.tables:
        _table(tables.decision(results, brief=True))
    if "advice" in results.tables:
        say("\n" + paragraph(bases.lead(results)))
        _table(bases.table(results).iloc[:, :5])
    if "performance" in results.tables:
        _table(procedure_words.performance(results))
        if procedure_words.any_driven(results):
            say(Note("page.sentence", words=footnote()))
        say("\n".join(["", *procedure_words.problems(results)]).rstrip())
    checks = results.tables["checks"]
    flagged = checks[checks["verdict"].isin(["warn", "fail"])]
    say("\n".join(["", *(f"{row.verdict}: {row.check}. {row.finding}" for row in flagged.itertuples())]))


def show_update(results: "Results") -> None:
    """Print what changed since the earlier result, the bridge, and what they come to."""
    from assess.report.update import section, words
    from assess.report.words import paragraph

    for table in (section.figure_changes(results), section.setting_changes(results), section.bridge(results)):
        if len(table):
            _table(table)
    say("\n" + paragraph([*words.last_advice(results), *words.reasons(results)]))


def show_compared(table: "pd.DataFrame") -> None:
    """Print each result's status and advice."""
    from assess.report.tables import plainly
    from assess.report.words import rounded

    table = table.assign(advice=[rounded(catch, up=False, digits=3) for catch in table["advice"]])
    _table(
        plainly(table[["result", "year", "B_BMSY", "F_FMSY", "MSY", "advice", "unit", "basis", "converged"]])
    )


def show_checks(results: "Results") -> None:
    """Print the whole checklist, with the advice for each check that did not pass."""
    for row in results.tables["checks"].itertuples():
        say(f"{row.verdict:<8}{row.check}. {row.finding}" + f" {row.advice}" * (row.verdict != "pass"))


def show_batch(status: "pd.DataFrame") -> None:
    """Print the status of a batch's stocks, and then any stock's message on standard error."""
    from assess.report.tables import plainly

    _table(
        plainly(status.filter(["stock", "status", "B_BMSY", "F_FMSY", "F_FMSY_cmsy", "p_green", "rests_on"]))
    )
    for row in status[status["message"] != ""].itertuples():
        say(f"{row.stock}: {row.message}", error=True)


def show_reproduction(table: "pd.DataFrame") -> None:
    """Print each paper's figures beside ours, table by table, with the reasons for any differences."""
    from assess.report.words import number

    for (paper, part), rows in table.groupby(["paper", "table"], sort=False):
        counts = ", ".join(f"{count} {verdict}" for verdict, count in rows["verdict"].value_counts().items())
        shown = rows[["quantity", "printed", "ours", "verdict"]].copy()
        shown["ours"] = [value if isinstance(value, str) else number(value, 4) for value in shown["ours"]]
        reasons = list(dict.fromkeys(reason for reason in rows["reason"] if reason))
        shown["reason"] = [f"[{reasons.index(reason) + 1}]" if reason else "" for reason in rows["reason"]]
        say(f"\n{paper}, {part}: {counts}\n{shown.to_string(index=False)}")
        say("\n".join(f"[{place}] {reason}" for place, reason in enumerate(reasons, 1)))
