"""A first study for a user's table."""

import os
from pathlib import Path
from textwrap import wrap

import tomli_w

from assess.errors import InputError
from assess.readers import roles
from assess.readers.table import read_table
from assess.study.names import quote

TEMPLATE = """\
# `assess check` shows how this study is read, and `assess run` fits it. A line that starts with # is off.
{title}

[data]
{data}
# other_catch = ["recreational"]   # taken from the stock, but not set by managers
# blank_catch = "zero"             # or "interpolate" or "drop"; otherwise a blank catch is an error
# unit = "t"
# sheet = "Sheet1"
# decimal = ","                    # where 1,234 could be read two ways
# season = "start"                 # 1998/99 counts as 1998; "end" makes it 1999

[model]
preset = "empirical"               # priors learnt from assessed stocks, and intervals that held on them
type = "fox"                       # or "schaefer"; without the preset, also "pella-tomlinson"

# Each has a default. Write what you know, as a range, a PyMC distribution or a fixed number.
[priors]
# r = {{ range = [0.1, 0.6], probability = 0.9 }}
# initial_depletion = {{ dist = "LogNormal", median = 0.9, sigma = 0.25 }}   # B/K in the first year
# depletion.{last} = {{ range = [0.2, 0.6], probability = 0.9 }}   # needed if there is no index

# Catch that is missing from the records: constant within a period, linear between, flat beyond.
[unreported]
# recent = {{ years = [{recent}, {last}], multiple = {{ range = [0.05, 0.3] }} }}   # times the reported catch

[projection]
# to = {horizon}
# catch = {quotas}   # constant catches to compare

# A price adds net present value to the decision table.
[economics]
# price = 1000
# cost_per_tonne = 600
# illustrative = true
"""


def study_template(table_path: Path, study_folder: Path) -> str:
    """The text of a commented study file for this table, to be saved in `study_folder`.

    A column whose role is in doubt is left for the user to name, since a guess could pass unnoticed.
    """
    try:
        file = Path(os.path.relpath(table_path.resolve(), study_folder.resolve()))
    except ValueError:  # on another drive
        file = table_path.resolve()
    lines, last, catch = [_key("file", file.as_posix())], 2020, 100.0
    try:
        table = read_table(table_path)
    except InputError as error:
        if not any(key in str(error) for key in ("data.sheet", "data.stock")):
            raise
        lines += _comment(f"To settle first: {error}")
    else:
        catches = roles.catch_columns(table)
        found = roles.index_columns(table) or roles.columns_with_cv(table)
        indices = [column for column in found if not roles.is_empty(table, column)]
        lines += _comment(f"Its columns: {', '.join(map(quote, table.columns[:100]))}.")
        lines += _columns("catch", catches if len(catches) == 1 else [], "the catch that managers set")
        lines += _columns("index", indices, "abundance indices; [] assesses from catch alone")
        last = max(table.positions(), default=last)
        if len(catches) == 1 and (taken := table.by_year(catches, gaps=True).iloc[:, 0].dropna()).any():
            catch = float(taken[taken != 0].iloc[-1])
    return TEMPLATE.format(
        title=_key("title", table_path.stem),
        data="\n".join(lines),
        last=last,
        recent=last - 4,
        horizon=last + 15,
        quotas=[float(f"{part * catch:.2g}") for part in (0, 0.5, 1, 1.5)],
    )


def _key(name: str, text: str) -> str:
    return tomli_w.dumps({name: text}).strip()


def _columns(key: str, columns: list[str], meaning: str) -> list[str]:
    if not columns:
        return [f'# {key} = ["NAME"]   # to fill in: {meaning}']
    names = (_key("x", name).removeprefix("x = ") for name in roles.labels(columns))
    return [f"{key} = [{', '.join(names)}]   # {meaning}"]


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in wrap("".join(c if c.isprintable() else " " for c in text), 100)]
