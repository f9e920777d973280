"""The reference fits made with R, and the study that asks for each."""

import numpy as np
import pandas as pd

import assess

PERCH = {"catch": "perch_kg", "effort": "hours", "factors": ["depth_band", "area", "quarter"]}
COD, SPS = (
    {"catch": "density", "covariates": ["x", "x2"]},
    {"catch": "catch_kg", "effort": "hours", "factors": ["zone", "month"]},
)
# By data set and R's name for the model.
CASES = {
    ("bc_trawl", "lognormal"): PERCH | {"family": "lognormal"},
    ("bc_trawl", "lognormal_vessel_random"): PERCH | {"family": "lognormal", "random": "vessel"},
    ("bc_trawl", "lognormal_year_area_random"): PERCH
    | {"family": "lognormal", "random": "vessel", "random_by_year": "area"},
    ("bc_trawl", "lognormal_year_area_fixed"): PERCH
    | {"family": "lognormal", "factors": ["depth_band", "quarter"], "area": "area", "area_sizes": "equal"},
    ("sps_simulated", "lognormal_vessel_fixed"): SPS | {"factors": ["zone", "month", "vessel"]},
    ("sps_simulated", "lognormal_vessel_random"): SPS | {"random": "vessel"},
    ("bc_trawl", "gamma_ml"): PERCH | {"family": "gamma"},
    ("bc_trawl", "delta_lognormal"): PERCH | {"family": "delta-lognormal"},
    ("pcod", "delta_lognormal"): COD | {"family": "delta"},
    ("bc_trawl", "tweedie_vessel_random"): PERCH | {"family": "tweedie", "random": "vessel"},
    ("pcod", "tweedie"): COD | {"family": "tweedie"},
    ("pcod", "tweedie_smooth"): {"catch": "density", "smooth": "x", "family": "tweedie"},
    ("yelloweye", "negative_binomial"): COD
    | {"catch": "count", "effort": "hooks", "family": "negative-binomial"},
}


def standardised(shared, folder, case, **more):
    table = pd.read_csv(shared / "data" / "logbooks" / f"records_{case[0]}.csv")
    if case[0] == "bc_trawl":
        table = table.query("year <= 2006 and 150 <= depth < 500").assign(hours=lambda x: x["minutes"] / 60)
    table.assign(x=np.log(table["depth"] / 150), x2=np.log(table["depth"] / 150) ** 2).to_csv(
        folder / "records.csv", index=False
    )
    return assess.standardise(
        {"logbooks": {"cpue": {"file": str(folder / "records.csv")} | CASES[case] | more}}
    )


def gaps(shared, found, case):
    """The largest gaps from R's index and from its errors, as shares."""
    answers = (
        pd.read_csv(shared / "expected" / "cpue" / "cpue_expected.csv")
        .set_index(["data", "model"])
        .sort_index()
    )
    ours = found.tables["standardised_index"].set_index("year")[["index", "se_log"]]
    return tuple(
        (ours / answers.loc[case].set_index("year")[["index", "se_log"]] - 1).abs().max(skipna=False)
    )
