"""Calibrate, store and simulate with only NumPy and SciPy: the check of an installed wheel.

With the name of an .npy file, it also writes samples there, or compares them if the file exists.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import stats

import fastcopula as fc

fc.show_config()
truth = fc.Joint(fc.StudentT(0.5, df=4, dim=4), [stats.t(5)] * 4)
returns = truth.sample(20_000, rng=1)
assert type(fc.select(returns[:2000])[0].copula) is fc.StudentT
tau = stats.kendalltau(returns[:, 0], returns[:, 3]).statistic
assert abs(fc.kendall_tau_matrix(returns)[0, 3] - tau) < 1e-14
joint = fc.fit_joint(fc.StudentT, returns)
assert abs(joint.fit.params["df"] - 4) < 4 * joint.fit.stderr["df"]
with tempfile.TemporaryDirectory() as folder:
    fc.save(joint, Path(folder) / "model.json")
    assert fc.load(Path(folder) / "model.json") == joint
found, expected = (fc.risk(model, [-1] * 4, n=200_000, rng=1) for model in (joint, truth))
assert np.allclose(found.es, expected.es, rtol=0.1)
print(found)

models = [
    truth.copula,
    fc.Gaussian(0.9, dim=4),
    *(family(2.5, dim=4) for family in (fc.Clayton, fc.Gumbel, fc.Frank, fc.Joe, fc.Galambos)),
    fc.NestedArchimedean(fc.Gumbel, (1.5, [0, 1, (3, [2, 3])])),
    fc.Vine.d(range(4), [[fc.BB1(1, 2), fc.StudentT(0.4, 3), fc.Tawn(2, 0.5, 0.9)]]),
]
samples = np.array([model.sample(10_000, rng=1) for model in models])
for path in map(Path, sys.argv[1:]):
    if path.exists():
        gap = np.abs(samples - np.load(path)).max()
        print(f"the samples differ from those in {path.name} by at most {gap:.2g}")
        assert gap <= 1e-12
    else:
        np.save(path, samples)
