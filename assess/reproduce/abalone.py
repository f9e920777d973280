"""Tables 4 and 5 of Edwards and Plagányi's abalone assessment, by maximum likelihood."""

from collections.abc import Iterator
from math import log, pi

from assess.inference.fit import sample
from assess.inference.profile import profile
from assess.reproduce.row import Row, rounds_to
from assess.workflow.examples import bundled
from assess.workflow.prepare import prepare

PAPER = "Edwards and Plagányi"
TABLES = {"e": "Table 4", "g": "Table 5"}
MODELS = {"reference": "reference", "main": "participatory"}
ESCALATION, PEAK = "unreported[escalation]", "unreported[peak]"

# As printed: an estimate, and any 95% limits. The tables give q in thousandths.
PRINTED = {
    ("e", "reference"): {
        "K": "1710 1530 2040", "q[cpue]": "0.93", "sigma[cpue]": "0.130 0.097 0.186", "B_next": "1060",
        "replacement_yield": "38.8", "-ln L": "-29.3", "AIC": "-52.6",
    },
    ("e", "main"): {
        "r": "0.09 0.00 0.20", "K": "493 305 1262", "q[cpue]": "3.19", "sigma[cpue]": "0.080 0.060 0.114",
        ESCALATION: "4.1 0.0 21.4", PEAK: "34.6 12.6 71.8", "B_next": "253", "replacement_yield": "10.2",
        "-ln L": "-38.6", "AIC": "-65.2",
    },
    ("g", "reference"): {
        "K": "1130 1010 1330", "q[cpue]": "1.41", "sigma[cpue]": "0.111 0.082 0.161", "B_next": "648",
        "replacement_yield": "19.5", "-ln L": "-30.5", "AIC": "-55.0",
    },
    ("g", "main"): {
        "r": "0.21 0.10 0.53", "K": "736 519 5891", "q[cpue]": "2.11", "sigma[cpue]": "0.089 0.066 0.129",
        ESCALATION: "42.7 6.9 96.9", PEAK: "47.1 0.0 137.4", "B_next": "418", "replacement_yield": "30.4",
        "-ln L": "-34.6", "AIC": "-57.2",
    },
}  # fmt: skip
INEXACT = "The printed limit is not where the profile's deviance reaches 3.84."
OPEN = "The deviance never reaches 3.84: a larger stock with proportionally more poaching fits about as well."


def _rows(zone: str) -> Iterator[Row]:
    models = prepare(bundled() / "models" / f"abalone-zone-{zone}.toml").models
    for name, label in MODELS.items():
        fit = sample(models[name]).tree
        likelihood = models[name].likelihood(fit["posterior"].to_dataset())
        assert likelihood is not None
        best = profile(likelihood)
        ours = {row.quantity: [row.estimate, row.lower, row.upper] for row in best.table.itertuples()}
        # The paper leaves out the normal density's constant.
        nll = best.nll - fit["observed_data"].sizes["obs"] * log(2 * pi) / 2
        ours |= {
            "q[cpue]": [1000 * ours["q[cpue]"][0]],
            "-ln L": [nll],
            "AIC": [2 * nll + 2 * best.parameters],
        }
        for quantity, figures in PRINTED[zone, name].items():
            parts = zip(("", ", lower limit", ", upper limit"), figures.split(), ours[quantity], strict=False)
            for part, printed, value in parts:
                title = f"Zone {zone.upper()} {label}: {quantity}{' × 1000' * (quantity == 'q[cpue]')}{part}"
                if rounds_to(value, printed, 10 if printed[-1] == "0" else 1):
                    yield Row(PAPER, TABLES[zone], title, float(printed), value, "matches")
                else:
                    reason = OPEN if value == float("inf") else INEXACT if part else "Unexplained."
                    yield Row(PAPER, TABLES[zone], title, float(printed), value, "differs", reason)


def rows() -> list[Row]:
    """Fit both models to Zones E and G, and set each figure of the paper's Tables 4 and 5 beside ours."""
    return [row for zone in TABLES for row in _rows(zone)]
