"""A warm fit of each stock under preset = "spict", as a whole process on one core."""

from tests.benchmarks.measure import python

FIT = """
import sys
from assess.parallel import THREADS
from tests.validation.continuous import build, sample, study_of
THREADS.set(1)
model = build(study_of(sys.argv[1]))
assert model.target() if "compile" in sys.argv else sample(model).convergence.converged
"""


def main(scratch):
    for name in ("albacore", "lobster", "baltic_cod"):
        python("-c", FIT, name, "compile")
        print(f"{name}: {python('-c', FIT, name)}", flush=True)
