"""What is ambiguous or wrong is refused, with its place, the value as typed and the remedy."""

import pytest

from assess import limits
from assess.errors import InputError
from assess.notes import Note
from tests.readers.forms import CLEAN, Form, read, workbook
from tests.readers.said import refused

PLAIN = Form().write(CLEAN).decode()
WHOLE = "year,catch,cpue\n" + "".join(f"{1995 + n},{900 + n},{20 - n}\n" for n in range(8))


def changed(old, new, text=PLAIN):
    assert old in text
    return text.replace(old, new, 1)


CASES = {
    "thousands or decimals": (
        changed("903", '"1,234"', WHOLE),
        "table.ambiguous_number",
        ["row 5 (1998)", '"catch"', '"1,234"', "1.234 or 1234", "decimal ="],
    ),
    "a point among hundreds": (
        changed("903", "1.234", WHOLE),
        "table.ambiguous_number",
        ['"1.234"', "decimal ="],
    ),
    "both decimal marks": (changed("0.8", '"0,8"'), "table.other_decimal_mark", ["row 6 (1999)", '"0,8"']),
    "an unquoted comma": (changed("1234", "1,234"), "table.row_length", ["row 3", "4 cells under 3"]),
    "a season": (
        changed("1998,", "1998/99,"),
        "table.season",
        ["row 5", '"year"', '"1998/99"', 'season = "start"'],
    ),
    "a year twice": (PLAIN + "1997,5,1\n", "table.year_twice", ["row 10", "1997 again, after row 4"]),
    "a year missing": (changed("1998,2001,NA\n", ""), "table.missing_years", ["no row for 1998"]),
    "a mistyped year": (changed("1998,", "199B,"), "table.not_a_year", ["row 5", '"199B"']),
    "a mistyped year across": (
        Form(layout="across").write(CLEAN).replace(b"2002", b"est."),
        "table.not_a_year",
        ['"est."'],
    ),
    "half years": (PLAIN + "2002.5,5,1\n", "table.part_of_year", ["row 10", '"2002.5"']),
    "quarters": (PLAIN + "2003 Q1,5,1\n", "table.part_of_year", ["row 10", '"2003 Q1"']),
    "a month column": (
        PLAIN.replace("\n", ",12\n").replace("cpue,12", "cpue,month") + "2003,5,1,6\n",
        "series.one_part_a_year",
        ['"month"'],
    ),
    "text in a number": (
        changed("873", "873 t"),
        "table.not_a_number",
        ["row 8 (2001)", '"catch"', '"873 t"'],
    ),
    "a footnote mark": (changed("873", "873²"), "table.not_a_number", ['"873²"']),
    "a bound": (changed("873", "<873"), "table.not_a_number", ['"<873"']),
    "a spreadsheet error": (changed("0.8", "#DIV/0!"), "table.not_a_number", ['"#DIV/0!"']),
    "infinity": (changed("0.8", "1e999"), "table.too_large", ['"1e999"']),
    "negative catch": (changed("873", "-999"), "series.negative_catch", ["row 8 (2001)", '"-999"']),
    "an index of zero": (
        changed("0.8", "0.00"),
        "series.index_not_positive",
        ["row 6 (1999)", '"cpue"', '"0.00"'],
    ),
    "a negative index": (changed("0.8", "-1"), "series.index_not_positive", ['"-1"']),
    "a blank catch": (
        changed("873", ""),
        "series.blank_catch",
        ["row 8", "2001", "blank_catch", '"zero", "interpolate" or "drop"'],
    ),
    "few years": ("\n".join(WHOLE.split("\n")[:4]), "series.too_few_years", ["3 years", "at least 5"]),
    "few observations": (
        CLEAN.assign(cpue=[1, 2, *[None] * 6]).to_csv(index=False),
        "series.too_few_values",
        ["2 index values", "index = []"],
    ),
    "no catch": (CLEAN.assign(catch=0).to_csv(index=False), "series.all_zero", []),
    "a CV as a percentage": (
        CLEAN.assign(cpue_cv=20).to_csv(index=False),
        "series.large_error",
        ['"cpue_cv"', '"20"', "as 0.2"],
    ),
    "two catch columns": (
        CLEAN.assign(landings=1).to_csv(index=False),
        "series.catch_in_doubt",
        ['"catch", "landings"', "catch = ["],
    ),
    "a heading twice": (
        CLEAN.assign(x=1).to_csv(index=False).replace(",x", ",catch"),
        "series.catch_in_doubt",
        ['"catch"'],
    ),
    "an unnamed index": (changed("cpue", "tuna"), "series.no_index_named", ['"tuna"', "index = ["]),
    "many stocks": (
        CLEAN.assign(stock=list("aaaabbbb")).to_csv(index=False),
        "table.several_stocks",
        ["2 stocks", "data.stock"],
    ),
    "a long table with a repeat": (
        Form(layout="long").write(CLEAN) + b"1999,cpue,3\n",
        "table.series_year_twice",
        ["row 18", "1999 again"],
    ),
    "an open quotation": (changed("1997,0", '1997,"0'), "table.unclosed_quote", ["row 4"]),
    "no heading": (changed("year,catch,cpue\n", ""), "table.no_heading", []),
    "only a heading": ("year,catch,cpue\n", "table.heading_alone", []),
    "empty": ("", "table.empty", []),
    "binary": (b"\x89PNG\r\n\x1a\n\x00\x01" + bytes(range(1, 99)), "table.not_text", []),
    "old xls": (b"\xd0\xcf\x11\xe0" + bytes(99), "table.damaged_workbook", []),
    "cut xlsx": (Form("xlsx").write(CLEAN)[:900], "table.damaged_workbook", []),
    "an uncalculated formula": (
        workbook({"a": [*Form("xlsx").rows(CLEAN), [2003, "=B2*2", 1]]}),
        "table.not_a_number",
        ["row 10"],
    ),
    "too many years": (
        "year,catch\n" + "".join(f"{n},5\n" for n in range(1000, 2001)),
        "table.too_many_years",
        ["1,001 years"],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_refused(tmp_path, case):
    content, code, parts = CASES[case]
    with refused(code) as refusal:
        read(tmp_path, content)
    assert all(part in str(refusal.value) for part in ["table.csv", *parts]), refusal.value


def test_all_of_a_files_problems_come_at_once(tmp_path):
    content = changed("873", "-5", changed("0.8", "0", changed("950.5", "n.r.", PLAIN + "1997,5,1\n")))
    with pytest.raises(InputError) as refusal:
        read(tmp_path, content)
    assert sorted(problem.values["row"] for problem in refusal.value.problems) == [2, 6, 8, 10]


@pytest.mark.parametrize(
    ("keys", "code", "values"),
    [
        ({"index": ["cpeu"]}, "table.no_column", {"hint": Note("choices.nearest", choice="cpue")}),
        ({"catch": "catch", "other_catch": "Catch"}, "series.catch_twice", {"column": "catch"}),
        (
            {"first_year": 1990},
            "series.absent_year",
            {"key": "data.first_year", "years": [*range(1995, 2003)]},
        ),
        ({"sheet": "Data"}, "table.text_has_no_sheet", {"key": "data.sheet"}),
        ({"encoding": "ansii"}, "study.unknown_encoding", {"key": "data.encoding"}),
        ({"index_file": "absent.csv"}, "table.unreadable", {"file": "absent.csv"}),
    ],
)
def test_keys_that_do_not_fit_the_table(tmp_path, keys, code, values):
    with refused(code, **values):
        read(tmp_path, PLAIN, **keys)


def test_a_file_past_the_limit_is_not_read(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 100)
    with refused("table.file_too_large", most=100):
        read(tmp_path, PLAIN)


def test_control_characters_do_not_reach_the_message(tmp_path):
    with refused("table.not_a_number") as refusal:
        read(tmp_path, changed("873", "\x1b[2J873"))
    assert "\x1b" not in str(refusal.value)
