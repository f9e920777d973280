"""The `assess` command. Each subcommand is a call or two, and holds no logic of its own."""

import atexit
import gc
import os
import sys
import warnings
from pathlib import Path
from typing import Annotated, NoReturn

import typer

import assess
from assess.cli import terminal
from assess.errors import NotConverged
from assess.notes import Note

FAILED, BAD_INPUT, NOT_CONVERGED = 1, 2, 3

app = typer.Typer(
    help="Bayesian fish stock assessment, from a catch table to quotas, payoffs and a brief.",
    epilog="Exit status: 0 done; 2 bad input, with nothing written; 3 written, but unconverged or cut short.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Study = Annotated[Path, typer.Argument(metavar="STUDY", help="A study file.")]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A result folder.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]
Seed = Annotated[int | None, typer.Option(min=0, help="In place of the study's seed.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this dask scheduler, which you trust.")
]
TimeLimit = Annotated[
    float | None,
    typer.Option(
        metavar="SECONDS", help="For the whole run, or each stock of a batch. What it cuts is marked."
    ),
]
Reports = Annotated[bool, typer.Option(help="Draw the report, the brief and the workbook.")]
Language = Annotated[str | None, typer.Option(metavar="CODE", help="Of the brief: en, fr, es or pt.")]
Catalogue = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Your corrections to the brief's translation.")
]


def _version(asked: bool) -> None:
    if asked:
        terminal.say(f"assess {assess.__version__}")
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Show the version.")] = False,
) -> None:
    """Takes the options that come before a subcommand."""


@app.command()
def run(
    study: Study,
    out: Out,
    seed: Seed = None,
    reports: Reports = True,
    time_limit: TimeLimit = None,
    workers: Annotated[int, typer.Option(help="Local processes for an evaluation.")] = 1,
    scheduler: Scheduler = None,
) -> None:
    """Do everything that the study asks for."""
    loaded = assess.load_study(study)
    with terminal.progress():
        results = assess.run(
            loaded,
            out,
            seed=seed,
            reports=reports,
            time_limit=time_limit,
            workers=workers,
            scheduler=scheduler,
        )
    terminal.show_results(results)
    _finish(results, out, reports)


@app.command()
def update(
    old: Annotated[Path, typer.Argument(metavar="OLD_RESULTS", help="The earlier result's folder.")],
    study: Study,
    out: Out,
    seed: Seed = None,
    reports: Reports = True,
    language: Language = None,
    workers: Annotated[int, typer.Option(help="Local processes for the fits.")] = 1,
    scheduler: Scheduler = None,
) -> None:
    """Run this year's study, and explain how it differs from last year's result."""
    with terminal.progress():
        results = assess.update(
            old,
            study,
            out,
            seed=seed,
            reports=reports,
            language=language,
            workers=workers,
            scheduler=scheduler,
        )
    terminal.show_results(results)
    terminal.show_update(results)
    _finish(results, out, reports)


@app.command()
def compare(
    results: Annotated[list[Path], typer.Argument(metavar="RESULTS...", help="Result folders.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the page and its table.")],
) -> None:
    """Set results of any family or release side by side, on one page."""
    with terminal.progress():
        table = assess.compare(results, out)
    terminal.show_compared(table)
    terminal.say("\n" + Note("command.open", path=out / "compared.html"))


@app.command()
def export(
    folder: Annotated[Path, typer.Argument(metavar="RESULTS", help="A result folder.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the files.")],
    language: Language = None,
    catalogue: Catalogue = None,
) -> None:
    """Write the brief and the report for Word, with each figure and table as a file."""
    from assess.workflow.saved import as_saved

    with terminal.progress():
        assess.export(results := as_saved(folder), out, language=language, catalogue=catalogue)
    terminal.show_problems(results)
    terminal.say(Note("command.open_reports", report=out / "report.docx", brief=out / "brief.docx"))


@app.command()
def catalogue(
    language: Annotated[str, typer.Argument(metavar="LANGUAGE", help="fr, es or pt.")],
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="By default, LANGUAGE.po.")] = None,
) -> None:
    """Write the words of a translated brief to a file, for you to correct."""
    terminal.say(
        Note("command.wrote_catalogue", path=assess.copy_catalogue(language, out), language=language)
    )


@app.command()
def example(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]")] = None,
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]")] = None,
) -> None:
    """List the bundled studies, or copy one with its data to DIR/study.toml."""
    if name is None:
        terminal.say("\n".join(f"{key:<20}{title}" for key, title in assess.examples().items()))
    else:
        path = assess.copy_example(name, folder)
        terminal.say(Note("command.copied", path=path, out=path.parent / "results"))


@app.command()
def init(
    data: Annotated[
        Path,
        typer.Argument(
            metavar="DATA",
            help="Catches and indices, a logbook, catch at age, or JABBA's or Lowestoft files.",
        ),
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="By default, study.toml beside the data.")
    ] = None,
) -> None:
    """Write a commented study for your own data."""
    from assess.workflow.examples import draft_study

    path, unsettled = draft_study(data, out)
    terminal.say(Note("command.drafted_with_questions" if unsettled else "command.drafted", path=path))


