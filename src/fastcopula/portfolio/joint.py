"""A copula with margins: a distribution in the variables' own units."""

from collections.abc import Callable, Hashable, Iterable
from functools import partial
from typing import Any

from fastcopula._numerics.laws import Picklable, identity_of
from fastcopula._runtime.checks import Floats, check_choice
from fastcopula._runtime.streams import Seed
from fastcopula._runtime.tables import read_table
from fastcopula._runtime.values import Value
from fastcopula.copulas.base import Copula, draw
from fastcopula.inference.fitting import check_family, fit
from fastcopula.inference.result import Fit
from fastcopula.portfolio.margins import EmpiricalMargin, quantile_transform


class Joint(Value):
    """The distribution of (F_1^-1(U_1), ..., F_d^-1(U_d)), where U follows the copula.

    Parameters
    ----------
    copula : Copula
    margins : sequence
        One for each variable: SciPy distributions, frozen or new style, or `EmpiricalMargin`.
    names : sequence, optional
        The variables' names.

    Attributes
    ----------
    copula, margins, names, dim
    fit : Fit or None
        The copula's fit, if `fit_joint` made this model.

    Examples
    --------
    >>> from scipy import stats
    >>> joint = fc.Joint(fc.Clayton(2.0), [stats.norm(0, 1), stats.expon(scale=5)])
    >>> joint.sample(100_000, rng=1).mean(axis=0).round(1) + 0
    array([0., 5.])
    """

    copula: Copula
    margins: tuple[Any, ...]
    names: tuple[Hashable, ...] | None
    dim: int
    fit: Fit[Copula] | None = None
    _transforms: list[Callable[[Floats], None]]

    def __init__(
        self, copula: Copula, margins: Iterable[Any], *, names: Iterable[Hashable] | None = None
    ) -> None:
        if not isinstance(copula, Copula):
            raise TypeError(f"copula must be a copula such as fc.Clayton(2.0), not {copula!r}")
        if not isinstance(margins, Iterable):
            raise TypeError(f"margins must be a list of {copula.dim} distributions")
        margins = tuple(margins)
        names = None if names is None else tuple(names)
        for label, given in (("margins", margins), ("names", names)):
            if given is not None and len(given) != copula.dim:
                raise ValueError(f"the copula has {copula.dim} variables, but {len(given)} {label}")
        transforms = [quantile_transform(m, f"margins[{j}]") for j, m in enumerate(margins)]
        self._set(
            copula=copula, margins=margins, names=names, dim=copula.dim, _transforms=transforms
        )

    def sample(self, n: int, *, rng: Seed = None, start: int = 0) -> Floats:
        """Draw an ``(n, dim)`` array of scenarios. The arguments are as in `Copula.sample`."""
        return draw(self._sample, self.copula._core, n, rng, start)

    def _sample(self, key: int, start: int, out: Floats) -> None:
        self.copula._core._sample(key, start, out)
        for transform, column in zip(self._transforms, out.T, strict=True):
            transform(column)

    def _arguments(self) -> dict[str, Any]:
        arguments = {"copula": self.copula, "margins": self.margins}
        return arguments if self.names is None else arguments | {"names": self.names}

    def _identity(self) -> tuple[object, ...]:
        return self.copula, tuple(map(identity_of, self.margins)), self.names

    def __reduce__(self) -> tuple[Any, ...]:
        build = partial(Joint, names=self.names)
        return build, (self.copula, Picklable(self.margins)), {"fit": self.fit}


def fit_joint(
    family: type[Copula], data: Any, *, margins: str = "empirical", **options: Any
) -> Joint:
    """Fit a copula to the ranks of `data`, and give it the data's own margins.

    Other keywords go to `fit`, whose result is kept as the model's `fit`.

    Examples
    --------
    >>> data = np.log(fc.Clayton(2.0).sample(10_000, rng=1))
    >>> round(fc.fit_joint(fc.Clayton, data).copula.theta)
    2
    """
    check_family(family)
    check_choice(margins, "margins", ["empirical"])
    table = read_table(data, "data")
    empirical = [EmpiricalMargin(column) for column in table.columns]
    result = fit(family, table, **options)
    joint = Joint(result.copula, empirical, names=table.names)
    joint._set(fit=result)
    return joint
