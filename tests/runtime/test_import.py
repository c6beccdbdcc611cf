import sys

import pytest

import fastcopula as fc
from fastcopula._runtime import kernels
from tests.support import run_python


def test_subnormals_survive_the_import():
    assert sys.float_info.min / 4 > 0


def test_heavy_modules_are_imported_late():
    heavy = {"scipy.stats", "scipy.optimize", "pandas", "polars", "matplotlib"}
    assert not heavy & set(run_python("import sys, fastcopula; print(*sys.modules)").split())


@pytest.mark.parametrize("name", kernels.available())
@pytest.mark.slow  # the slow run has every build
def test_the_instruction_set_can_be_chosen(name):
    code = "from fastcopula._runtime import kernels; print(kernels.archimedean.__name__)"
    assert f".{name}." in run_python(code, FASTCOPULA_KERNELS=name)


def test_show_config(capsys):
    fc.show_config()
    assert f"kernels     {kernels.INSTRUCTION_SET}" in capsys.readouterr().out
