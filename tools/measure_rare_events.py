"""Print the table of docs/rare-events.md: importance sampling on losses with known answers.

Run it from the repository's root, as ``python -m tools.measure_rare_events``.
"""

import numpy as np

import fastcopula as fc
from tests.oracle import losses

LEVEL, SCENARIOS, SEEDS = 0.9997, 20_000, 400


def main() -> None:
    book, masses = losses.whole_book(LEVEL)
    cases = {
        "Sum, Gaussian": losses.linear(np.inf, LEVEL),
        "Sum, t with df 5 and t margins": losses.linear(5, LEVEL),
        "Size of the sum, Gaussian": losses.linear(np.inf, LEVEL, is_two_sided=True),
        "Smallest fall, Clayton(1)": losses.smallest_drop(fc.Clayton(1, dim=10), LEVEL),
        "Largest value, Gumbel(2)": losses.largest(fc.Gumbel(2, dim=10), LEVEL),
        "Largest value, Frank(4)": losses.largest(fc.Frank(4, dim=10), LEVEL),
        "120 unlike loans, one Gaussian factor": book,
    }
    print("| Loss | VaR covered | ES covered | Exceedance covered | Variance of exceedance |")
    print("|---|--:|--:|--:|--:|")
    for name, case in cases.items():
        truth, runs = case.truth(), [case.run(SCENARIOS, seed) for seed in range(SEEDS)]
        if case is book:
            truth["exceedance"] = masses[book.var + 1 :].sum()
        cells = []
        for figure, value in truth.items():
            found = np.array([[getattr(r, figure), getattr(r, f"{figure}_stderr")] for r in runs])
            cells.append(f"{(np.abs(found[:, 0] - value) <= 1.96 * found[:, 1]).mean():.0%}")
        gain = value * (1 - value) / SCENARIOS / np.square(found[:, 0] - value).mean()
        print(f"| {name} | {' | '.join(cells)} | {gain:.0f} times smaller |")


if __name__ == "__main__":
    main()
