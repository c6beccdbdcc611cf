"""A book of loans, as a model."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastcopula._numerics.pickling import Picklable
from fastcopula._runtime.arrays import as_floats
from fastcopula._runtime.by_name import Names, by_name
from fastcopula._runtime.checks import Floats
from fastcopula._runtime.frames import in_memory, is_series, take_variables, variable_labels
from fastcopula._runtime.labels import is_numbering, telling
from fastcopula._runtime.tables import read_column
from fastcopula._runtime.values import Value, frozen, shown
from fastcopula.copulas.core.copula import Copula
from fastcopula.portfolio.credit.severity import RandomSeverity, labels_of, read_severity


class CreditPortfolio(Value):
    """A book of loans over one period. Obligor j defaults if U_j <= its default probability.

    It then loses its exposure times its loss given default. `risk` simulates the book.

    Parameters
    ----------
    copula : Copula
        The dependence between the obligors, one variable each. Its lower tail makes defaults
        cluster. A Gaussian or t copula with a `FactorCorrelation` or with one correlation for all
        pairs, or an Archimedean one, takes time in proportion to the number of defaults.
    default_probability : float, or one for each obligor
        In [0, 1].
    exposure : float, or one for each obligor
        The amount at default, which must not be negative.
    lgd : float, one for each obligor, or a distribution
        The share of the exposure that is lost, in [0, 1]. A distribution is drawn anew for each
        default, independently of all else. A SciPy one may have a vector for each parameter.

    Attributes
    ----------
    copula : Copula
        The copula.
    default_probability, exposure : ndarray
        One value for each obligor. They can be read by name too.
    lgd : ndarray or distribution
        The same, or the distribution.
    names : tuple or None
        The obligors' names: the copula's, or else the labels of the first argument that has any.
        Series and dicts are matched to them.
    dim : int
        The number of obligors.

    See Also
    --------
    risk : Simulate VaR, ES and each obligor's contribution.

    Examples
    --------
    >>> copula = fc.Gaussian(fc.FactorCorrelation(np.full(2000, 0.4)))
    >>> book = fc.CreditPortfolio(copula, default_probability=0.01, exposure=1e6, lgd=0.45)
    >>> result = fc.risk(book, levels=[0.999], rng=1)
    >>> (result.var / book.exposure.sum()).round(2)
    array([0.05])
    """

    copula: Copula
    default_probability: Floats
    exposure: Floats
    lgd: Any
    names: Names
    dim: int
    _severity: RandomSeverity | None

    def __init__(
        self, copula: Copula, default_probability: Any, exposure: Any, lgd: Any = 1.0
    ) -> None:
        if not isinstance(copula, Copula):
            raise TypeError(f"copula must be a copula such as fc.Clayton(2.0), not {copula!r:.80}")
        given = {"default_probability": default_probability, "exposure": exposure, "lgd": lgd}
        given = {argument: in_memory(value) for argument, value in given.items()}
        labels = {argument: variable_labels(value) for argument, value in given.items()}
        labels["lgd"] = labels["lgd"] or labels_of(lgd)
        names = copula.names or next(filter(None, map(telling, labels.values())), None)
        self._set(copula=copula.with_names(names), names=names, dim=copula.dim)
        places = self._places(labels)
        self._set(_severity=read_severity(lgd, self.dim, names))
        if self._severity is not None:
            self._set(lgd=self._severity.distribution)
            del given["lgd"]
        for argument, value in given.items():
            if (order := places[argument]) is not None:
                value = take_variables(value, order)
            values = list(value.values()) if isinstance(value, Mapping) else value
            self._set(**{argument: by_name(self._checked(values, argument), names)})

    def _places(self, labels: dict[str, Names]) -> dict[str, list[int] | None]:
        """Return where each obligor stands among each argument's labels; None to go by position."""
        telltale = [each for each in labels.values() if each and not is_numbering(each)]
        wanted = self.names or next(iter(telltale), ())
        places: dict[str, list[int] | None] = dict.fromkeys(labels)
        for argument, own in labels.items():
            if not own or not wanted or own == wanted:
                continue
            where = {label: place for place, label in enumerate(own)}
            if len(where) == len(own) == len(wanted) and where.keys() == set(wanted):
                places[argument] = [where[name] for name in wanted]
            elif not is_numbering(own):
                raise ValueError(_mismatch(argument, own, wanted))
        return places

    def _checked(self, values: Any, argument: str) -> Floats:
        if is_series(values):  # a gap is reported below, with its obligor
            values, gaps = read_column(values, argument).with_gaps()
            values = values if gaps is None else np.where(gaps, np.nan, values)
        array = as_floats(values, argument)
        if array.shape not in ((), (self.dim,)):
            found = f"{len(array):,}" if array.ndim == 1 else f"the shape {array.shape}"
            raise ValueError(
                f"{argument} must be a number or have one value for each of the copula's "
                f"{self.dim:,} obligors, but has {found}"
            )
        is_share = argument != "exposure"
        is_fine = (array >= 0) & (array <= 1 if is_share else array < np.inf)
        if not is_fine.all():
            j = int(np.argmin(is_fine))
            whose = f" of obligor {self.names[j] if self.names else j!r}" if array.ndim else ""
            rule = "lie in [0, 1], as in 0.45 for 45%" if is_share else "be finite and not negative"
            raise ValueError(f"the {argument}{whose} is {array.flat[j]}; it must {rule}")
        return frozen(np.broadcast_to(array, self.dim) + 0.0)

    def _arguments(self) -> dict[str, Any]:
        return {
            "copula": self.copula,
            "default_probability": shortest(self.default_probability),
            "exposure": shortest(self.exposure),
            "lgd": shortest(self.lgd) if self._severity is None else self.lgd,
        }

    def _identity(self) -> tuple[object, ...]:
        fixed = (x.tobytes() for x in (self.default_probability, self.exposure))
        lgd = self.lgd.tobytes() if self._severity is None else self._severity.identity()
        return self.copula, *fixed, lgd

    def __reduce__(self) -> tuple[Any, ...]:
        *arguments, lgd = self._arguments().values()
        return CreditPortfolio, (*arguments, lgd if self._severity is None else Picklable(lgd))

    def __repr__(self) -> str:
        texts = {argument: shown(value) for argument, value in self._arguments().items()}
        if self._severity is not None:
            texts["lgd"] = self._severity.expression()
        return f"CreditPortfolio({', '.join(f'{key}={text}' for key, text in texts.items())})"


def shortest(values: Floats) -> Floats | float:
    """Return one number in place of a vector of equal ones."""
    array = np.asarray(values)
    return float(array[0]) if (array == array[0]).all() else array


def severity_of(book: CreditPortfolio) -> RandomSeverity | None:
    """Return a random loss given default in its working form, or None if that is fixed."""
    return book._severity


def _mismatch(argument: str, own: tuple[Any, ...], wanted: tuple[Any, ...]) -> str:
    counts, known = Counter(own), set(wanted)
    cure = "give it the same labels as the others, or pass an array"
    for name in wanted:
        if name not in counts:
            return f"{argument} has no value for obligor {name!r}; {cure}"
    for name in own:
        if name not in known:
            return f"{argument} has a value for {name!r}, which is no obligor of the book; {cure}"
    [(twice, _)] = (counts if len(counts) < len(own) else Counter(wanted)).most_common(1)
    return f"{argument} cannot be matched, since more than one obligor is named {twice!r}; {cure}"