@app.command()
def check(
    study: Study,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Plot the data, the priors and what they imply: PNG or PDF."),
    ] = None,
) -> None:
    """Show the data as read, and the priors and prices in force, without sampling."""
    checked = assess.check(assess.load_study(study))
    if plot:
        checked.save_plot(plot)
    terminal.say(str(checked) + ("\n\n" + Note("command.wrote", path=plot) if plot else ""))


@app.command()
def standardise(
    study: Study,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A folder for its tables and plots.")
    ] = None,
    seed: Seed = None,
    time_limit: TimeLimit = None,
) -> None:
    """Turn the study's logbooks into indices, with no assessment."""
    with terminal.progress():
        indices = assess.standardise(assess.load_study(study), out, seed=seed, time_limit=time_limit)
    terminal.say(
        repr(indices) + ("\n\n" + Note("command.open", path=out / "standardisation.html") if out else "")
    )
    raise typer.Exit(0 if indices.converged else NOT_CONVERGED)


@app.command()
def diagnose(
    folder: Folder,
    peels: Annotated[int, typer.Option(help="Years to peel off in the retrospectives.")] = 5,
    workers: Annotated[int, typer.Option(help="Local processes.")] = 1,
    scheduler: Scheduler = None,
    reports: Reports = True,
) -> None:
    """Add the checks that need refits: retrospectives, hindcasts, and dropping each index."""
    from assess.workflow.saved import open_to_replace, save_back

    with terminal.progress():
        results = assess.diagnose(open_to_replace(folder), peels=peels, workers=workers, scheduler=scheduler)
        save_back(results, folder, reports)
    terminal.show_checks(results)
    raise typer.Exit(0 if results.converged else NOT_CONVERGED)


@app.command()
def report(folder: Folder, language: Language = None, catalogue: Catalogue = None) -> None:
    """Redraw the reports from saved results."""
    from assess.results.language import in_language
    from assess.workflow.saved import open_to_replace, save_back

    with terminal.progress():
        results = in_language(open_to_replace(folder), language, catalogue)
        save_back(results, folder, reports=True)
    terminal.show_problems(results)
    terminal.say(_where_to_read(folder))


@app.command()
def batch(
    studies: Annotated[
        list[Path], typer.Argument(metavar="STUDY...", help="Study files, or a many-stock table.")
    ],
    out: Out,
    priors: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The priors of a many-stock table.")
    ] = None,
    grid: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Settings to vary in every study.")
    ] = None,
    workers: Annotated[int | None, typer.Option(help="Local processes; by default one a core.")] = None,
    scheduler: Scheduler = None,
    seed: Seed = None,
    reports: Reports = False,
    time_limit: TimeLimit = None,
) -> None:
    """Assess many stocks or scenarios. Run it again to resume."""
    with terminal.progress():
        status = assess.run_batch(
            studies,
            out,
            priors=priors,
            grid=grid,
            workers=workers,
            scheduler=scheduler,
            seed=seed,
            reports=reports,
            time_limit=time_limit,
        )
    terminal.show_batch(status)
    terminal.say("\n" + Note("command.open_batch", table=out / "status.csv", plot=out / "kobe.png"))
    codes = {
        "failed": FAILED,
        "refused": BAD_INPUT,
        "not converged": NOT_CONVERGED,
        "unfinished": NOT_CONVERGED,
    }
    raise typer.Exit(next((code for state, code in codes.items() if (status["status"] == state).any()), 0))


@app.command()
def reproduce() -> None:
    """Show each paper's printed figures beside ours, with the reason for each difference."""
    with terminal.progress():
        table = assess.reproduce_papers()
    terminal.show_reproduction(table)


def _finish(results: "assess.Results", out: Path, reports: bool) -> NoReturn:
    """Say where a new result is, and exit with its status."""
    terminal.say("\n" + (_where_to_read(out) if reports else Note("command.saved", folder=out)))
    raise typer.Exit(0 if results.converged and results.finished else NOT_CONVERGED)


def _where_to_read(folder: Path) -> Note:
    return Note("command.open_reports", report=folder / "report.html", brief=folder / "brief.pdf")


def _tune_process() -> None:
    # The matrices here are small, and idle BLAS threads would spin against the sampler's.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Searching the libraries' objects for garbage, often and again at exit, costs a tenth of a short run.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)


def main() -> None:
    """Run the `assess` command, turning bad input or a system failure into a message and exit status."""
    _tune_process()
    terminal.relay_news()
    warnings.filterwarnings("ignore", category=NotConverged)  # the command says so itself
    # loky calls it a leak when a worker keeps the memory of one long fit. It replaces it, and no job is lost.
    warnings.filterwarnings("ignore", "A worker was restarted")
    try:
        app(prog_name="assess")
    except (assess.InputError, OSError) as error:
        terminal.say("\n".join([f"Error: {error}", *getattr(error, "__notes__", [])]), error=True)
        sys.exit(BAD_INPUT if isinstance(error, assess.InputError) else FAILED)
