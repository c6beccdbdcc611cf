import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]

def empirical_quantile(ordered: _Floats, u: _Floats) -> None: ...
