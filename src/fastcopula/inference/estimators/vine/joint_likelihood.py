"""Maximising a vine's likelihood over all its edges at once.

The gradient comes from one pass up the trees and one back down, which carries each row's slope in
every conditional value. So it costs a few passes, however many parameters there are.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastcopula._numerics import signed
from fastcopula._numerics.many_parameters import Slopes, steps_within
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.threads import row_chunks, run
from fastcopula.copulas.constructions.pair_copula import PairCopula
from fastcopula.copulas.vine.copula import Vine
from fastcopula.copulas.vine.edge import link_of
from fastcopula.copulas.vine.recursion import Slot
from fastcopula.inference.core.estimator import Estimate
from fastcopula.inference.core.intervals import IntervalObservations
from fastcopula.inference.core.observations import Observations
from fastcopula.inference.estimators.at_once import numerical_slopes, refined
from fastcopula.inference.estimators.free_parameters import free_parameters, of_edges

_NUDGE = 1e-6  # of a value, as a share of its nearer tail


class _Edge(NamedTuple):
    """A pair, its neighbours after a step in each parameter, and the values it takes and gives."""

    pair: PairCopula
    neighbours: list[tuple[PairCopula, float]]
    inputs: tuple[Slot, Slot]
    outputs: tuple[Slot, Slot]


def jointly(sequential: Estimate, data: Observations) -> Estimate:
    """Return the likeliest vine with the families of a sequential fit."""
    vine = sequential.copula
    assert isinstance(vine, Vine)
    free, diagnostics = free_parameters(vine, ()), sequential.diagnostics
    is_points = not isinstance(data, IntervalObservations)
    slopes = _by_adjoints(vine, data) if is_points else numerical_slopes(free, data)
    peak = refined(free, slopes, data.n, diagnostics)
    diagnostics.notes = (
        f"all edges were fitted jointly, which adds {peak.loglik - sequential.loglik:.3g} to the "
        "log-likelihood of the sequential fit",
    )
    return Estimate(peak.copula, peak.loglik, sequential.n_params, diagnostics)


def _by_adjoints(vine: Vine, data: Observations) -> Callable[[Floats], Slopes]:
    parts = of_edges(vine, ())
    ends = np.cumsum([len(part.coordinates) for part in parts])[:-1]

    def slopes(x: Floats) -> Slopes:
        edges = []
        for edge, part, own in zip(vine.edges, parts, np.split(x, ends), strict=True):
            (i, j, given), steps = link_of(edge), steps_within(own, part.bounds) / 10
            moved = [PairCopula(part.build(own + move)) for move in np.diag(steps)]
            slots = ((i, given), (j, given)), ((i, given | 1 << j), (j, given | 1 << i))
            neighbours = list(zip(moved, steps.tolist(), strict=True))
            edges.append(_Edge(PairCopula(part.build(own)), neighbours, *slots))
        chunks = row_chunks(data.n, 1, values=int(np.clip((1 << 21) / len(edges), 256, 4096)))
        sums = run(lambda rows: _sums(edges, data, rows), chunks, work=data.n * len(edges))
        value, gradient, squares = (
            np.sum(each, axis=0) / data.n for each in zip(*sums, strict=True)
        )
        return Slopes(float(value), gradient, squares)

    return slopes


def _sums(edges: list[_Edge], data: Observations, rows: slice) -> tuple[float, Floats, Floats]:
    """Return some rows' log-likelihood, its gradient, and the sum of their squared slopes."""
    values = {(j, 0): _by_tail(column) for j, column in enumerate(data.values[rows].T)}
    wanted, n = {slot for edge in edges for slot in edge.inputs}, rows.stop - rows.start
    terms = np.zeros((len(edges), n))
    for edge, logs in zip(edges, terms, strict=True):
        flags = edge.outputs[0] in wanted, edge.outputs[1] in wanted
        found = edge.pair.hfuncs(values[edge.inputs[0]], values[edge.inputs[1]], logs, flags)
        values |= {slot: _by_tail(h) for slot, h in zip(edge.outputs, found, strict=True)}
    adjoints: dict[Slot, Floats] = {}  # the slope of all later terms in a value's probability
    slopes = []
    for edge, logs in zip(edges[::-1], terms[::-1], strict=True):
        later = [(values[slot], adjoints.pop(slot, None)) for slot in edge.outputs]
        u, v = (values[slot] for slot in edge.inputs)
        slopes += [_change(pair, u, v, logs, later) / step for pair, step in edge.neighbours[::-1]]
        if edge.inputs[0][1]:  # past the first tree
            for slot, inputs in zip(edge.inputs, ((_nudged(u), v), (u, _nudged(v))), strict=True):
                slope = _change(edge.pair, *inputs, logs, later) / _NUDGE
                adjoints[slot] = adjoints.get(slot, 0.0) + slope
    matrix = np.array(slopes[::-1]).reshape(-1, n)
    weighed = data.weigh(matrix, rows)
    total = float(data.weigh(terms.sum(axis=0), rows).sum())
    return total, weighed.sum(axis=1), np.einsum("ij,ij->i", weighed, matrix)


def _change(
    pair: PairCopula, u: Floats, v: Floats, logs: Floats, later: list[tuple[Floats, Floats | None]]
) -> Floats:
    """Return how each row's log-likelihood changes, with this edge and these inputs for the own."""
    change = -logs
    found = pair.hfuncs(u, v, change, (later[0][1] is not None, later[1][1] is not None))
    for h, (before, adjoint) in zip(found, later, strict=True):
        if adjoint is not None:
            change += adjoint * _rise(before, h)
    return change


def _by_tail(x: Floats) -> Floats:
    """Return signed probabilities by their nearer tails. Far ones stay as they are."""
    size = np.abs(x)
    return np.where((size > 0.5) & (size < 1), x - np.sign(x), x)


def _nudged(x: Floats) -> Floats:
    """Raise each probability by a share of its tail."""
    return x + np.where(np.abs(x) > 1, -_NUDGE, _NUDGE * np.abs(x))


@np.errstate(all="ignore")
def _rise(before: Floats, after: Floats) -> Floats:
    """Return the rise in probability, as a share of the tail before."""
    size = np.abs(before)
    rises = np.where(size > 1, before - after, signed.distance(before, after) / size)
    return np.where(np.abs(rises) < 1, rises, 0)  # larger where a value has just become far
