"""The objects in pickles/, by file name, as the first release pickled them.

`python -m tests.storage.pickled` writes the files that are missing, and records in figures.json
what each fit among them computes. Add to them, but never change or rewrite one.
"""

import functools
import json
import pickle
import warnings
from pathlib import Path

import numpy as np
from scipy import stats

import fastcopula as fc
from tests import catalogue
from tests.storage.examples import CORR, EDGES, FACTORS, MODELS, PRECISION

FOLDER = Path(__file__).parent / "pickles"
FIGURES = FOLDER / "figures.json"

_SMOOTHED = fc.Empirical(catalogue.DATA, smoothing="beta")

# SciPy pickles its own objects, and the first release could not pickle an Elliptical's margin.
_LEFT_OUT = {"scipy_continuous", "scipy_discrete", "joint_new_style", "elliptical_margin"}
_LEFT_OUT.add("joint_vector")  # nor did it take vector parameters
_LEFT_OUT |= {"discrete_vine", "zero_inflated", "fit_detailed", "joint_detailed"}  # or have these
_LEFT_OUT |= {"credit", "credit_random_lgd", "skew_t", "grouped_t", "ar1", "toeplitz", "plackett"}
_LEFT_OUT |= {"fgm", "husler_reiss_many", "tev_many", "kernel_pair", "khoudraji", "product"}
_LEFT_OUT |= {"checkerboard"}

VALUES = {name: model for name, model in MODELS.items() if name not in _LEFT_OUT} | {
    "user_psi": fc.Archimedean(catalogue.outer_power_amh, dim=3),
    "user_phi": fc.Archimedean(fc.Generator(phi=catalogue.non_strict_phi)),
    "user_pickands": fc.ExtremeValue(catalogue.cubic_pickands),
    "user_pickands_swapped": fc.ExtremeValue(catalogue.cubic_pickands).marginal([1, 0]),
    "user_archimax": fc.Archimax(fc.Generator(catalogue.outer_power_amh), catalogue.cubic_pickands),
    "user_distribution": fc.FromDistribution(catalogue.logistic, [stats.logistic()] * 2),
    "maxima_of_smoothed": _SMOOTHED.of_maxima(3),
    "generator": fc.BB1(0.8, 1.5).generator,
    "factor_correlation": FACTORS,
    "sparse_precision": PRECISION,
    "edge": EDGES[2],
    "pareto_tail": fc.ParetoTail(0.25, 0.3, 1.5),
    "tail_dependence": fc.TailDependence(0.5, 0.25),
    "copula_check": fc.CopulaCheck(False, "grounded", point=(0.0, 1.0), value=1.0),
}


def _data(copula):
    return copula.sample(60, rng=3)


def _with_errors(fit):
    assert fit.stderr
    return fit


_PAIR, _TRIPLE = _data(fc.Gumbel(2)), _data(fc.StudentT(CORR, 4))
_NESTED, _WEIGHTS = _data(catalogue.nested(fc.Clayton, 0.6, 4)), 1 + np.arange(60) % 3

# Each holds its data and its estimator, which must still work after loading.
FITS = {
    "fit_one_parameter": lambda: fc.fit(fc.Clayton, _PAIR, reflect=[0, 1], weights=_WEIGHTS),
    "fit_by_tau": lambda: _with_errors(fc.fit(fc.Gumbel, _PAIR, method="itau")),
    "fit_two_parameters": lambda: fc.fit(fc.BB1, _PAIR, fixed={"theta": 0.3}, ranks=False),
    "fit_independence": lambda: fc.fit(fc.Independence, _PAIR),
    "fit_frechet": lambda: fc.fit(fc.Frechet, _PAIR, fixed={"beta": 0}),
    "fit_student": lambda: fc.fit(fc.StudentT, _TRIPLE, repair="higham", floor=1e-3),
    "fit_exchangeable": lambda: fc.fit(fc.Gaussian, _NESTED, structure="exchangeable"),
    "fit_factor": lambda: fc.fit(fc.Gaussian, _NESTED, factors=1),
    "fit_sparse": lambda: fc.fit(fc.Gaussian, _TRIPLE, graph=[(0, 1), (0, 2)], penalty=0.01),
    "fit_nested": lambda: fc.fit(
        fc.NestedArchimedean, _NESTED, families=[fc.Clayton, fc.Joe], structure=[1, [2, 0]]
    ),
    "fit_vine": lambda: fc.fit(
        fc.Vine, _NESTED, families=[fc.StudentT, fc.Clayton, fc.BB1], criterion="bic", given=[2]
    ),
    "fit_vine_by_tau": lambda: fc.fit(
        fc.Vine, _TRIPLE, method="itau", families=[fc.Gaussian], structure="c", truncation=1
    ),
    "fit_joint": lambda: fc.fit_joint(fc.StudentT, _TRIPLE, margins={0: "normal"}),
}

RESULTS = {
    "selection": lambda: fc.select(_PAIR, families=[fc.Gumbel, fc.Gaussian]),
    "kendall_comparison": lambda: fc.genest_rivest(_PAIR, families=[fc.Gumbel]),
    "goodness_of_fit": lambda: fc.gof(fc.Gumbel, _PAIR, replicates=20, rng=1),
    "df_profile": lambda: fc.fit(fc.StudentT, _TRIPLE).profile(),
    "risk": lambda: fc.risk(MODELS["joint_fitted"], [1, 2], n=2000, rng=1),
}

# A function is pickled by its name too, as when a task for a cluster holds one.
PUBLIC = {name: getattr(fc, name) for name in fc.__all__ if name != "__version__"}


def figures(fitted):
    """What a fit, or a joint model's fit, computes from the data that it holds."""
    fit = getattr(fitted, "fit", fitted)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fc.CopulaWarning)
        found = {"stderr": fit.stderr, "bootstrap": fit.bootstrap(replicates=2, rng=1)}
    return {
        f"{kind} of {name}": np.ravel(values).tolist()
        for kind, by_name in found.items()
        for name, values in by_name.items()
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", fc.CopulaWarning)
    FOLDER.mkdir(exist_ok=True)
    recorded = json.loads(FIGURES.read_text()) if FIGURES.exists() else {}
    given = {name: functools.partial(VALUES.get, name) for name in VALUES}
    for name, make in (given | FITS | RESULTS | {"public_names": lambda: PUBLIC}).items():
        if not (path := FOLDER / f"{name}.pickle").exists():
            path.write_bytes(pickle.dumps(made := make()))
            if name in FITS | RESULTS:
                recorded[name] = figures(made) if name in FITS else repr(made)
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in recorded.items())
    FIGURES.write_text("{\n" + ",\n".join(lines) + "\n}\n")
