"""The closed loop's CPU seconds for one procedure, with its statistics and tables, and the peak memory."""

import resource
import time

import assess
from assess.study.load import changed
from tests.helpers import ROOT, study_of

INDEX, REFIT = {"type": "two-over-three"}, {"type": "hockey-stick", "interval": 5}


def main(scratch):
    hake = assess.load_study(ROOT / "models" / "hake-west-coast.toml")
    stocks = {"Production": study_of(None, sampler={"draws": 1000})}
    stocks["Age-structured"] = changed(hake, {"alternatives": {}, "game": {}, "games": {}})
    for name, study in stocks.items():
        results = assess.run(study)
        for procedure, replicates in ((INDEX, 1000), (REFIT, 500)):
            settings = {"years": 50, "replicates": replicates, "procedures": {"one": procedure}}
            start = time.process_time()
            table = assess.evaluate(results, settings | {"index_every": {"cpue": 1}}).tables["performance"]
            seconds, peak = (
                time.process_time() - start,
                resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
            )
            failed = table.set_index("statistic").loc["fit_failures", "value"]
            print(
                f"{name}, {procedure['type']}, {replicates:,} replicates of 50 years: {seconds:.2f} CPU "
                f"seconds, {failed:.1%} of refits failed, {peak:,.0f} MB so far",
                flush=True,
            )
