import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Rows = NDArray[np.intp]

def log_differences(
    values: _Floats, places: _Rows, log_widths: _Floats, rows: _Rows, out: _Floats
) -> None: ...
def log_boxes(
    values: _Floats, places: _Rows, log_widths: _Floats, rows: _Rows, least: float, out: _Floats
) -> int: ...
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
