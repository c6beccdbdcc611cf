"""Build the kernels once for each instruction set. All else is in pyproject.toml.

With FASTCOPULA_BUILD=native, only those that this machine would load are built.
"""

import itertools
import os
import platform
import shlex
import shutil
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
WIDE = {
    "archimedean",
    "elliptical",
    "extreme",
    "kendall",
    "margins",
    "mixing",
    "pairs",
    "primitives",
    "rare",
}
LONG = {"archimedean", "elliptical", "extreme"}  # nearly all of the build's time
CHECKED = os.environ.get("FASTCOPULA_BOUNDS_CHECKS") == "1"
NATIVE_ONLY = os.environ.get("FASTCOPULA_BUILD") == "native"
GENERATED = Path("build", "checked" if CHECKED else "release")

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

INSTRUCTION_SETS = {"baseline": [], "avx2": AVX2_FLAGS, "avx512": AVX512_FLAGS}

# Clang interleaves loop iterations by default; GCC must be asked. It gains 5 to 25 percent.
GCC_FLAGS = [
    "-funroll-loops",
    "-fschedule-insns",
    "-fsched-pressure",
    "--param=max-unroll-times=2",
    "--param=max-unrolled-insns=400",
    "--param=max-average-unrolled-insns=400",
]


def gcc_flags(module: str) -> list[str]:
    """The flags that tune one module for GCC, where they are worth their time in the build."""
    if module == "shared":  # it has no loops over rows
        return ["-O2"]
    if module in LONG:
        # GCC would write out each leftover iteration of every vectorised loop, a fifth of the code.
        return [*GCC_FLAGS, "--param=max-completely-peeled-insns=40"]
    return GCC_FLAGS


def report(message: str) -> None:
    sys.stderr.write(f"{message}\n")  # in one piece, since compiler threads share the stream


class BuildKernels(build_ext):
    """Adds the flags that only GCC knows, and reports each module as it starts."""

    def build_extensions(self) -> None:
        if self.compiler.compiler_type == "unix" and not CHECKED:
            command = [*self.compiler.compiler_so, "--version"]
            if b"Free Software Foundation" in subprocess.run(command, capture_output=True).stdout:
                for extension in self.extensions:
                    extension.extra_compile_args += gcc_flags(extension.name.rpartition(".")[2])
        self._numbers = itertools.count(1)
        super().build_extensions()

    def build_extension(self, extension: Extension) -> None:
        *_, instruction_set, name = extension.name.split(".")
        count = f"{next(self._numbers)} of {len(self.extensions)}"
        report(f"Building kernel {count}: {name} for {instruction_set}")
        super().build_extension(extension)


def target() -> str:
    """The platform or the architectures that the build is for; a cross build names them."""
    return os.environ.get("ARCHFLAGS") or sysconfig.get_platform()


def targets_x86_64() -> bool:
    """Whether to build the instruction sets of x86-64. A universal Python goes by its machine."""
    name = platform.machine() if "universal" in target() else target()
    return "x86_64" in name or "amd64" in name


def flags_of(instruction_set: str) -> list[str]:
    """The flags that select an instruction set. A universal binary's ARM half must not get them."""
    flags = INSTRUCTION_SETS[instruction_set]
    if "universal" in target() or "arm64" in target():
        return [word for flag in flags for word in ("-Xarch_x86_64", flag)]
    return flags


def native_instruction_sets() -> list[str]:
    """Those that this x86-64 processor runs, by the macros that GCC or Clang defines for it."""
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC"))
    command = [*compiler, "-march=native", "-dM", "-E", "-x", "c", os.devnull]
    macros = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    if not {"__AVX2__", "__FMA__", "__POPCNT__", "__BMI__", "__BMI2__"}.issubset(macros):
        return ["baseline"]
    has_avx512 = {"__AVX512BW__", "__AVX512DQ__", "__AVX512VL__"}.issubset(macros)
    is_loaded = has_avx512 and sys.platform != "darwin"  # where it depends on the release
    return list(INSTRUCTION_SETS) if is_loaded else ["baseline", "avx2"]


def builds_of(name: str, instruction_sets: list[str]) -> list[str]:
    """The instruction sets among these that a module has a build for, best last."""
    count = 1 if name in ("cpu", "shared") else 3 if name in WIDE else 2
    return instruction_sets[:count]


def translate() -> list[Path]:
    """Translate each module to C, once for all instruction sets."""
    report("Translating the kernels to C")
    modules = [Extension(f"{PACKAGE}.{s.stem}", [s.as_posix()]) for s in SOURCES.glob("*.pyx")]
    translated = cythonize(
        [*modules, Extension(SHARED, [])],
        build_dir=str(GENERATED),
        include_path=[str(INCLUDE)],
        compiler_directives=DIRECTIVES,
        shared_utility_qualified_name=SHARED,
        nthreads=(os.cpu_count() or 0) if sys.platform == "linux" else 0,
        quiet=True,
    )
    return [Path(module.sources[0]) for module in translated]


def extension(source: Path, instruction_set: str) -> Extension:
    """Build from a copy of the C file, since an object file is named after its source."""
    (GENERATED / instruction_set).mkdir(exist_ok=True)
    return Extension(
        f"{PACKAGE}.{instruction_set}.{source.stem}",
        [Path(shutil.copy2(source, GENERATED / instruction_set)).as_posix()],
        include_dirs=[str(INCLUDE)],
        depends=[header.as_posix() for header in INCLUDE.glob("*.h")],
        extra_compile_args=FLAGS + flags_of(instruction_set),
    )


def extensions() -> list[Extension]:
    """The modules to build, the longest first, so that no core is left with one at the end."""
    every = list(INSTRUCTION_SETS) if targets_x86_64() else ["baseline"]
    runnable = native_instruction_sets() if NATIVE_ONLY and targets_x86_64() else every
    modules = []
    for source in sorted(translate(), key=lambda source: -source.stat().st_size):
        builds = builds_of(source.stem, runnable)
        modules += [extension(source, build) for build in (builds[-1:] if NATIVE_ONLY else builds)]
    return modules


if __name__ == "__main__":  # Cython's worker processes may import this file
    setup(
        ext_modules=extensions(),
        cmdclass={"build_ext": BuildKernels},
        options={"build_ext": {"parallel": os.cpu_count()}},
    )
