import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]

GRID_LANES: int

class AlgebraicPair:
    def hfuncs(
        self,
        u: _Floats,
        v: _Floats,
        logs: _Floats | None,
        u_given_v: _Floats | None,
        v_given_u: _Floats | None,
    ) -> None: ...
    def hinv(self, u: _Floats, w: _Floats, v: _Floats) -> None: ...
    def hinv_and_hfunc(self, u: _Floats, w: _Floats, v: _Floats, a: _Floats | None, /) -> None: ...
    def cdf(self, points: _Floats, out: _Floats) -> None: ...
    def sample(self, key: int, start: int, out: _Floats) -> None: ...

class Plackett(AlgebraicPair):
    def __init__(self, theta: float) -> None: ...

class Grid(AlgebraicPair):
    def __init__(self, knots: _Floats, values: _Floats) -> None: ...

def add_kernels(
    scores: _Floats,
    weights: _Floats | None,
    nodes: _Floats,
    deviation: float,
    rho: float,
    sums: _Floats,
) -> None: ...
def sum_moments(scores: _Floats, weights: _Floats | None, out: _Floats) -> None: ...
def make_margins_uniform(grid: _Floats, weights: _Floats, tolerance: float) -> float: ...
