"""The CPU seconds that each family spends getting its compiled model: at first, again, and in a copy."""

import shutil
import sys
import tempfile
import time
from pathlib import Path

from tests.benchmarks.measure import ROOT, caches, python

STUDIES = ["stock-recruit", "defaults", "every option", "hake-west-coast", "spict", "catch-at-age", "sam"]


def main(scratch):
    out, copy = scratch / "seconds", scratch / "copy"
    for part in ("assess", "tests", "models", "data"):
        shutil.copytree(ROOT / part, copy / part, copy_function=shutil.copyfile)
    python("-m", "compileall", "-q", copy / "assess")
    for name in STUDIES:
        costs = []
        for folder in (ROOT, ROOT, copy):
            whole = python(
                "-m", "tests.benchmarks.compiling", name, out, env=caches(scratch / name), cwd=folder
            )
            costs.append(f"{float(out.read_text()):.1f} ({whole.megabytes:.0f} MB)")
        print("{}: {} at first, then {}, and {} in a second copy".format(name, *costs), flush=True)


if __name__ == "__main__":
    import assess
    from assess.workflow.prepare import build
    from tests.age import sam_stocks
    from tests.released import studies

    with tempfile.TemporaryDirectory() as scratch:
        name, folder = sys.argv[1], Path(scratch)
        study = sam_stocks.simulate(folder, 0)[1] if name == "sam" else studies.study(name, folder)
        model = build(assess.load_study(study))
    start = time.process_time()
    model.target()  # imports PyMC, builds the graph, and compiles or loads it
    Path(sys.argv[2]).write_text(str(time.process_time() - start))
