"""The profile likelihood of a t copula's degrees of freedom."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from fastcopula.copulas.core.copula import Copula
from fastcopula.inference.estimators.elliptical.df_profile import DfProfile
from fastcopula.inference.result import Fit
from fastcopula.plot import _shared


def profile(fit: Fit[Copula] | DfProfile, *, ax: Axes | None = None) -> Axes:
    """Draw the profile likelihood of a t copula's df, with the estimate and its interval.

    Parameters
    ----------
    fit : Fit of StudentT, or DfProfile
        For another level or grid, pass ``fit.profile(level=..., dfs=...)``.
    ax : Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    Axes
        The axes that were drawn on.

    Examples
    --------
    >>> fit = fc.fit(fc.StudentT, fc.StudentT(0.5, df=4).sample(2000, rng=1))
    >>> fc.plot.profile(fit.profile(level=0.9)).get_title()
    'df ..., 90% interval ... to ...'
    """
    curve = fit.profile() if isinstance(fit, Fit) else fit
    if not isinstance(curve, DfProfile):
        raise TypeError(
            f"fit must be a Fit of StudentT or its profile(), not {type(fit).__name__}; "
            "a profile needs the data, so use fc.fit(fc.StudentT, data)"
        )
    order = np.argsort(curve.dfs)
    order = order[np.isfinite(curve.dfs[order])]
    if not len(order):
        raise ValueError("the profile has no finite df to draw; leave out its dfs=")
    dfs, top = curve.dfs[order], curve.loglik.max()
    marks = [df for df in (dfs[0], dfs[-1], curve.df, *curve.interval) if math.isfinite(df)]
    left, right = min(marks), max(marks)
    ax = _shared.one_axes(ax)
    ax.plot(dfs, curve.loglik[order] - top, ".-", markersize=4, label="profile")
    if math.isfinite(curve.df):
        ax.axvline(curve.df, color="black", linewidth=1, label="estimate")
    low, high = curve.interval
    ax.axvspan(low, min(high, right), color="0.5", alpha=0.15, linewidth=0, label="interval")
    ax.axhline(curve.cutoff - top, **_shared.GUIDE)
    if right > 5 * left:
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(LogLocator(subs=[1, 2, 5] if right < 1000 * left else [1]))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda df, _: f"{df:g}"))
        ax.xaxis.set_minor_formatter(NullFormatter())
    ax.margins(x=0)
    ax.set(xlabel="degrees of freedom", ylabel="log-likelihood, less its highest value")
    ax.set_title(repr(curve), fontsize="medium")
    _shared.add_legend(ax)
    return ax
