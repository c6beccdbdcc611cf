"""Features of the data that mislead a fit, and that its result would not show."""

import math

import numpy as np
from scipy import special

from fastcopula._numerics.quadrature import Rows
from fastcopula.copulas.intervals.cells import Mask
from fastcopula.empirical.ranking import Ranking
from fastcopula.inference.core.intervals import IntervalObservations
from fastcopula.inference.core.observations import Observations

_NEAR_COPY = 0.01  # 1 - |tau|, where that is also a tenth of the median pair's
_FEWEST_ROWS = 30  # below which two columns may agree in their order by chance
_MOST_COMPARED = 2000  # columns, for a matrix of taus that the fit itself does not need
_MOST_SERIES, _LONGEST_SERIES = 50, 5000  # columns and last rows, for the autocorrelations


def screen(data: Observations) -> list[str]:
    """Return a warning for each such feature."""
    checks = _transposed, _heavy_ties, near_copies, _still_rows, _selected_gaps, _serial_dependence
    return [message for check in checks if (message := check(data))]


def _has_intervals(data: Observations) -> Mask:
    """Return which columns have their ties or censored values as intervals."""
    if not isinstance(data, IntervalObservations):
        return np.zeros(data.dim, bool)
    return data.recording.is_grouped | np.isin(np.arange(data.dim), list(data.recording.flags))


def _transposed(data: Observations) -> str | None:
    n, dim = data.n, data.dim
    if dim > n and (n <= 12 or (n < 60 and dim >= 10 * n)):
        return (
            f"the data have shape ({n}, {dim}), which is read as {n} observations of {dim:,} "
            "variables; if each variable is a row, transpose them"
        )
    return None


def _heavy_ties(data: Observations) -> str | None:
    as_points = np.flatnonzero(~_has_intervals(data)).tolist()
    is_plain = len(as_points) == data.dim
    label, tied = data.largest_tie if is_plain else data.ranking.select(as_points).largest_tie()
    if tied >= max(data.n / 4, 10):
        return (
            f"{tied / data.n:.0%} of the values in {label} are equal; the fit assumes continuous "
            "variables, and such ties can bias it far beyond its standard errors; with a "
            "family that has a density, ties='interval' corrects that"
        )
    return None


def _selected_gaps(data: Observations) -> str | None:
    """Name a column that is missing where another, on which it depends, is high or low.

    Its own values are then no fair sample of its margin, and their ranks are shifted.
    """
    if not (isinstance(data, IntervalObservations) and data.ranking.has_gaps):
        return None
    is_present = (data.ranking.ranks >= 0).T
    centred = (np.abs(data.values) - 0.5) * is_present
    centred -= centred.sum(axis=0) / data.ranking.sizes * is_present
    spreads = np.sqrt(np.square(centred).sum(axis=0) / data.ranking.sizes).clip(1e-12)
    # Entry (i, j) is the standardised mean of column j over the rows that have column i.
    shifts = is_present.T @ centred / data.shared.clip(1) / spreads
    errors = np.sqrt((1 / data.shared.clip(1) - 1 / data.ranking.sizes).clip(1e-12))
    harms = np.abs(shifts * np.sin(np.pi / 2 * data.tau)) * (np.abs(shifts) > 5.5 * errors)
    i, j = divmod(int(harms.argmax()), data.dim)
    if harms[i, j] < 0.03:
        return None
    return (
        f"{data.ranking.labels[i]} is missing mostly where {data.ranking.labels[j]} is "
        f"{'low' if shifts[i, j] > 0 else 'high'}; leaving out such values biases the fit, so "
        "give them as censored= if a limit hid them, or model the selection"
    )


