"""Against the real pyvinecopulib."""

import json

import numpy as np
import pytest

import fastcopula as fc

pv = pytest.importorskip("pyvinecopulib")

PARAMETERS = {
    "gaussian": [0.5],
    "student": [-0.4, 4.5],
    "frank": [-3],
    "indep": [],
    "clayton": [1.2],
    "gumbel": [1.6],
    "joe": [1.8],
    "bb1": [0.5, 1.3],
    "bb6": [1.3, 1.2],
    "bb7": [1.4, 0.6],
    "bb8": [3, 0.7],
    "tawn": [0.4, 0.9, 2.2],
}


def their_pair(name, rotation):
    family = getattr(pv.BicopFamily, name)
    if name == "indep":
        return pv.Bicop(family=family)
    rotation = rotation if list(PARAMETERS).index(name) > 3 else 0
    values = np.array(PARAMETERS[name], float)[:, None]
    return pv.Bicop(family=family, rotation=rotation, parameters=values)


def their_vine(names, rotation, depth):
    pairs = [[their_pair(next(names), rotation) for _ in range(4 - t)] for t in range(depth)]
    edges = [(3, 0), (0, 4), (4, 1), (4, 2), (3, 4, [0]), (0, 1, [4]), (1, 2, [4])]
    edges += [(3, 1, [0, 4]), (0, 2, [1, 4]), (3, 2, [0, 1, 4])]
    empty = fc.Vine([fc.Edge(*e[:2], fc.Independence(), given=(*e, ())[2]) for e in edges])
    structure = pv.Vinecop.from_json(empty.to_pyvinecopulib()).structure
    return pv.Vinecop.from_structure(structure=structure, pair_copulas=pairs)


@pytest.mark.parametrize("depth", [0, 2, 4])
@pytest.mark.parametrize("rotation", [0, 90, 180, 270])
@pytest.mark.parametrize("step", [1, -1])
def test_densities_agree_both_ways(step, rotation, depth):
    theirs = their_vine(iter(list(PARAMETERS)[::step]), rotation, depth)
    ours = fc.Vine.from_pyvinecopulib(theirs.to_json())
    u = ours.sample(300, rng=1)
    np.testing.assert_allclose(ours.pdf(u), theirs.pdf(u), rtol=1e-7)
    np.testing.assert_allclose(ours.rosenblatt(u), theirs.rosenblatt(u), atol=1e-8)
    assert fc.Vine.from_pyvinecopulib(ours.to_pyvinecopulib()) == ours
    np.testing.assert_allclose(pv.Vinecop.from_json(ours.to_pyvinecopulib()).pdf(u), theirs.pdf(u))


def test_our_own_edges_are_turned_and_simplified():
    tawn = fc.Tawn(2, 0.4, 0.9)
    trees = [[tawn.reflect([0]), tawn.reflect([1]), tawn.survival()]]
    trees += [[fc.Frank(3).reflect([0]), fc.StudentT(0.3, np.inf)], [fc.Clayton(0)]]
    ours = fc.Vine.c([2, 0, 3, 1], trees)
    u = ours.sample(300, rng=1)
    np.testing.assert_allclose(pv.Vinecop.from_json(ours.to_pyvinecopulib()).pdf(u), ours.pdf(u))


LIMITS = [
    *((pair, fc.Independence()) for pair in (fc.Frank(0), fc.Frank(-1e-14), fc.Clayton(-1e-12))),
    *((pair, fc.Independence()) for pair in (fc.Gumbel(1), fc.Joe(1), fc.AMH(0), fc.Galambos(0))),
    *((pair, fc.Independence()) for pair in (fc.BB1(0, 1), fc.BB8(1, 1e-4), fc.BB8(3, 1e-9))),
    *((fc.Tawn(*p), fc.Independence()) for p in [(3, 0, 0), (60, 1e-3, 0), (60, 1e-20, 0.5)]),
    (fc.BB1(0, 1.5), fc.Gumbel(1.5)),
    (fc.BB1(1e-14, 1.5), fc.Gumbel(1.5)),
    (fc.BB1(10, 1), fc.Clayton(10)),
    (fc.BB6(6, 1), fc.Joe(6)),
    (fc.BB6(1, 2), fc.Gumbel(2)),
    (fc.BB7(1, 2), fc.Clayton(2)),
    (fc.BB7(2, 1e-12), fc.Joe(2)),
    (fc.BB8(8, 1), fc.Joe(8)),
    (fc.AMH(1), fc.Clayton(1)),
    (fc.StudentT(0.3, 1e12), fc.Gaussian(0.3)),
    (fc.Mixture([fc.BB1(0, 2), fc.Joe(2)], [1, 0]), fc.Gumbel(2)),
]


