"""What a whole process costs."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parent.parent.parent
SHARED = Path(os.environ.get("ASSESS_TEST_DATA", ROOT.parent / "shared"))


@dataclass(frozen=True)
class Cost:
    wall: float
    cpu: float
    megabytes: float  # the peak of the largest process

    def __str__(self):
        return f"{self.wall:.1f} s, {self.cpu:.1f} CPU s, {self.megabytes:.0f} MB"


def caches(folder):
    """Variables that put every cache of compiled code in one folder: a new folder makes a cold start."""
    return {
        "ASSESS_CACHE": str(folder / "assess"),
        "NUMBA_CACHE_DIR": str(folder / "numba"),
        "PYTENSOR_FLAGS": f"base_compiledir={folder / 'pytensor'}",
    }


def measure(call, env=None, cwd=ROOT, allowed=(0,)):
    start = time.perf_counter()
    process = subprocess.Popen(
        list(map(str, call)), cwd=cwd, env=os.environ | (env or {}), stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode not in allowed:
        raise subprocess.CalledProcessError(process.returncode, call)
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def python(*arguments, **options):
    return measure([sys.executable, "-W", "ignore", *arguments], **options)


def against(run, baseline, repeats=5):
    """Two costs and their ratio. They are timed in turn, since a shared machine's speed drifts."""
    pairs = [(run(), baseline()) for _ in range(repeats)]
    pairs.sort(key=lambda pair: pair[0].wall / pair[1].wall)
    ratios = [cost.wall / base.wall for cost, base in pairs]
    cost, base = pairs[repeats // 2]
    spread = f"{ratios[0]:.2f} to {ratios[-1]:.2f}"
    return f"{cost}; {ratios[repeats // 2]:.2f} times {base.wall:.1f} s (median of {repeats} pairs: {spread})"
