"""Print the tables of docs/intervals.md: the coverage of errors, and the size of the test of fit.

Run it from the project's root, as ``python -m tools.measure_intervals [runs]``.
"""

import sys
import warnings

import numpy as np

import fastcopula as fc
from tests import recorded

NESTED = fc.NestedArchimedean(fc.Clayton, (1.0, [0, (3.0, [1, 2])]))
VINE = fc.Vine.d([0, 1, 2], [[fc.Gumbel(2.0), fc.Clayton(2.0)], [fc.Frank(2.0)]])
# A name, the truth, its options and the parameter to follow.
MODELS = [
    ("Gumbel(2)", fc.Gumbel(2.0), {}, "theta"),
    ("Clayton(2), d = 3", fc.Clayton(2.0, dim=3), {}, "theta"),
    ("Frank(5), d = 8", fc.Frank(5.0, dim=8), {}, "theta"),
    ("Gaussian(0.6), d = 3", fc.Gaussian(0.6, dim=3), {}, "corr"),
    ("t(0.6, 5), d = 4, `df`", fc.StudentT(0.6, 5, dim=4), {}, "df"),
    ("Nested Clayton", NESTED, {"structure": [0, [1, 2]], "families": [fc.Clayton]}, "theta_1"),
]
KINDS = ["counts", "flags", "capped", "mixed", "censored", "gaps", "everything"]


def covers(truth, options, name, kind, seed, n=600):
    data, told = getattr(recorded, kind)(truth.sample(n, rng=seed), seed)
    low, high = fc.fit(type(truth), data, **options, **told).confidence_intervals()[name]
    wanted = truth._parameter_values()[name].value
    is_inside = (low <= wanted) & (wanted <= high)
    return np.nan if np.isnan(low).all() else is_inside[0, 1] if np.ndim(wanted) else is_inside


def rejects(truth, options, name, kind, seed, n=200):
    data, told = getattr(recorded, kind)(truth.sample(n, rng=seed), seed)
    return fc.gof(type(truth), data, replicates=19, rng=[seed, 3], **options, **told).pvalue <= 0.05


def table(measure, models, kinds, runs):
    print(f"\n| Truth | {' | '.join(kinds)} |\n|---|{'--:|' * len(kinds)}")
    for label, *model in models:
        cells = []
        for kind in kinds:
            found = np.array([measure(*model, kind, seed) for seed in range(runs)], float)
            cells.append("" if np.isnan(found).all() else f"{100 * np.nanmean(found):.0f}%")
        print(f"| {label} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", fc.CopulaWarning)
    fc.set_threads(1)
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 400
    if "size" not in sys.argv:
        table(covers, MODELS, KINDS, count)
    if "coverage" not in sys.argv:
        vine = {"structure": VINE.structure, "families": [fc.Gumbel, fc.Clayton, fc.Frank]}
        tested = [*MODELS[:2], MODELS[3], ("Vine, d = 3", VINE, vine, "")]
        table(rejects, tested, [kind for kind in KINDS if kind != "flags"], count)
