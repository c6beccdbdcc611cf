"""Objects with a "type": finding a model's entry in the table, and a tag's."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from fastcopula._numerics.distributions import method_of
from fastcopula._numerics.positive_distribution import PositiveDistribution
from fastcopula._runtime.labels import Labelled
from fastcopula._runtime.values import Value
from fastcopula._runtime.warning import warn
from fastcopula.storage.distributions import SciPy
from fastcopula.storage.faults import Fault, Place, Unsaveable, within
from fastcopula.storage.fields import TEXT, Field, Record, as_object
from fastcopula.storage.names import NAMES
from fastcopula.storage.text import MAX_JSON_DEPTH, TOO_DEEP

Parts = Callable[[Any], dict[str, Any]]

_NAMED = "Named"  # the type that holds any other, with the names of its variables


@dataclass(frozen=True)
class Kind:
    tag: str
    cls: type
    record: Record
    parts: Parts  # from a model to the values of its fields
    build: Callable[..., Any]  # and back


class Registry:
    def __init__(self) -> None:
        self.by_tag: dict[str, Kind] = {}
        self.by_class: dict[type, Kind] = {}
        self.variants: dict[type, tuple[Callable[[Any], Any], Kind]] = {}
        self.refused: dict[type, Callable[[Any], Unsaveable]] = {}

    def add(
        self,
        tag: str,
        cls: type,
        parts: Parts | None = None,
        build: Callable[..., Any] | None = None,
        /,
        **fields: Field,
    ) -> None:
        """Register a type. By default its fields are the model's attributes and keywords."""

        def attributes(model: Any) -> dict[str, Any]:
            return {name: getattr(model, name) for name in fields}

        kind = Kind(tag, cls, Record(**fields), parts or attributes, build or cls)
        self.by_tag[tag] = self.by_class[cls] = kind

    def add_variant(
        self,
        tag: str,
        cls: type,
        applies: Callable[[Any], Any],
        parts: Parts | None = None,
        /,
        **fields: Field,
    ) -> None:
        """Register a type for the models of a class that need further or other fields."""
        plain = self.by_class[cls]
        kind = replace(plain, tag=tag, record=Record(**plain.record.fields | fields))
        kind = replace(kind, parts=parts) if parts else kind
        self.by_tag[tag], self.variants[cls] = kind, (applies, kind)

    def kind_of(self, model: Any) -> Kind:
        """Find a model's type by its exact class, since a subclass may need more fields."""
        cls = type(model)
        if cls in self.variants and self.variants[cls][0](model):
            return self.variants[cls][1]
        if cls in self.by_class:
            return self.by_class[cls]
        if cls in self.refused:
            raise self.refused[cls](model)
        if isinstance(model, type):
            raise Unsaveable(f"{model.__name__} is a class; give it its parameters")
        base = next((base for base in cls.__mro__ if base in self.by_class), None)
        if base is not None or isinstance(model, Value):
            origin = f", but a subclass of {base.__name__}" if base else ""
            raise Unsaveable(
                f"{cls.__qualname__} is not a built-in model{origin}, and a file holds no code; "
                "use pickle for classes of your own"
            )
        if method_of(model, "ppf", "icdf"):
            return self.by_class[SciPy]
        hint = "; save its items one by one" if hasattr(model, "__getitem__") else ""
        raise Unsaveable(
            f"expected a copula, margin, joint model or fit, not this {cls.__name__}{hint}"
        )


class Tagged(Field):
    """Any kind in the table that derives from one of `bases`."""

    def __init__(self, table: Registry, wanted: str, *bases: type) -> None:
        self._table, self._wanted, self._bases = table, wanted, bases

    def write(self, value: Any, place: Place) -> dict[str, Any]:
        if len(place) > MAX_JSON_DEPTH:
            raise Fault(TOO_DEEP, place)
        value = value.distribution if type(value) is PositiveDistribution else value
        if isinstance(value, Labelled) and value.names:
            return self._write_named(value, place)
        with within(place):
            kind = self._table.kind_of(value)
            parts = kind.parts(value)
        return {"type": kind.tag} | kind.record.write(parts, place)

    def _write_named(self, model: Labelled, place: Place) -> dict[str, Any]:
        try:
            names = NAMES.write(model.names, (*place, "names"))
        except Unsaveable as fault:
            warn(
                f"the model is saved without its names, since {fault.message}; to keep them, save "
                "model.with_names(map(str, model.names))"
            )
            return self.write(model.with_names(None), place)
        plain = self.write(model.with_names(None), (*place, "model"))
        return {"type": _NAMED, "names": names, "model": plain}

    def _read_named(self, fields: dict[str, Any], place: Place) -> Labelled:
        values = Record(names=NAMES, model=self).read(fields, place)
        if not isinstance(model := values["model"], Labelled):
            raise Fault("expected a copula, a correlation or a vine structure", (*place, "model"))
        with within((*place, "names")):
            return model.with_names(values["names"])

    def read(self, data: Any, place: Place) -> Any:
        fields = dict(as_object(data, place))
        if "type" not in fields:
            raise Fault("the field 'type' is missing", place)
        tag = TEXT.read(fields.pop("type"), (*place, "type"))
        if tag == _NAMED:
            return self._read_named(fields, place)
        if (kind := self._table.by_tag.get(tag)) is None:
            raise Fault(
                f"the type {tag!r:.60} is unknown; if a later fastcopula wrote it, upgrade", place
            )
        if not issubclass(kind.cls, self._bases):
            raise Fault(f"expected {self._wanted}, but found the type {tag!r}", place)
        values = kind.record.read(fields, place)
        with within(place):
            return kind.build(**values)
