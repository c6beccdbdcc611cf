"""A book of 1,000 assets with four years of history, whose true risk is known.

The argument is the number of scenarios; a million by default.
"""

import resource
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from scipy import stats

import fastcopula as fc

DAYS = ASSETS = 1000
LEVELS = [0.975, 0.99]


def true_model() -> fc.Joint:
    """Return a t copula on a market and five styles, with a t margin of its own for each asset."""
    rng = np.random.default_rng(1)
    loadings = np.column_stack([rng.uniform(0.3, 0.7, ASSETS), rng.uniform(-0.3, 0.3, (ASSETS, 5))])
    margins = stats.t(rng.integers(4, 9, ASSETS), scale=rng.uniform(0.005, 0.02, ASSETS))
    return fc.Joint(fc.StudentT(fc.FactorCorrelation(loadings), df=6), margins)


def peak_megabytes() -> float:
    if sys.platform == "linux":  # where getrusage would count the parent process too
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def main(scenarios: int) -> tuple[fc.Risk, fc.Risk]:
    truth, exposures = true_model(), np.full(ASSETS, -1e4)  # negated, since these are returns
    returns = truth.sample(DAYS, rng=2)

    began = time.perf_counter()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fc.CopulaWarning)  # the fit prints them below
        joint = fc.fit_joint(fc.StudentT, returns, margins="semiparametric")
    fitted = time.perf_counter()
    risk = fc.risk(joint, exposures, levels=LEVELS, n=scenarios, rng=3)
    simulated = time.perf_counter()
    true_risk = fc.risk(truth, exposures, levels=LEVELS, n=min(scenarios, 10**6), rng=3)

    print(joint.fit, "\nFitted model", risk, "\nTrue model", true_risk, sep="\n")
    print(
        f"\nFit {fitted - began:.1f} s, {scenarios:,} scenarios {simulated - fitted:.1f} s, "
        f"peak memory {peak_megabytes():.0f} MB"
    )
    return risk, true_risk


if __name__ == "__main__":
    main(int(float(sys.argv[1])) if len(sys.argv) > 1 else 10**6)
