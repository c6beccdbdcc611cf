"""Fitted models as text."""

from collections.abc import Iterator, Sequence
from functools import singledispatch
from typing import Any

import numpy as np

from fastcopula._runtime.by_name import Names
from fastcopula._runtime.text import format_table
from fastcopula.copulas.archimedean import trees
from fastcopula.copulas.archimedean.nested import NestedArchimedean
from fastcopula.copulas.constructions.khoudraji import Khoudraji
from fastcopula.copulas.constructions.mixture import Mixture
from fastcopula.copulas.constructions.product import Product
from fastcopula.copulas.constructions.reflection import Reflected, family_name, unreflected
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.elliptical.factor import FactorCorrelation
from fastcopula.copulas.elliptical.gaussian_t import NormalMixture, df_of
from fastcopula.copulas.elliptical.precision import SparsePrecision, edge_count
from fastcopula.copulas.elliptical.scale_mixture import ScaleMixture
from fastcopula.copulas.elliptical.serial import AR1Correlation
from fastcopula.copulas.extreme.spectral import Spectral
from fastcopula.copulas.vine.copula import Vine
from fastcopula.copulas.vine.edge import edge_table

Errors = dict[str, Any] | None

_MOST_ROWS_SHOWN = 20


def title(copula: Copula) -> str:
    family = getattr(unreflected(copula)[0], "family", None)
    return family_name(copula) + (f" {family.__name__}" if family else "")


def in_brief(copula: Copula) -> str:
    """The parameters in a few words."""
    if isinstance(copula, NormalMixture):
        rho = copula._arguments()["corr"]
        corr = f"{rho:.4g}" if isinstance(rho, float) else f"{copula.dim} x {copula.dim}"
        return f"corr {corr}" + (f", df {df_of(copula):.4g}" if hasattr(copula, "df") else "")
    held = copula._parameter_values()
    if len(held) > 4:
        return f"{len(held)} parameters"
    return ", ".join(_figure(name, s.value, None) for name, s in held.items())


def _labels(names: Names, dim: int) -> list[str]:
    return [str(label) for label in names or range(dim)]


def _figure(name: str, value: Any, error: Any) -> str:
    if np.ndim(value):
        return _array_figure(name, value, error)
    if error is None or np.isnan(error):
        return f"{name} {value:.5g}"
    return f"{name} {value:.5g} ({f'standard error {error:.2g}' if error else 'fixed'})"


def _array_figure(name: str, values: Any, errors: Any) -> str:
    """Return a pair's one correlation, a matrix's size, or a vector's range."""
    if values.shape == (2, 2):
        return _figure(name, values[0, 1], None if errors is None else errors[0, 1])
    if values.ndim == 2:
        return f"{name} {len(values)} x {len(values)}"
    if values.min() == values.max():
        return _figure(name, values[0], None if errors is None else errors[0])
    return f"{name} {values.min():.4g} to {values.max():.4g}"


def _columns(names: Names) -> list[str]:
    if not names:
        return []
    more = ", ..." if len(names) > _MOST_ROWS_SHOWN else ""
    return [f"columns {', '.join(map(str, names[:_MOST_ROWS_SHOWN]))}{more}"]


def margin_errors(errors: Sequence[dict[str, float]], names: Names) -> list[str]:
    lines = []
    for label, own in zip(_labels(names, len(errors)), errors[:_MOST_ROWS_SHOWN], strict=False):
        if figures := ", ".join(f"{name} {error:.3g}" for name, error in own.items()):
            lines.append(f"standard errors of margin {label}: {figures}")
    return lines


@singledispatch
def describe(copula: Copula, errors: Errors, names: Names) -> list[str]:
    held = copula._parameter_values().items()
    figures = [_figure(name, s.value, (errors or {}).get(name)) for name, s in held]
    return _columns(names) + figures


@describe.register
def _reflected(copula: Reflected, errors: Errors, names: Names) -> list[str]:
    return describe(copula.copula, errors, names)


