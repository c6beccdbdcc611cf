"""What `save` refuses, and how it treats the file that it replaces."""

import dataclasses
import datetime
import errno
import os
import stat
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import fastcopula as fc
from tests import catalogue
from tests.storage.examples import FIT
from tests.support import run_python

OLD, NEW = fc.Clayton(2), fc.Gumbel(3)
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")


class Mine(fc.Clayton):
    pass


def joint(margin=None, name="b"):
    return fc.Joint(OLD, [stats.norm(), margin or stats.norm()], names=["a", name])


def other_stable():
    distribution = stats.levy_stable(1.5, 0.5)
    distribution.dist.parameterization = "S0"
    return distribution


USER = fc.ExtremeValue(catalogue.cubic_pickands)
REFUSED = [
    (catalogue.CUSTOM[0], r"model\.generator\.psi, .* function outer_power_amh"),
    (catalogue.CUSTOM[1], r"model\.generator\.phi, .* function non_strict_phi"),
    (catalogue.CUSTOM[5], r"model\.cdf, .* function logistic"),
    (USER.marginal([1, 0]), "function cubic_pickands"),
    (fc.Mixture([OLD, USER], [0.5, 0.5]), r"model\.copulas\[1\]\.pickands, .* cubic_pickands"),
    (Mine(2).survival(), r"model\.copula, Mine .* subclass of Clayton"),
    (fc.NestedArchimedean(Mine, (1, [0, (2, [1, 2])])), r"model\.family, .*Mine"),
    (joint(stats.rv_histogram(([1, 2], [0, 1, 2]))), r"margins\[1\], .* rv_histogram"),
    (joint(name=datetime.date(2024, 1, 1)), r"model\.names\[1\], .* type date"),
    (joint(name=("a", b"b")), r"names\[1\]\[1\], the name b'b'"),
    (joint(name=np.complex128(1)), "complex128"),
    (stats.norm([0, 1]), "a number for each parameter"),
    (stats.weibull_min(np.float32(1.7)), r"float\(\)"),
    (other_stable(), "parameterization='S0'"),
    (fc.Clayton, "is a class"),
    ([OLD], "not this list"),
]


@pytest.fixture
def old(path):
    """The path of a file that the test must leave as it was, with nothing beside it."""
    fc.save(OLD, path)
    yield path
    assert fc.load(path) == OLD
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(("model", "message"), REFUSED, ids=range(len(REFUSED)))
def test_refusals(model, message, old):
    with pytest.raises(TypeError, match=message):
        fc.save(model, old)


@pytest.mark.parametrize("model", [stats.norm(0, -1), dataclasses.replace(FIT, names=("a",))])
def test_what_would_not_load_is_not_saved(model, old):
    with pytest.raises(ValueError, match="cannot save"):
        fc.save(model, old)


def test_swapped_arguments(old):
    with pytest.raises(TypeError, match=r"fc\.save\(model, path\)"):
        fc.save(old, NEW)


@pytest.mark.parametrize("step", ["fsync", "replace"])
@pytest.mark.parametrize("error", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_a_full_disk_or_an_interrupt(step, error, old, monkeypatch):
    def fail(*arguments):
        raise error

    monkeypatch.setattr(os, step, fail)
    with pytest.raises(type(error)):
        fc.save(NEW, old)


@posix
def test_a_disk_that_fills_halfway(old):
    code = f"""
import resource, fastcopula as fc
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
try:
    fc.save(fc.EmpiricalMargin(list(range(5000))), {str(old)!r})
except OSError as error:
    print(error.errno, error.filename)
"""
    assert run_python(code, PYTHONDONTWRITEBYTECODE="1").strip() == f"{errno.EFBIG} {old}"


def test_a_killed_process(path):
    fc.save(OLD, path)
    code = f"""
import os, time, fastcopula as fc
os.fsync = lambda descriptor: (print("written", flush=True), time.sleep(60))
fc.save(fc.Gumbel(3), {str(path)!r})
"""
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as child:
        line = child.stdout.readline()
        child.kill()
    assert line.strip() == b"written"
    assert fc.load(path) == OLD
    fc.save(NEW, str(path))
    assert fc.load(str(path)) == NEW


@posix
def test_permissions(path):
    before = os.umask(0o027)
    try:
        fc.save(OLD, path)
        assert stat.S_IMODE(path.stat().st_mode) == 0o640
        path.chmod(0o604)
        fc.save(NEW, path)
        assert stat.S_IMODE(path.stat().st_mode) == 0o604
    finally:
        os.umask(before)


def test_a_read_only_file(old):
    old.chmod(0o444)
    if os.access(old, os.W_OK):
        pytest.skip("this user may write to any file")
    with pytest.raises(PermissionError):
        fc.save(NEW, old)


@posix
def test_a_link_is_followed(path):
    link = path.with_name("link.json")
    link.symlink_to(path.name)
    for model in OLD, NEW:  # the target is missing, and then present
        fc.save(model, link)
        assert link.is_symlink()
        assert fc.load(path) == model


@posix
def test_only_regular_files_are_replaced(path):
    os.mkfifo(path)
    with pytest.raises(OSError, match="Not a regular file"):
        fc.save(NEW, path)
    with pytest.raises(IsADirectoryError):
        fc.save(NEW, path.parent)


def test_a_missing_folder(path):
    with pytest.raises(FileNotFoundError) as caught:
        fc.save(NEW, path / "inner.json")
    assert caught.value.filename == str(path / "inner.json")
