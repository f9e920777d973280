import atexit
import gc
import os
from pathlib import Path

import pytest

# Two test processes share two cores.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
# As the command does. Compiling leaves millions of objects, which are slow to search for garbage.
gc.set_threshold(20_000)
atexit.register(gc.freeze)

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def shared():
    """Published data that the repository may not carry; docs/validation.md says where each comes from."""
    folder = Path(os.environ.get("ASSESS_TEST_DATA", ROOT.parent / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip("the published data sets are absent: set ASSESS_TEST_DATA to their folder")
    return folder
