"""One fit by assess: python -m tests.benchmarks.fit_assess STOCK OUT [accelerator | pymc]"""

import sys
import time

import numpy as np

from assess.inference import nuts
from assess.inference.fit import sample
from assess.study.load import changed, load_study
from assess.workflow.prepare import build
from tests.benchmarks.measure import ROOT, SHARED
from tests.benchmarks.stocks import FILES, QUANTITIES
from tests.helpers import jabba_study

stock, out, route = (*sys.argv[1:], "accelerator")[:3]
study = (
    jabba_study(SHARED, FILES[stock]) if stock in FILES else load_study(ROOT / "models/abalone-zone-e.toml")
)
model = build(changed(study, {"sampler": {"accelerator": route == "accelerator"}}))
wait, spent = nuts._wait, []


def timed(*arguments):
    start = time.process_time()
    found = wait(*arguments)
    spent.append(time.process_time() - start)
    return found


nuts._wait = timed
posterior = sample(model).tree["posterior"]
np.savez(out, sampling=sum(spent), **{name: posterior[name].to_numpy() for name in QUANTITIES})