def _serial_dependence(data: Observations) -> str | None:
    """Name two columns whose autocorrelations at least double the variance of an estimate.

    By Bartlett's formula, autoregressions r and s multiply that of their correlation by
    (1 + r s) / (1 - r s). Rows that were sorted by a column are no time series.
    """
    columns = np.arange(0, data.dim, math.ceil(data.dim / _MOST_SERIES))
    rows = slice(max(data.n - _LONGEST_SERIES, 0), None)
    ranks, x = data.ranking.ranks[columns, rows], data.values[rows, columns].T
    is_present = ranks >= 0
    x = np.abs(x) * is_present
    x -= x.sum(axis=1, keepdims=True) / is_present.sum(axis=1, keepdims=True).clip(1) * is_present
    pairs = (is_present[:, 1:] & is_present[:, :-1]).sum(axis=1)
    variances = np.einsum("ij,ij->i", x, x) / is_present.sum(axis=1).clip(1)
    lagged = np.einsum("ij,ij->i", x[:, 1:], x[:, :-1]) / (pairs * variances).clip(1e-12)
    lagged[np.abs(lagged) * np.sqrt(pairs) < 5] = 0  # within chance
    second, first = np.abs(lagged).argsort()[-2:]
    if (product := min(lagged[first] * lagged[second], 0.999)) < 1 / 3:
        return None
    steps = (np.diff(own[own >= 0]) for own in data.ranking.ranks[columns[lagged > 0.5]])
    if any((step >= 0).all() or (step <= 0).all() for step in steps):
        return None
    factor = (1 + product) / (1 - product)
    block = min(math.ceil(max(2 * data.n ** (1 / 3), 8 * factor)), data.n // 8)
    a, b = (data.ranking.labels[columns[k]] for k in (first, second))
    return (
        f"the rows are serially dependent: {a} and {b} have autocorrelations of "
        f"{lagged[first]:.2f} and {lagged[second]:.2f}. Standard errors, criteria and tests assume "
        f"independent rows, and errors may be {math.sqrt(factor):.1f} times as large as stated; "
        f"use fit.bootstrap(block={block}), or fit the residuals of a time-series model"
    )


def near_copies(data: Observations) -> str | None:
    """Name two columns that are all but the same, where the others are not."""
    if data.dim < 3 or data.n < _FEWEST_ROWS or not (data.has_tau or data.dim <= _MOST_COMPARED):
        return None
    sizes = np.abs(data.tau)
    np.fill_diagonal(sizes, 0)
    i, j = np.unravel_index(sizes.argmax(), sizes.shape)
    gap = 1 - sizes[i, j]
    if gap >= _NEAR_COPY or 10 * gap >= 1 - np.median(sizes[np.triu_indices(data.dim, 1)]):
        return None
    pairs = np.count_nonzero(sizes > 1 - _NEAR_COPY) // 2
    more = f" (as are {pairs - 1:,} more pairs)" if pairs > 1 else ""
    return (
        f"{data.ranking.labels[i]} and {data.ranking.labels[j]} are almost perfectly dependent, "
        f"with tau {data.tau[i, j]:.4f}{more}; a near-copy can decide the whole likelihood, and "
        "drags a t copula's df down, so leave one of the two out"
    )


def _still_rows(data: Observations) -> str | None:
    """Count the rows in which most columns take their commonest value, as on holidays."""
    if (found := _at_spikes(data.ranking, _has_intervals(data)) or _repeated(data)) is None:
        return None
    rows, columns = found
    return (
        f"{len(rows):,} of the {data.n:,} rows hold the same value of {columns}, as zero returns "
        f"on holidays do; the first is row {rows[0]:,}. They pass for dependence, and drag a t "
        "copula's df down, so drop them"
    )


def _matter(count: int, n: int, dim: int) -> bool:
    """A row at the centre gains the more likelihood, the more variables there are."""
    return count >= max(3, 0.03 * n / dim)


def _at_spikes(ranking: Ranking, has_intervals: Mask) -> tuple[Rows, str] | None:
    """Find the rows in which most columns take a value that stands out in each of them.

    An interval accounts for a mass at an end, as of dry days, and for the values of a short scale.
    """
    n, dim = ranking.shape
    needed = dim if dim <= 3 else max(math.ceil(dim / 2), 3)
    if ranking.tied.sum() < needed:
        return None
    hits, shares = np.zeros(n, np.int32), []
    for j in np.flatnonzero(ranking.tied).tolist():
        ranks, counts = ranking.ranks[j], ranking.counts(j)
        runner_up, most = np.sort(np.append(0, counts[counts > 0]))[-2:]
        is_inner = 0 < counts.argmax() < ranking.sizes[j] - most
        if has_intervals[j] and not (is_inner and 10 * runner_up < most):
            continue
        if 2 * runner_up < most < n / 2:  # in counts none stands out, and in flags one fills most
            hits += ranks == counts.argmax()
            shares.append(most / n)
    rows = np.flatnonzero(hits >= needed)
    if not _matter(len(rows), n, dim):
        return None
    by_chance = n * special.bdtrc(needed - 1, len(shares), np.mean(shares))
    if len(rows) < 2 * by_chance + 5 * math.sqrt(by_chance):
        return None
    return rows, "every column" if hits[rows].min() == dim else "most columns"


def _repeated(data: Observations) -> tuple[Rows, str] | None:
    """Find a whole row that stands out, as it does even where rounding hides it in each column."""
    if not data.ranking.tied.all() or _has_intervals(data).any() or _heavy_ties(data):
        return None
    keys = np.zeros(data.n, np.int64)
    for ranks in data.ranking.ranks:
        keys = keys * 6364136223846793005 + ranks  # a hash, which wraps around
    values, counts = np.unique(keys, return_counts=True)
    runner_up, most = np.partition(counts, -2)[-2:]
    if most < 3 * runner_up + 6 or not _matter(most, data.n, data.dim):
        return None
    return np.flatnonzero(keys == values[counts.argmax()]), "every column"


def rank_noise(precision: float, n: float) -> float:
    """Return about what the steps between ranks add to a t copula's 1 / df.

    They act as noise with heavy tails. In simulations of Gaussian copulas, it added about
    1.6 / (n s), where 1 / s^2 is the `precision` of a variable given the others.
    """
    return 1.6 * math.sqrt(precision) / n


def unresolved(precision: float, df: float, n: int) -> bool:
    """Return whether the steps between ranks account for a good part of a t copula's 1 / df."""
    share = rank_noise(precision, n) * df
    return df < math.inf and (share > 0.2 if precision > 30 else precision > 8 and share > 0.6)
