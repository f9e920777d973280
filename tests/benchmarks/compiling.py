"""The CPU seconds that each family spends getting its compiled model, on a first run and on a second."""

import sys
import tempfile
import time
from pathlib import Path

from assess.workflow.prepare import build
from tests.benchmarks.measure import caches, python
from tests.released import studies

STUDIES = ["defaults", "stock-recruit", "hake-west-coast", "catch-at-age"]


def main(scratch):
    for name in STUDIES:
        out, seconds = scratch / "seconds", []
        for _ in range(2):
            python("-m", "tests.benchmarks.compiling", name, out, env=caches(scratch / name))
            seconds.append(float(out.read_text()))
        print(f"{name}: {seconds[0]:.1f} at first, then {seconds[1]:.1f}", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        model = build(studies.study(sys.argv[1], Path(folder)))
    start = time.process_time()
    model.target()  # imports PyMC, builds the graph, and compiles or loads it
    Path(sys.argv[2]).write_text(str(time.process_time() - start))
