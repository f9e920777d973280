"""The rates that take every draw's quotas. It compiles as it loads, so call `baranov.rates_for_catches`."""

from numba import njit

from assess.age.biology.catch_solver import settle, workspace
from assess.stock.operating import Array


@njit(
    "void(f8[:, ::1], f8[:, :, ::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[:, ::1])",
    cache=True,
    nogil=True,
    error_model="numpy",
)
def find_rates(
    catches: Array, selectivity: Array, biomass: Array, other_Z: Array, most: Array, rates: Array
) -> None:
    """Solve each draw from these `rates`, in place."""
    draws, fleets, ages = selectivity.shape
    work, gap, jac = workspace(fleets, ages)
    for d in range(draws):
        settle(rates[d], catches[d], most[d], selectivity[d], biomass[d], other_Z[d], False, work, gap, jac)
