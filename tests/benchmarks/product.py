"""Whole commands, against the time that importing PyMC, ArviZ and pyplot takes."""

import shutil
import time

import numpy as np

import assess
from assess.economics.analysis import analyse
from assess.study.load import changed
from assess.workflow.prepare import build
from tests.benchmarks.measure import caches, python, typical

# Set up as the command is, so that the peels get no saving that the fit lacks.
ONE_FIT = (
    "import runpy, assess.cli; assess.cli._tune_process(); "
    "runpy.run_module('tests.benchmarks.fit_assess', run_name='__main__')"
)


def age_game(scratch):
    """Seconds for geelbek's size-limit game: 4 cells, 4,000 draws and 70 years, with all its tables."""
    study = assess.load_study(assess.copy_example("geelbek", scratch / "geelbek"))
    game = next(game for game in study.games.values() if game.years == 70 and game.cells == 4)
    study = changed(study, {"games": {}, "game": game.model_dump(exclude_unset=True), "alternatives": {}})
    results = assess.run(changed(study, {"game": {}, "likelihood": {"profile": False}}))
    stock = build(study).operating_model(results.fit["posterior"].to_dataset())
    stock = stock.take(np.arange(4000) % stock.draws)
    start = time.perf_counter()
    analyse(study, stock, 1)
    return time.perf_counter() - start


def main(scratch):
    study, out, env = (
        assess.copy_example("abalone-zone-e", scratch),
        scratch / "out",
        caches(scratch / "cache"),
    )

    def command(*arguments):
        return python("-m", "assess", *arguments, env=env)

    def run():
        shutil.rmtree(out, ignore_errors=True)
        return command("run", study, "--out", out)

    base = typical(lambda: python("-c", "import pymc, arviz, matplotlib.pyplot"), 5)
    print(f"The import: {base}")
    for name, cost in {"cold": run(), "warm": typical(run)}.items():
        print(f"Zone E example, {name}: {cost}; {cost.wall / base.wall:.1f} times the import")
    fit = typical(lambda: python("-c", ONE_FIT, "abalone", scratch / "fit.npz", env=env))
    entries = sorted((scratch / "cache").rglob("*.nbc"))
    peels = typical(lambda: command("diagnose", out, "--no-reports"))
    print(f"One warm fit: {fit}. Five peels: {peels}; {peels.wall / fit.wall:.1f} times the fit")
    print(f"New compilations for the peels: {len(set((scratch / 'cache').rglob('*.nbc')) - set(entries))}")
    print(f"Five peels, with the reports redrawn: {command('diagnose', out)}")
    print(f"--help: {typical(lambda: command('--help'))}")
    seconds = age_game(scratch)
    print(f"Age-structured game: {seconds:.1f} s; {seconds / base.wall:.1f} times the import")
