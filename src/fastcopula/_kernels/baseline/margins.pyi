import numpy as np
from numpy.typing import NDArray

from fastcopula._kernels.baseline.elliptical import Density

_Floats = NDArray[np.float64]

class Quantiles: ...

class Columns:
    def __init__(
        self,
        functions: list[Quantiles | None],
        which: NDArray[np.intp],
        loc: _Floats,
        scale: _Floats,
        parameter: _Floats,
    ) -> None: ...
    def transform(self, x: _Floats) -> list[int]: ...

class Student(Quantiles):
    def __init__(self, density: Density) -> None: ...

class Uniform(Quantiles): ...
class Bernoulli(Quantiles): ...

class Empirical(Quantiles):
    def __init__(
        self, ordered: _Floats, interpolate: bool, lows: tuple[float, ...], highs: tuple[float, ...]
    ) -> None: ...

class Discrete(Quantiles):
    def __init__(
        self, values: _Floats, cdf: _Floats, sf: _Floats, guide: NDArray[np.int32]
    ) -> None: ...

class Continuous(Quantiles):
    def __init__(
        self, series: _Floats, low: float, high: float, spread: float, tolerance: float
    ) -> None: ...

def invert_panels(
    integrals: _Floats,
    densities: _Floats,
    rows: NDArray[np.int64],
    wanted: _Floats,
    t: _Floats,
    slopes: _Floats,
) -> None: ...
