"""SciPy's new-style distributions keep their parameters in a model's pickle."""

import copy
import pickle

import numpy as np
import pytest
from scipy import stats

import fastcopula as fc
from tests.support import run_python

cloudpickle = pytest.importorskip("cloudpickle")
pytestmark = pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")


def joint_of_new_styles(*more):
    normal = stats.Normal(mu=5, sigma=2)
    margins = [normal, 2 * normal + 1, stats.truncate(normal, lb=4)]
    margins += [stats.Uniform(a=1, b=3), stats.Mixture([normal, stats.Normal()]), *more]
    joint = fc.Joint(fc.Clayton(2, dim=len(margins)), margins)
    return joint, joint.sample(5, rng=1)  # which fills their caches with bound methods


@pytest.mark.parametrize("library", [pickle, cloudpickle, copy], ids=lambda module: module.__name__)
def test_round_trip(library):
    joint, sample = joint_of_new_styles()
    twin = copy.deepcopy(joint) if library is copy else pickle.loads(library.dumps(joint))
    np.testing.assert_array_equal(twin.sample(5, rng=1), sample)
    assert repr(twin) == repr(joint)


@pytest.mark.slow
def test_cloudpickle_takes_classes_and_closures_to_another_process(tmp_path):
    normal = stats.Normal(mu=5, sigma=2)

    class Shifted:
        def ppf(self, u):
            return normal.icdf(u) + 1

        def cdf(self, x):
            return normal.cdf(x - 1)

    joint, sample = joint_of_new_styles(Shifted(), stats.make_distribution(stats.gamma)(a=2))
    (path := tmp_path / "joint").write_bytes(cloudpickle.dumps(joint))
    code = f"""
import pathlib, pickle
joint = pickle.loads(pathlib.Path({str(path)!r}).read_bytes())
print(joint.sample(5, rng=1).tolist(), joint.margins[1].scale, joint.margins[2].lb)
"""
    assert run_python(code).strip() == f"{sample.tolist()} 2.0 4.0"
