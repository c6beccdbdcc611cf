import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]

def clip(starts: _Floats, ends: _Floats, values: _Floats) -> None: ...
def classify(starts: _Floats, ends: _Floats, kinds: NDArray[np.int8]) -> None: ...
def corners(
    starts: _Floats, ends: _Floats, sides: NDArray[np.intp], first: int, out: _Floats
) -> None: ...
