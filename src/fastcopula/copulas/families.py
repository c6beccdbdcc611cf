"""The table of named families, which selection, vines, storage and the contract tests read."""

from collections.abc import Mapping
from enum import Enum, auto
from typing import NamedTuple

from fastcopula.copulas.algebraic.fgm import FGM
from fastcopula.copulas.algebraic.plackett import Plackett
from fastcopula.copulas.archimedean.amh import AMH
from fastcopula.copulas.archimedean.barnett import GumbelBarnett
from fastcopula.copulas.archimedean.bb import BB1, BB6, BB7, BB8
from fastcopula.copulas.archimedean.clayton import Clayton
from fastcopula.copulas.archimedean.frank import Frank
from fastcopula.copulas.archimedean.gumbel import Gumbel
from fastcopula.copulas.archimedean.joe import Joe
from fastcopula.copulas.archimedean.nested import can_nest
from fastcopula.copulas.basic import Comonotone, Countermonotone, Independence
from fastcopula.copulas.constructions.mixture import Frechet
from fastcopula.copulas.core.copula import Copula
from fastcopula.copulas.elliptical.gaussian_t import Gaussian, StudentT
from fastcopula.copulas.elliptical.grouped_t import GroupedT
from fastcopula.copulas.elliptical.skew_t import SkewT
from fastcopula.copulas.extreme.asymmetric import AsymmetricGalambos, MarshallOlkin, Tawn
from fastcopula.copulas.extreme.galambos import Galambos
from fastcopula.copulas.extreme.spectral import TEV, HuslerReiss, Schlather


class Vinecopulib(NamedTuple):
    """A family as pyvinecopulib has it: its name there, and its parameters' order and ranges."""

    name: str
    ranges: Mapping[str, tuple[float, float]]


class SpecialCase(NamedTuple):
    """A family of one parameter within a larger one, whose parameter `name` takes its place."""

    family: type[Copula]
    name: str
    held: Mapping[str, float]  # the values of the other parameters


class Selected(Enum):
    """The data for which `select` tries a family by default."""

    ALWAYS = auto()
    FOR_PAIRS = auto()
    FOR_PAIRS_WITHOUT_TIES = auto()  # the likelihood has a ridge that would sit on tied rows
    NEVER = auto()


class Family(NamedTuple):
    """One row of the table.

    Attributes
    ----------
    cls : class
    tag : str
        Its "type" in a saved file, which never changes once released.
    selected : Selected
    on_vine_edges : bool
        Whether the fit of a vine tries it by default.
    vinecopulib : Vinecopulib, optional
    saves_dim : bool
        Whether a saved file has the field "dim" after the parameters.
    """

    cls: type[Copula]
    tag: str
    selected: Selected = Selected.NEVER
    on_vine_edges: bool = False
    vinecopulib: Vinecopulib | None = None
    saves_dim: bool = True


def _peer(name: str, **ranges: tuple[float, float]) -> Vinecopulib:
    return Vinecopulib(name, ranges)


_ALWAYS, _PAIRS = Selected.ALWAYS, Selected.FOR_PAIRS

# Among families that fit equally well, the earliest wins, so a new family goes at the end.
FAMILIES = (
    Family(Independence, "Independence", _ALWAYS, True, _peer("Independence")),
    Family(Gaussian, "Gaussian", _ALWAYS, True, _peer("Gaussian", corr=(-1, 1))),
    Family(StudentT, "StudentT", _ALWAYS, True, _peer("Student", corr=(-1, 1), df=(2, 50))),
    Family(Clayton, "Clayton", _ALWAYS, True, _peer("Clayton", theta=(1e-10, 28))),
    Family(Gumbel, "Gumbel", _ALWAYS, True, _peer("Gumbel", theta=(1, 50))),
    Family(Frank, "Frank", _ALWAYS, True, _peer("Frank", theta=(-35, 35))),
    Family(Joe, "Joe", _ALWAYS, True, _peer("Joe", theta=(1, 30))),
    Family(AMH, "AMH", _ALWAYS),
    Family(BB1, "BB1", _ALWAYS, True, _peer("BB1", theta=(0, 7), delta=(1, 7))),
    Family(BB6, "BB6", _PAIRS, vinecopulib=_peer("BB6", theta=(1, 6), delta=(1, 8))),
    Family(BB7, "BB7", _PAIRS, vinecopulib=_peer("BB7", theta=(1, 6), delta=(0.01, 25))),
    Family(BB8, "BB8", _PAIRS, vinecopulib=_peer("BB8", theta=(1, 8), delta=(1e-4, 1))),
    Family(Galambos, "Galambos", _PAIRS),
    Family(HuslerReiss, "HuslerReiss", _PAIRS, saves_dim=False),
    Family(
        Tawn,
        "Tawn",
        Selected.FOR_PAIRS_WITHOUT_TIES,
        vinecopulib=_peer("Tawn", psi1=(0, 1), psi2=(0, 1), theta=(1, 60)),
        saves_dim=False,
    ),
    Family(GumbelBarnett, "GumbelBarnett"),
    Family(TEV, "TEV", saves_dim=False),
    Family(Schlather, "Schlather", saves_dim=False),
    Family(AsymmetricGalambos, "AsymmetricGalambos", saves_dim=False),
    Family(MarshallOlkin, "MarshallOlkin", saves_dim=False),
    Family(Frechet, "Frechet", saves_dim=False),
    Family(Comonotone, "Comonotone"),
    Family(Countermonotone, "Countermonotone", saves_dim=False),
    Family(SkewT, "SkewT"),
    Family(GroupedT, "GroupedT"),
    Family(Plackett, "Plackett", saves_dim=False),
    Family(FGM, "FGM", saves_dim=False),
)

# A fit of the larger family must never fall short of these.
SPECIAL_CASES: dict[type[Copula], list[SpecialCase]] = {
    BB1: [SpecialCase(Clayton, "theta", {"delta": 1}), SpecialCase(Gumbel, "delta", {"theta": 0})],
    BB6: [SpecialCase(Joe, "theta", {"delta": 1}), SpecialCase(Gumbel, "delta", {"theta": 1})],
    BB7: [SpecialCase(Clayton, "delta", {"theta": 1}), SpecialCase(Joe, "theta", {"delta": 0})],
    BB8: [SpecialCase(Joe, "theta", {"delta": 1})],
    Tawn: [SpecialCase(Gumbel, "theta", {"psi1": 1, "psi2": 1})],
    AsymmetricGalambos: [SpecialCase(Galambos, "theta", {"psi1": 1, "psi2": 1})],
    TEV: [SpecialCase(Schlather, "rho", {"df": 1})],
}

VINE_FAMILIES = tuple(family.cls for family in FAMILIES if family.on_vine_edges)
NESTING_FAMILIES = tuple(family.cls for family in FAMILIES if can_nest(family.cls))
