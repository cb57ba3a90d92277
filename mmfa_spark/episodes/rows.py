"""Operations on all the rows of a sparse table at once."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from mmfa_spark.model.blocks import FloatArray, IntArray, row_totals


def rows_of(table: sparse.csr_array) -> IntArray:
    """The row of each stored entry."""
    return np.repeat(np.arange(table.shape[0], dtype=np.int32), np.diff(table.indptr))


def quantiles(table: sparse.csr_array, levels: Sequence[float]) -> IntArray:
    """The column at which each row's running sum reaches each level, shape (levels, rows).

    table: of whole numbers, with sorted indices and no empty row.
    """
    running = np.concatenate([[0], np.cumsum(table.data)])
    wanted = running[table.indptr[:-1]] + np.maximum(np.outer(levels, row_totals(table)), 0.5)
    return table.indices[np.searchsorted(running[1:], wanted)].astype(np.int64)


def leading(table: sparse.csr_array, most: int, by: FloatArray | None = None) -> sparse.csr_array:
    """Each row's largest entries only, by their values or by `by`. None is kept for 0 or less."""
    by, rows = table.data if by is None else by, rows_of(table)
    kept = by > 0
    crowded = np.flatnonzero(
        kept & (np.bincount(rows[kept], minlength=table.shape[0]) > most)[rows]
    )
    order = crowded[np.lexsort((table.indices[crowded], -by[crowded], rows[crowded]))]
    kept[order[np.arange(len(order)) - np.searchsorted(rows[order], rows[order]) >= most]] = False
    return sparse.csr_array((table.data[kept], (rows[kept], table.indices[kept])), table.shape)


def best_of(rows: IntArray, values: FloatArray, ties: IntArray) -> IntArray:
    """For each different row, the position of its largest value, the least of `ties` winning.

    rows: ascending.
    """
    begins = np.diff(rows, prepend=-1) > 0
    if not begins.any():
        return np.zeros(0, int)
    firsts, run = np.flatnonzero(begins), np.cumsum(begins) - 1
    ranks = np.where(values == np.maximum.reduceat(values, firsts)[run], ties, ties.max() + 1)
    return np.flatnonzero(ranks == np.minimum.reduceat(ranks, firsts)[run])


def unit_rows(table: sparse.csr_array, weights: FloatArray | None = None) -> sparse.csr_array:
    """The rows at length 1, in float32, after each column is multiplied by its weight."""
    values = table.data * (1.0 if weights is None else weights[table.indices])
    rows = rows_of(table)
    values /= np.sqrt(np.bincount(rows, values**2, table.shape[0]))[rows]
    indices, starts = table.indices.astype(np.int32), table.indptr.astype(np.int32)
    return sparse.csr_array((values.astype(np.float32), indices, starts), table.shape)


def nearest(vectors: sparse.csr_array, most: int, least: float) -> sparse.coo_array:
    """Each row's `most` largest products with the other rows, from `least` up."""
    from sparse_dot_topn import sp_matmul_topn

    if not vectors.nnz:
        return sparse.coo_array((vectors.shape[0],) * 2)
    rows = sparse.csr_matrix(vectors)
    pairs = sp_matmul_topn(rows, rows.T.tocsr(), most + 1, threshold=least, density=0.01).tocoo()
    other = pairs.row != pairs.col
    return sparse.coo_array((pairs.data[other], (pairs.row[other], pairs.col[other])), pairs.shape)
