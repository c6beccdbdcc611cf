import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Rows = NDArray[np.int32]
_Words = NDArray[np.uint64]

COLUMNS_AT_ONCE: int

def float_keys(columns: list[_Floats], keys: _Words) -> list[bool]: ...
def pack(keys: _Words, lowest: int, highest: int, words: _Words) -> int: ...
def refine(
    words: _Words, keys: _Words, lowest: int, dropped: int, in_run: _Rows
) -> list[tuple[int, int]]: ...
def unpack(words: _Words, order: _Rows, rank: _Rows) -> bool: ...
def scores(
    ranks: _Rows, tables: _Floats, table_starts: NDArray[np.intp], start: int, out: _Floats
) -> None: ...
def drop_nan(keys: NDArray[np.uint64], rows: NDArray[np.int32]) -> int: ...
def restore_rows(
    rows: NDArray[np.int32], order: NDArray[np.int32], rank: NDArray[np.int32]
) -> None: ...
def shared_rho(
    orders: NDArray[np.int32],
    ranks: NDArray[np.int32],
    weights: NDArray[np.float64],
    i: int,
    others: NDArray[np.intp],
    work: NDArray[np.float64],
    out: NDArray[np.float64],
) -> None: ...
