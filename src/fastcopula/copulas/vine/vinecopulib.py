"""Vines as the JSON of pyvinecopulib.

Its `order` is the reverse of ours and counts from 1. Entry [t][e] of its array is the place in that
order of the partner of variable order[e] in tree t. Its rotations by 90 and 270 degrees swap the
arguments as well as reflecting one. Its family "TLL" has a grid in column-major order.
"""

import json
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fastcopula._runtime.checks import Floats
from fastcopula._runtime.warning import warn
from fastcopula.copulas.archimedean.frank import Frank
from fastcopula.copulas.basic import Independence
from fastcopula.copulas.constructions.reflection import unreflected
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.elliptical.gaussian_t import Gaussian, StudentT
from fastcopula.copulas.extreme.asymmetric import Tawn
from fastcopula.copulas.families import FAMILIES, Vinecopulib
from fastcopula.copulas.nonparametric.kernel_pair import (
    NOTABLE_RESCALING,
    KernelPair,
    as_grid,
    of_uniform_grid,
)
from fastcopula.copulas.vine.edge import Edge, edge_parameters

_FAMILIES: dict[Any, Vinecopulib] = {f.cls: f.vinecopulib for f in FAMILIES if f.vinecopulib}
_GRID = "TLL"
_REFLECTIONS = {0: (), 90: (0,), 180: (0, 1), 270: (1,)}
# Its formulas divide by parameters, and below this they lose more than the limit differs by.
_BESIDE_A_LIMIT = 1e-7


def read(json_text: str) -> tuple[list[Edge], list[int], list[int]]:
    """Return a vine's edges, its order and its discrete variables."""
    if not isinstance(json_text, str | bytes):
        raise TypeError(f"json_text must be what Vinecop.to_json() gives, not {json_text!r:.60}")
    try:
        return _read_model(json.loads(json_text))
    except (LookupError, TypeError, AttributeError, json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"this is not the JSON of a pyvinecopulib vine: {error!r}") from error


def _read_model(model: Any) -> tuple[list[Edge], list[int], list[int]]:
    order = [j - 1 for j in model["structure"]["order"]]
    kinds = model.get("var_types") or ["c"] * len(order)
    if len(kinds) != len(order) or not set(kinds) <= {"c", "d"}:
        raise ValueError(f"var_types must be 'c' or 'd' for each variable, not {kinds!r:.60}")
    # With no tree at all, any first tree of independent pairs will do.
    array = model["structure"]["array"]["data"] or [list(range(2, len(order) + 1))]
    trees, edges, errors = model.get("pair copulas") or {}, [], [0.0]
    for t, partners in enumerate(array):
        for e, place in enumerate(partners):
            given = [order[row[e] - 1] for row in array[:t]]
            edge = Edge(order[e], order[place - 1], Independence(), given=given)
            if f"tree{t}" in trees:
                copula = _read_pair(trees[f"tree{t}"][f"pc{e}"], edge, errors)
                edge = Edge(edge.i, edge.j, copula, given=given)
            edges.append(edge)
    if max(errors) > NOTABLE_RESCALING:
        warn(
            f"the grids of TLL edges have margins whose density is off by up to {max(errors):.2g}, "
            "as in files from before pyvinecopulib 1.0; they were scaled to make those uniform"
        )
    return edges, order[::-1], [j for j, kind in enumerate(kinds) if kind == "d"]


def _read_pair(pair: Any, edge: Edge, errors: list[float]) -> Copula:
    """Return an edge's copula. For a grid, add the error of its margins to the list."""
    family = next((f for f, known in _FAMILIES.items() if known.name == pair["fam"]), None)
    if family is None and pair["fam"] != _GRID:
        raise ValueError(
            f"the edge {edge._link} has the family {pair['fam']}, which is not offered"
        )
    try:
        if family is None:
            grid, error = as_grid(np.reshape(pair["par"]["data"], pair["par"]["shape"], order="F"))
            copula: Copula = of_uniform_grid(grid)
            errors.append(error)
        else:
            values = zip(_FAMILIES[family].ranges, pair["par"]["data"] or (), strict=True)
            copula = family(**dict(values))
    except ValueError as error:
        raise ValueError(f"the edge {edge._link} has a bad {pair['fam']} copula: {error}") from None
    flipped = _REFLECTIONS[pair["rot"]]
    return (copula.marginal([1, 0]) if len(flipped) == 1 else copula).reflect(flipped)


