import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Ranks = NDArray[np.int32]

def sweep(
    order: _Ranks, ranks: _Ranks, weights: _Floats, visits: _Ranks, limits: _Ranks, out: _Floats
) -> None: ...
def count_below(places: _Ranks, firsts: _Ranks, seconds: _Ranks, out: _Ranks) -> None: ...
def scan(ranks: _Ranks, weights: _Floats, limits: _Ranks, out: _Floats) -> None: ...
