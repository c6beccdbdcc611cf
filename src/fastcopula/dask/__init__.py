"""Simulation and calibration on a Dask cluster, with the results of the local functions.

Each task keeps to one thread, since Dask already runs one task for each core. The functions use
Dask's current scheduler, such as the last ``distributed.Client`` made.
"""

import itertools
import math
from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np

from fastcopula._runtime.checks import Floats, as_integer
from fastcopula._runtime.frames import (
    from_xarray,
    in_memory,
    is_frame,
    is_lazy,
    row_labels,
    variable_labels,
    with_labels_of,
)
from fastcopula._runtime.labels import check_row_order
from fastcopula._runtime.streams import Key, Seed, stream_key
from fastcopula._runtime.tables import as_array, read_table
from fastcopula._runtime.threads import alone
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.sampling import RowSource, as_dtype, draw
from fastcopula.copulas.elliptical.correlation import as_correlation, correlation_for_data
from fastcopula.dask import _kendall
from fastcopula.dask._partitions import as_lazy, partitions
from fastcopula.dask._tasks import Parcel, dask, in_graph, map_items, send, task
from fastcopula.inference.estimators.elliptical import loglik_df
from fastcopula.portfolio.credit.book import CreditPortfolio
from fastcopula.portfolio.joint import Joint, scenarios_of
from fastcopula.portfolio.measure import Measure
from fastcopula.portfolio.measures import Risk
from fastcopula.portfolio.simulation import Simulation

__all__ = ["kendall_tau_matrix", "risk", "sample", "t_loglik_grid"]

_VALUES_A_CHUNK = 1 << 24


def sample(
    model: Copula | Joint,
    n: int,
    *,
    rng: Seed = None,
    chunks: Any = "auto",
    start: int = 0,
    dtype: Any = float,
    method: str = "random",
) -> Any:
    """Draw a lazy Dask array that equals ``model.sample(n, rng=rng)`` bit for bit.

    Parameters
    ----------
    model : Copula or Joint
        The model to sample.
    n : int
        The number of rows.
    rng : seed or numpy.random.Generator, optional
        The source of the random stream. It is read at once.
    chunks : int, or anything else that Dask takes
        The rows in each chunk. No value depends on it.
    start : int
        The number of the first row in the stream.
    dtype : float64 or float32
        The type of the result.
    method : {"random", "sobol"}
        The kind of points, as in `Copula.sample`.

    Returns
    -------
    (n, dim) dask.array.Array
        The sample, not yet computed.

    Examples
    --------
    >>> lazy = fc.dask.sample(fc.Clayton(2.0), 1000, rng=1, chunks=300)
    >>> np.array_equal(lazy.compute(), fc.Clayton(2.0).sample(1000, rng=1))
    True
    """
    if isinstance(model, Joint):
        scenarios = scenarios_of(model, method, {})
        source, fill = scenarios.source, scenarios.fill
    elif isinstance(model, Copula):
        source, fill = RowSource(model, method), None
    else:
        raise TypeError(f"model must be a copula or an fc.Joint, not {type(model).__name__}")
    (n, start), dtype = source.check_rows(n, start), as_dtype(dtype)
    if isinstance(model, Joint):
        scenarios.prepare(n)
    wanted = chunks if isinstance(chunks, tuple | dict) else (chunks, -1)
    rows, columns = dask.array.core.normalize_chunks(wanted, (n, model.dim), dtype=dtype)
    drawer = in_graph(partial(draw, source, rng=Key(stream_key(rng)), dtype=dtype, fill=fill))
    spans = np.array([list(itertools.accumulate(rows[:-1], initial=start)), rows], np.int64).T
    whole_rows = dask.array.from_array(spans, chunks=(1, 2)).map_blocks(
        _draw_span,
        drawer,
        chunks=(rows, (model.dim,)),
        meta=np.empty((0, 0), dtype),
    )
    return whole_rows.rechunk((rows, columns))


def _draw_span(span: Any, drawer: Parcel) -> Any:
    [(start, n)] = span.tolist()
    with alone():
        return drawer.value(n, start=start)


