"""`save` and `load`."""

import io
import os
from typing import Any, BinaryIO

from fastcopula.storage import text
from fastcopula.storage.atomic import write_atomically
from fastcopula.storage.faults import Fault, Unsaveable
from fastcopula.storage.fields import WHOLE, as_object, check_keys
from fastcopula.storage.table import ANY_MODEL

FORMAT = "fastcopula"
VERSION = 1

_NO_STACK = "the model is nested too deeply for Python's recursion limit"


def save(model: object, path: str | os.PathLike[str]) -> None:
    """Write a model to a JSON file that this and every later version can `load`.

    The file is replaced in one step, so a failure leaves the old one whole. A fit keeps its
    standard errors if they are known or quick to compute, but never its data.

    Parameters
    ----------
    model : Copula, Joint, CreditPortfolio, Fit, EmpiricalMargin or SciPy distribution
        Or a part of one: a structured correlation, a `Generator`, an `Edge` or a `VineStructure`.
    path : str or path
        The file to write.

    Raises
    ------
    TypeError
        If the model holds a function or class of your own, or a distribution or a name that a
        file cannot hold. The file is then not touched.
    ValueError
        If the model is beyond the limits of a file.

    See Also
    --------
    load : Read the file.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "model.json")
    ...     fc.save(fc.Clayton(2.0), path)
    ...     print(path.read_text())
    {
      "format": "fastcopula",
      "version": 1,
      "model": {"type": "Clayton", "theta": 2.0, "dim": 2}
    }
    """
    name = _as_name(path, "fc.save(model, path)")
    try:
        written = ANY_MODEL.write(model, ("model",))
        content = text.render({"format": FORMAT, "version": VERSION, "model": written})
        del written
        _read(io.BytesIO(content))  # a file that would not load must not replace one that does
    except Fault as fault:
        error = TypeError if isinstance(fault, Unsaveable) else ValueError
        raise error(f"cannot save {name}: {fault}") from fault.__cause__
    except RecursionError:
        raise ValueError(f"cannot save {name}: {_NO_STACK}") from None
    write_atomically(name, content)


def load(path: str | os.PathLike[str]) -> Any:
    """Read a model that `save` wrote. It equals the original, and gives the same samples.

    Nothing in the file is run as code.

    Parameters
    ----------
    path : str or path
        The file to read.

    Returns
    -------
    Copula, Joint, Fit or other model
        What was saved.

    Raises
    ------
    ValueError
        If the file is damaged, holds something else or needs a later version. The message gives
        the place in the file.

    See Also
    --------
    save : Write a file.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "model.json")
    ...     fc.save(fc.Gumbel(1.5).survival(), path)
    ...     fc.load(path)
    Gumbel(theta=1.5).survival()
    """
    name = _as_name(path, "fc.load(path)")
    try:
        with open(name, "rb") as file:
            return _read(file)
    except Fault as fault:
        raise ValueError(f"cannot load {name}: {fault}") from fault.__cause__
    except RecursionError:
        raise ValueError(f"cannot load {name}: {_NO_STACK}") from None


def _as_name(path: object, call: str) -> str:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"in {call}, path must be text or a Path, not this {type(path).__name__}")
    return os.fsdecode(path)


def _read(file: BinaryIO) -> Any:
    document = as_object(text.parse(file), ())
    if document.get("format") != FORMAT:
        raise Fault(f'{text.FOREIGN}: it lacks "format": "{FORMAT}"')
    # The version comes first, since a later one may have other fields.
    version = WHOLE.read(document.get("version", VERSION), ("version",))
    if version != VERSION:
        cure = "upgrade fastcopula" if version > VERSION else "the file is damaged"
        raise Fault(f"it has format version {version}, but this release reads {VERSION}; {cure}")
    check_keys(document, ("format", "version", "model"))
    return ANY_MODEL.read(document["model"], ("model",))
