"""Taking apart and rebuilding the copulas whose fields are not simply their arguments."""

import math
from typing import Any

import numpy as np

from fastcopula._numerics.positive_distribution import (
    PositiveDistribution,
    as_positive_distribution,
)
from fastcopula._runtime.checks import Floats, as_integer, as_real
from fastcopula._runtime.variables import as_variables
from fastcopula.copulas.archimedean import trees
from fastcopula.copulas.archimedean.nested import NestedArchimedean
from fastcopula.copulas.constructions.product import IndependentGroups, groups_of, lone_variables
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.evaluation import as_dim
from fastcopula.copulas.core.max_stable import MaxStable
from fastcopula.copulas.elliptical.base import Elliptical
from fastcopula.copulas.elliptical.precision import MAX_SPARSE_DIM, SparsePrecision, given_matrix
from fastcopula.copulas.elliptical.projection import project
from fastcopula.copulas.extreme.blend import Blend
from fastcopula.copulas.extreme.powered import PoweredExtreme
from fastcopula.copulas.extreme.user import Mirrored
from fastcopula.copulas.generators.generator import Generator
from fastcopula.copulas.nonparametric.empirical import Empirical
from fastcopula.copulas.vine.structure import VineStructure
from fastcopula.storage.faults import Fault, Place, Unsaveable

Records = tuple[dict[str, Any], ...]


def holds_function(function: Any, field: str) -> Unsaveable:
    function = function.function if isinstance(function, Mirrored) else function
    name = getattr(function, "__qualname__", None) or f"{function!r:.80}"
    return Unsaveable(
        f"the model holds the function {name}, and a file holds no code; use a built-in family, "
        "or pickle",
        (field,),
    )


def generator_parts(generator: Generator) -> dict[str, Any]:
    for form, given in generator._arguments().items():
        if form != "frailty":
            raise holds_function(given, form)
    return generator._arguments()


def elliptical_parts(copula: Elliptical) -> dict[str, Any]:
    arguments = copula._arguments()
    corr = arguments["corr"]
    # Zeros of both signs are equal, but one number cannot stand for them.
    if isinstance(corr, float) and corr == 0 and np.signbit(copula.corr).any():
        corr = copula.corr
    return arguments | {"corr": corr, "dim": copula.dim}


def build_radius(radial: Any, dim: int, kept: int) -> PositiveDistribution:
    dim = as_dim(dim)
    return project(
        as_positive_distribution(radial, "radial"),
        dim,
        as_integer(kept, "kept", low=1, high=dim - 1),
    )


def precision_parts(precision: SparsePrecision) -> dict[str, Any]:
    matrix = given_matrix(precision).tocoo()
    columns = (x[matrix.row <= matrix.col].tolist() for x in (matrix.row, matrix.col, matrix.data))
    return {"dim": precision.dim, "entries": list(zip(*columns, strict=True))}


def build_precision(dim: int, entries: tuple[tuple[int, int, float], ...]) -> SparsePrecision:
    from scipy import sparse

    dim = as_integer(dim, "dim", low=2, high=MAX_SPARSE_DIM)
    cells: dict[tuple[int, int], float] = {}
    for k, (i, j, value) in enumerate(entries):
        if not 0 <= i <= j < dim:
            raise Fault(f"an entry needs 0 <= row <= column < {dim}", ("entries", k))
        if (i, j) in cells:
            raise Fault(f"row {i}, column {j} has an entry already", ("entries", k))
        cells[i, j] = cells[j, i] = value
    rows, columns = np.array(list(cells), np.int32).reshape(-1, 2).T
    values = np.array(list(cells.values()))
    return SparsePrecision(sparse.coo_array((values, (rows, columns)), shape=(dim, dim)))


def empirical_parts(points: Floats, smoothing: str | None) -> dict[str, Any]:
    return {"ranks": _ranks(points), "smoothing": smoothing}


def _ranks(points: Floats) -> Any:
    return np.rint(points * (len(points) + 1)).astype(np.int64)


