"""Damaged tables and studies. Each must end in a result or an InputError."""

import random
import re
import tomllib
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from assess.economics.keys import check
from assess.errors import InputError
from assess.logbooks.selection import select
from assess.readers.logbook import read_logbook
from assess.readers.series.cmsy import stock_studies
from assess.study.load import load_study
from assess.study.logbooks import Logbook
from assess.workflow.drafts import study_template
from assess.workflow.prepare import build
from tests.logbooks import fishery
from tests.readers.forms import Form, random_table, read, workbook
from tests.readers.test_cmsy import CATCHES, USUAL
from tests.readers.test_times import LONG, MONTHS, WIDE, YEARS

PIECES = [
    *',;\t|"\' \n\r.-#=[]{}()/\\\0\ufeff²٣', "", "NA", "nan", "inf", "-inf", "1e999", "1e-999", "-0",
    "0", "1", "true", "9" * 400, "1998", "1998/99", "year", "stock", "catch", "cpue",
    "series", "value", "month", "Total", "sep=", "1,234", "[]", "{}",
    "[[1]]", '"x"', "1979-05-27", "{ range = [1, 2] }", '{ dist = "Beta" }', "1e308", "-1",
]  # fmt: skip
STUDIES = sorted((Path(__file__).parents[2] / "models").glob("*.toml"))
WORKBOOKS = sorted((Path(__file__).parents[1] / "cases/records/workbooks").iterdir())


def damage(text, rng):
    """Edit whole words and lines, which gets further than random bytes do."""
    for _ in range(rng.choice([1, 1, 2, 3, 8])):
        parts = re.split(rng.choice([r"([\w.]+)", r"([^\n]*\n)", r"(?<== )([^\n]*)", r"(.)"]), text)
        at = rng.randrange(len(parts)) | 1 if len(parts) > 1 else 0
        parts[at : at + 1] = [rng.choice([rng.choice(PIECES), rng.choice(PIECES), rng.choice(parts), ""])]
        text = "".join(parts)
    return text


def scramble(raw, rng):
    at = rng.randrange(len(raw) + 1)
    return rng.choice(
        [raw[:at], raw[:at] + rng.randbytes(rng.randint(1, 9)) + raw[at + 4 :], rng.randbytes(at % 99)]
    )


def table_bytes(rng):
    form, table = Form.drawn(rng), random_table(rng)
    if rng.random() < 0.15:
        return scramble(form.write(table), rng)
    if form.separator != "xlsx":
        return damage(form.write(table).decode(form.encoding), rng).encode(form.encoding, errors="replace")
    rows = form.rows(table)
    for row in rng.choices(rows, k=3):
        row.insert(rng.randint(0, len(row)), rng.choice([True, 1e308, -1, "=1/0", "year", "", 1998.5]))
    return workbook({"Data": rows})


def try_table(folder, content):
    (folder / "table.csv").write_bytes(content)
    series = read(folder, content)
    catch, index = series["catch"].values[:-1], series["index"].values
    assert (np.diff(series["year"]) == 1).all()
    assert np.isfinite(catch).all() and (catch >= 0).all()
    assert not (index <= 0).any() and not np.isinf(index).any()


def try_study(folder, content):
    (folder / "study.toml").write_bytes(content)
    check(load_study(folder / "study.toml"))


def try_template(folder, content):
    (folder / "table.csv").write_bytes(content)
    text = study_template(folder / "table.csv", folder)
    (folder / "study.toml").write_text(text, encoding="utf-8")
    try:
        load_study(folder / "study.toml")
    except InputError as error:
        raise AssertionError(f"the template is no study: {error}") from None


def try_cmsy(folder, content):
    for name, part in zip(("catch.csv", "id.csv"), content.partition(b"\f")[::2], strict=True):
        (folder / name).write_bytes(part)
    stock_studies(folder / "catch.csv", folder / "id.csv")


