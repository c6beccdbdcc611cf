"""Strict JSON: laid out for people, and read in whatever way an editor saved it."""

import json
import re
from collections import Counter
from dataclasses import dataclass
from typing import Any, BinaryIO

from fastcopula.storage.faults import Fault

MAX_JSON_DEPTH = 200
TOO_DEEP = f"lists and objects are nested more than {MAX_JSON_DEPTH} deep"
FOREIGN = "it is not a model that fc.save wrote"

_WIDEST_OBJECT = 120
_HEAD = 4096
# The closing quote is optional, or each quote in an unclosed string would start a new search.
_STRING_OR_BRACKET = re.compile(r'"(?:[^"\\]++|\\.)*+"?|\[|\]|\{|\}', re.DOTALL)
_encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode


@dataclass(frozen=True)
class Flaw:
    """Stands in for something that strict JSON forbids, until its place is known."""

    description: str


def render(document: Any) -> bytes:
    # UTF-8 has no lone surrogates, and Python's escape for one is also JSON's.
    return (_layout(document, "") + "\n").encode("utf-8", "backslashreplace")


def _layout(value: Any, indent: str) -> str:
    inner = indent + "  "
    if isinstance(value, dict):
        items = [f"{_encode(key)}: {_layout(item, inner)}" for key, item in value.items()]
        is_short = sum(map(len, items)) <= _WIDEST_OBJECT
        if indent and is_short and not any("\n" in item for item in items):
            return "{" + ", ".join(items) + "}"
        start, end = "{}"
    elif isinstance(value, list) and not {list, dict}.isdisjoint(map(type, value)):
        items = [_layout(item, inner) for item in value]
        start, end = "[]"
    else:
        return _encode(value)
    return f"{start}\n{inner}" + f",\n{inner}".join(items) + f"\n{indent}{end}"


def parse(file: BinaryIO) -> Any:
    text = _decode(file)
    if not text or text.isspace():
        raise Fault("the file is empty")
    _check_depth(text)
    try:
        return json.loads(
            text, object_pairs_hook=_object, parse_int=_integer, parse_constant=_constant
        )
    except json.JSONDecodeError as error:
        raise Fault(
            f"at line {error.lineno}, column {error.colno}, the JSON is damaged or cut short "
            f"({error.msg.removesuffix(' at').removesuffix(' starting')})"
        ) from None


def _decode(file: BinaryIO) -> str:
    head = file.read(_HEAD)
    encoding = json.detect_encoding(head)
    # A foreign file may be huge, so the rest is read only if it starts well.
    if (start := head.decode(encoding, "replace").lstrip())[:1] not in ("", "{"):
        raise Fault(f"{FOREIGN}: it starts with {start[:20]!r}, not with '{{'")
    try:
        return (head + file.read()).decode(encoding)
    except UnicodeDecodeError as error:
        line = error.object[: error.start].decode(error.encoding, "replace").count("\n") + 1
        raise Fault(
            f"at line {line}, the text is not valid {error.encoding.upper()}; the file is "
            "damaged, or must be saved again as UTF-8"
        ) from None


def _check_depth(text: str) -> None:
    """Refuse JSON that is nested too deeply, before the recursive parser sees it."""
    depth, steps = 0, {"[": 1, "{": 1, "]": -1, "}": -1}
    for match in _STRING_OR_BRACKET.finditer(text):
        depth += steps.get(match[0], 0)
        if depth > MAX_JSON_DEPTH:
            line = text.count("\n", 0, match.start()) + 1
            raise Fault(f"at line {line}, {TOO_DEEP}")


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any] | Flaw:
    found = dict(pairs)
    if len(found) == len(pairs):
        return found
    [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
    return Flaw(f"the key {key!r:.60} appears more than once")


def _integer(digits: str) -> int | float | Flaw:
    if len(digits) > 400:
        return Flaw(f"a number has {len(digits):,} digits")
    return -0.0 if digits == "-0" else int(digits)


def _constant(token: str) -> Flaw:
    return Flaw(f'{token} is not JSON; write "inf", "-inf" or "nan", with the quotes')
