"""Last year's advice, and why it moved, for a commissioner."""

from collections.abc import Iterator

import numpy as np

from assess.notes import Note
from assess.report.update import steps
from assess.report.words import amount, at_most, change, listed, number
from assess.results.results import Results


def last_advice(results: Results) -> Iterator[Note]:
    """The earlier result's advice, to stand beside the new. There is none unless this is an update."""
    if (bridge := results.tables.get("bridge")) is None or np.isnan(bridge["advice_year"].iloc[0]):
        return
    old, new = bridge.iloc[0], bridge.iloc[-1]
    if 0 < old["advice"] < np.inf:
        code = "update.last_advice"
    else:
        code = "update.last_advice_zero" if old["advice"] == 0 else "update.last_advice_none"
    year = int(old["advice_year"])
    when = Note("names.counted_year", year=year) if np.isnan(old["year"]) else str(year)
    yield Note(code, catch=at_most(old["advice"], results.study.unit), year=when)
    if 0 < old["advice"] < np.inf and np.isfinite(new["advice"]):
        yield Note("update.advice_change", change=change(new["advice"], old["advice"]))
    if new["basis"] and old["basis"] != new["basis"]:
        was, now = (Note(f"bases.title_{row['basis']}") for row in (old, new))
        yield Note("update.other_basis", was=was, now=now)
    keys = results.tables["changes"].query("kind == 'setting'")["series"]
    if keys.str.fullmatch(r"data\.other_catch|fleets\..*\.role").any():
        yield Note("update.other_fleets")


def reasons(results: Results) -> Iterator[Note]:
    """Which changes moved the advice, how our view of last year moved, and whether the forecast held."""
    if (bridge := results.tables.get("bridge")) is None:
        return
    moves = steps.moves(bridge, "advice").dropna(subset=["before", "after"])
    real = moves[moves["real"] & np.isfinite(moves["after"] - moves["before"])]
    real = real.loc[(real["after"] - real["before"]).abs().sort_values(ascending=False).index]
    causes = [
        Note(
            "update.cause",
            step=listed(steps.causes(bridge, row.Index), 10),
            sign="+" if row.after > row.before else "−",
            catch=amount(abs(row.after - row.before), results.study.unit),
        )
        for row in real.itertuples()
    ]
    if causes:
        yield Note("update.causes", causes=causes)
    elif len(moves) and moves["sound"].all():
        yield Note("update.no_cause")
    if not bridge["converged"].all():
        yield Note("update.steps_unsettled")
    if results.tables["changes"]["series"].isin(["model.type", "model.time"]).any():
        yield Note("update.other_model")
    yield from _same_year(results)
    yield from _forecast(results)


def _same_year(results: Results) -> Iterator[Note]:
    old, new = (results.tables["bridge"].iloc[end] for end in (0, -1))
    then, revised, now = old["B_BMSY"], new["B_BMSY_same_year"], new["B_BMSY"]
    if np.isnan(then + revised + old["year"]):
        return
    noise = steps.ERRORS * np.hypot(old["B_BMSY_mc_error"], new["B_BMSY_same_year_mc_error"])
    is_real, looks_alike = abs(revised - then) > noise, number(then, 2) == number(revised, 2)
    code = (
        "update.view_changed"
        if is_real
        else "update.view_kept"
        if looks_alike
        else "update.view_within_noise"
    )
    digits = 3 if is_real and looks_alike else 2
    yield Note(code, year=int(old["year"]), then=number(then, digits), revised=number(revised, digits))
    if new["year"] > old["year"]:
        yield Note("update.since_then", year=int(new["year"]), now=number(now, digits))


def _forecast(results: Results) -> Iterator[Note]:
    if (table := results.tables.get("forecast")) is None:
        return
    tested = table[(table["kind"] == "index") & table["q50"].notna()]
    if len(outside := tested[tested["outside"]]):
        values = [
            Note("update.value_in", series=row.series, year=int(row.year)) for row in outside.itertuples()
        ]
        yield Note("update.forecast_missed", values=listed(values, 4), count=len(outside), tested=len(tested))
    elif len(tested):
        yield Note("update.forecast_held")
