"""A simulated survey, in the columns of ICES DATRAS's export of catch rates by length and haul."""

import numpy as np
import pandas as pd
import pytest

import assess
from tests.readers.said import refused

RATE = "CPUE_number_per_hour"
SPECIES = {126436: "Gadus morhua", 126437: "Melanogrammus aeglefinus"}


def survey(zero_rows):
    """The export, and the cod of each haul. Two ships number their hauls alike."""
    rng, rows, hauls = np.random.default_rng(0), [], []
    for year, ship, number in np.ndindex(6, 2, 20):
        haul = {
            "Survey": "NS-IBTS",
            "Year": 2010 + year,
            "Quarter": 1,
            "Ship": ["26D4", "58G2"][ship],
            "Gear": "GOV",
            "HaulNo": number + 1,
        }
        haul |= {
            "HaulDur": rng.choice([20, 30]),
            "ShootLat": round(rng.uniform(52, 60), 4),
            "ShootLong": round(rng.uniform(-2, 8), 4),
        }
        haul |= {
            "DateTime": f"{rng.integers(1, 29):02}/02/{2010 + year} 06:20:00",
            "Depth": -9 if number == 7 else rng.integers(25, 150),
        }
        haul |= {
            "Area": rng.integers(1, 8),
            "SubArea": f"{rng.integers(35, 50)}F{number % 8}",
            "DayNight": "D",
        }
        for code, name in SPECIES.items():
            count = rng.integers(1, 9) * (code != 126436 or rng.random() < 0.9 - 0.1 * year)
            caught = [
                (rng.choice(["", "F", "M"]), 10 * length, 2 * rng.integers(1, 9))
                for length in np.sort(rng.choice(60, count, replace=False)) + 15
            ]
            for sex, length, rate in caught or [("", 0, 0)] * zero_rows:
                rows.append(
                    haul
                    | {
                        "AphiaID": code,
                        "Species": name,
                        "Sex": sex,
                        "LngtClass": length,
                        RATE: rate,
                        "DateofCalculation": 20240101,
                    }
                )
            hauls += [haul | {"cod": sum(rate for *_, rate in caught)}] * (code == 126436)
    return pd.DataFrame(rows), pd.DataFrame(hauls)


def index(folder, table, **keys):
    table.to_csv(folder / "survey.csv", index=False)
    keys = {
        "file": str(folder / "survey.csv"),
        "catch": RATE,
        "family": "delta-gamma",
        "covariates": "Depth",
    } | keys
    return assess.check({"logbooks": {"ibts": keys}}).data["Data"]


@pytest.mark.parametrize("zero_rows", [True, False])
def test_one_species_is_picked_and_added_up_with_its_empty_hauls(tmp_path, zero_rows):
    export, hauls = survey(zero_rows)
    right = index(tmp_path, hauls, catch="cod", missing=[-9])
    with refused("logbook.mixed_catches"):
        index(tmp_path, export)
    for species in ({"Species": "Gadus morhua"}, {"AphiaID": 126436}):
        assert index(tmp_path, export.sample(frac=1, random_state=0), species=species).equals(right)
    assert right["zeros"].sum() == (hauls["cod"][hauls["Depth"] > 0] == 0).sum() > 50


def test_an_export_of_one_species_needs_no_keys(tmp_path):
    export, hauls = survey(zero_rows=True)
    cod = export[export["AphiaID"] == 126436]
    assert index(tmp_path, cod).equals(index(tmp_path, hauls, catch="cod", missing=[-9]))
    with refused("logbook.rate_already"):
        index(tmp_path, cod, effort="HaulDur")
    assert assess.check(assess.init_study(tmp_path / "survey.csv")).data["Data"]["records"].sum() == len(
        hauls
    )
