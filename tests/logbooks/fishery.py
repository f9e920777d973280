"""A simulated fishery whose index is known, and the mishaps that befall its logbook on the way to us.

Nothing here uses the package. A mishap changes a `Logbook`, and says which refusals would be right and which
keys then settle it.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

BOATS = ["Zqalbatroz", "Zqbénédicte", "Zqcormorant", "Zqdauphin", "Zqesperança", "Zqfulmar", "Zqgaivota"]
GROUNDS = ["Zqbank", "Zqdeeps", "Zqsound"]
PLANTED = "zq"  # every name starts so
MONTHS = {
    "french": "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
    "portuguese": "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
}
# The headings are in no list of ours in the last.
HEADINGS = {
    "english": ["date", "vessel", "area", "hours", "kg", "Species name", "length", "Weight unit"],
    "swahili": ["tarehe", "chombo", "eneo", "saa", "uzito", "samaki", "urefu", "kipimo"],
}
COLUMNS = ["date", "boat", "ground", "hours", "kg", "species", "length", "unit"]


@dataclass
class Logbook:
    """`rows` has the `COLUMNS` that it needs, and `clean` the hauls from which the right index comes."""

    rng: np.random.Generator
    rows: pd.DataFrame
    clean: pd.DataFrame
    names: dict
    settled_by: dict = field(default_factory=dict)  # the keys, by the code of the refusal that they end
    spell: object = None  # how a date is written
    sheets: bool = False

    @property
    def keys(self):
        names = self.names
        return {
            "catch": names["kg"],
            "effort": names["hours"],
            "factors": [names["ground"], "month"],
            "random": [names["boat"]],
            "approximate": True,
        }

    def write(self, folder, clean=False):
        rows = (self.clean if clean else self.rows).copy()
        years = rows["date"].dt.year
        if self.spell and not clean:
            rows["date"] = [self.spell(day) if pd.notna(day) else "" for day in rows["date"]]
        rows = rows.drop(columns="haul").rename(columns=self.names)
        if not self.sheets or clean:
            rows.to_csv(path := folder / "log.csv", index=False)
            return str(path)
        with pd.ExcelWriter(path := folder / "log.xlsx") as book:
            late = years.ffill() > years.median()
            rows[~late].to_excel(book, sheet_name="Zqfirst", index=False)
            rows[late].to_excel(book, sheet_name="Zqsecond", index=False)
        return str(path)


def fished(seed, language="english"):
    """Six to twelve years of a declining stock, with 25 to 60 hauls in each."""
    rng = np.random.default_rng(seed)
    years, each = rng.integers(6, 13), rng.integers(25, 61)
    days = np.sort(rng.integers(0, 365 * years, years * each))
    boat, ground = rng.integers(len(BOATS), size=len(days)), rng.integers(len(GROUNDS), size=len(days))
    hours = rng.integers(4, 17, len(days)) / 2
    logs = 5 - days / 4000 + rng.normal(0, 0.25, len(BOATS))[boat] + 0.2 * ground
    rows = pd.DataFrame(
        {
            "haul": np.arange(len(days)),
            "date": pd.Timestamp("2008-01-01") + pd.to_timedelta(days, "D"),
            "boat": np.array(BOATS)[boat],
            "ground": np.array(GROUNDS)[ground],
            "hours": hours,
            "kg": (hours * rng.lognormal(logs, rng.uniform(0.25, 0.6))).round(1),
        }
    ).drop_duplicates(["date", "boat", "ground"], ignore_index=True)
    return Logbook(rng, rows, rows.copy(), dict(zip(COLUMNS, HEADINGS[language], strict=True)))


def _some_of_the_last_year(log):
    last = log.clean["haul"][log.clean["date"].dt.year == log.clean["date"].dt.year.max()]
    return log.rng.choice(last, max(len(last) // 4, 3), replace=False)


def second_species(log):
    """Its trend is the opposite, and it is missing from some hauls."""
    other = log.rows[log.rng.random(len(log.rows)) < 0.8]
    rate = log.rng.lognormal(4 + (other["date"].dt.year - 2008) / 8, 0.4)
    both = [
        log.rows.assign(species="Hake"),
        other.assign(species="Monk", kg=(other["hours"] * rate).round(1)),
    ]
    log.rows = pd.concat(both).sort_values("haul", kind="stable", ignore_index=True)
    log.settled_by["logbook.mixed_catches"] = {"species": {log.names["species"]: "Hake"}}


def length_classes(log):
    counts = log.rng.integers(2, 9, len(log.rows))
    lengths = np.concatenate([np.sort(log.rng.choice(np.arange(20, 60), n, replace=False)) for n in counts])
    shares = np.concatenate([log.rng.dirichlet(np.ones(n)) for n in counts])
    rows = log.rows.loc[log.rows.index.repeat(counts)].reset_index(drop=True)
    log.rows = rows.assign(length=lengths, kg=rows["kg"] * shares)
    log.settled_by["logbook.repeated_hauls"] = {"haul": [log.names["date"]]}


def grades_in_later_years(log):
    """From 2011 a haul has a row for each grade, and no column says so."""
    counts = np.where(log.rows["date"].dt.year > 2010, log.rng.integers(2, 4, len(log.rows)), 1)
    shares = np.concatenate([log.rng.dirichlet(np.full(n, 5)) for n in counts])
    rows = log.rows.loc[log.rows.index.repeat(counts)].reset_index(drop=True)
    log.rows = rows.assign(kg=rows["kg"] * shares)
    log.settled_by["logbook.split_hauls"] = {"haul": [log.names["date"]]}


def pounds(log):
    early = log.rows["date"].dt.year < 2011
    log.rows = log.rows.assign(
        kg=log.rows["kg"] / np.where(early, 0.45359237, 1), unit=np.where(early, "lb", "kg")
    )
    log.settled_by["logbook.mixed_units"] = {"units": {log.names["kg"]: log.names["unit"]}}


def pounds_on_some_days(log):
    some = log.rows["date"].dt.day % 3 == 0
    log.rows = log.rows.assign(
        kg=log.rows["kg"] / np.where(some, 0.45359237, 1), unit=np.where(some, "lbs", "Kg")
    )
    log.settled_by["logbook.mixed_units"] = {"units": {log.names["kg"]: log.names["unit"]}}


def tonnes_later(log):
    log.rows["kg"] /= np.where(log.rows["date"].dt.year > 2011, 1000, 1)
    keys = {"convert": {"column": log.names["kg"], "years": [2012, 2030], "times": 1000}}
    log.settled_by |= {"logbook.unit_step": keys, "logbook.two_units": keys}


def tonnes_by_degrees(log):
    """More and more of the records are in tonnes."""
    some = log.rng.random(log.clean["haul"].max() + 1) < np.linspace(-0.3, 1.1, log.clean["haul"].max() + 1)
    log.rows["kg"] /= np.where(some[log.rows["haul"]], 1000, 1)
    keys = {"convert": {"column": log.names["kg"], "below": 12, "times": 1000}}
    log.settled_by |= {f"logbook.{name}": keys for name in ("two_units", "unit_step", "extremes")}


def minutes_for_hours(log):
    log.rows["hours"] *= np.where(log.rows["haul"].isin(_some_of_the_last_year(log)), 60, 1)
    keys = {"convert": {"column": log.names["hours"], "above": 24, "times": 1 / 60}}
    log.settled_by |= {"logbook.extremes": keys, "logbook.far_from_rest": keys}


def coded_effort(log):
    code, hauls = log.rng.choice([99.9, 999, 999.9, 9999, -9, 8888]).item(), _some_of_the_last_year(log)
    log.rows.loc[log.rows["haul"].isin(hauls), "hours"] = code
    log.clean = log.clean[~log.clean["haul"].isin(hauls)]
    log.settled_by |= {
        f"logbook.{name}": {"missing": [code]} for name in ("far_from_rest", "negative", "extremes")
    }


def subtotals(log):
    word = log.rng.choice(["Total", "JUMLA", ""])
    sums = log.rows.groupby(log.rows["date"].dt.year).agg(
        {"date": "max", "haul": "max", "hours": "sum", "kg": "sum"}
    )
    log.rows = pd.concat([log.rows, sums.assign(boat=word, ground="All")]).sort_values(
        "haul", kind="stable", ignore_index=True
    )


def grand_total(log):
    hauls = log.rows[log.rows["ground"] != "All"]
    log.rows = pd.concat(
        [log.rows, pd.DataFrame([{"boat": "TOTAL", **hauls[["hours", "kg"]].sum()}])], ignore_index=True
    )


def respelt(log):
    forms = [str.upper, lambda x: x.replace("é", "e").replace("ç", "c"), lambda x: f"{x[:4]} {x[4:]}.", str]
    log.rows["boat"] = [forms[log.rng.integers(4)](name) for name in log.rows["boat"]]


def mistyped(log):
    late = (log.rows["boat"] == "Zqcormorant") & (log.rows["date"].dt.year > 2010)
    log.rows.loc[late, "boat"] = "Zqcormorrant"
    log.settled_by["logbook.near_names"] = {"spellings": "join"}


def hours_and_minutes(log):
    log.rows["hours"] = [f"{x // 1:.0f}:{x % 1 * 60:02.0f}" if x > 0 else x for x in log.rows["hours"]]


def two_sheets(log):
    log.sheets = True


def _dates(spell):
    return lambda log: setattr(log, "spell", spell)


DATES = {
    "serial": _dates(lambda day: (day - pd.Timestamp("1899-12-30")).days),
    "french": _dates(lambda day: f"{day.day}-{MONTHS['french'].split()[day.month - 1]}-{day:%y}"),
    "portuguese": _dates(
        lambda day: f"{day.day} de {MONTHS['portuguese'].split()[day.month - 1]} de {day.year}"
    ),
    "weekday": _dates(lambda day: f"{day:%A, %B %d, %Y}"),
    "compact": _dates(lambda day: f"{day:%d%m%y}"),
    "sas": _dates(lambda day: f"{day:%d%b%Y}:00:00:00".upper()),
    "year_first": _dates(lambda day: f"{day:%y-%m-%d}"),
    "american": _dates(lambda day: f"{day.month}/{day.day}/{day:%y} 6:30 AM"),
    "swapped": _dates(lambda day: f"{day:%d/%m/%Y}" if day.day > 12 else f"{day:%Y-%d-%m} 00:00:00"),
}
# In the order in which they befall a file. Those of one group exclude each other.
GROUPS = [
    [second_species, length_classes, grades_in_later_years],
    [pounds, pounds_on_some_days, tonnes_later],
    [minutes_for_hours, coded_effort],
    [respelt, mistyped],
    [subtotals],
    [grand_total],
    [hours_and_minutes],
    [two_sheets],
]
ALONE = [tonnes_by_degrees]  # its remedy goes by the size of a whole haul
MISHAPS = {mishap.__name__: mishap for group in (*GROUPS, ALONE) for mishap in group} | DATES


def some_mishaps(rng, chance=0.3):
    """The names of a few that can go together."""
    groups = [[mishap.__name__ for mishap in group] for group in GROUPS] + [list(DATES)]
    return [str(rng.choice(group)) for group in groups if rng.random() < chance]