@describe.register
def _elliptical(copula: NormalMixture | ScaleMixture, errors: Errors, names: Names) -> list[str]:
    errors, labels, d = errors or {}, _labels(names, copula.dim), copula.dim
    arguments, lines = copula._arguments(), []
    form = arguments.pop("corr")
    for name, value in arguments.items():
        if np.ndim(value) and d <= _MOST_ROWS_SHOWN and (value != value[0]).any():
            lines.append(_by_variable(name, value, errors.get(name), labels))
        elif name != "dim":
            lines.append(_figure(name, value, errors.get(name)))
    if isinstance(form, float | AR1Correlation):
        error = errors["corr"][0, 1] if errors else None
        if isinstance(form, float):
            return [*_columns(names), *lines, _figure("corr", form, error)]
        return [*_columns(names), *lines, _figure("corr AR(1), of neighbours", form.rho, error)]
    if isinstance(form, FactorCorrelation):
        matrix, heads = form.loadings, [f"factor {k}" for k in range(form.loadings.shape[1])]
        lines.append(f"corr {d} x {d}, from {len(heads)} factor(s)")
    else:
        matrix, heads = copula.corr if d <= _MOST_ROWS_SHOWN else np.empty(0), labels
        if isinstance(form, SparsePrecision):
            lines.append(f"corr {d} x {d}, from a graph of {edge_count(form):,} edges")
        elif d > _MOST_ROWS_SHOWN:
            lines.append(f"corr {d} x {d}")
    if d > _MOST_ROWS_SHOWN:
        return _columns(names) + lines
    return lines + _matrix("corr", matrix, errors.get("corr"), labels, heads)


def _by_variable(name: str, values: Any, errors: Any, labels: list[str]) -> str:
    rows = [["", *labels], [name, *(f"{x:.3g}" for x in values)]]
    if errors is not None and errors.any():
        rows.append(["error", *(f"{x:.2g}" for x in errors)])
    return format_table(rows, gap=" ")


def _matrix(name: str, matrix: Any, errors: Any, labels: list[str], heads: list[str]) -> list[str]:
    rows = [[labels[i], *(f"{x:.3f}" for x in row)] for i, row in enumerate(matrix)]
    lines = [format_table([[name if heads is labels else "", *heads], *rows], gap=" ")]
    if errors is not None and (errors > 0).any():
        spread = errors[np.triu_indices(len(matrix), 1)]
        low, high = np.nanmin(spread), np.nanmax(spread)
        lines.append(f"standard errors of {name} from {low:.2g} to {high:.2g}")
    return lines


@describe.register
def _spectral(copula: Spectral, errors: Errors, names: Names) -> list[str]:
    (name, pairs), *others = ((k, held.value) for k, held in copula._parameter_values().items())
    if not np.ndim(pairs) or copula.dim > _MOST_ROWS_SHOWN:
        return describe.dispatch(Copula)(copula, errors, names)
    errors, labels = errors or {}, _labels(names, copula.dim)
    lines = [_figure(other, value, errors.get(other)) for other, value in others]
    return lines + _matrix(name, pairs, errors.get(name), labels, labels)


@describe.register
def _of_parts(copula: Mixture | Product | Khoudraji, errors: Errors, names: Names) -> list[str]:
    lines = describe.dispatch(Copula)(copula, errors, names)
    if isinstance(copula, Khoudraji):
        return [f"of {family_name(copula.copula)}", *lines]
    parts = (
        f"{k} {family_name(c) if isinstance(c, Copula) else 'Independence'}"
        for k, c in enumerate(copula.copulas)
    )
    return lines if copula._parameters(copula.dim) else [f"parts {', '.join(parts)}", *lines]


@describe.register
def _nested(copula: NestedArchimedean, errors: Errors, names: Names) -> list[str]:
    labels, keys = _labels(names, copula.dim), iter(copula._parameter_values())

    def lines(node: trees.Tree, indent: str) -> Iterator[str]:
        name, own = next(keys), [labels[c] for c in node[1] if isinstance(c, int)]
        figure = _figure(name, node[0], (errors or {}).get(name))
        yield indent + figure + (f": {', '.join(own)}" if own else "")
        for child in node[1]:
            if not isinstance(child, int):
                yield from lines(child, indent + "  ")

    return list(lines(copula.tree, ""))


@describe.register
def _vine(copula: Vine, errors: Errors, names: Names) -> list[str]:
    return [edge_table(copula.edges, names, errors)]
