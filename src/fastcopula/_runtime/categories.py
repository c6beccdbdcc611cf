"""Ordered categories, such as ratings, as pandas, Polars and Arrow hold them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastcopula._runtime.frames import is_of


def ordered_codes(data: Any) -> NDArray[np.int64] | None:
    """Return each value's place among its ordered categories, with -1 for a gap.

    Return None for any other data, and for categories that are rising numbers themselves.
    """
    if is_of(data, "polars", "Series") and type(data.dtype).__name__ == "Enum":
        return np.asarray(data.to_physical().cast(int).fill_null(-1), np.int64)
    if is_of(data, "pandas", "Series", "Categorical") and getattr(data.dtype, "ordered", False):
        categories, codes = data.dtype.categories, getattr(data, "cat", data).codes
    elif is_of(data, "pyarrow", "Array", "ChunkedArray") and getattr(data.type, "ordered", False):
        whole = data.combine_chunks() if hasattr(data, "combine_chunks") else data
        categories, codes = whole.dictionary, whole.indices.cast("int64").fill_null(-1)
    else:
        return None
    levels = np.asarray(categories)
    is_numeric = levels.dtype.kind in "biuf" and (levels[1:] > levels[:-1]).all()
    return None if is_numeric else np.asarray(codes, np.int64)
