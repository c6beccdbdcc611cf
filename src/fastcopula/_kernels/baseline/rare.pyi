from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Indices = NDArray[np.intp]
_Rows = NDArray[np.uint64]

BOX_COLUMNS: int
MOST_GROUPS_A_PAGE: int

class Tabulated:
    def __init__(
        self, replace: Callable[[Any], None], low: float, high: float, offset: float, fineness: int
    ) -> None: ...
    def apply(self, x: _Floats, out: _Floats) -> None: ...

class TiltedBox:
    def __init__(
        self,
        log_mills: Tabulated,
        quantile: Tabulated,
        factor: _Floats,
        lower: _Floats,
        upper: _Floats,
        shifts: _Floats,
    ) -> None: ...
    def draw(
        self,
        uniforms: _Floats,
        scales: _Floats,
        ranges: _Indices,
        log_weights: _Floats,
        values: _Floats | None,
    ) -> None: ...

def sample_mixture(
    key: int,
    start: int,
    shares: _Floats,
    means: _Floats,
    spreads: _Floats,
    components: _Indices,
    out: _Floats,
) -> None: ...
def log_density_ratios(points: _Floats, means: _Floats, spreads: _Floats, out: _Floats) -> None: ...
def split_into_groups(
    link: Tabulated,
    typical: _Floats,
    most_waste: float,
    most_groups: int,
    coefficients: _Floats,
    order: _Indices,
    ends: _Indices,
) -> int: ...

class Obligors:
    def __init__(
        self,
        link: Tabulated,
        coefficients: _Floats,
        sizes: _Floats,
        starts: _Indices,
        pages: _Indices,
        is_alike: NDArray[np.uint8],
        boxes: _Floats,
    ) -> None: ...
    def add_losses(self, key: int, rows: _Rows, factors: _Floats, losses: _Floats) -> None: ...
    def list_defaults(
        self,
        key: int,
        rows: _Rows,
        factors: _Floats,
        done: int,
        scenarios: _Indices,
        obligors: _Indices,
    ) -> tuple[int, int]: ...

def add_probabilities(
    link: Tabulated, coefficients: _Floats, factors: _Floats, weights: _Floats, sums: _Floats
) -> None: ...
def split_by_band(
    columns: _Floats,
    weights: _Floats | None,
    low: float,
    high: float,
    sums: _Floats,
    inside: _Indices,
) -> int: ...
def sum_values(values: _Floats, weights: _Floats | None, sums: _Floats) -> None: ...
