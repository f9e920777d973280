"""One stock, in tables that hold more than its catch and index, or hold them in another shape."""

import csv
import io
import random

import numpy as np

from tests.readers.forms import workbook

INDEX_NAMES = ["cpue", "CPUE", "Survey", "survey_index", "Abundance index", "LPUE"]
LOWER = [
    ("_lwr", "_upr"),
    (" lower", " upper"),
    ("_lb", "_ub"),
    (".2.5%", ".97.5%"),
    ("_a", "_b"),
    ("L95", "U95"),
]


def blank(values):
    return ["" if np.isnan(x) else float(f"{x:.12g}") for x in values]


def draw_columns(table, rng: random.Random):
    """Each column as (group, name, values), with the stock's catch and index among others."""
    catch, index, name = table["catch"].to_numpy(), table["cpue"].to_numpy(), rng.choice(INDEX_NAMES)
    wander = np.array([rng.uniform(0.2, 0.6) for _ in catch])
    part = (catch * wander).round(1)
    gears = [("Catch (t)", "Trawl", part), ("Catch (t)", "Line", catch - part)]
    total = ("Catch (t)", "Total", catch)
    columns = rng.choice(
        [
            [("", "Catch", catch)],
            gears,
            [*gears, total],
            [total, *gears],
            [("", "Landings", catch - part), ("", "Discards", part)],
            [("", "Catch", catch - part), ("", "Artisanal", part)],
            [("", "Landings", catch - part), ("", "Discards", part), ("", "Catch", catch)],
            [("", "Trawl", part), ("", "Line", catch - part), ("", "Total catch", catch)],
        ]
    )
    indices = [("", name, index)]
    if rng.random() < 0.4:
        low, high = rng.choice(LOWER)
        indices += [("", name + low, index * (1 - wander / 2)), ("", name + high, index * (1 + wander))]
    if rng.random() < 0.3:
        indices.append(("", name + rng.choice(["_se", " stderr", "_sd", " (SE)", "_n"]), index * wander))
    if rng.random() < 0.3:
        indices.append(
            ("", rng.choice(["Effort", "Effort index", "Exploitation index", "F", "Index"]), catch / index)
        )
    if rng.random() < 0.2:
        indices.append(("", rng.choice(["Price index", "TAC", "Recruitment index", "Boats"]), 100 * wander))
    blocks = [columns, indices]
    rng.shuffle(blocks)
    return [(group, title, blank(values)) for block in blocks for group, title, values in block]


def draw_rows(table, rng: random.Random):
    years = [str(year) for year in table["year"]]
    if rng.random() < 0.3:
        years[-1] += rng.choice(["*", " (p)", "¹", " provisional", " (Jan-Jun)", "?"])
    shape = rng.choice(["down", "down", "down", "own years", "flags"])
    if shape == "own years":
        seen = table.dropna()
        pad = [""] * (len(table) - len(seen))
        names = rng.choice(
            [
                ("timeC", "obsC", "timeI", "obsI"),
                ("Year", "Catch", "Survey year", "Survey"),
                ("Year", "Catch", "Year", "CPUE"),
            ]
        )
        columns = [years, blank(table["catch"]), [*map(str, seen["year"]), *pad], blank(seen["cpue"]) + pad]
        order = rng.choice([(0, 1, 2, 3), (1, 0, 3, 2), (2, 3, 0, 1)])
        return [[row[at] for at in order] for row in [names, *zip(*columns, strict=True)]]
    columns = draw_columns(table, rng)
    if shape == "flags":
        top = [cell for year in years for cell in (year, rng.choice(["S", f"S_{year}"]))]
        flagged = [
            [cell for x in values for cell in (x, rng.choice(["", ".", "E"]))] for *_, values in columns
        ]
        return [
            ["Series", *top],
            *([f"{c[0]} {c[1]}".strip(), *row] for c, row in zip(columns, flagged, strict=True)),
        ]
    groups, names = [group for group, *_ in columns], [name for _, name, _ in columns]
    merged = [group if group != before else "" for group, before in zip(groups, ["", *groups], strict=False)]
    over = rng.choice([groups, merged])
    heading = [["Year", *names]]
    if any(groups):
        upper = [top if group else name for top, group, name in zip(over, groups, names, strict=True)]
        lower = [name if group else "" for group, name in zip(groups, names, strict=True)]
        heading = rng.choice([[["Year", *upper], ["", *lower]], [["", *over], ["Year", *names]]])
    rows = [list(row) for row in zip(years, *(values for *_, values in columns), strict=True)]
    return heading + rows


def write(rows, rng: random.Random):
    separator = rng.choice([",", ";", "\t", "mixed", "xlsx"])
    if separator == "xlsx":
        return workbook({"Data": rows})
    if separator == "mixed":
        gaps = ["\t" if "" in row or not at else rng.choice(["\t", "  "]) for at, row in enumerate(rows)]
        return "\n".join(gap.join(map(str, row)) for gap, row in zip(gaps, rows, strict=True)).encode()
    csv.writer(out := io.StringIO(), delimiter=separator).writerows(rows)
    return out.getvalue().encode()


def is_right(series, table):
    """Whether the whole catch and the one index were read, each in its own years."""
    catch = series["catch"].sum("fleet", skipna=False) + series["other_catch"]
    return (
        list(series["year"]) == list(table["year"])
        and np.allclose(catch, table["catch"])
        and series.sizes["series"] == 1
        and np.allclose(series["index"][:, 0], table["cpue"], equal_nan=True)
    )
