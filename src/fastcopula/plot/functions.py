"""The functions of one variable that define extreme-value and Archimedean copulas."""

from typing import Any, TypeVar

import numpy as np
from matplotlib.axes import Axes

from fastcopula._numerics import signed
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.warning import warn
from fastcopula.copulas.archimedean.base import Archimedean
from fastcopula.copulas.archimedean.gumbel import Gumbel
from fastcopula.copulas.basic import Independence
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.core.max_stable import MaxStable
from fastcopula.copulas.generators.generator import Generator, in_logs
from fastcopula.inference import summary
from fastcopula.inference.estimators.pickands import estimate_pickands
from fastcopula.plot import _shared
from fastcopula.plot._shared import Models, Variables

Kind = TypeVar("Kind")


def pickands(
    models: Models, *, data: Any = None, pair: Variables = (0, 1), ax: Axes | None = None
) -> Axes:
    """Draw the Pickands function A of extreme-value pairs, within its bounds.

    Parameters
    ----------
    models : copula, Fit, or any number of them
        The models to draw.
    data : (n, d) array, nested list or frame, optional
        Maxima, from which `fastcopula.estimate_pickands` adds a curve.
    pair : two variables, by number or name
        The pair to show.
    ax : Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Warns
    -----
    CopulaWarning
        If some models, as in a Selection, are not extreme-value copulas. They are left out.

    Examples
    --------
    >>> tawn = fc.Tawn(3.0, 0.4, 0.9)
    >>> ax = fc.plot.pickands([tawn, fc.Gumbel(1.4)], data=tawn.sample(2000, rng=1))
    >>> ax.get_legend_handles_labels()[1]
    ['data', 'Tawn: theta 3, psi1 0.4, psi2 0.9', 'Gumbel: theta 1.4']
    """
    chosen, t = _shared.read_pair(data, models, pair), np.linspace(0, 1, 401)
    found = [(copula, _as_stable(copula)) for copula in chosen.copulas]
    copulas, stable = _keep(found, "Pickands function", "its attractor() has one")
    estimate = None if chosen.table is None else estimate_pickands(chosen.table)
    ax = _shared.one_axes(ax, (7.8, 4.2))
    ax.fill([0, 0.5, 1], [1, 0.5, 1], facecolor="0.96", edgecolor="0.55", linewidth=0.8)
    if estimate is not None:
        ax.plot(t, estimate.pickands(t), "--", color="black", zorder=3, label="data")
    _shared.draw_curves(ax, t, [copula.pickands(t) for copula in stable], copulas)
    ax.set(xlim=(0, 1), ylim=(0.48, 1.02), xlabel="t", ylabel="A(t)")
    ax.set_title(f"Pickands function of {chosen.title}", fontsize="medium")
    _shared.add_legend(ax, None)
    return ax


def generator(models: Models, *, ax: Axes | None = None) -> Axes:
    """Draw the generator psi of Archimedean copulas, each scaled to pass through (1, 1/2).

    psi(c s) generates the same copula for every c > 0. So the curve is psi(c s) with c = phi(1/2),
    and curves differ only where the copulas do.

    Parameters
    ----------
    models : copula, Fit, or several of them
        The models to draw.
    ax : Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Warns
    -----
    CopulaWarning
        If some models, as in a Selection, are not Archimedean. They are left out.

    Examples
    --------
    >>> ax = fc.plot.generator([fc.Clayton(2.0), fc.Gumbel(2.0), fc.Clayton(-0.5)])
    >>> len(ax.get_legend().get_texts())
    3
    """
    found = [(model.copula, _generator_of(model.copula)) for model in _shared.read_models(models)]
    if not found:
        raise ValueError("models is empty; give at least one Archimedean copula")
    copulas, generators = _keep(found, "Archimedean generator", "try Clayton or Frank")
    s = 5 * np.linspace(0, 1, 401) ** 2  # closer near zero, where psi may fall steeply
    ax = _shared.one_axes(ax, (5.6 + _shared.room_for_legend(len(copulas)), 4.2))
    _shared.draw_curves(ax, s, [_scaled_psi(each, s) for each in generators], copulas)
    ax.set(xlim=(0, s[-1]), ylim=(-0.02, 1.02), xlabel=r"$s\,/\,\varphi(1/2)$", ylabel=r"$\psi(s)$")
    ax.set_title("Archimedean generator", fontsize="medium")
    _shared.add_legend(ax, "upper right")
    return ax


def _as_stable(copula: Copula) -> MaxStable | None:
    return next((c for c in (copula, copula._simplified) if isinstance(c, MaxStable)), None)


def _generator_of(copula: Copula) -> Generator | None:
    if isinstance(copula._simplified, Independence):
        return Gumbel(1.0).generator
    return next(
        (c.generator for c in (copula, copula._simplified) if isinstance(c, Archimedean)), None
    )


def _scaled_psi(function: Generator, s: Floats) -> Floats:
    """Return psi(phi(1/2) s), through logs, since phi(1/2) may leave the range of a double."""
    log_scale = in_logs(function).log_inverse(np.array([0.5]))[0]
    return np.append(1.0, signed.probability(in_logs(function).psi(np.log(s[1:]) + log_scale)))


def _keep(
    found: list[tuple[Copula, Kind | None]], what: str, cure: str
) -> tuple[list[Copula], list[Kind]]:
    """The copulas for which something was found, and those things."""
    kept = [(copula, thing) for copula, thing in found if thing is not None]
    others = [summary.title(copula) for copula, thing in found if thing is None]
    if others and not kept:
        raise TypeError(f"models holds {others[0]}, which has no {what}; {cure}")
    if others:
        warn(f"left out, having no {what}: {', '.join(others)}")
    return [copula for copula, _ in kept], [thing for _, thing in kept]
