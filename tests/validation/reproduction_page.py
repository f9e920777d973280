"""Write docs/reproduction.md again: python -m tests.validation.reproduction_page"""

from pathlib import Path

import pandas as pd

from assess.reproduce import reproduce
from assess.reproduce.age import CAMEROON

PAGE = Path(__file__).parents[2] / "docs/reproduction.md"
VERDICTS = ["matches", "differs", "calibrated"]
LISTED = 200  # a paper with more figures lists only those that do not match
INTRODUCTION = """\
# The papers' figures beside ours

`assess reproduce` computes every figure here with the code that assesses any stock.
`python -m tests.validation.reproduction_page` writes this page from it.

- **matches**: ours rounds to the printed figure. The thesis's longest figures are held to 5 parts in a
  million, the precision of its printed inputs.
- **differs**: it does not, for the reason given.
- **calibrated**: the figure was used to set an input, so it checks nothing.

A quantity marked *derived* is not printed in its paper, but follows from figures that are.
The command's table has a column for that.

The geelbek and hake papers show their data only in plots and leave inputs out. Our figures for them follow
from the printed parameters and our reading of the rest, and test neither paper's fit.
"""
# What follows a paper's table.
DISCUSSIONS = {
    CAMEROON: """\
### Why the croaker results differ

In case 1 the trawlers fish alone, and in case 2 beside the artisanal fleet. The paper's Table 3 can be
rebuilt, but not from its equation 3. The paper's calculation has these faults:

- Survival is counted twice, in the numbers that enter an age and again inside its integral.
- After the change of mesh, 1,206 fish enter from 1,000 recruits, and the integrals start at age 0.
- Numbers at age stay at those for F = 1.08 in every row, and ignore the artisanal fleet.
- Other mortality is 1.13, where the paper's Table 1 gives 0.92.
- One exponent is garbled, which alone makes some yields negative.
- Gains are divided by the new value, not the old.

Without those faults, the trawlers' gain in yield is 41.4% when they fish alone and 22.8% beside the
artisanal fleet. So ignoring that fleet does overstate the gain. But the fleet does not cancel it: the two
together gain 46.8%.

The result depends on how ages are counted. With the three age groups placed at ages 1 to 3, the gain of
22.8% becomes a loss of 27.7%.
"""
}


def markdown(table):
    def cell(value):
        if isinstance(value, str):
            return value
        return (
            f"{value:,.0f}" if abs(value) >= 10_000 else f"{value:.6g}" if value % 1 == 0 else f"{value:.4g}"
        )

    lines = [table.columns, ["---"] * table.shape[1], *table.to_numpy(object)]
    return "\n".join(f"| {' | '.join(map(cell, line))} |" for line in lines) + "\n"


def page(table):
    counts = pd.crosstab(table["paper"], table["verdict"]).reindex(columns=VERDICTS, fill_value=0)
    parts = [INTRODUCTION, markdown(counts.loc[table["paper"].unique()].reset_index())]
    for paper, rows in table.groupby("paper", sort=False):
        parts.append(f"## {paper}\n")
        if len(rows) > LISTED:
            rows = rows[rows["verdict"] != "matches"]
            parts.append("The figures that match are not listed.\n")
        notes = {reason: at for at, reason in enumerate(rows["reason"][rows["reason"] != ""].unique(), 1)}
        verdicts = [f"{r.verdict} ({notes[r.reason]})" if r.reason else r.verdict for r in rows.itertuples()]
        parts.append("".join(f"{at}. {reason}\n" for reason, at in notes.items()))
        rows = rows.assign(quantity=rows["quantity"] + rows["derived"].map({True: " (*derived*)", False: ""}))
        parts.append(markdown(rows[["table", "quantity", "printed", "ours"]].assign(verdict=verdicts)))
        if paper in DISCUSSIONS:
            parts.append(DISCUSSIONS[paper])
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(reproduce()), encoding="utf-8")
