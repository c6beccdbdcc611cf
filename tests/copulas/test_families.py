"""What every row of the table of families gets without being listed anywhere else.

families.json pins the saved form of one member of each family, and two rows of its stream.
`python -m tests.copulas.test_families` adds those of new families, and leaves the others alone.
"""

import json
import tempfile
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest

import fastcopula as fc
from fastcopula.copulas.core.parameters import Meaning
from fastcopula.copulas.core.parametric import OneParameter
from fastcopula.copulas.families import FAMILIES
from tests.catalogue import ALL, strongest_tau, typical_member
from tests.copulas.test_streams import rows
from tests.oracle import archimedean, extreme
from tests.oracle.jets import mixed_partial
from tests.support import assert_log_close, assert_relatively_close, exact, hard_points

PINNED = Path(__file__).with_name("families.json")


def over(families):
    return pytest.mark.parametrize("family", list(families), ids=lambda family: family.tag)


def pin(copula, path):
    fc.save(copula, path)
    return {"file": json.loads(path.read_text()), "rows": rows(copula)}


def test_the_table_has_every_exported_family_of_numbers():
    exported = {value for value in vars(fc).values() if isinstance(value, type)}
    copulas = {cls for cls in exported if issubclass(cls, fc.Copula)}
    meanings = {cls: {p.meaning for p in cls._parameters(2)} for cls in copulas}
    numeric = {cls for cls, found in meanings.items() if found and Meaning.COMPONENT not in found}
    assert numeric <= {family.cls for family in FAMILIES} <= copulas


@over(FAMILIES)
def test_the_contract_tests_have_a_member(family):
    assert any(type(copula) is family.cls for copula in ALL)


@over(FAMILIES)
def test_the_saved_form_and_the_stream_are_as_pinned(family, tmp_path):
    pinned, path = json.loads(PINNED.read_text())[family.tag], tmp_path / "model.json"
    path.write_text(json.dumps(pinned["file"]))
    copula = fc.load(path)
    found = pin(copula, path)
    assert type(copula) is family.cls
    assert json.dumps(found["file"]) == json.dumps(pinned["file"])
    np.testing.assert_allclose(found["rows"], pinned["rows"], rtol=0, atol=1e-12)


@over(family for family in FAMILIES if family.cls._parameters(2))
def test_a_fit_finds_the_dependence(family):
    truth = typical_member(family.cls)
    fit = fc.fit(family.cls, truth.sample(20_000, rng=1))
    assert abs(fit.copula.kendall_tau() - truth.kendall_tau()) < 0.02


@over(f for f in FAMILIES if issubclass(f.cls, fc.Archimedean | fc.ExtremeValue))
def test_against_mpmath_from_weak_to_strong(family):
    copulas, points = [typical_member(family.cls)], hard_points(2, 6, seed=2)
    if issubclass(family.cls, OneParameter):
        copulas += [family.cls.from_tau(x * strongest_tau(family.cls)) for x in (1e-9, 0.999)]
    oracle = archimedean if issubclass(family.cls, fc.Archimedean) else extreme
    for copula in copulas:
        with mp.workdps(archimedean.digits(copula) if oracle is archimedean else 900):
            for point in points:
                u = list(map(exact, point))
                assert_relatively_close(copula.cdf(point), oracle.cdf(copula, u), (copula, point))
                density = mixed_partial(lambda x, c=copula: oracle.cdf(c, x), u, range(2))
                # The oracle subtracts, so it sees nothing below its last digit.
                if copula._has_density and density > mp.mpf(10) ** -250:
                    assert_log_close(copula.logpdf(point), mp.log(density), (copula, point))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.json")
        entries = {family.tag: pin(typical_member(family.cls), path) for family in FAMILIES}
    entries |= json.loads(PINNED.read_text()) if PINNED.exists() else {}
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    PINNED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
