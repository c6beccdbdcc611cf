"""A year's default losses of a loan book, and what a crash in one sector does to them."""

import numpy as np
from scipy import stats

import fastcopula as fc

SECTORS = ["property", "energy", "retail", "technology"]
LOANS = 10_000

# A made-up book. Each borrower leans on the economy and on its own sector.
rng = np.random.default_rng(1)
sector = np.arange(LOANS) % len(SECTORS)
in_sector = sector[:, None] == np.arange(len(SECTORS))
borrowers = np.column_stack([np.full(LOANS, 0.4), 0.3 * in_sector])

# An index that is to be stressed joins the book as an obligor with no exposure.
corr = fc.FactorCorrelation(np.vstack([borrowers, [0.75, 0.6, 0, 0, 0]]))
names = [*(f"loan {k}" for k in range(LOANS)), "property index"]
default_rate = np.append(rng.choice([0.002, 0.01, 0.04], LOANS), 0)
exposure = np.append(rng.lognormal(13, 0.8, LOANS), 0)

results = {}
for title, copula, given in [
    ("Gaussian copula", fc.Gaussian(corr), None),
    ("t copula, df 8", fc.StudentT(corr, df=8), None),
    ("t copula, property in its worst 0.1%", fc.StudentT(corr, df=8), {names[-1]: (None, 0.001)}),
]:
    book = fc.CreditPortfolio(copula.with_names(names), default_rate, exposure, stats.beta(3, 2))
    results[title] = result = fc.risk(book, levels=[0.99, 0.9997], n=10_000, rng=1, given=given)
    contributions = result.contributions[-1]
    shares = np.bincount(sector, contributions[:LOANS]) / result.es[-1]
    largest = contributions.argmax()
    print(title, result, f"Expected loss: {result.mean:,.0f}", sep="\n")
    print("Shares of the 99.97% ES:", *map("{} {:.0%}".format, SECTORS, shares))
    print(
        f"Largest contribution: {names[largest]}, {contributions[largest]:,.0f}",
        f"+- {result.contributions_stderr[-1, largest]:,.0f}\n",
    )
