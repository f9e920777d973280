"""The benchmarks: python -m tests.benchmarks [PART...]

Run them on an idle machine, in an environment whose bytecode is compiled. `samplers` needs Debian's jags.
"""

import argparse
import platform
import tempfile
from importlib import import_module, metadata
from pathlib import Path

PARTS = [
    "samplers",
    "compiling",
    "product",
    "scaling",
    "batch",
    "projection",
    "evaluation",
    "ages",
    "continuous",
    "logbooks",
    "updating",
    "sharing",
]

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
parts = parser.parse_args().parts or PARTS
print(
    f"Python {platform.python_version()}, PyMC {metadata.version('pymc')}, nutpie "
    f"{metadata.version('nutpie')}"
)
for part in parts:
    with tempfile.TemporaryDirectory() as scratch:
        print(f"\n{part}", flush=True)
        import_module(f"tests.benchmarks.{part}").main(Path(scratch))
