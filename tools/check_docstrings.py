"""Check the docstring of every public function, class, method and property with numpydoc."""

import inspect
import sys
from collections.abc import Iterator

from numpydoc.validate import validate

import fastcopula
import fastcopula.dask
import fastcopula.plot
from fastcopula._runtime.caching import cached_property

OPTIONAL = {
    "GL01",  # the summary stands on the line of the opening quotes, as in PEP 257
    "GL02",  # and a docstring of one line closes there too
    "ES01",  # an extended summary
    "SA01",  # See Also
    "EX01",  # Examples
}


def public_names() -> Iterator[str]:
    """Yield each object's import path. An inherited method is named once, by the first class."""
    seen = set()
    for module in fastcopula, fastcopula.dask, fastcopula.plot:
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            if callable(value):
                yield path
            for owner in value.__mro__ if inspect.isclass(value) else ():
                for member in _public_members(owner):
                    if (owner, member) not in seen:
                        seen.add((owner, member))
                        yield f"{owner.__module__}.{owner.__qualname__}.{member}"


def _public_members(cls: type) -> list[str]:
    if not cls.__module__.startswith("fastcopula."):
        return []
    kinds = property, cached_property, classmethod, staticmethod, type(_public_members)
    members = vars(cls).items()
    return [name for name, value in members if name[0] != "_" and isinstance(value, kinds)]


def faults_of(name: str) -> list[tuple[str, str]]:
    """Return numpydoc's findings. It does not ask a class method for its result, so this does."""
    result = validate(name)
    faults = [(code, message) for code, message in result["errors"] if code not in OPTIONAL]
    if result["type"] == "method" and "Returns\n---" not in result["docstring"]:
        faults.append(("RT01", "No Returns section found"))
    return faults


def main() -> int:
    names = list(public_names())
    faults = [f"{name}: {code} {message}" for name in names for code, message in faults_of(name)]
    print(*faults, f"{len(names)} docstrings checked, {len(faults)} faults", sep="\n")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())
