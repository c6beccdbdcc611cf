"""Prints the table of docs/calibration.md on t fits with few rows. It takes about two minutes."""

import warnings

import numpy as np

import fastcopula as fc

SHAPES = [(125, 500), (250, 500), (500, 200), (1000, 100), (1000, 50), (5000, 50)]
SEEDS = 40


def six_factors(dim: int) -> np.ndarray:
    rng = np.random.default_rng(0)
    loadings = np.column_stack([rng.uniform(0.3, 0.7, dim), rng.uniform(-0.3, 0.3, (dim, 5))])
    return np.array(fc.FactorCorrelation(loadings).corr)


def measure(n: int, true: np.ndarray, df: float, seed: int) -> list[float]:
    """Return the fitted over the true 1 / df, and the same for two portfolios' deviations."""
    copula = fc.fit(fc.StudentT, fc.StudentT(true, df).sample(n, rng=seed)).copula
    best = np.linalg.solve(copula.corr, np.ones(len(true)))
    ratios = best @ copula.corr @ best / (best @ true @ best), copula.corr.sum() / true.sum()
    return [df / copula.df, *np.sqrt(ratios)]


warnings.simplefilter("ignore", fc.CopulaWarning)
for n, dim in SHAPES:
    true = six_factors(dim)
    found = np.array([[measure(n, true, df, seed) for seed in range(SEEDS)] for df in (4, 15)])
    cells = [f"{n:,} x {dim}", *(f"{mean:.2f}" for mean in found[..., 0].mean(axis=1))]
    cells += [f"{x.mean():.2f} ({x.min():.2f} to {x.max():.2f})" for x in found.T[1:]]
    print(f"| {' | '.join(cells)} |", flush=True)
