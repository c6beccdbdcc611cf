"""The models that the contract tests run over. A new family earns its tests by being listed."""

import numpy as np

import fastcopula as fc

MATRIX = np.array([[1, 0.6, -0.3], [0.6, 1, 0.1], [-0.3, 0.1, 1]])

# Moderate parameters, where finite differences and quadrature can check the formulas.
SMOOTH = [
    fc.Independence(dim=3),
    fc.Gaussian(MATRIX),
    fc.Gaussian(-0.7),
    fc.StudentT(MATRIX, 4.5),
    fc.StudentT(0.5, 0.7),
    fc.Clayton(2, dim=3),
    fc.Clayton(0.4),
    fc.Clayton(-0.2, dim=3),
    fc.Gumbel(2, dim=3),
    fc.Gumbel(1.5),
    fc.Frank(5, dim=3),
    fc.Frank(-2.5),
    fc.Joe(2, dim=3),
    fc.AMH(0.8, dim=3),
    fc.AMH(-1),
]

EXTREME = [
    fc.Gaussian(0.999999),
    fc.StudentT(0.5, 0.01),
    fc.StudentT(-0.9, np.inf),
    fc.Clayton(1e-10),
    fc.Clayton(1e4),
    fc.Clayton(-0.9),
    fc.Gumbel(1),
    fc.Gumbel(1 + 1e-9, dim=3),
    fc.Gumbel(1000),
    fc.Gumbel(1000, dim=3),
    fc.Frank(1e-8),
    fc.Frank(38),
    fc.Frank(98.11),
    fc.Frank(-120),
    fc.Frank(4000),
    fc.Joe(1 + 1e-9),
    fc.Joe(2000),
    fc.AMH(1e-9),
    fc.AMH(1 - 1e-12),
    fc.AMH(1),
]

ALL = SMOOTH + EXTREME
