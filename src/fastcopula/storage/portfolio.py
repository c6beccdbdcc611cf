"""Taking apart and rebuilding fits, margins, joint models and loan books."""

from typing import Any

import numpy as np

from fastcopula._numerics.vector_distributions import VectorDistribution
from fastcopula._runtime.by_name import Names
from fastcopula._runtime.checks import Floats, as_integer
from fastcopula._runtime.labels import telling
from fastcopula.copulas.core.copula import Copula
from fastcopula.inference.result import Fit, facts_of, known_stderr
from fastcopula.margins.collection import by_identity
from fastcopula.margins.empirical import EmpiricalMargin, ParetoTail, restore_order
from fastcopula.margins.vector import VectorMargins
from fastcopula.portfolio.credit.book import CreditPortfolio, severity_of, shortest
from fastcopula.portfolio.joint import Joint, attach_fit, given_names, margins_of
from fastcopula.storage.faults import Fault, Unsaveable, within
from fastcopula.storage.fields import check_keys

_SIDES = ("lower_tail", "upper_tail")


def fit_parts(fit: Fit[Copula]) -> dict[str, Any]:
    return facts_of(fit) | {"copula": _without(fit.names, fit.copula), "stderr": known_stderr(fit)}


def has_details(fit: Fit[Copula]) -> bool:
    """Return whether a fit has more to say than the type "Fit" can hold."""
    details = fit.ties, fit.likelihood, fit.effective_params, fit.notes, fit.margin_stderr
    return details != ("average", "full", None, (), None)


def _without(names: Names, copula: Copula) -> Copula:
    """Return the copula without its names, if they are these, which the file holds already."""
    return copula.with_names(None) if copula.names == names else copula


def build_fit(copula: Copula, stderr: dict[str, Any] | None, **facts: Any) -> Fit[Copula]:
    as_integer(facts["n"], "n", low=1)
    as_integer(facts["n_params"], "n_params")
    if not 0 < facts["effective_n"] < 2 * facts["n"]:  # rounding can put it just above n
        raise Fault("expected a positive number of rows, no more than n", ("effective_n",))
    if (names := facts["names"]) is not None and len(names) != copula.dim:
        raise Fault(f"the copula has {copula.dim} variables, but {len(names)} names", ("names",))
    if (errors := facts.get("margin_stderr")) is not None:
        if len(errors) != copula.dim or any(x < 0 for each in errors for x in each.values()):
            rule = f"expected an entry for each of {copula.dim} variables, with nothing below 0"
            raise Fault(rule, ("margin_stderr",))
        facts["margin_stderr"] = tuple(dict(sorted(each.items())) for each in errors)
    if not (facts.get("effective_params") or 0) >= 0:
        raise Fault("expected a number that is not negative", ("effective_params",))
    if stderr is not None:
        held = copula._parameter_values()
        check_keys(stderr, held, ("stderr",))
        for name, entry in held.items():
            shape = np.shape(entry.value)
            if np.shape(stderr[name]) != shape or np.any(stderr[name] < 0):
                wanted = f"a matrix of shape {shape}" if shape else "a number"
                raise Fault(f"expected {wanted}, with nothing below 0", ("stderr", name))
        stderr = {name: stderr[name] for name in held}  # an editor may have sorted the keys
    return Fit(copula=copula.with_names(copula.names or telling(names)), _source=stderr, **facts)


def margin_parts(margin: EmpiricalMargin) -> dict[str, Any]:
    tails = {side: tail and tail._asdict() for side, tail in zip(_SIDES, margin.tails, strict=True)}
    return {"interpolate": margin.interpolate, "values": margin.values} | tails


def build_margin(values: Floats, interpolate: bool, **sides: Any) -> EmpiricalMargin:
    if len(falls := np.flatnonzero(values[1:] < values[:-1])):
        raise Fault("the values must be in ascending order", ("values", int(falls[0]) + 1))
    tails = [sides[side] and ParetoTail(**sides[side]) for side in _SIDES]
    margin = EmpiricalMargin(values, interpolate=interpolate, tails=tails)
    for side, given, kept in zip(_SIDES, tails, margin.tails, strict=True):
        if given != kept:
            rule = f"the share must be k / {len(values)} for a whole k, and below a half"
            raise Fault(rule, (side, "share"))
    restore_order(margin, values)
    return margin


def book_parts(book: CreditPortfolio) -> dict[str, Any]:
    severity = severity_of(book)
    return {
        "names": book.names,
        "copula": book.copula.with_names(None),
        "default_probability": shortest(book.default_probability),
        "exposure": shortest(book.exposure),
        "lgd": shortest(book.lgd) if severity is None else severity.vector or book.lgd,
    }


def build_book(names: Names, copula: Copula, lgd: Any, **amounts: Any) -> CreditPortfolio:
    with within(("names",)):
        copula = copula.with_names(names)
    return CreditPortfolio(
        copula, lgd=lgd.at() if isinstance(lgd, VectorDistribution) else lgd, **amounts
    )


def joint_parts(joint: Joint) -> dict[str, Any]:
    working = margins_of(joint)
    margins = [working.vector] * joint.dim if isinstance(working, VectorMargins) else joint.margins
    firsts, which = by_identity(margins)
    fit = joint.fit
    if fit is not None and fit.copula is not joint.copula and fit.copula != joint.copula:
        raise Unsaveable("this is not a fit of the model's own copula; save it apart", ("fit",))
    return {
        "names": given_names(joint),
        "copula": _without(given_names(joint), joint.copula),
        "margins": [margins[j] for j in firsts],
        "margin_of": which,
        "fit": fit and fit_parts(fit),
    }


def build_joint(
    names: Any,
    copula: Copula,
    margins: tuple[Any, ...],
    margin_of: tuple[int, ...],
    fit: dict[str, Any] | None,
) -> Joint:
    if set(margin_of) != set(range(len(margins))):
        rule = f"the numbers must use each of the {len(margins)} margins, from 0, and no other"
        raise Fault(rule, ("margin_of",))
    if not any(isinstance(margin, VectorDistribution) for margin in margins):
        joint = Joint(copula, [margins[k] for k in margin_of], names=names)
    elif len(margins) == 1 and len(margin_of) == len(margins[0]):
        joint = Joint(copula, margins[0].at(), names=names)
    else:
        raise Fault(
            "a SciPyVector must be the only margin, and that of every variable", ("margins",)
        )
    if fit is not None:
        with within(("fit",)):
            attach_fit(joint, build_fit(joint.copula, **fit))
    return joint
