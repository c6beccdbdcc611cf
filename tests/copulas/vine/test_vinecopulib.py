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


@pytest.mark.parametrize(
    ("pair", "message"),
    [
        (fc.Galambos(1), "no Galambos, as on the edge"),
        (fc.StudentT(0.5, 1), "df from 2 to 50, not 1"),
        (fc.Clayton(-0.2), "Clayton has theta from"),
    ],
)
def test_what_they_cannot_hold(pair, message):
    with pytest.raises(ValueError, match=message):
        fc.Vine([fc.Edge(0, 1, pair)]).to_pyvinecopulib()


def test_what_we_cannot_hold():
    u = fc.Frank(3).sample(100, rng=1)
    smooth = pv.Vinecop.from_data(u, controls=pv.FitControlsVinecop([pv.BicopFamily.tll]))
    with pytest.raises(ValueError, match="has the family TLL"):
        fc.Vine.from_pyvinecopulib(smooth.to_json())
    model = json.loads(smooth.to_json()) | {"var_types": ["c", "d"]}
    with pytest.raises(ValueError, match="variable 1 is discrete"):
        fc.Vine.from_pyvinecopulib(json.dumps(model))
    for text in "", "[]", "{}", '{"structure": {"order": [1, 2], "array": {"data": [[7]]}}}':
        with pytest.raises(ValueError, match="not the JSON of"):
            fc.Vine.from_pyvinecopulib(text)
