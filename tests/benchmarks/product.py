"""Whole commands, against the time that importing PyMC, ArviZ and pyplot takes."""

import resource
import shutil
import time

import numpy as np

import assess
from assess.study.load import changed
from assess.workflow.prepare import build
from tests.benchmarks.measure import Cost, against, caches, python
from tests.helpers import played

# Set up as the command is, so that the peels get no saving that the fit lacks.
ONE_FIT = (
    "import runpy, assess.cli; assess.cli._tune_process(); "
    "runpy.run_module('tests.benchmarks.fit_assess', run_name='__main__')"
)


def age_game(scratch):
    """A timer for geelbek's size-limit game: 4 cells, 4,000 draws and 70 years, with all its tables."""
    study = assess.load_study(assess.copy_example("geelbek", scratch / "geelbek"))
    game = next(game for game in study.games.values() if game.years == 70 and game.cells == 4)
    study = changed(study, {"games": {}, "game": game.model_dump(exclude_unset=True), "alternatives": {}})
    results = assess.run(changed(study, {"game": {}, "likelihood": {"profile": False}}))
    stock = build(study).operating_model(results.fit["posterior"].to_dataset())
    stock = stock.take(np.arange(4000) % stock.draws)

    def play():
        wall, cpu = time.perf_counter(), time.process_time()
        played(study, stock)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        return Cost(time.perf_counter() - wall, time.process_time() - cpu, peak)

    return play


def main(scratch):
    study, out, cache = assess.copy_example("abalone-zone-e", scratch), scratch / "out", scratch / "cache"

    def command(*arguments):
        return python("-m", "assess", *arguments, env=caches(cache))

    def imports():
        return python("-c", "import pymc, arviz, matplotlib.pyplot")

    def fit():
        return python("-c", ONE_FIT, "abalone", scratch / "fit.npz", env=caches(cache))

    def warm():
        shutil.rmtree(out, ignore_errors=True)
        return command("run", study, "--out", out)

    def cold():
        shutil.rmtree(cache, ignore_errors=True)
        return warm()

    imports()  # so that its files are read from memory, as in every later run
    print(f"Zone E example, cold, against the import: {against(cold, imports, 3)}")
    print(f"Zone E example, warm, against the import: {against(warm, imports)}")
    entries = set(cache.rglob("code-*.zip"))
    print(f"Five peels, against one fit: {against(lambda: command('diagnose', out, '--no-reports'), fit)}")
    print(f"The same, with the reports redrawn: {against(lambda: command('diagnose', out), fit, 3)}")
    print(f"New compilations for the peels: {len(set(cache.rglob('*.nbc')) - entries)}")
    print(f"--help: {command('--help')}")
    print(f"Age-structured game, against the import: {against(age_game(scratch), imports)}")
