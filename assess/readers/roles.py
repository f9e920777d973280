"""Which columns hold catches and indices, where the study does not say."""

import re

import numpy as np

from assess.readers.cells import is_missing, is_number
from assess.readers.table import Table
from assess.study.names import TOTAL, bare, plain

CATCH = {"catch", "catches", "ct", "landings", "yield", "harvest", "removals", "total_catch", "catch_total"}
CATCH |= {"capture", "captures", "captura", "capturas", "prise", "prises", "fang", "fangst", "vangs"}
INDEX = {"cpue", "lpue", "index", "indice", "survey", "abundance", "bt", "pue"}
# Words that make a column a fact about an index, and not the index.
ABOUT = {"cv", "se", "sd", "stdev", "sigma", "error", "var", "variance", "n", "count", "samples", "log", "ln"}
ABOUT |= {"lo", "low", "lower", "hi", "high", "upper", "ci", "lcl", "ucl", "min", "max", "weight", "effort"}
ABOUT |= {"days", "hauls", "tows", "month", "year", "time", "timing", "id", "fit", "fitted", "predicted"}
NOT_INDEX = {"length", "size", "age", "price", "f", "m", "mortality", "discards", "recruits", "temperature"}


def _words(column: str) -> list[str]:
    return [re.sub(r"[0-9]+$", "", word) for word in plain(column).split("_")]


def numeric(table: Table) -> list[str]:
    """The columns that hold at least one number, apart from the column of years."""
    return [column for column in table.columns if any(map(is_number, table.layout.columns[column]))]


def is_empty(table: Table, column: str) -> bool:
    """Whether every value in the column is missing."""
    return all(map(is_missing, table.layout.columns[column]))


def is_total(column: str) -> bool:
    """Whether the column's name has a word such as total, sum or mean."""
    return bool(set(_words(column)) & set(TOTAL))


def is_about_index(column: str) -> bool:
    """Whether the column's name marks a fact about an index, such as its CV, and not the index itself."""
    return bool(ABOUT.intersection(_words(column)))


def catch_columns(table: Table) -> list[str]:
    """The columns whose name, without its units, is a word for catch, such as landings or yield."""
    return [column for column in table.columns if bare(column) in CATCH]


def index_columns(table: Table) -> list[str]:
    """The columns whose names mark them as abundance indices, such as cpue or survey."""
    return [
        column
        for column in table.columns
        if INDEX.intersection(_words(bare(column)))
        and not is_about_index(bare(column))
        and not re.search(r"\((cv|se|sd|n)\)", column.casefold())
        and not _numbers_the_rows(table, column)
        and (bare(column) in INDEX or column in numeric(table))
    ]


def columns_with_cv(table: Table) -> list[str]:
    """The columns that are taken for indices because they have a CV, as jpn_ll has in jpn_ll_cv."""
    names = set(map(plain, table.columns))
    return [
        column
        for column in numeric(table)
        if f"{plain(column)}_cv" in names and not (CATCH | ABOUT | NOT_INDEX).intersection(_words(column))
    ]


def _numbers_the_rows(table: Table, column: str) -> bool:
    """pandas calls its row numbers "index"."""
    typed = [str(cell).removesuffix(".0") for cell in table.layout.columns[column]]
    if plain(column) != "index" or not all(re.fullmatch("[0-9]{1,6}", text) for text in typed):
        return False
    return bool((np.diff(sorted(map(int, typed))) == 1).all())


def labels(columns: list[str]) -> dict[str, str]:
    """Map the name that results give each column, whatever its capitals or spacing, to its heading.

    The names are sorted, so that the order of a file's columns or rows cannot change a seeded run.
    """
    columns = sorted(columns, key=lambda column: re.sub("[0-9]+", lambda n: n[0].zfill(9), bare(column)))
    for spelling in (bare, plain):
        named = {spelling(column): column for column in columns}
        if len(named) == len(columns) and "" not in named:
            return named
    return {column: column for column in columns}
