"""Profiles against a global search: python -m tests.validation.profiles [TYPE ...] [--every N] [--unfished]

For each assessed stock, this sets our least -ln L, and whether K has an upper limit, beside those of
`global_search`. A type is fox or schaefer; with none it runs both. `--unfished` holds the first depletion at
1. Nothing is sampled: draws from the priors stand in for the posterior. `--keep` names a folder for finished
stocks, so that a run can resume.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from assess.inference.profile import profile
from assess.inference.search import CUTOFF
from assess.workflow.prepare import build
from tests.validation.assessed import each, world
from tests.validation.global_search import least_nll

AGREED = 0.01  # in -ln L


def our_profile(study):
    """Our optimum and K's interval, with the CPU time that they took."""
    model = build(study)
    draws = model.implied(np.random.default_rng(0))
    start = time.process_time()
    best = profile(model.likelihood(draws))
    K = best.table.set_index("quantity").loc["K"]
    return {
        "nll": best.nll,
        "open": K["upper"] == np.inf,
        "knife_edge": best.knife_edge,
        "settled": best.converged and "K" not in best.unsettled,
        "seconds": time.process_time() - start,
    }


def reference(stock, kind, unfished):
    least, at_limit = least_nll(
        stock.catches, stock.table["index"].to_numpy(), kind == "fox", unfished=unfished
    )
    return {"reference": least, "at_limit": at_limit}


def compare(kind, stocks, unfished, keep):
    held = {"fixed": {"initial_depletion": 1}} if unfished else {}
    keys = {"model": {"type": kind}, "priors": {"initial_depletion": {"range": [0.2, 1]}}, "likelihood": held}
    title = f"{kind}, unfished" if unfished else kind
    ours = each(our_profile, {x.name: (x.study(**keys),) for x in stocks}, keep / title)
    theirs = each(reference, {x.name: (x, kind, unfished) for x in stocks}, keep / f"{title}, reference")
    table = pd.DataFrame.from_dict({name: ours[name] | theirs[name] for name in ours}, orient="index")
    # Either search can only overstate the least -ln L, so the cutoff is measured from the better of the two.
    table["reference_open"] = table["at_limit"] <= table[["nll", "reference"]].min(axis=1) + CUTOFF / 2
    gap = table["nll"] - table["reference"]
    print(
        f"{title}, {len(table)} stocks:",
        f"  our -ln L is within {AGREED} of the reference on {(gap.abs() <= AGREED).sum()}, "
        f"lower on {(gap < -AGREED).sum()} and higher on {(gap > AGREED).sum()}, by at most {gap.max():.3f}",
        f"  K is open in both on {(table['open'] & table['reference_open']).sum()}, "
        f"only in ours on {(table['open'] & ~table['reference_open']).sum()}, "
        f"and only in the reference on {(~table['open'] & table['reference_open']).sum()}",
        f"  knife edges: {table['knife_edge'].sum()}; optimum or K unsettled: {(~table['settled']).sum()}",
        f"  CPU seconds: median {table['seconds'].median():.1f}, most {table['seconds'].max():.1f}",
        sep="\n",
    )
    if len(differing := table[(gap.abs() > AGREED) | (table["open"] != table["reference_open"])]):
        print(differing.to_string(float_format="{:.3f}".format), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("types", nargs="*", metavar="TYPE")
    parser.add_argument("--every", type=int, default=1)
    parser.add_argument("--unfished", action="store_true")
    parser.add_argument("--keep", type=Path)
    given = parser.parse_args()
    if set(given.types) - {"fox", "schaefer"}:
        parser.error("a type is fox or schaefer")
    with tempfile.TemporaryDirectory() as scratch:
        for kind in given.types or ("fox", "schaefer"):
            compare(kind, world()[:: given.every], given.unfished, given.keep or Path(scratch))
