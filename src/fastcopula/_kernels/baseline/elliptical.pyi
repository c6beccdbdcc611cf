import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]

DFS_AT_ONCE: int

def cholesky_rows(matrix: _Floats, start: int, stop: int) -> int: ...

class Density:
    def __init__(self, df: float, d: int) -> None: ...

def logpdf(densities: list[Density], factor: _Floats, u: _Floats, out: _Floats) -> None: ...

class Sampler:
    def __init__(self, df: float) -> None: ...
    def sample(self, factor: _Floats, key: int, start: int, out: _Floats) -> None: ...
