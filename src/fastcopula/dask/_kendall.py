"""Kendall's matrix by blocks of columns."""

import itertools
import pickle
import zlib
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fastcopula._runtime.checks import Floats
from fastcopula._runtime.frames import is_frame
from fastcopula._runtime.memory import allocate
from fastcopula._runtime.tables import Table, read_column, read_table
from fastcopula._runtime.warning import warn
from fastcopula.dask._partitions import as_lazy, concatenate, partitions, shuffles
from fastcopula.dask._tasks import Parcel, dask, send, task
from fastcopula.empirical.gaps import report_undefined
from fastcopula.empirical.kendall import prepare_ranking, tau_matrix
from fastcopula.empirical.ranking import Ranking

_ATTEMPTS = 3


class _Piece(NamedTuple):
    """One block of columns of one partition."""

    values: Any
    weights: Any
    checksum: int  # of the whole partition


class _Ranked(NamedTuple):
    """All rows of one block of columns."""

    ranking: Ranking
    weights: Floats | None
    checksums: list[int]


class _Taus(NamedTuple):
    """A block of the matrix. One on the diagonal also describes its columns."""

    tau: Floats
    labels: list[str]
    constant: dict[int, str]


def taus_of_table(table: Table, step: int, variant: str, weights: Any, nan_policy: str) -> Floats:
    """Return the matrix for data in memory."""
    blocks = _blocks(table.shape[1], step)
    shared = None if weights is None else task(_joined, *_weight_partitions(weights, set()))
    ranked = [
        task(_rank_table, send(Table(table.columns[block])), variant, shared, nan_policy)
        for block in blocks
    ]
    return _matrix(ranked, blocks, variant)


def taus_of_collection(x: Any, step: int, variant: str, weights: Any, nan_policy: str) -> Floats:
    """Return the matrix for a Dask frame or array."""
    blocks, rows = _blocks(x.shape[1], step), partitions(x, optimise=as_lazy(weights) is None)
    weighing = [] if weights is None else _weight_partitions(weights, shuffles(x, rows))
    if weighing and len(weighing) != len(rows):
        weighing = [task(_joined, *weighing)]  # all of them go with the first partition
    cut = [task(_cut, *pair, Parcel(blocks)) for pair in itertools.zip_longest(rows, weighing)]
    ranked = [
        task(_rank_pieces, block.start, variant, nan_policy, *(pieces[k] for pieces in cut))
        for k, block in enumerate(blocks)
    ]
    return _matrix(ranked, blocks, variant)


def _blocks(dim: int, step: int) -> list[slice]:
    return [slice(first, min(first + step, dim)) for first in range(0, dim, step)]


def _weight_partitions(weights: Any, shuffles_of_x: set[str]) -> list[Any]:
    lazy = as_lazy(weights)
    parts = [send(weights)] if lazy is None else partitions(lazy, optimise=False)
    if shuffles(lazy, parts) != shuffles_of_x:
        warn(
            "the weights may not belong to the rows of x that they are matched with by position: "
            "a shuffle, as in a merge, can order rows differently each time, and the two do not "
            "come from the same one; pass x=frame[columns] and weights=frame[name] of one Dask "
            "frame, or call persist() on it before taking either"
        )
    return parts


def _joined(*parts: Any) -> Any:
    return parts[0] if len(parts) == 1 else concatenate(list(parts))


def _cut(partition: Any, weights: Any, blocks: list[slice]) -> list[_Piece]:
    """Copy the blocks out of a partition, so that it can be freed."""
    columns = partition.iloc if is_frame(partition) else partition
    values = [columns[:, block].copy() for block in blocks]
    checksum = 0
    for array in map(np.asarray, values if weights is None else [*values, weights]):
        content = pickle.dumps(array.tolist()) if array.dtype.hasobject else array.tobytes()
        checksum = zlib.crc32(content, checksum)
    return [_Piece(block, weights, checksum) for block in values]


def _rank_table(table: Table, variant: str, weights: Any, nan_policy: str) -> _Ranked:
    return _Ranked(*prepare_ranking(table, variant, weights, nan_policy), [])


def _rank_pieces(first: int, variant: str, nan_policy: str, *pieces: _Piece) -> _Ranked:
    block = concatenate([piece.values for piece in pieces])
    if is_frame(block):
        table = replace(read_table(block, "x"), index=None)  # a partition's index means nothing
    else:
        table = Table([read_column(c, f"column {j} of x") for j, c in enumerate(block.T, first)])
    parts = [piece.weights for piece in pieces if piece.weights is not None]
    ranked = prepare_ranking(table, variant, _joined(*parts) if parts else None, nan_policy)
    return _Ranked(*ranked, [piece.checksum for piece in pieces])


def _matrix(ranked: list[Any], blocks: list[slice], variant: str) -> Floats:
    tau = allocate((blocks[-1].stop,) * 2, "a matrix of taus", "use fewer columns")
    pairs = list(itertools.combinations_with_replacement(range(len(blocks)), 2))
    for _ in range(_ATTEMPTS):
        tasks = (task(_taus, variant, *(ranked[k] for k in sorted({*pair}))) for pair in pairs)
        results = dask.compute(*tasks)
        if all(result is not None for result in results):
            labels, constant = list[str](), dict[int, str]()
            for (a, b), found in zip(pairs, results, strict=True):
                tau[blocks[a], blocks[b]], tau[blocks[b], blocks[a]] = found.tau, found.tau.T
                labels += found.labels
                constant |= {blocks[a].start + j: why for j, why in found.constant.items()}
            report_undefined(tau, labels, constant)
            return tau
    raise RuntimeError(
        "Dask computed parts of x again, as it does when it loses a worker, and their rows came "
        "out differently; write x to storage, such as Parquet, and read it from there"
    )


def _taus(variant: str, *blocks: _Ranked) -> _Taus | None:
    """Return the taus within one block of columns, or between two; None if their rows differ."""
    (first, weights, checksums), last = blocks[0], blocks[-1]
    if len(blocks) == 1:
        tau = tau_matrix(first, variant=variant, weights=weights)
        return _Taus(tau, first.labels, first.without_variation(weights))
    if checksums != last.checksums:
        return None
    cut, both = first.shape[1], first.beside(last.ranking)
    return _Taus(tau_matrix(both, variant=variant, weights=weights, cut=cut)[:cut, cut:], [], {})
