"""Simulation and calibration on a Dask cluster, with the results of the local functions.

Each task keeps to one thread, since Dask already runs one task for each core. The functions use
Dask's current scheduler, such as the last ``distributed.Client`` made.
"""

import itertools
import math
from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np

from fastcopula._runtime.checks import Floats, as_integer
from fastcopula._runtime.frames import is_frame, with_labels_of
from fastcopula._runtime.memory import allocate
from fastcopula._runtime.streams import Key, Seed, stream_key
from fastcopula._runtime.tables import Table, as_array, read_column, read_table
from fastcopula._runtime.threads import alone
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.sampling import RowSource, as_dtype, draw
from fastcopula.copulas.elliptical.correlation import as_correlation
from fastcopula.empirical.kendall import prepare_ranking, tau_matrix
from fastcopula.empirical.ranking import Ranking
from fastcopula.inference.estimators.elliptical import loglik_df
from fastcopula.portfolio.joint import Joint, scenarios_of
from fastcopula.portfolio.measures import Risk
from fastcopula.portfolio.simulation import Block, Simulation
from fastcopula.portfolio.streaming_quantile import Band

try:
    import dask
    import dask.array
except ImportError as error:
    raise ImportError("fastcopula.dask needs Dask: pip install 'fastcopula[dask]'") from error

__all__ = ["kendall_tau_matrix", "risk", "sample", "t_loglik_grid"]

_dask: Any = dask
_BLOCKS_A_TASK = 64


def _task(function: Callable[..., Any], *arguments: Any) -> Any:
    return _dask.delayed(_on_one_thread)(function, *arguments)


def _on_one_thread(function: Callable[..., Any], *arguments: Any) -> Any:
    with alone():
        return function(*arguments)


def _shared(value: Any) -> Any:
    """A value that tasks refer to, so that it travels to a worker once, and is not taken apart."""
    return _dask.delayed(_Parcel(value), traverse=False).value


class _Parcel:
    def __init__(self, value: Any) -> None:
        self.value = value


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
    wanted = chunks if isinstance(chunks, tuple | dict) else (chunks, -1)
    rows, columns = _dask.array.core.normalize_chunks(wanted, (n, model.dim), dtype=dtype)
    drawer = _shared(partial(draw, source, rng=Key(stream_key(rng)), dtype=dtype, fill=fill))
    spans = np.array([list(itertools.accumulate(rows[:-1], initial=start)), rows], np.int64).T
    whole_rows = _dask.array.from_array(spans, chunks=(1, 2)).map_blocks(
        _draw_span,
        drawer,
        chunks=(rows, (model.dim,)),
        meta=np.empty((0, 0), dtype),
    )
    return whole_rows.rechunk((rows, columns))


def _draw_span(span: Any, drawer: Callable[..., Any]) -> Any:
    [(start, n)] = span.tolist()
    with alone():
        return drawer(n, start=start)


def risk(
    joint: Joint,
    loss: Any,
    *,
    levels: Any = (0.99,),
    n: int = 10**7,
    rng: Seed = None,
    method: str = "random",
    given: Mapping[Hashable, Any] | None = None,
) -> Risk:
    """Simulate VaR and ES on a cluster, with the figures of `fastcopula.risk` to the last bit.

    Parameters
    ----------
    joint : Joint
        The distribution of the risk factors.
    loss : exposures or function
        The loss, as in `fastcopula.risk`. A function must be one that Dask can send to its workers.
    levels : float or sequence of float
        Confidence levels, strictly between 0 and 1.
    n : int
        The number of scenarios.
    rng : seed or numpy.random.Generator, optional
        Anything that ``numpy.random.default_rng`` takes. A Generator is advanced.
    method : {"random", "sobol"}
        The kind of points, as in `Copula.sample`.
    given : dict, optional
        A stress scenario, as in `Joint.sample_conditional`.

    Returns
    -------
    Risk
        VaR and ES at each level, with their errors and the contributions to ES. It is computed at
        once.
    """
    simulation = Simulation.checked(joint, loss, levels, n, rng, method, given)
    shared = _shared(simulation)

    def execute(_: Simulation, bands: list[Band], blocks: list[slice]) -> list[Block]:
        step = min(math.ceil(len(blocks) / 16), _BLOCKS_A_TASK)
        groups = (_Parcel((bands, blocks[k : k + step])) for k in range(0, len(blocks), step))
        results = _dask.compute(*(_task(_risk_blocks, shared, group) for group in groups))
        return list(itertools.chain.from_iterable(results))

    return Risk(**simulation.run(execute))


