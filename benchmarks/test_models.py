"""The skew t, the grouped t, kernel vines, sparse vines and conditioning row by row."""

import time

import numpy as np
import pytest
import pyvinecopulib as pv
from scipy import stats

import fastcopula as fc
from benchmarks.data import corr, returns, uniforms
from benchmarks.report import duration, ratio

REMARKS = "models"


def best_times(*calls, rounds=7):
    """The calls take turns, so that a slow spell of the machine meets all of them."""
    times = np.empty((rounds, len(calls)))
    for turn, k in np.ndindex(times.shape):
        start = time.perf_counter()
        calls[k]()
        times[turn, k] = time.perf_counter() - start
    return times.min(axis=0)


def factors(dim):
    return fc.FactorCorrelation(np.random.default_rng(1).uniform(0.2, 0.5, (dim, 3)))


def mixtures(matrix, dim):
    """A skew for each variable, and five dfs."""
    skews, dfs = np.linspace(-0.6, 0, dim), 3.0 + 2 * (np.arange(dim) * 5 // dim)
    return fc.SkewT(matrix, 5, skews), fc.GroupedT(matrix, dfs)


@pytest.mark.parametrize(
    ("n", "dim", "form"), [(10**6, 10, corr), (10**5, 100, corr), (20_000, 2000, factors)]
)
def test_sampling(remarks, n, dim, form):
    copulas = fc.StudentT(form(dim), 5), *mixtures(form(dim), dim)
    t, skewed, grouped = best_times(*(lambda c=c: c.sample(n, rng=1) for c in copulas))
    name = f"Sample {n:,} x {dim:,}, {'dense' if form is corr else 'three factors'}"
    remarks[f"{name}: `SkewT`; `GroupedT`"] = (
        f"{skewed / t:.1f}; {grouped / t:.1f} times the t's {duration(t)}"
    )


def test_fits(remarks):
    skewed, grouped = (c.sample(2500, rng=1) for c in mixtures(factors(50), 50))
    cases = {
        "`SkewT`, a skew for each column": lambda: fc.fit(fc.SkewT, skewed),
        "`SkewT`, the same with three factors": lambda: fc.fit(fc.SkewT, skewed, factors=3),
        "`GroupedT`, five groups": lambda: fc.fit(fc.GroupedT, grouped, groups=np.arange(50) // 10),
        "`GroupedT`, a df for each column": lambda: fc.fit(fc.GroupedT, grouped),
    }
    for name, seconds in zip(cases, best_times(*cases.values(), rounds=2), strict=True):
        remarks[f"Fit 2,500 x 50, {name}"] = seconds


def test_kernel_vines(remarks):
    controls = pv.FitControlsVinecop([pv.BicopFamily.tll], num_threads=2)

    def their_fit(n):
        return pv.Vinecop.from_data(pv.to_pseudo_obs(returns(n, 10)), controls=controls)

    def our_fit(n):
        return fc.fit(fc.Vine, returns(n, 10), families=[fc.KernelPair])

    theirs, u = their_fit(2000), uniforms(False)
    ours = fc.Vine.from_pyvinecopulib(theirs.to_json())
    np.testing.assert_allclose(ours.loglik(u), theirs.loglik(u), rtol=1e-5)
    races = {
        f"Fit a vine of kernel pairs, {n:,} x 10": (
            lambda n=n: our_fit(n),
            lambda n=n: their_fit(n),
        )
        for n in (500, 2000, 20_000)
    }
    races["Its log-likelihood, 1e5 rows"] = (
        lambda: ours.loglik(u),
        lambda: theirs.loglik(u, num_threads=2),
    )
    for label, n in ("1e5", 10**5), ("1e6", 10**6):
        races[f"Sample it, {label} rows"] = (
            lambda n=n: ours.sample(n, rng=1),
            lambda n=n: theirs.sample(n, num_threads=2),
        )
    for name, calls in races.items():
        our_time, their_time = best_times(*calls, rounds=5)
        remarks[name] = f"{duration(our_time)}; {ratio(their_time / our_time)} pyvinecopulib"


def test_a_sparse_vine(remarks):
    u = fc.StudentT(factors(300), 8).sample(1000, rng=1)
    options = {"criterion": "mbicv", "threshold": 0.05, "truncation": "auto"}
    [seconds] = best_times(lambda: fc.fit(fc.Vine, u, **options), rounds=1)
    remarks["Select a vine by mBICv with a threshold of 0.05, 1,000 x 300"] = seconds


@pytest.mark.parametrize("family", [fc.Gaussian, fc.StudentT, fc.SkewT, fc.Vine])
def test_row_by_row(remarks, family):
    x = stats.norm.ppf(fc.StudentT(corr(11), 5).sample(70_000, rng=1))
    joint = fc.fit_joint(family, x[:2000], margins="normal")
    gaps = np.where(np.random.default_rng(1).random(x.shape) < 0.1, np.nan, x)
    times = best_times(
        lambda: joint.predict(x, 5),
        lambda: joint.predict(x, 5, quantiles=[0.05, 0.5, 0.95]),
        lambda: joint.impute(gaps, rng=1),
        rounds=2,
    )
    name = f"70,000 x 11, `{family.__name__}`: means; three quantiles; impute a tenth"
    remarks[name] = "; ".join(map(duration, times))
