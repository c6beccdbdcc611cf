import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Indices = NDArray[np.intp]

STEP_LIMIT: int

class Searches:
    def __init__(self, x: _Floats, least: float, most: float) -> None: ...
    def advance(self, rows: _Indices, values: _Floats) -> int: ...
