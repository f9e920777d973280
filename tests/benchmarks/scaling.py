"""Ten times the years or the draws should cost about ten times as much, not a hundred."""

from tests.benchmarks.measure import python
from tests.helpers import simulated_stock, write_study

SIZES = {"usual": (50, 1000), "ten times the years": (500, 1000), "ten times the draws": (50, 10_000)}


def main(scratch):
    costs = {}
    for place, (name, (years, draws)) in enumerate([("warming up", (25, 200)), *SIZES.items()]):
        study = write_study(scratch / str(place), f"sampler.draws = {draws}", simulated_stock(years))
        study.write_text(study.read_text().replace("likelihood.profile = false", ""))
        costs[name] = python("-m", "assess", "run", study, "--out", study.parent / "out", allowed=(0, 3))
    usual = costs["usual"]
    for name, (years, draws) in SIZES.items():
        cost = costs[name]
        ratios = (
            f"{cost.cpu / usual.cpu:.1f} times the CPU and {cost.megabytes / usual.megabytes:.1f} times the "
            "memory"
        )
        print(f"{years} years, 4 × {draws} draws: {cost}; {ratios}")
