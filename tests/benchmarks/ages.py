"""A warm fit of each real stock under preset = "sam", as a whole process on one core."""

from tests.benchmarks.measure import python

FIT = """
import sys
from assess.parallel import THREADS
from tests.validation import age_real_stocks
THREADS.set(1)
if "compile" in sys.argv:
    age_real_stocks.fit = lambda model, *_: sys.exit(model.target() is None)
getattr(age_real_stocks, sys.argv[1])()
"""


def main(scratch):
    for name in ("cod", "mackerel", "plaice"):
        python("-c", FIT, name, "compile")
        print(f"{name}: {python('-c', FIT, name)}", flush=True)