def write(edges: Sequence[Edge], order: Sequence[int], discrete: Sequence[int]) -> str:
    kinds = ["d" if j in discrete else "c" for j in range(len(order))]
    places, depth = {j: e for e, j in enumerate(reversed(order))}, len(edges[-1].given) + 1
    array = [[0] * (len(order) - 1 - t) for t in range(depth)]
    trees: dict[str, dict[str, Any]] = {f"tree{t}": {} for t in range(depth)}
    for edge in edges:
        if places[edge.i] > places[edge.j]:
            edge = Edge(edge.j, edge.i, edge.copula.marginal([1, 0]), given=edge.given)
        t, e = len(edge.given), places[edge.i]
        array[t][e] = places[edge.j] + 1
        trees[f"tree{t}"][f"pc{e}"] = _write_pair(edge) | {"vt": [kinds[edge.i], kinds[edge.j]]}
    structure = {
        "array": {"d": len(order), "t": depth, "data": array},
        "order": [j + 1 for j in reversed(order)],
    }
    unfitted = {"loglik": 0.0, "nobs_": 0, "threshold": 0.0, "var_types": kinds}
    return json.dumps({"structure": structure, "pair copulas": trees} | unfitted)


def _write_pair(edge: Edge) -> dict[str, Any]:
    copula, flipped = unreflected(_limit(edge))
    if isinstance(copula, KernelPair):
        return _write_grid(copula.grid)
    if type(copula) not in _FAMILIES:
        raise ValueError(
            f"pyvinecopulib has no {type(copula).__name__}, as on the edge {edge._link}"
        )
    if isinstance(copula, Frank):  # which it does not rotate
        copula, flipped = Frank(copula.theta * (-1) ** len(flipped)), ()
    copula = copula.marginal([1, 0]) if len(flipped) == 1 else copula
    plain, family = Edge(edge.i, edge.j, copula, given=edge.given), _FAMILIES[type(copula)]
    if problem := _outside(plain):
        raise ValueError(f"pyvinecopulib cannot hold the edge {edge._link}: {problem}")
    if isinstance(copula, Tawn) and _underflows(copula):
        warn(
            f"pyvinecopulib can give NaN on the edge {edge._link}, since its formulas for "
            f"{copula} underflow; lower theta, or use fc.Independence() if the weights are small"
        )
    values = [edge_parameters(plain)[name].value for name in family.ranges]
    return {
        "fam": family.name,
        "rot": next(angle for angle, known in _REFLECTIONS.items() if known == flipped),
        "par": {"data": values or None, "shape": [len(values), min(len(values), 1)]},
        "npars": float(len(values)),
        "ll": 0.0,
        "nobs": 0,
    }


def _write_grid(grid: Floats) -> dict[str, Any]:
    """A grid does not know how much it was smoothed, so all its free values count as parameters."""
    free = (len(grid) - 1) ** 2
    if len(grid) == 2:  # it needs a knot at 1/2 too
        halves = np.array([[1, 0], [0.5, 0.5], [0, 1]])
        grid = halves @ grid @ halves.T
    values = {"data": grid.ravel("F").tolist(), "shape": list(grid.shape)}
    return {"fam": _GRID, "rot": 0, "par": values, "npars": float(free), "ll": 0.0, "nobs": 0}


def _limit(edge: Edge) -> Copula:
    """The edge's copula, or the simpler one that it equals at or right beside a limit."""
    copula, flipped = unreflected(edge.copula._simplified)
    if isinstance(copula, StudentT) and copula.df > 1 / _BESIDE_A_LIMIT:
        return Gaussian(copula.corr).reflect(flipped)
    if type(copula) in _FAMILIES and not isinstance(copula, Gaussian | StudentT):
        family: Callable[..., Copula] = type(copula)
        values = {name: getattr(copula, name) for name in _FAMILIES[family].ranges}
        zeros = {name: 0.0 for name, value in values.items() if abs(value) < _BESIDE_A_LIMIT}
        if zeros:
            copula = family(**values | zeros)._simplified
    return copula.reflect(flipped)


def _underflows(copula: Tawn) -> bool:
    """Whether the square of (psi1 (1 - t))^theta + (psi2 t)^theta can fall below 1e-300."""
    return copula.theta * math.log10(1 / copula.psi1 + 1 / copula.psi2) > 150


def _outside(edge: Edge) -> str | None:
    """What is out of pyvinecopulib's range, if anything."""
    family, held = _FAMILIES[type(unreflected(edge.copula)[0])], edge_parameters(edge)
    for name, (low, high) in family.ranges.items():
        if not low <= (value := held[name].value) <= high:
            return f"its {family.name} has {name} from {low:g} to {high:g}, not {value:g}"
    return None
