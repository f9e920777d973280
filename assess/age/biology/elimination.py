"""The linear step of Newton's method on the fleets' catch equations, for compiled code."""

from numba import njit

from assess.operating import Array

inlined = njit(error_model="numpy", inline="always")


@inlined
def solve(matrix: Array, vector: Array) -> None:
    """Gaussian elimination in place. These matrices are small and need no pivoting."""
    size = len(vector)
    for i in range(size):
        for j in range(size):
            if j != i:
                factor = matrix[j, i] / matrix[i, i]
                vector[j] -= factor * vector[i]
                for k in range(size):
                    matrix[j, k] -= factor * matrix[i, k]
    for i in range(size):
        vector[i] /= matrix[i, i]
