"""Giving simulated columns the dependence of a copula, by permuting each."""

import sys
from typing import Any

import numpy as np

from fastcopula._runtime.arrays import as_floats, check_all
from fastcopula._runtime.frames import columns_of_frame, in_memory, is_of, variable_labels
from fastcopula._runtime.labels import places_of
from fastcopula._runtime.streams import Seed
from fastcopula._runtime.threads import run
from fastcopula.copulas.core.copula import Copula


def reorder(x: Any, copula: Copula, rng: Seed = None) -> Any:
    """Permute each column of simulated values, so that the rows follow a copula.

    Each column gets the ranks of that column of ``copula.sample(len(x), rng=rng)``. So losses that
    were simulated apart can be added up under a chosen dependence, with their margins untouched.

    Parameters
    ----------
    x : (n, dim) array_like or frame
        One variable in each column. Labels are matched to the copula's names.
    copula : Copula
        The dependence that the rows are to have.
    rng : seed or numpy.random.Generator, optional
        The source of the copula's sample.

    Returns
    -------
    (n, dim) ndarray or frame
        The same values in each column, of the same type. A pandas or Polars frame gives one.

    See Also
    --------
    Risk.from_losses : Measure the result.
    var_bounds : The range of VaR over all copulas.

    Examples
    --------
    >>> x = fc.reorder([[1, 30], [2, 10], [3, 20]], fc.Comonotone(), rng=1)
    >>> sorted(x.tolist())
    [[1, 10], [2, 20], [3, 30]]
    """
    if not isinstance(copula, Copula):
        raise TypeError(f"copula must be a copula such as fc.Clayton(2.0), not {copula!r:.80}")
    values = as_floats(x := in_memory(x), "x")
    if values.ndim != 2 or values.shape[1] != copula.dim:
        raise ValueError(f"x must have shape (rows, {copula.dim}), but has shape {values.shape}")
    check_all(~np.isnan(values), values, "x", "it must be a number")
    places = places_of(copula.names, variable_labels(x), "x") or range(copula.dim)
    u, rows = copula.sample(len(values), rng=rng), np.empty(values.shape[::-1], np.intp)

    def arrange(j: int) -> None:
        rows[places[j], _order(u[:, j])] = _order(values[:, places[j]])

    run(arrange, range(copula.dim), work=values.size)
    if is_of(x, "pandas", "DataFrame"):
        columns = (
            c.take(own).set_axis(x.index) for c, own in zip(columns_of_frame(x), rows, strict=True)
        )
        return sys.modules["pandas"].concat(columns, axis=1).set_axis(x.columns, axis=1)
    if is_of(x, "polars", "DataFrame"):
        return type(x)([c.gather(own) for c, own in zip(columns_of_frame(x), rows, strict=True)])
    given = np.asarray(x)
    return np.take_along_axis(given if given.dtype.kind in "biuf" else values, rows.T, axis=0)


def _order(column: Any) -> Any:
    """Return the order that sorts a column, with ties by position on any processor."""
    column = np.ascontiguousarray(column)
    order = column.argsort()
    ranked = column[order]
    return column.argsort(kind="stable") if (ranked[1:] == ranked[:-1]).any() else order