def _risk_blocks(simulation: Simulation, group: _Parcel) -> list[Block]:
    bands, blocks = group.value
    return [simulation.block(bands, rows) for rows in blocks]


def t_loglik_grid(u: Any, corr: Any, dfs: Any) -> Floats:
    """Compute `fastcopula.t_loglik_grid` over the chunks of a Dask array or frame.

    Parameters
    ----------
    u : (n, d) Dask array or frame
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
    array = u.to_dask_array() if hasattr(u, "to_dask_array") else _dask.array.asarray(u)
    if array.ndim != 2:
        raise ValueError(f"u must have shape (rows, variables), but has shape {array.shape}")
    grid, dim = loglik_df.as_dfs(dfs), array.shape[1]
    shared = _shared(as_correlation(corr, dim))
    chunks = enumerate(array.rechunk({1: -1}).to_delayed().ravel())
    sums = _dask.compute(*(_task(_chunk_logliks, k, chunk, shared, grid) for k, chunk in chunks))
    return np.array([math.fsum(column) for column in zip(*sums, strict=True)])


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
    weights : (n,) array, optional
        A pair of rows counts the product of their weights.
    nan_policy : {"raise", "omit"}
        With "omit", each pair of columns skips the rows where either is missing.

    Returns
    -------
    (d, d) ndarray or frame
        The matrix, with ones on the diagonal. A frame gives a frame. It is computed at once.
    """
    step, is_table = as_integer(chunks, "chunks", low=1), hasattr(x, "columns")
    x = x if is_table or _dask.is_dask_collection(x) else as_array(x, "x")
    if not is_table and x.ndim != 2:
        raise ValueError(f"x must have shape (rows, variables), but has shape {x.shape}")
    dim = len(x.columns) if is_table else x.shape[1]
    parts = [slice(first, min(first + step, dim)) for first in range(0, dim, step)]
    options = _shared((variant, weights, nan_policy))
    blocks = (x.iloc[:, part] if hasattr(x, "iloc") else x[:, part] for part in parts)
    ranked = [_task(_rank_block, b, p.start, options) for b, p in zip(blocks, parts, strict=True)]
    pairs = list(itertools.combinations_with_replacement(range(len(parts)), 2))
    tasks = (_task(_block_taus, variant, *(ranked[k] for k in sorted({*pair}))) for pair in pairs)
    tau = allocate((dim, dim), "a matrix of taus", "use fewer columns")
    for (a, b), block in zip(pairs, _dask.compute(*tasks), strict=True):
        tau[parts[a], parts[b]], tau[parts[b], parts[a]] = block, block.T
    return with_labels_of(x._meta if is_table and not is_frame(x) else x, tau, by_column=True)


def _rank_block(block: Any, first: int, options: Any) -> tuple[Ranking, Floats | None]:
    if is_frame(block):
        return prepare_ranking(read_table(block, "x"), *options)
    table = Table([read_column(c, f"column {j} of x") for j, c in enumerate(block.T, first)])
    return prepare_ranking(table, *options)


def _block_taus(variant: str, *blocks: tuple[Ranking, Floats | None]) -> Floats:
    """Return the taus within one block of columns, or between two."""
    (first, weights), (last, _) = blocks[0], blocks[-1]
    if len(blocks) == 1:
        return tau_matrix(first, variant=variant, weights=weights)
    cut = first.shape[1]
    return tau_matrix(first.beside(last), variant=variant, weights=weights, cut=cut)[:cut, cut:]
