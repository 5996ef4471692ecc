"""Weighted least squares whose normal equations are banded, as those along a line are.

A band is stored as LAPACK's lower form, transposed: `band[j, d]` is the matrix's `[j + d, j]`.
"""

import numpy as np
from scipy import sparse
from scipy.linalg import solveh_banded

from eigenwave.data.arrays import Array

# Up to this many neighbouring rows are multiplied as one dense matrix, which is far quicker than a
# sparse product.
_ROWS = 256


def width_of(*matrices: sparse.csr_array) -> int:
    """The number of diagonals in a band that holds AᵀA for each of these matrices A."""
    spans = [np.zeros(1, int)]
    for matrix in matrices:
        starts = matrix.indptr[:-1][np.diff(matrix.indptr) > 0]
        ends = (limit.reduceat(matrix.indices, starts) for limit in (np.minimum, np.maximum))
        spans.append(np.diff(list(ends), axis=0).ravel())
    return int(np.concatenate(spans).max()) + 1


def add_normal(band: Array, rows: sparse.csr_array, weights: Array) -> None:
    """Add Aᵀ W A to the band, where A is `rows` and W the diagonal matrix of `weights`."""
    width = band.shape[1]
    used = np.flatnonzero(np.diff(rows.indptr))
    # Rows that are taken together start within one width, which keeps their product small.
    group = np.minimum.reduceat(rows.indices, rows.indptr[used]) // width
    runs = (used[group == each] for each in np.unique(group))
    for some in (run[k : k + _ROWS] for run in runs for k in range(0, len(run), _ROWS)):
        part = rows[some]
        first, last = part.indices.min(), part.indices.max() + 1
        dense = part[:, first:last].toarray()
        product = np.zeros((last - first, last - first + width))
        product[:, : last - first] = dense.T @ (dense * weights[some, None])
        # Row j of the band is the product's row j from its diagonal on. In the flattened product,
        # those stretches start a row and one element apart.
        diagonals = np.lib.stride_tricks.sliding_window_view(product.ravel(), width)
        band[first:last] += diagonals[:: product.shape[1] + 1]


def solved(band: Array, penalty: sparse.csr_array, right: Array) -> Array:
    """Solve (band + penalty) x = right, for a symmetric `penalty`. The band is left unchanged."""
    total, lower = band.copy(), sparse.tril(penalty, format="coo")
    total[lower.col, lower.row - lower.col] += lower.data
    return np.asarray(solveh_banded(total.T, right, overwrite_ab=True, lower=True))
