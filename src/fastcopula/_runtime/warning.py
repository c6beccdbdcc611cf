"""The library's warning."""

import inspect
import os
import warnings

_PACKAGE_FOLDER = os.path.dirname(os.path.dirname(__file__)) + os.sep


class CopulaWarning(UserWarning):
    """The library repaired something, or a result needs care. A fit or a test records it too."""


def warn(message: str) -> None:
    """Issue a CopulaWarning that points at the first line outside this package."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, CopulaWarning, stacklevel=level)