def risk(
    joint: Joint | CreditPortfolio,
    loss: Any = None,
    *,
    levels: Any = (0.99,),
    thresholds: Any = None,
    n: int | None = None,
    rng: Seed = None,
    method: str | None = None,
    given: Mapping[Hashable, Any] | None = None,
) -> Risk:
    """Simulate VaR and ES on a cluster, with the figures of `fastcopula.risk` to the last bit.

    Parameters
    ----------
    joint : Joint or CreditPortfolio
        The distribution of the risk factors, or a loan book.
    loss : exposures or function, for a Joint only
        The loss, as in `fastcopula.risk`. A function must be one that Dask can send to its workers.
    levels : float or sequence of float
        Confidence levels, strictly between 0 and 1.
    thresholds : float or sequence of float, optional
        Losses whose probability of being exceeded is wanted.
    n : int, optional
        The number of scenarios. By default it is 10**7, and for a loan book 10**5 with importance
        sampling or 10**6 without.
    rng : seed or numpy.random.Generator, optional
        Anything that ``numpy.random.default_rng`` takes. A Generator is advanced.
    method : {"random", "sobol", "importance"}, optional
        As in `fastcopula.risk`. The pilot runs of importance sampling are made in this process.
    given : dict, optional
        A stress scenario, as in `Joint.sample_conditional`.

    Returns
    -------
    Risk
        VaR and ES at each level, with their errors and the contributions to ES. It is computed at
        once.
    """
    measure = Measure.checked(levels, thresholds)
    simulation = Simulation.checked(joint, loss, measure, n, rng, method, given)
    shared = send(simulation.stream)
    return Risk(**simulation.run(lambda function, items: map_items(function, shared, items)))


def t_loglik_grid(u: Any, corr: Any, dfs: Any) -> Floats:
    """Compute `fastcopula.t_loglik_grid` over the chunks of a Dask array or frame.

    Parameters
    ----------
    u : (n, d) Dask array or frame, or data in memory
        Points of the unit cube.
    corr : float, (d, d) array, FactorCorrelation or SparsePrecision
        One correlation for all pairs, a positive definite correlation matrix, or a structured one.
    dfs : sequence of float
        Positive degrees of freedom; infinity gives the Gaussian copula's log-likelihood.

    Returns
    -------
    ndarray
        The log-likelihood for each df. It is computed at once.
    """
    grid, u = loglik_df.as_dfs(dfs), u if is_lazy(u) else in_memory(u)
    lazy = as_lazy(u)
    if lazy is not None:
        u = lazy
    elif variable_labels(u) is not None and not is_frame(u):  # one labelled point
        return loglik_df.t_loglik_grid(u, corr, dfs)
    elif not is_frame(u):
        u = as_array(u, "u")
    if len(u.shape) == 1 and isinstance(u.shape[0], int) and not hasattr(u, "to_dask_array"):
        u = u[None]  # one point
    dim = _count_columns(u, "u")
    shared = send(correlation_for_data(as_correlation(corr, dim), variable_labels(u), "corr"))
    if lazy is None:
        rows, step = getattr(u, "iloc", u), max(_VALUES_A_CHUNK // dim, 1)
        chunks = [send(rows[first : first + step]) for first in range(0, len(u) or 1, step)]
    else:
        chunks = partitions(u)
    sums = dask.compute(*(task(_chunk_logliks, k, c, shared, grid) for k, c in enumerate(chunks)))
    return np.array([math.fsum(column) for column in zip(*sums, strict=True)])


def _count_columns(data: Any, name: str) -> int:
    if len(data.shape) != 2:
        raise ValueError(f"{name} must have shape (rows, variables), but has shape {data.shape}")
    if not data.shape[1]:
        raise ValueError(f"{name} has no columns")
    return int(data.shape[1])


def _chunk_logliks(number: int, u: Any, corr: Any, dfs: Floats) -> Floats:
    try:
        return loglik_df.t_loglik_grid(u, corr, dfs)
    except ValueError as error:
        raise ValueError(f"in chunk {number}, {error}") from None


def kendall_tau_matrix(
    x: Any,
    *,
    chunks: int = 32,
    variant: str = "b",
    weights: Any = None,
    nan_policy: str = "raise",
) -> Any:
    """Compute `fastcopula.kendall_tau_matrix` by blocks of columns.

    Each block is ranked once, and a task holds all rows of two blocks.

    Parameters
    ----------
    x : (n, d) Dask array or frame, or data in memory
        One observation in each row.
    chunks : int
        The number of columns in a block.
    variant : {"b", "a"}
        Tau-b or tau-a, as in `fastcopula.kendall_tau`.
    weights : (n,) array, Dask array or Dask series, optional
        A pair of rows counts the product of their weights. They go by position, so if a shuffle
        made `x`, as in a merge, pass a column of the same Dask frame.
    nan_policy : {"raise", "omit"}
        With "omit", each pair of columns skips the rows where either is missing.

    Returns
    -------
    (d, d) ndarray or frame
        The matrix, with ones on the diagonal. A frame gives a frame. It is computed at once.
    """
    step, lazy = as_integer(chunks, "chunks", low=1), as_lazy(x)
    if lazy is None:
        table = read_table(x, "x")
        check_row_order(table.index, row_labels(from_xarray(weights)), "the data and weights")
        tau = _kendall.taus_of_table(table, step, variant, weights, nan_policy)
    else:
        _count_columns(lazy, "x")
        tau = _kendall.taus_of_collection(lazy, step, variant, weights, nan_policy)
    return with_labels_of(x if lazy is None else lazy._meta, tau, by_column=True)