def build_empirical(ranks: Floats, smoothing: str | None) -> Empirical:
    copula = Empirical(ranks, smoothing=smoothing)
    if len(wrong := np.argwhere(_ranks(copula.points) != ranks)):
        place = ("ranks", *wrong[0].tolist())
        raise Fault("a rank must count the entries of its column that do not exceed it", place)
    return copula


def nested_parts(copula: NestedArchimedean) -> dict[str, Any]:
    """The tree as a flat list, since many JSON readers stop at about a hundred levels."""
    nodes = list(trees.nodes(copula.tree))
    numbers = {id(node): {"node": k} for k, node in enumerate(nodes)}
    flat = [
        {"theta": theta, "children": [c if isinstance(c, int) else numbers[id(c)] for c in below]}
        for theta, below in nodes
    ]
    return {"family": copula.family, "nodes": flat}


def build_nested(family: Any, nodes: Records) -> NestedArchimedean:
    loose: dict[int, Any] = {}
    for k in reversed(range(len(nodes))):
        children = list(nodes[k]["children"])
        for m, child in enumerate(children):
            if isinstance(child, dict):
                if child["node"] not in loose:
                    place = ("nodes", k, "children", m)
                    raise Fault("a child must be a later node that has no other parent", place)
                children[m] = loose.pop(child["node"])
        loose[k] = nodes[k]["theta"], children
    if len(loose) != 1:
        raise Fault("the nodes must form one tree, with its root first", ("nodes",))
    return NestedArchimedean(family, loose[0])


def product_parts(product: IndependentGroups) -> dict[str, Any]:
    groups = [
        {"variables": variables, "copula": copula} for variables, copula in groups_of(product)
    ]
    return {"groups": groups, "alone": lone_variables(product)}


def build_product(groups: Records, alone: tuple[int, ...]) -> IndependentGroups:
    for k, group in enumerate(groups):
        if len(group["variables"]) != group["copula"].dim:
            raise Fault(f"the copula needs {group['copula'].dim} variables", ("groups", k))
    variables = [*alone, *(j for group in groups for j in group["variables"])]
    dim = as_dim(len(variables))
    as_variables(variables, dim)
    return IndependentGroups([(list(group["variables"]), group["copula"]) for group in groups], dim)


def blend_parts(blend: Blend) -> dict[str, Any]:
    parts = blend._arguments()["parts"]
    return {"parts": [{"weight": weight, "copula": copula} for weight, copula in parts]}


def build_blend(parts: Records) -> Blend:
    weights = [part["weight"] for part in parts]
    if not all(0 < weight < 2 for weight in weights) or abs(math.fsum(weights) - 1) > 2e-6:
        raise Fault("the weights must be positive and add up to 1", ("parts",))
    pairs = [_extreme_pair(part["copula"], ("parts", k, "copula")) for k, part in enumerate(parts)]
    return Blend(list(zip(weights, pairs, strict=True)))


def powered_parts(copula: PoweredExtreme) -> dict[str, Any]:
    arguments = copula._arguments()
    return {"power": arguments["power"], "copula": arguments["extreme"]}


def build_powered(copula: Copula, power: float) -> PoweredExtreme:
    power = as_real(power, "power", low=1, high=float(np.finfo(float).max))
    return PoweredExtreme(_extreme_pair(copula, ("copula",)), power)


def _extreme_pair(copula: Copula, place: Place) -> MaxStable:
    if copula.dim != 2 or not isinstance(core := copula._simplified, MaxStable):
        raise Fault("expected an extreme-value copula of 2 variables", place)
    return core


def structure_parts(structure: VineStructure) -> dict[str, Any]:
    edges = [{"i": i, "j": j, "given": given} for i, j, given in structure.edges]
    return {"order": structure.order, "edges": edges}


def build_structure(order: tuple[int, ...], edges: Records) -> VineStructure:
    return VineStructure([(edge["i"], edge["j"], edge["given"]) for edge in edges], order=order)