def timed_bytes(rng):
    forms = ("{y}-{m:02}-01", "{y}-{m:02}", "{y}-{q}", "T{q} {y}", "01/{m:02}/{yy:02}")
    table = rng.choice(
        [
            LONG,
            WIDE,
            *(
                WIDE.assign(
                    time=[
                        form.format(y=y, yy=y % 100, m=m, q=(m + 2) // 3)
                        for y, m in zip(YEARS, MONTHS, strict=True)
                    ]
                )
                for form in forms
            ),
        ]
    )
    return damage(table.to_csv(index=False), rng).encode()


def try_timed(folder, content):
    try_template(folder, content)
    keys = [({}, {"time": "continuous"}), ({"sum_to_years": True}, {})][len(content) % 2]
    model = build(load_study({"data": {"file": str(folder / "table.csv")} | keys[0], "model": keys[1]}))
    assert all(np.isfinite(array).all() for array in model.graph_data().values())


def study_bytes(rng):
    raw = damage(re.sub(r"#.*", "", rng.choice(STUDIES).read_text(encoding="utf-8")), rng).encode()
    return scramble(raw, rng) if rng.random() < 0.1 else raw


def cmsy_bytes(rng):
    rows = (f"{name},{','.join(map(str, USUAL.values()))}\n" for name in ("cod", "ling"))
    files = [CATCHES, f"Stock,{','.join(USUAL)}\n{''.join(rows)}"]
    which = rng.randrange(2)
    files[which] = damage(files[which], rng)
    return "\f".join(files).encode()


def logbook_bytes(rng):
    if rng.random() < 0.2:
        return scramble(rng.choice(WORKBOOKS).read_bytes(), rng)
    log = fishery.fished(rng.randrange(9), rng.choice(list(fishery.HEADINGS)))
    log.rows = log.rows.iloc[:: rng.choice([1, 3, 10, 60])].reset_index(drop=True)
    for name in fishery.some_mishaps(np.random.default_rng(rng.getrandbits(30))):
        with suppress(ValueError):  # too few rows are left for it
            fishery.MISHAPS[name](log)
    log.sheets = False
    with TemporaryDirectory() as folder:
        lines = Path(log.write(Path(folder))).read_text(encoding="utf-8").splitlines(keepends=True)
    cut = rng.choice([0, 3, len(lines)])  # the mishaps alone, or damage near the heading, or anywhere
    return ((damage("".join(lines[:cut]), rng) if cut else "") + "".join(lines[cut:])).encode()


def try_logbook(folder, content):
    (path := folder / "table.csv").write_bytes(content)
    with suppress(InputError):
        tomllib.loads(study_template(path, folder))
    rng, headings = random.Random(content), fishery.HEADINGS["swahili" if b"uzito" in content else "english"]
    date, boat, ground, hours, kg, species, length, unit = headings
    keys = {"file": str(path), "catch": kg, "effort": hours, "family": "tweedie"}
    options = [
        {"factors": [ground, "month"]},
        {"random": boat},
        {"haul": [date]},
        {"species": {species: "Hake"}},
    ]
    options += [{"units": {kg: unit}}, {"extremes": "drop"}, {"spellings": "join"}, {"missing": [-9, "NA"]}]
    options += [{"keep": {ground: "Zqbank"}}, {"covariates": length}, {"season_start": 7, "season": "end"}]
    options += [{"dates": rng.choice(["year-first", "quarters"])}, {"duplicates": "drop"}, {"effort": None}]
    absent = {name for name in headings if name.encode() not in content[:200]}
    options = [some for some in options if not any(repr(name) in repr(some) for name in absent)]
    logbook = Logbook.model_validate(
        keys | {k: x for some in rng.sample(options, rng.randrange(4)) for k, x in some.items()}
    )
    records = select("boats", logbook, read_logbook("boats", logbook, folder)).records
    assert np.isfinite(records[["year", "catch", "effort"]]).all(axis=None) and (records["effort"] > 0).all()


TARGETS = {
    "logbook": (logbook_bytes, try_logbook),
    "table": (table_bytes, try_table),
    "template": (table_bytes, try_template),
    "timed": (timed_bytes, try_timed),
    "study": (study_bytes, try_study),
    "cmsy": (cmsy_bytes, try_cmsy),
}


def attempt(target, folder, seed):
    """Whether the input was accepted. Any error but ours is raised."""
    make, run = TARGETS[target]
    try:
        run(folder, make(random.Random(seed)))
    except InputError:
        return False
    return True
