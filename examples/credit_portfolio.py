"""A year's default losses of a loan book, and what a crash in one sector does to them."""

import numpy as np
from scipy import stats

import fastcopula as fc

SECTORS = ["property", "energy", "retail", "technology"]
LOANS = 400

# A made-up book. Each borrower leans on the economy and on its own sector.
rng = np.random.default_rng(1)
sector = np.arange(LOANS) % len(SECTORS)
default_rate = rng.choice([0.002, 0.01, 0.04], LOANS)
loss_on_default = 0.6 * rng.lognormal(13, 0.8, LOANS)
in_sector = sector[:, None] == np.arange(len(SECTORS))
borrowers = np.column_stack([np.full(LOANS, 0.4), 0.3 * in_sector])
property_index = [0.75, 0.6, 0, 0, 0]
corr = fc.FactorCorrelation(np.vstack([borrowers, property_index]))
names = [*(f"loan {k}" for k in range(LOANS)), "property index"]


def losses_by_sector(u):
    """A borrower defaults where its uniform falls below its default rate."""
    losses = (u[:, :LOANS] < default_rate) * loss_on_default
    return losses.reshape(len(u), -1, len(SECTORS)).sum(axis=1)


options = {"levels": [0.95, 0.999], "n": 100_000, "rng": 1}
results = {}
for title, copula, given in [
    ("Gaussian copula", fc.Gaussian(corr), None),
    ("t copula, df 8", fc.StudentT(corr, df=8), None),
    ("t copula, property in its worst 0.1%", fc.StudentT(corr, df=8), {names[-1]: (0, 0.001)}),
]:
    book = fc.Joint(copula, [stats.uniform()] * len(names), names=names)
    results[title] = result = fc.risk(book, losses_by_sector, given=given, **options)
    shares = result.contributions[0] / result.es[0]
    print(title, result, sep="\n")
    print(
        "Shares of the 95% ES:",
        *(f"{name} {share:.0%}" for name, share in zip(SECTORS, shares, strict=True)),
        "\n",
    )
