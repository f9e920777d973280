"""A long run of the Lowestoft fuzzing: python -m tests.validation.age_fuzz [CASES [FIRST_SEED]]"""

import sys
import tempfile
from pathlib import Path

from tests.age import fuzz

if __name__ == "__main__":
    cases, first = (int(word) for word in [*sys.argv[1:], *["5000", "1000"][len(sys.argv) - 1 :]])
    with tempfile.TemporaryDirectory() as folder:
        print("{} read, {} refused".format(*fuzz.run(Path(folder), range(first, first + cases))))
