import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Rows = NDArray[np.intp]

def middles(lower: _Floats, upper: _Floats, out: _Floats) -> None: ...
def close_thin(lower: _Floats, upper: _Floats, share: float) -> None: ...
def sort_rows(lower: _Floats, upper: _Floats, rows: _Rows) -> list[int]: ...
def list_ends(
    lower: _Floats,
    upper: _Floats,
    rows: _Rows,
    kind: int,
    points: _Floats,
    places: _Rows,
    on_faces: _Floats,
    log_widths: _Floats,
) -> int: ...
def list_strips(lower: _Floats, upper: _Floats, v: _Floats, points: _Floats) -> int: ...
def strip_shares(
    lower: _Floats, upper: _Floats, v: _Floats, values: _Floats, least: float, out: _Floats
) -> int: ...

class Differences:
    def __init__(
        self, rows: _Rows, places: _Rows, on_faces: _Floats, log_widths: _Floats
    ) -> None: ...
    def fill(self, inner: _Floats, least: float, out: _Floats) -> int: ...

def weighted_sum(terms: _Floats, weights: _Floats) -> float: ...
def expansion(
    here: _Floats, beside: list[_Floats], steps: list[float], weights: _Floats
) -> tuple[float, list[float], list[list[float]]]: ...
def merge_rows(
    codes: NDArray[np.int32],
    counts: _Rows,
    pairs: _Rows,
    weights: _Floats | None,
    table: _Rows,
    firsts: _Rows,
    totals: _Floats,
    ends: _Rows,
    places: _Rows | None,
) -> None: ...
