"""Full fits to published stocks: python -m tests.validation.age_real_stocks [NAME...]

The data are in the folder that ASSESS_TEST_DATA names, or else ../shared.
"""

import os
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

from assess.inference.fit import sample
from assess.inference.profile import profile
from assess.workflow.prepare import build
from tests.age import stocks

SHARED = Path(os.environ.get("ASSESS_TEST_DATA", Path(__file__).parents[3] / "shared"))


def fit(model, *shown):
    wall, cpu = time.perf_counter(), time.process_time()
    found = sample(model)
    state = found.convergence
    print(
        f"converged {state.converged} in {len(found.attempts)} attempts: R-hat {state.r_hat:.3f}, ESS "
        f"{min(state.ess_bulk, state.ess_tail):.0f}, {state.divergences} divergences; "
        f"{time.perf_counter() - wall:.0f} s, {time.process_time() - cpu:.0f} CPU s"
    )
    print(found.summary.set_index("quantity").loc[list(shown), ["q2.5", "q50", "q97.5"]])
    print(*model.caveats, *model.findings(found.tree["posterior"].to_dataset()), sep="\n")
    posterior = found.tree["posterior"].to_dataset()
    if likelihood := model.likelihood(posterior):
        print(profile(likelihood).table.to_string(index=False, float_format="{:.9g}".format))
    return posterior


def compare(posterior, ssb, source):
    gap = np.abs(posterior["SSB"].median(("chain", "draw")).to_series() / ssb - 1).dropna()
    print(f"SSB against {source}: {gap.median():.1%} in the median year, {gap.max():.1%} in {gap.idxmax()}")


def against_sam(name, surveys=None, **keys):
    """Print how the preset's SSB and its 95% intervals compare with SAM's."""
    folder = SHARED / "data" / name
    data = {"lowestoft": str(folder), "surveys": surveys or {}}
    model = stocks.model({"data": data, "model": {"preset": "sam", **keys}})
    posterior, sam = fit(model, "B_next", "FMSY"), pd.read_csv(folder / "sam_estimates.csv", index_col=0)
    compare(posterior, sam["ssb"], "SAM")
    low, high = (
        posterior["SSB"].quantile(q, ("chain", "draw")).to_series()[sam.index] for q in (0.025, 0.975)
    )
    sd = sam["ssb_logsd"] if "ssb_logsd" in sam else np.log(sam["upper"] / sam["lower"]) / 4
    width, inside = np.log(high / low) / (3.92 * sd), sam["ssb"].between(low, high)
    print(
        f"Our interval is {width.median():.2f} times as wide ({width.iloc[-1]:.2f} in the last year), and "
        f"holds SAM's in {inside.sum()} of {len(sam)} years"
    )


def cod():
    against_sam("ns_cod_sam", fbar_ages=[2, 4])


def cod_flat():
    against_sam("ns_cod_sam", fbar_ages=[2, 4], flat_from_age=5)


def mackerel():
    against_sam("nea_mackerel_sam", fbar_ages=[4, 8])


def mackerel_weighted():
    against_sam("nea_mackerel_sam", fbar_ages=[4, 8], weights={"years": [1980, 1999], "sd": 10**0.5})


def baltic_herring():
    against_sam("wbss_herring_sam", fbar_ages=[2, 5])


def baltic_herring_flat():
    against_sam("wbss_herring_sam", fbar_ages=[2, 5], flat_from_age=7)


def baltic_herring_as_configured():
    """With those of the working group's settings for which there are keys."""
    against_sam(
        "wbss_herring_sam",
        {name: {"plus_group": True} for name in ("HERAS", "IBTS/BITSQ1")},
        fbar_ages=[2, 5],
        flat_from_age=7,
        correlated=["F", "surveys"],
        shared_q={"HERAS": [3, 6], "GERAS": [1, 2]},
        shared_sigma={"HERAS": [2, 6], "GERAS": [1, 3], "IBTS/BITSQ1": [3, 5]},
        shared_F_sigma=[0, 8],
        shared_catch_sigma=[2, 8],
    )


def plaice():
    data, keys = stocks.plaice(SHARED, bts=0.645, isis=0.705), {"fbar_ages": [2, 6]}
    forward, vpa = (
        stocks.model({"data": data, "model": keys | own}) for own in ({"preset": "sam"}, {"type": "vpa"})
    )
    compare(
        fit(forward, "B_next", "FMSY"), vpa.classical()["vpa_summary"].set_index("year")["SSB"], "our VPA"
    )


def plaice_vpa():
    study = {"data": stocks.plaice(SHARED, bts=0.645), "model": {"type": "vpa", "fbar_ages": [2, 6]}}
    fit(stocks.model(study), "alpha", "beta", "B_next", "FMSY")


def herring():
    file = str(SHARED / "data" / "ns_herring_sr" / "stock_recruit.csv")
    fit(
        stocks.model({"data": {"file": file}, "model": {"type": "stock-recruit", "recruitment": "ricker"}}),
        "a",
        "b",
    )


def hake():
    fit(build(stocks.real_hake(SHARED)), "MSY", "steepness", "SSB0", "depletion")


if __name__ == "__main__":
    runs = {
        run.__name__: run
        for run in (
            cod,
            cod_flat,
            mackerel,
            mackerel_weighted,
            baltic_herring,
            baltic_herring_flat,
            baltic_herring_as_configured,
            plaice,
            plaice_vpa,
            herring,
            hake,
        )
    }
    for name in sys.argv[1:] or runs:
        print(f"\n{name}", flush=True)
        runs[name]()
