import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]

def sample_independent(key: int, start: int, out: _Floats) -> None: ...
def subkey(key: int, number: int) -> int: ...
def stratify(
    directions: NDArray[np.uint32], seeds: NDArray[np.uint32], start: int, u: _Floats
) -> None: ...
