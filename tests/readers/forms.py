"""One table, written in the forms that people have."""

import csv
import io
import random
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from assess.readers.series import read_series
from assess.study.load import load_study

# Simulated.
CLEAN = pd.DataFrame(
    {
        "year": range(1995, 2003),
        "catch": [950.5, 1234.0, 0.0, 2001.0, 15800.25, 1999.0, 873.0, 1100.75],
        "cpue": [np.nan, 1.25, 1.234, np.nan, 0.8, 0.75, 0.61, np.nan],
    }
)
HEADINGS = {
    "plain": ["year", "catch", "cpue"],
    "capitals": ["YEAR", "Catch", "CPUE"],
    "padded": [" year ", "catch  ", "  cpue"],
    "accented": ["Année", "Cátch", "CPÜE"],
    "units": ["Year", "Catch (t)", "CPUE [kg/h]"],
}
CHOICES = {
    "separator": [",", ";", "\t", "|", " ", "aligned", "xlsx"],
    "encoding": ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "cp1252", "cp1250"],
    "newline": ["\n", "\r\n", "\r"],
    "decimal": [".", ","],
    "thousands": ["", "other mark", " ", "\xa0", "'"],
    "missing": ["NA", "", "-", "–", "n/a", "#N/A", "NaN"],
    "heading": list(HEADINGS),
    "title": [False, True],
    "note": [False, True],
    "total": [False, True],
    "empty_rows": [False, True],
    "empty_columns": [False, True],
    "row_names": [False, True],
    "float_years": [False, True],
    "quoted": [False, True],
    "order": ["oldest first", "newest first", "shuffled"],
    "layout": ["wide", "long", "across"],
}


@dataclass(frozen=True)
class Form:
    separator: str = ","
    encoding: str = "utf-8"
    newline: str = "\n"
    decimal: str = "."
    thousands: str = ""
    missing: str = "NA"
    heading: str = "plain"
    title: bool = False
    note: bool = False
    total: bool = False
    empty_rows: bool = False
    empty_columns: bool = False
    row_names: bool = False
    float_years: bool = False
    quoted: bool = False
    order: str = "oldest first"
    layout: str = "wide"

    @classmethod
    def drawn(cls, rng: random.Random):
        return cls(**{field.name: rng.choice(CHOICES[field.name]) for field in fields(cls)})

    @property
    def spaced(self):
        return self.separator in (" ", "aligned")

    def number(self, value):
        if np.isnan(value):
            return self.missing or "NA" * self.spaced
        if self.separator == "xlsx":
            return value
        group = {".": ",", ",": "."}[self.decimal] if self.thousands == "other mark" else self.thousands
        text = f"{value:,.10g}"
        return text.translate({ord(","): group, ord("."): self.decimal})

    def rows(self, table):
        if self.order != "oldest first":
            table = table[::-1] if self.order == "newest first" else table.sample(frac=1, random_state=1)
        names = list(HEADINGS[self.heading])
        years = [f"{year}{self.decimal}0" if self.float_years else str(year) for year in table["year"]]
        rows = [
            [year, *map(self.number, values)] for year, values in zip(years, table.values[:, 1:], strict=True)
        ]
        if self.layout == "long":
            rows = [
                [names[0], "series", "value"],
                *([row[0], names[i], row[i]] for i in (1, 2) for row in rows),
            ]
        else:
            total = ["Total", self.number(table["catch"].sum()), self.number(np.nan)]
            rows = [names, *rows, *[total] * self.total]
        if self.layout == "across":
            rows = [list(row) for row in zip(*rows, strict=True)]
        if self.row_names:
            rows = [
                [""] * (not self.spaced) + rows[0],
                *([str(n), *row] for n, row in enumerate(rows[1:], 1)),
            ]
        if self.empty_columns and not self.spaced:
            rows = [[*row, "", ""] for row in rows]
        gap = [[""] * len(rows[0]) * (not self.spaced)] * self.empty_rows
        above = [["Landings and catch rates, 1995 to 2002"], *gap] * self.title
        below = [["Source: logbooks; 2002 is provisional"]] * self.note
        return [*above, *rows[:3], *gap, *rows[3:], *gap, *below]

    def write(self, table):
        rows = self.rows(table)
        if self.separator == "xlsx":
            return workbook({"Notes": [["Compiled from logbooks"]], "Data": rows})
        if self.spaced:
            rows = [[str(cell).strip() for cell in row] for row in rows]
            rows = [
                [f'"{c}"' if len(row) > 1 and (self.quoted or len(c.split()) > 1) else c for c in row]
                for row in rows
            ]
            width = 16 * (self.separator == "aligned")
            text = "".join(" ".join(cell.rjust(width) for cell in row) + self.newline for row in rows)
        else:
            quoting = csv.QUOTE_ALL if self.quoted else csv.QUOTE_MINIMAL
            out = io.StringIO()
            csv.writer(out, delimiter=self.separator, lineterminator=self.newline, quoting=quoting).writerows(
                rows
            )
            text = out.getvalue()
        return text.encode(self.encoding)


def workbook(sheets):
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    book.save(out := io.BytesIO())
    return out.getvalue()


def random_table(rng: random.Random):
    """Some catches look like years, and some numbers like 1,234 or 1.234."""
    start, count = rng.randint(1900, 2015), rng.randint(5, 14)
    size, level, digits = rng.choice([5, 300, 2000, 1e6]), rng.choice([0.01, 1, 2000]), rng.choice([0, 1, 3])
    catch = [round(size * rng.uniform(0.5, 1.5), digits) for _ in range(count)]
    cpue = [float(f"{level * rng.uniform(0.5, 1.5):.4g}") for _ in range(count)]
    for blank in rng.sample(range(count), rng.randint(0, count - 3)):
        cpue[blank] = np.nan
    return pd.DataFrame({"year": range(start, start + count), "catch": catch, "cpue": cpue})


def read(folder, content, **keys):
    path = folder / "table.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_series(load_study({"data": {"file": str(path), **keys}}))


def as_table(series):
    columns = {"year": series["year"], "catch": series["catch"].sum("fleet", skipna=False)}
    columns |= {name: series["index"].sel(series=name) for name in series["series"].values}
    return pd.DataFrame({name: values.to_numpy() for name, values in columns.items()})


def same(series, table):
    found = as_table(series)
    return set(found) == set(table) and np.array_equal(found[list(table)], table, equal_nan=True)
