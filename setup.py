"""Build the kernels once for each instruction set. All else is in pyproject.toml."""

import os
import platform
import subprocess
import sys
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

SOURCES = Path("cython_ext")
INCLUDE = SOURCES / "include"
PACKAGE = "fastcopula._kernels"
SHARED = f"{PACKAGE}.baseline.shared"  # Cython's memoryviews, compiled once for all modules
# The modules that gain from AVX-512, and the one through which tests reach their mathematics.
WIDE = {"archimedean", "elliptical", "extreme", "kendall", "primitives"}
CHECKED = os.environ.get("FASTCOPULA_BOUNDS_CHECKS") == "1"

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "initializedcheck": CHECKED,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
}

if sys.platform == "win32":
    FLAGS = ["/O2", "/fp:precise"]
    AVX2_FLAGS, AVX512_FLAGS = ["/arch:AVX2"], ["/arch:AVX512"]
else:
    FLAGS = [
        *(["-O1", "-g1"] if CHECKED else ["-O3", "-g0"]),
        # Neither flag changes a value. They let selects and square roots vectorise.
        "-fno-trapping-math",
        "-fno-math-errno",
        # Only explicit FMAs, so that a loop's vector body and scalar tail round alike.
        "-ffp-contract=off",
    ]
    AVX2_FLAGS = ["-mavx2", "-mfma", "-mpopcnt", "-mbmi2"]
    AVX512_FLAGS = [
        *AVX2_FLAGS,
        "-mavx512bw",
        "-mavx512dq",
        "-mavx512vl",
        "-mprefer-vector-width=512",
    ]

# Clang interleaves loop iterations by default; GCC must be asked. It gains 5 to 25 percent.
GCC_FLAGS = [
    "-funroll-loops",
    "-fschedule-insns",
    "-fsched-pressure",
    "--param=max-unroll-times=2",
    "--param=max-unrolled-insns=400",
    "--param=max-average-unrolled-insns=400",
]


class BuildKernels(build_ext):
    """Adds the flags that only GCC knows."""

    def build_extensions(self) -> None:
        if self.compiler.compiler_type == "unix" and not CHECKED:
            command = [*self.compiler.compiler_so, "--version"]
            if b"Free Software Foundation" in subprocess.run(command, capture_output=True).stdout:
                for extension in self.extensions:
                    extension.extra_compile_args = extension.extra_compile_args + GCC_FLAGS
        super().build_extensions()


def targets_x86_64() -> bool:
    """Whether the build is for x86-64 alone; a cross build names its target."""
    target = os.environ.get("ARCHFLAGS") or sysconfig.get_platform()
    if "universal" in target:
        target = platform.machine()
    return "arm64" not in target and target.endswith(("x86_64", "amd64"))


def extensions(variant: str, flags: list[str], sources: list[Path]) -> list[Extension]:
    """Translate `sources` into the modules of one instruction set."""
    modules = [
        Extension(
            f"{PACKAGE}.{variant}.{source.stem}",
            [source.as_posix()],
            include_dirs=[str(INCLUDE)],
            depends=[header.as_posix() for header in INCLUDE.glob("*.h")],
            extra_compile_args=FLAGS + flags,
        )
        for source in sources
    ]
    if variant == "baseline":
        modules.append(Extension(SHARED, [], extra_compile_args=FLAGS))
    return cythonize(
        modules,
        build_dir=f"build/{'checked' if CHECKED else 'release'}/{variant}",
        include_path=[str(INCLUDE)],
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=SHARED,
        nthreads=(os.cpu_count() or 0) if sys.platform == "linux" else 0,
    )


if __name__ == "__main__":  # Cython's worker processes may import this file
    sources = sorted(SOURCES.glob("*.pyx"))
    modules = extensions("baseline", [], sources)
    if targets_x86_64():
        modules += extensions("avx2", AVX2_FLAGS, [s for s in sources if s.stem != "cpu"])
        modules += extensions("avx512", AVX512_FLAGS, [s for s in sources if s.stem in WIDE])
    setup(
        ext_modules=modules,
        cmdclass={"build_ext": BuildKernels},
        options={"build_ext": {"parallel": os.cpu_count()}},
    )