@pytest.mark.parametrize(("pair", "limit"), LIMITS, ids=repr)
def test_a_limit_is_exported_as_the_simpler_family(pair, limit):
    for flipped in [], [0], [1], [0, 1]:
        ours, simple = (fc.Vine([fc.Edge(0, 1, c.reflect(flipped))]) for c in (pair, limit))
        assert ours.to_pyvinecopulib() == simple.to_pyvinecopulib()
        theirs, u = pv.Vinecop.from_json(ours.to_pyvinecopulib()), ours.sample(100, rng=1)
        np.testing.assert_allclose(theirs.pdf(u), ours.pdf(u), rtol=1e-7)
        np.testing.assert_allclose(theirs.rosenblatt(u), ours.rosenblatt(u), atol=1e-8)


def test_a_structured_correlation():
    ours = fc.Vine([fc.Edge(0, 1, fc.StudentT(fc.FactorCorrelation([0.8, 0.5]), 4))])
    u = ours.sample(100, rng=1)
    np.testing.assert_allclose(pv.Vinecop.from_json(ours.to_pyvinecopulib()).pdf(u), ours.pdf(u))


def test_a_tawn_edge_that_underflows_there():
    with pytest.warns(fc.CopulaWarning, match="can give NaN on the edge"):
        text = fc.Vine([fc.Edge(0, 1, fc.Tawn(60, 1e-5, 1e-3))]).to_pyvinecopulib()
    assert fc.Vine.from_pyvinecopulib(text).edges[0].copula.theta == 60


@pytest.mark.parametrize(
    ("pair", "message"),
    [
        (fc.Galambos(1), "no Galambos, as on the edge"),
        (fc.StudentT(0.5, 1), "df from 2 to 50, not 1"),
        (fc.Clayton(-0.2), "Clayton has theta from"),
        (fc.BB1(0, 51), "Gumbel has theta from 1 to 50, not 51"),
        (fc.BB7(2, 1e-5).survival(), "BB7 has delta from 0.01 to 25"),
        (fc.Frank(36).reflect([0]), "Frank has theta from -35 to 35, not -36"),
    ],
)
def test_what_they_cannot_hold(pair, message):
    with pytest.raises(ValueError, match=message):
        fc.Vine([fc.Edge(0, 1, pair)]).to_pyvinecopulib()


def test_their_kernel_pairs_agree_both_ways():
    data = fc.Khoudraji(fc.Clayton(5, dim=4), [0.4, 1, 0.7, 0.9]).sample(500, rng=1)
    theirs = pv.Vinecop.from_data(data, controls=pv.FitControlsVinecop([pv.BicopFamily.tll]))
    ours = fc.Vine.from_pyvinecopulib(theirs.to_json())
    u = ours.sample(300, rng=1)
    np.testing.assert_allclose(ours.pdf(u), theirs.pdf(u), rtol=1e-6)
    np.testing.assert_allclose(ours.rosenblatt(u), theirs.rosenblatt(u), atol=1e-8)
    assert fc.Vine.from_pyvinecopulib(ours.to_pyvinecopulib()) == ours


def test_our_kernel_pairs_are_turned_and_exported():
    pair = fc.fit(fc.KernelPair, fc.Tawn(3, 0.4, 0.9).sample(500, rng=1)).copula
    ours = fc.Vine.c([2, 0, 1], [[pair, pair.reflect([0])], [pair.survival()]])
    u = ours.sample(300, rng=1)
    np.testing.assert_allclose(pv.Vinecop.from_json(ours.to_pyvinecopulib()).pdf(u), ours.pdf(u))


def test_what_we_cannot_hold():
    u = fc.Frank(3).sample(100, rng=1)
    smooth = pv.Vinecop.from_data(u, controls=pv.FitControlsVinecop([pv.BicopFamily.tll]))
    with pytest.raises(ValueError, match="has the family Novel"):
        fc.Vine.from_pyvinecopulib(smooth.to_json().replace('"TLL"', '"Novel"'))
    model = json.loads(smooth.to_json()) | {"var_types": ["c", "x"]}
    with pytest.raises(ValueError, match="var_types must be 'c' or 'd' for each variable"):
        fc.Vine.from_pyvinecopulib(json.dumps(model))
    for text in "", "[]", "{}", '{"structure": {"order": [1, 2], "array": {"data": [[7]]}}}':
        with pytest.raises(ValueError, match="not the JSON of"):
            fc.Vine.from_pyvinecopulib(text)
