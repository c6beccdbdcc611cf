"""The rules of docs/architecture.md that import-linter cannot see."""

import ast
import re
from collections import defaultdict
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE, KERNELS = ROOT / "src" / "fastcopula", ROOT / "cython_ext"
TREES = {path: ast.parse(path.read_text("utf-8")) for path in PACKAGE.rglob("*.py")}

# The classes whose documented methods any folder may call, though users may not.
INTERFACES = {
    "_runtime/values.py": "Value",
    "copulas/core/contract.py": "Contract",
    "copulas/core/parametric.py": "Parametric OneParameter",
    "margins/base.py": "Margin",
}
OF_OTHER_LIBRARIES = {"_asdict", "_replace", "_meta", "_sv", "_dist", "_original_parameters"}


def is_private(name):
    return name.startswith("_") and not name.startswith("__")


def members(cls):
    """The methods and declared attributes of a class, and whether each is documented."""
    for node in cls.body:
        if isinstance(node, ast.FunctionDef):
            yield node.name, bool(ast.get_docstring(node))
        elif isinstance(node, ast.AnnAssign):
            yield node.target.id, True


def classes(tree):
    return [node for node in ast.walk(tree) if isinstance(node, ast.ClassDef)]


def documented_interface():
    return {
        member
        for name, wanted in INTERFACES.items()
        for cls in classes(TREES[PACKAGE / name])
        if cls.name in wanted.split()
        for member, is_documented in members(cls)
        if is_documented
    }


def attributes(tree):
    """Each private attribute that is used, and whether it is the object's own."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and is_private(node.attr):
            yield node, ast.unparse(node.value) in ("self", "cls", "super()")


def test_every_hook_of_the_contract_is_documented():
    for name in "copulas/core/contract.py", "margins/base.py":
        hooks = (hook for cls in classes(TREES[PACKAGE / name]) for hook in members(cls))
        assert [hook for hook, is_documented in hooks if not is_documented] == []


def test_no_folder_uses_the_private_attributes_of_another():
    shared, owned = documented_interface(), defaultdict(set)
    for path, tree in TREES.items():
        owned[path.parent] |= {name for cls in classes(tree) for name, _ in members(cls)}
        owned[path.parent] |= {node.attr for node, is_own in attributes(tree) if is_own}
    trespasses = [
        f"{path.relative_to(PACKAGE)}:{node.lineno} {node.attr}"
        for path, tree in TREES.items()
        for node, is_own in attributes(tree)
        if not is_own and node.attr not in shared | owned[path.parent] | OF_OTHER_LIBRARIES
    ]
    assert trespasses == []


def test_every_folder_of_the_package_has_its_folder_of_tests():
    folders = {path.parent.relative_to(PACKAGE) for path in TREES} - {Path()}
    mirrors = {Path(*(part.lstrip("_") for part in folder.parts)) for folder in folders}
    expected = {mirror for mirror in mirrors if mirror.parent != Path("kernels")}
    assert [m for m in expected if not any((ROOT / "tests" / m).glob("test_*.py"))] == []


def code_of(path):
    return re.sub(r'""".*?"""|#[^\n]*', "", path.read_text("utf-8"), flags=re.S)


def routines(path):
    return set(re.findall(r"^cdef (?:inline )?[\w*]+ (\w+)[(:]", code_of(path), re.M))


@pytest.mark.parametrize("path", sorted(KERNELS.rglob("*.pxi")), ids=lambda path: path.name)
def test_an_included_file_says_where_its_names_come_from(path):
    """Cython accepts any name that the including module has, so it cannot check this itself."""
    text, code = path.read_text("utf-8"), code_of(path)
    others = {*path.parent.glob("*.pxi"), *KERNELS.glob("include/*.px[di]")}
    calls = set(re.findall(r"(?<![\w.])\w+", re.sub(r"(?m)^ +(cdef \w+|def) \w+\(", "", code)))
    called = {
        name for name in calls if re.search(rf"(?<![\w.]){name}\(", code) or name[0].isupper()
    }
    needed = called & set().union(*map(routines, others)) - routines(path)
    stated = " ".join(re.findall(r"cimport (?:\([^)]*\)|.*)|# Uses .*(?:\n#   .*)*", text))
    assert text.startswith('"""')
    assert needed - set(re.findall(r"\w+", stated)) == set()
