"""The one-day risk of a basket of currencies, from the European Central Bank's reference rates."""

from importlib.resources import files

import numpy as np
import pandas as pd

import fastcopula as fc

ECB = files("currency_converter") / "eurofxref-hist.zip"

rates = pd.read_csv(ECB, index_col="Date").dropna(axis=1).sort_index()  # units for one euro
returns = (1 / rates).pct_change().dropna()  # of holding each currency, in euros
exposures = np.full(returns.shape[1], 1e6)

print(fc.select(returns), end="\n\n")
student = fc.fit_joint(fc.StudentT, returns)
gaussian = fc.fit_joint(fc.Gaussian, returns)
print(student.fit, end="\n\n")

levels = [0.99, 0.999]
for name, joint in ("Gaussian", gaussian), ("Student t", student):
    print(f"{name} copula", fc.risk(joint, -exposures, levels=levels, n=10**7, rng=1), sep="\n")

losses = (returns @ -exposures).to_numpy()
var = np.quantile(losses, levels, method="inverted_cdf")
es = var + np.maximum(losses[:, None] - var, 0).mean(axis=0) / (1 - np.array(levels))
history = fc.Risk(levels=np.array(levels), n=len(losses), var=var, es=es)
print(f"History, {len(losses):,} days", history, sep="\n")

pair = returns[["USD", "CAD"]]
axes = fc.plot.compare(pair, [fc.fit(fc.Gaussian, pair), fc.fit(fc.StudentT, pair)])
axes[0].figure.savefig("comparison.png", dpi=110)
print("\nSaved comparison.png: the US and Canadian dollars, beside samples of two copulas")
