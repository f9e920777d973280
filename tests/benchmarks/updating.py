"""An update, against its fits and against what a plain run spends on all but its fit."""

import time
from unittest.mock import patch

import numpy as np

import assess
from assess.workflow import run
from tests.helpers import simulated_stock


def timed(call):
    """The seconds in all, the seconds of sampling, and the number of fits."""
    fits, sample = [], run.sample

    def counted(*arguments, **keys):
        start, fit = time.perf_counter(), sample(*arguments, **keys)
        fits.append(time.perf_counter() - start)
        return fit

    start = time.perf_counter()
    with patch.object(run, "sample", counted):
        call()
    return time.perf_counter() - start, sum(fits), len(fits)


def main(scratch):
    new = simulated_stock(45)
    keys = {"data": {"index": ["cpue", "survey"]}, "model": {"preset": "empirical"}}
    old = assess.load_study(keys, data=new[:-1].assign(catch=0.95 * new["catch"], cpue=new["cpue"] ** 1.1))
    study = assess.load_study(keys | {"priors": {"r": {"range": [0.1, 0.5]}}}, data=new)
    assess.run(old, scratch / "old")
    calls = {
        "run": lambda out: assess.run(study, out),
        "update": lambda out: assess.update(scratch / "old", study, out),
    }
    for name, call in calls.items():
        outs = [scratch / f"{name}-{repeat}" for repeat in range(3)]
        whole, sampling, fits = np.median(
            [timed(lambda call=call, out=out: call(out)) for out in outs], axis=0
        )
        print(f"{name}: {whole:.1f} s, of which {fits:.0f} fits took {sampling:.1f} s")
