"""The choice of instruction sets, at build time and at import, for platforms other than this."""

import platform
import runpy
import sysconfig
from pathlib import Path

import pytest

from fastcopula._kernels.baseline import cpu
from fastcopula._runtime import kernels


@pytest.mark.parametrize(
    ("system", "release", "best"),
    [
        ("Darwin", "20.6.0", "avx2"),
        ("Darwin", "21.2.0", "avx2"),
        ("Darwin", "21.3.0", "avx512"),
        ("Darwin", "24.0.0", "avx512"),
        ("Linux", "4.18.0-553.el8", "avx512"),
    ],
)
def test_macos_before_12_2_does_without_avx512(system, release, best, monkeypatch):
    monkeypatch.setattr(cpu, "instruction_sets", lambda: ["baseline", "avx2", "avx512"])
    monkeypatch.setattr(kernels, "_is_built", lambda build, name: True)
    monkeypatch.setattr(platform, "system", lambda: system)
    monkeypatch.setattr(platform, "release", lambda: release)
    assert kernels.available()[-1] == best


@pytest.mark.skipif(
    (platform.system(), platform.machine()) != ("Linux", "x86_64"), reason="reads /proc/cpuinfo"
)
def test_the_processors_features_agree_with_linux():
    flags, expected = set(Path("/proc/cpuinfo").read_text().split()), ["baseline"]
    if flags >= {"avx2", "fma", "popcnt", "bmi1", "bmi2"}:
        expected.append("avx2")
        if flags >= {"avx512f", "avx512bw", "avx512dq", "avx512vl"}:
            expected.append("avx512")
    assert cpu.instruction_sets() == expected


@pytest.fixture(scope="module")
def setup():
    pytest.importorskip("Cython")
    pytest.importorskip("setuptools")
    return runpy.run_path(str(Path(__file__).parents[2] / "setup.py"))


@pytest.mark.parametrize(
    ("python", "machine", "archflags", "before_each_flag"),
    [
        ("linux-x86_64", "x86_64", "", []),
        ("linux-aarch64", "aarch64", "", None),
        ("win-amd64", "AMD64", "", []),
        ("win-arm64", "ARM64", "", None),
        ("macosx-10.9-universal2", "x86_64", "", ["-Xarch_x86_64"]),
        ("macosx-10.9-universal2", "arm64", "", None),
        ("macosx-10.9-universal2", "arm64", "-arch x86_64", []),
        ("macosx-10.9-universal2", "x86_64", "-arch arm64", None),
        ("macosx-11.0-arm64", "arm64", "-arch x86_64 -arch arm64", ["-Xarch_x86_64"]),
    ],
)
def test_only_x86_64_gets_its_flags(
    python, machine, archflags, before_each_flag, setup, monkeypatch
):
    monkeypatch.setattr(sysconfig, "get_platform", lambda: python)
    monkeypatch.setattr(platform, "machine", lambda: machine)
    monkeypatch.setenv("ARCHFLAGS", archflags)
    assert setup["targets_x86_64"]() == (before_each_flag is not None)
    if before_each_flag is not None:
        expected = [word for flag in setup["AVX2_FLAGS"] for word in (*before_each_flag, flag)]
        assert setup["flags_of"]("avx2") == expected
