"""60 simulated stocks with no process error: one worker against two, and whether memory grows."""

import subprocess
import sys
import time

import pandas as pd
import psutil

from tests.helpers import simulated_stock, write_study

STOCKS = 60
SETTINGS = "model.process_error = false\nsampler.target_accept = 0.9"


def run(studies, out, workers, cores):
    """Seconds, and the peak megabytes of all its processes in each quarter of the run."""
    call = [sys.executable, "-m", "assess", "batch", *studies, "--out", out, "--workers", str(workers)]
    start, process, memory = time.perf_counter(), psutil.Popen(call, stdout=subprocess.DEVNULL), []
    process.cpu_affinity(process.cpu_affinity()[:cores])
    while process.poll() is None:
        try:
            memory.append(
                sum(own.memory_info().rss for own in [process, *process.children(recursive=True)]) / 2**20
            )
        except psutil.NoSuchProcess:
            continue
        time.sleep(0.25)
    quarters = [round(max(memory[len(memory) * i // 4 : len(memory) * (i + 1) // 4])) for i in range(4)]
    return time.perf_counter() - start, quarters


def main(scratch):
    studies = [
        write_study(scratch / f"stock-{seed}", SETTINGS, table=simulated_stock(seed=seed))
        for seed in range(STOCKS)
    ]
    run(studies[:1], scratch / "warming-up", 1, 2)
    seconds, tables = [], []
    # A lone worker spreads its chains over every core that it may use, so it is timed both ways.
    for workers, cores in ((1, 1), (1, 2), (2, 2)):
        out = scratch / f"out-{workers}-{cores}"
        taken, memory = run(studies, out, workers, cores)
        seconds.append(taken)
        tables.append(pd.read_csv(out / "status.csv"))
        counts = tables[-1]["status"].value_counts().to_dict()
        print(
            f"{workers} worker(s), {cores} core(s): {taken:.0f} s; peak MB by quarter {memory}; {counts}",
            flush=True,
        )
    print(
        f"Two workers give {seconds[0] / seconds[2]:.2f} times the rate of one on one core, and "
        f"{seconds[1] / seconds[2]:.2f} times that of one on both. "
        f"Same results: {all(table.equals(tables[0]) for table in tables)}"
    )
