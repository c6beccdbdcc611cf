import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]

def empirical_quantile(
    ordered: _Floats,
    interpolate: bool,
    lows: tuple[float, ...],
    highs: tuple[float, ...],
    x: _Floats,
) -> None: ...
