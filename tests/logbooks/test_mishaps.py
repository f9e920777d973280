"""Whatever befalls a logbook, it gives the clean index, or is refused by the right code and then does.

`ASSESS_MISHAPS=2000 pytest tests/logbooks/test_mishaps.py` tries many more combinations.
"""

import os

import numpy as np
import pytest

import assess
from tests.logbooks import fishery

DRAWN = int(os.environ.get("ASSESS_MISHAPS", 24))


def checked(file, keys):
    return assess.check({"logbooks": {"boats": {"file": file} | keys}})


def settled(log, folder):
    """What is read once every refusal has been met with its keys, and all that was said on the way."""
    file, keys, said = log.write(folder), log.keys, []
    while True:
        try:
            read = checked(file, keys)
            return read, [*said, *read.assumptions]
        except assess.InputError as error:
            said += error.problems
            assert {problem.code for problem in error.problems} <= set(log.settled_by), error
            before = dict(keys)
            for problem in error.problems:
                for key, value in log.settled_by[problem.code].items():
                    keys[key] = (
                        [*keys.get(key, []), value]
                        if key == "convert" and value not in keys.get(key, [])
                        else keys.get(key, value)
                    )
            assert keys != before, error


def holds(folder, seed, language, mishaps):
    log = fishery.fished(seed, language)
    for name in mishaps:
        fishery.MISHAPS[name](log)
    clean = checked(log.write(folder, clean=True), log.keys).data["Data"]
    read, said = settled(log, folder)
    assert list(read.data["Data"]["records"]) == list(clean["records"])
    assert list(read.data["Data"]["index"]) == pytest.approx(list(clean["index"]), abs=0.002)
    assert fishery.PLANTED not in " ".join(said).casefold()


@pytest.mark.parametrize("language", fishery.HEADINGS)
@pytest.mark.parametrize("mishap", fishery.MISHAPS)
def test_one_mishap(tmp_path, mishap, language):
    holds(tmp_path, 1, language, [mishap])


@pytest.mark.parametrize("seed", range(DRAWN))
def test_several_at_once(tmp_path, seed):
    mishaps = fishery.some_mishaps(np.random.default_rng(seed))
    holds(tmp_path, seed, list(fishery.HEADINGS)[seed % 2], mishaps)


@pytest.mark.parametrize("seed", range(max(DRAWN // 4, 1)))
def test_a_clean_logbook_gives_its_truth_with_no_caveat(tmp_path, seed):
    log = fishery.fished(seed, list(fishery.HEADINGS)[seed % 2])
    read = checked(log.write(tmp_path), log.keys)
    table = read.data["Data"]
    truth = (
        -log.clean["date"].map(lambda day: day.toordinal()).groupby(log.clean["date"].dt.year).mean() / 4000
    )
    assert (
        np.abs(
            (np.log(table["index"]).to_numpy() - (truth - truth.mean())) / table["se_log"].to_numpy()
        ).max()
        < 4.5
    )
    assert not [
        note for note in read.assumptions if note.level == "caveat" and note.code.startswith("logbook.")
    ]
