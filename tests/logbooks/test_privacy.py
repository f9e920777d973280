"""No planted name reaches a file, the cache or a message."""

import base64
import io
import random
import re
import zipfile
from pathlib import Path

import pandas as pd
import pytest
import tomli_w
from pypdf import PdfReader

import assess
from assess.store import cache_folder
from tests.logbooks import fishery

NAMES = [
    name[:5].lower().encode()
    for name in (*fishery.BOATS, *fishery.GROUNDS, "Zqfirst", "Zqsecond")
    if name[:5].isascii()
]


def contents(raw):
    """A file's bytes, and those of all that is packed or encoded in it."""
    yield raw
    if raw.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            yield from (archive.read(name) for name in archive.namelist())
    yield from map(base64.b64decode, re.findall(rb"base64,([A-Za-z0-9+/=]+)", raw))
    if raw.startswith(b"%PDF"):
        yield from (page.extract_text().encode() for page in PdfReader(io.BytesIO(raw)).pages)


def leaks(*places):
    files = [path for place in places for path in place.rglob("*") if path.is_file()]
    assert files
    return [
        path
        for path in files
        if any(name in x.lower() for x in contents(path.read_bytes()) for name in NAMES)
    ]


@pytest.fixture
def log():
    log = fishery.fished(3, "swahili")
    fishery.respelt(log)
    fishery.two_sheets(log)
    return log


@pytest.mark.slow
def test_a_whole_run_writes_and_says_no_name(tmp_path, log):
    folders = {name: tmp_path / name for name in ("given", "out", "indices")}
    folders["given"].mkdir()
    keys = log.keys | {
        "file": log.write(folders["given"]),
        "factors": ["chombo", "month"],
        "random": [],
        "random_by_year": ["eneo"],
    }
    pd.DataFrame({"year": range(2000, 2022), "catch": 100}).to_csv(
        catches := folders["given"] / "catch.csv", index=False
    )
    study = {
        "data": {"file": str(catches)},
        "logbooks": {"boats": keys},
        "sampler": {"draws": 20, "tune": 20, "retries": 0},
        "likelihood": {"profile": False},
    }
    (path := folders["given"] / "study.toml").write_text(tomli_w.dumps(study), encoding="utf-8")
    with pytest.warns(RuntimeWarning):
        results = assess.run(path, folders["out"])
    indices = assess.standardise(path, folders["indices"])
    drafted = assess.init_study(keys["file"], folders["indices"] / "study.toml")
    assert set(results.tables["logbook_effects"].query("term == 'chombo'")["level"]) == {
        f"#{n}" for n in range(1, 8)
    }
    assert (
        fishery.PLANTED
        not in f"{indices!r} {assess.check(path)} {drafted.read_text(encoding='utf-8')}".lower()
    )
    assert not leaks(folders["out"], folders["indices"])
    kept = [
        path.read_bytes()
        for path in cache_folder().glob("logbook-*.zip")
        if path.stat().st_mtime >= catches.stat().st_mtime
    ]
    assert any(b"chombo" in x for raw in kept for x in contents(raw))
    assert not any(
        b"chombo" in x and name in x.lower() for raw in kept for x in contents(raw) for name in NAMES
    )


def test_only_what_the_study_calls_public_is_named(tmp_path):
    log = fishery.fished(3)
    keys = log.keys | {"file": log.write(tmp_path), "public": "AREA"}
    effects = assess.standardise({"logbooks": {"boats": keys}}, tmp_path / "out").tables["logbook_effects"]
    levels = effects.groupby("term")["level"].agg(set)
    assert levels["area"] == set(fishery.GROUNDS) and "12" in levels["month"] and "#1" in levels["vessel"]
    assert leaks(tmp_path / "out")  # so the search can find a name


@pytest.mark.parametrize("seed", range(60))
def test_no_refusal_of_a_damaged_logbook_repeats_a_name(tmp_path, seed):
    rng, log = random.Random(seed), fishery.fished(seed % 3)
    lines = Path(file := log.write(tmp_path)).read_text(encoding="utf-8").splitlines()[seed % 10 == 0 :]
    for at in rng.sample(range(1, len(lines)), 3):
        cells = lines[at].split(",")
        lines[at] = ",".join(
            rng.choice([rng.sample(cells, len(cells)), [*cells, *cells[::-1]], cells[1:], ["", *cells]])
        )
    Path(file).write_text("\n".join(lines), encoding="utf-8")
    keys = rng.choice(
        [
            {},
            {"catch": "vessel"},
            {"year_column": "vessel"},
            {"keep": {"vessel": "x"}},
            {"factors": [], "random": [], "area": "vessel", "area_sizes": "equal"},
        ]
    )
    try:
        said = str(assess.check({"logbooks": {"boats": log.keys | {"file": file} | keys}}))
    except assess.InputError as error:
        said = f"{error} {[note.saved() for note in error.problems]}"
    assert fishery.PLANTED not in said.replace(file, "").lower()
