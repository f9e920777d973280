"""Damage a Lowestoft folder at random. Reading it must end in a model or an InputError."""

import re
import warnings

import numpy as np

from assess.errors import InputError
from tests.age import stocks

TOKENS = b"-1 0 NA nan inf 1e308 1e-300 1e29 9999 -0 , ; # . - 1,5 x 200 5".split()
TOKENS += [b"\n", b"\r", b"\t", b'"', b"\xff\xfe", b"\xef\xbb\xbf", b"\x00"]


def damage(raw, rng):
    if rng.random() < 0.1:
        return rng.bytes(rng.integers(200))
    if rng.random() < 0.5:  # wrong figures in a sound layout, which get as far as the model
        parts = re.split(rb"([0-9.]+)", raw)
        for at in rng.integers(len(parts) // 2, size=rng.integers(1, 4)):
            parts[2 * at + 1] = TOKENS[rng.integers(10)]
        return b"".join(parts)
    for _ in range(rng.integers(1, 4)):
        mark = (b" ", b"\n")[rng.integers(2)]
        parts = raw.split(mark)
        at = rng.integers(min(len(parts), 12) if rng.random() < 0.4 else len(parts))
        token = TOKENS[rng.integers(len(TOKENS))]
        choices = (
            [],
            [token],
            [parts[at]] * 2,
            [parts[at] + token],
            [rng.bytes(3)],
            [parts[rng.integers(len(parts))]],
        )
        parts[at : len(parts) if rng.random() < 0.05 else at + 1] = choices[rng.integers(len(choices))]
        raw = mark.join(parts)
    return raw


def run(folder, seeds):
    """How many folders were read, and how many refused."""
    truth = stocks.simulate(years=8)
    data = stocks.write_lowestoft(folder, truth, survey=stocks.index(truth, 0.2))
    clean = {path: path.read_bytes() for path in sorted(folder.iterdir())}
    paths, refused = [*clean, *[folder / "cn.dat", folder / "survey.dat"] * 3], 0
    for seed in seeds:
        rng = np.random.default_rng(seed)
        path = paths[rng.integers(len(paths))]
        path.write_bytes(damage(clean[path], rng))
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", RuntimeWarning)
                stocks.model({"data": data, "model": {"type": ("vpa", "catch-at-age")[seed % 2]}})
        except InputError:
            refused += 1
        except Exception as error:
            error.add_note(f"seed {seed}, {path.name}: {path.read_bytes()!r}")
            raise
        path.write_bytes(clean[path])
    return len(seeds) - refused, refused
