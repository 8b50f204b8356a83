"""The weighted shares of a table's cells, and their covariance under the design."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from localassoc._arrays import Floats, Ints
from localassoc._table.cells import cell_keys, sum_by
from localassoc._table.sample import Sample

# A variance this far below the terms that it is the difference of is 0 but for rounding.
ROUNDING = 1e-11


@dataclass(frozen=True)
class Shares:
    """The cells are flattened in row-major order, and the weights are scaled to add up to 1."""

    shape: tuple[int, ...]
    share: Floats
    covariance: Floats
    # Each cell's sum of squared weights.
    squares: Floats
    # The sum of the products of the weights of two different rows in one cluster.
    pairs: float
    n_rows: int
    df: int

    @classmethod
    def of(cls, sample: Sample, shape: tuple[int, ...]) -> "Shares":
        """Clusters are taken as drawn with replacement within strata."""
        size, cell, total = math.prod(shape), cell_keys(sample.codes, shape), sample.weights.sum()
        weights, squares = sample.weights / total, sample.squares / total**2
        share = sum_by(cell, weights, size)
        sizes, stratum = sample.stratum_sizes, sample.stratum[sample.group]
        factor, centring = _stratum_factors(sample)
        if sample.clustered:
            products = _products(sample.group, cell, weights * np.sqrt(factor[stratum]), size)
            pairs = float(np.square(np.bincount(sample.group, weights)).sum() - squares.sum())
        else:
            products, pairs = np.diag(np.bincount(cell, squares * factor[stratum], size)), 0.0
        means = _products(stratum, cell, weights * np.sqrt(centring / sizes)[stratum], size)
        return cls(
            shape,
            share,
            of_ratios(products - means, share),
            sum_by(cell, squares, size),
            pairs if pairs > ROUNDING * squares.sum() else 0.0,
            sample.n_rows,
            sample.df,
        )

    def variance(self, gradient: Floats) -> Floats:
        """The variance of functions of the shares, each with a row of `gradient`."""
        variance = quadratic(gradient, self.covariance)
        return np.where(variance > ROUNDING * (gradient**2 @ self.squares), variance, 0.0)


def quadratic(rows: Floats, matrix: Floats) -> Floats:
    """`row @ matrix @ row` for each row."""
    return np.asarray(((rows @ matrix) * rows).sum(axis=-1))


def of_ratios(covariance: Floats, share: Floats) -> Floats:
    """The covariance of totals over their sum, from that of the totals when their sum is 1."""
    with_sum = covariance.sum(axis=1)
    cross = np.outer(share, with_sum - share * with_sum.sum() / 2)
    return covariance - cross - cross.T


def _stratum_factors(sample: Sample) -> tuple[Floats, Floats]:
    """What multiplies each stratum's sum of squares, and the square of its mean."""
    sizes, remedy = sample.stratum_sizes, sample.design.single_cluster
    factor = np.where(sizes > 1, sizes / np.maximum(sizes - 1, 1), 0.0)
    if remedy == "scaled":
        present = sizes[np.unique(sample.stratum[sample.group])]
        factor *= len(present) / max(1, int((present > 1).sum()))
    # A share's linearised values add up to 0, so about the grand mean there is nothing to subtract.
    return (np.where(sizes > 1, factor, 1.0) if remedy == "centered" else factor), factor


def _products(group: Ints, cell: Ints, values: Floats, size: int) -> Floats:
    """The sum over the groups of the outer product of each one's totals."""
    totals = sparse.csr_array((values, (group, cell)), shape=(group.max() + 1, size))
    return np.asarray((totals.T @ totals).toarray())
