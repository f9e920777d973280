"""One fit by assess: python -m tests.benchmarks.fit_assess STOCK OUT"""

import sys
import time

import numpy as np

from assess.inference.fit import sample
from assess.production.sampling import kernel
from assess.study.load import load_study
from assess.workflow.prepare import build
from tests.benchmarks.measure import ROOT, SHARED
from tests.benchmarks.stocks import FILES, QUANTITIES
from tests.helpers import jabba_study

stock, out = sys.argv[1:]
model = build(
    jabba_study(SHARED, FILES[stock]) if stock in FILES else load_study(ROOT / "models/abalone-zone-e.toml")
)
kernel()
draw, spent = model.draw, []


def timed(*arguments):
    start = time.process_time()
    found = draw(*arguments)
    spent.append(time.process_time() - start)
    return found


model.draw = timed
posterior = sample(model).tree["posterior"]
np.savez(out, sampling=sum(spent), **{name: posterior[name].to_numpy() for name in QUANTITIES})
