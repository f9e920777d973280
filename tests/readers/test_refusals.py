"""What is ambiguous or wrong is refused, with its place, the value as typed and the remedy."""

import pytest

from assess import limits
from assess.errors import InputError
from tests.readers.forms import CLEAN, Form, read, workbook

PLAIN = Form().write(CLEAN).decode()
WHOLE = "year,catch,cpue\n" + "".join(f"{1995 + n},{900 + n},{20 - n}\n" for n in range(8))


def changed(old, new, text=PLAIN):
    assert old in text
    return text.replace(old, new, 1)


CASES = {
    "thousands or decimals": (
        changed("903", '"1,234"', WHOLE),
        ["row 5 (1998)", '"catch"', '"1,234"', "1.234 or 1234", "decimal ="],
    ),
    "a point among hundreds": (changed("903", "1.234", WHOLE), ['"1.234"', "decimal ="]),
    "both decimal marks": (changed("0.8", '"0,8"'), ["row 6 (1999)", '"0,8"', "one mark"]),
    "an unquoted comma": (changed("1234", "1,234"), ["row 3", "4 cells under 3"]),
    "a season": (changed("1998,", "1998/99,"), ["row 5", '"year"', '"1998/99"', 'season = "start"']),
    "a year twice": (PLAIN + "1997,5,1\n", ["row 10", "1997 again, after row 4"]),
    "a year missing": (changed("1998,2001,NA\n", ""), ["no row for 1998"]),
    "a mistyped year": (changed("1998,", "199B,"), ["row 5", '"199B"', "not a year"]),
    "a mistyped year across": (
        Form(layout="across").write(CLEAN).replace(b"2002", b"est."),
        ['"est."', "not a year"],
    ),
    "half years": (PLAIN + "2002.5,5,1\n", ["row 10", '"2002.5"', "annual"]),
    "quarters": (PLAIN + "2003 Q1,5,1\n", ["row 10", '"2003 Q1"', "annual"]),
    "a month column": (
        PLAIN.replace("\n", ",12\n").replace("cpue,12", "cpue,month") + "2003,5,1,6\n",
        ['"month"', "annual"],
    ),
    "text in a number": (changed("873", "873 t"), ["row 8 (2001)", '"catch"', '"873 t"', "not a number"]),
    "a footnote mark": (changed("873", "873²"), ['"873²"', "not a number"]),
    "a bound": (changed("873", "<873"), ['"<873"', "not a number"]),
    "a spreadsheet error": (changed("0.8", "#DIV/0!"), ['"#DIV/0!"', "not a number"]),
    "infinity": (changed("0.8", "1e999"), ['"1e999"', "too large"]),
    "negative catch": (changed("873", "-999"), ["row 8 (2001)", '"-999"', "negative catch"]),
    "an index of zero": (
        changed("0.8", "0.00"),
        ["row 6 (1999)", '"cpue"', '"0.00"', "Leave the cell empty"],
    ),
    "a negative index": (changed("0.8", "-1"), ['"-1"', "not above zero"]),
    "a blank catch": (
        changed("873", ""),
        ["row 8", "2001", "blank_catch", '"zero", "interpolate" or "drop"'],
    ),
    "few years": ("\n".join(WHOLE.split("\n")[:4]), ["3 years", "at least 5"]),
    "few observations": (
        CLEAN.assign(cpue=[1, 2, *[None] * 6]).to_csv(index=False),
        ["2 index values", "index = []"],
    ),
    "no catch": (CLEAN.assign(catch=0).to_csv(index=False), ["every catch is zero"]),
    "a CV as a percentage": (CLEAN.assign(cpue_cv=20).to_csv(index=False), ['"cpue_cv"', '"20"', "as 0.2"]),
    "two catch columns": (CLEAN.assign(landings=1).to_csv(index=False), ['"catch", "landings"', "catch = ["]),
    "a heading twice": (CLEAN.assign(x=1).to_csv(index=False).replace(",x", ",catch"), ['"catch"']),
    "an unnamed index": (changed("cpue", "tuna"), ['"tuna"', "index = ["]),
    "many stocks": (CLEAN.assign(stock=list("aaaabbbb")).to_csv(index=False), ["2 stocks", "data.stock"]),
    "a long table with a repeat": (
        Form(layout="long").write(CLEAN) + b"1999,cpue,3\n",
        ["row 18", "1999 again"],
    ),
    "an open quotation": (changed("1997,0", '1997,"0'), ["row 4", "quotation mark"]),
    "no heading": (changed("year,catch,cpue\n", ""), ["no heading", "Put a row of column names"]),
    "only a heading": ("year,catch,cpue\n", ["no rows of figures"]),
    "empty": ("", ["is empty"]),
    "binary": (b"\x89PNG\r\n\x1a\n\x00\x01" + bytes(range(1, 99)), ["neither text nor"]),
    "old xls": (b"\xd0\xcf\x11\xe0" + bytes(99), ["old xls"]),
    "cut xlsx": (Form("xlsx").write(CLEAN)[:900], ["damaged"]),
    "an uncalculated formula": (
        workbook({"a": [*Form("xlsx").rows(CLEAN), [2003, "=B2*2", 1]]}),
        ["row 10", "formula"],
    ),
    "too many years": (
        "year,catch\n" + "".join(f"{n},5\n" for n in range(1000, 2001)),
        ["1,001 years", "limit"],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_refused(tmp_path, case):
    content, parts = CASES[case]
    with pytest.raises(InputError) as refusal:
        read(tmp_path, content)
    assert all(part in str(refusal.value) for part in ["table.csv", *parts]), refusal.value


def test_all_of_a_files_problems_come_at_once(tmp_path):
    content = changed("873", "-5", changed("0.8", "0", changed("950.5", "n.r.", PLAIN + "1997,5,1\n")))
    with pytest.raises(InputError) as refusal:
        read(tmp_path, content)
    assert sorted(problem.split("row ")[1][:2].strip(" ,") for problem in refusal.value.problems) == [
        "10",
        "2",
        "6",
        "8",
    ]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"index": ["cpeu"]}, 'Did you mean "cpue"'),
        ({"catch": "catch", "other_catch": "Catch"}, "twice"),
        ({"first_year": 1990}, "Its years are 1995–2002"),
        ({"sheet": "Data"}, "is text, so it has no sheet"),
        ({"encoding": "ansii"}, "not a text encoding"),
        ({"index_file": "absent.csv"}, "absent.csv: cannot be read"),
    ],
)
def test_keys_that_do_not_fit_the_table(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, PLAIN, **keys)


def test_a_file_past_the_limit_is_not_read(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 100)
    with pytest.raises(InputError, match="pass the limit of 100"):
        read(tmp_path, PLAIN)


def test_control_characters_do_not_reach_the_message(tmp_path):
    with pytest.raises(InputError, match="not a number") as refusal:
        read(tmp_path, changed("873", "\x1b[2J873"))
    assert "\x1b" not in str(refusal.value)
