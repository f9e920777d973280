"""A long run of the readers' fuzzing: python -m tests.validation.fuzz_readers [CASES [FIRST_SEED]]"""

import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path

from tests.readers import fuzz
from tests.readers.test_structures import outcome

SHARES = {"table": 0.3, "timed": 0.2, "logbook": 0.1, "study": 0.25, "template": 0.1, "cmsy": 0.05}


def main(cases=100_000, first=1_000):
    faults = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for target, share in SHARES.items():
            accepted, slowest, count = 0, 0.0, int(share * cases)
            for seed in range(first, first + count):
                start = time.process_time()
                try:
                    accepted += fuzz.attempt(target, Path(folder), seed)
                except Exception as error:
                    frames = traceback.extract_tb(error.__traceback__)
                    frame = next(
                        (f for f in reversed(frames) if "site-packages" not in f.filename), frames[-1]
                    )
                    place = f"{Path(frame.filename).name}:{frame.lineno}"
                    faults[place] += 1
                    if faults[place] == 1:
                        print(f"{target}, seed {seed}, {place}: {error!r:.300}", flush=True)
                slowest = max(slowest, time.process_time() - start)
            print(f"{target}: {count:,} cases, {accepted:,} accepted, slowest {slowest:.2f} s", flush=True)
        drawn = [outcome(Path(folder), seed) for seed in range(first, first + cases // 10)]
        print(f"structures: {len(drawn):,} cases, {sum(read for read, *_ in drawn):,} read, none wrongly")
    print(f"{faults.total()} faults")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
