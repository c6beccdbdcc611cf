from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Rows = NDArray[np.int32]
_Counts = NDArray[np.int64]

class Columns:
    def __init__(
        self,
        orders: _Rows,
        ranks: _Rows,
        sizes: NDArray[np.intp],
        tied: NDArray[np.uint8],
        checkpoint: Callable[[], None],
    ) -> None: ...

class TieTable:
    def __init__(self, columns: Columns) -> None: ...

def count(
    columns: Columns, table: TieTable | None, x: int, first_y: int, sums: _Counts
) -> None: ...
def weigh(columns: Columns, x: int, first_y: int, weights: _Floats, sums: _Floats) -> None: ...
def arrange(
    columns: Columns, x: int, y: int, sequence: _Rows, seen: _Rows, sums: _Counts
) -> int: ...
def gather(ranks: _Rows, rows: _Rows, out: _Rows) -> None: ...
def merge_sort(values: _Rows, spare: _Rows) -> int: ...

SPLIT_SLACK: int

def split_in_two(values: _Rows, bit: int, spare: _Rows) -> tuple[int, int]: ...
def count_in_part(values: _Rows, bits: int) -> int: ...
