"""Members of the Archimedean families, from the weakest dependence to the strongest."""

import fastcopula as fc

FAMILIES = [fc.Clayton, fc.Gumbel, fc.Frank, fc.Joe, fc.AMH]
TAUS = {family: [1e-9, 0.05, 0.5, 0.9, 0.999] for family in FAMILIES}
TAUS[fc.AMH] = [1e-9, 0.05, 0.3, 0.33333]
NEGATIVE = [
    *(fc.Clayton.from_tau(tau) for tau in (-1e-9, -0.2, -1 / 3, -0.9, -0.999)),
    *(fc.Frank.from_tau(tau) for tau in (-1e-9, -0.4, -0.999)),
    *(fc.AMH(theta) for theta in (-1e-9, -0.5, -1)),
    fc.Clayton(-0.3, dim=3),
    fc.Clayton(-0.1, dim=6),
]
BB1S = [(1e-9, 1 + 1e-9), (0.8, 1.5), (1e-6, 30), (60, 1.001), (43, 45)]
OTHER_PAIRS = [
    *(fc.GumbelBarnett(theta) for theta in (2e-9, 0.005, 0.6, 1)),
    *(fc.BB6(*p) for p in ((1 + 1e-9, 1 + 1e-9), (2, 1.5), (45, 44))),
    *(fc.BB7(*p) for p in ((1 + 1e-9, 1e-9), (2, 1.5), (1.01, 2000), (2000, 0.1), (300, 300))),
    *(fc.BB8(*p) for p in ((1 + 1e-9, 0.5), (3, 1e-8), (3, 0.7), (5, 1 - 1e-9), (2000, 0.7))),
]


def members(dim):
    found = [family.from_tau(tau, dim=dim) for family in FAMILIES for tau in TAUS[family]]
    return found + [fc.BB1(*p, dim=dim) for p in BB1S] + (OTHER_PAIRS if dim == 2 else [])
