"""The Cython build. Everything else is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

# Without fused multiply-add, x86-64 and aarch64 round alike and count the same cycles.
GNU_FLAGS = ["-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"]
if "CFLAGS" not in os.environ:
    GNU_FLAGS += ["-O3", "-g0"]
# From Visual Studio 2022 on, /fp:precise fuses nothing. 4068 is a pragma meant for GCC.
MSVC_FLAGS = ["/fp:precise", "/std:c11", "/utf-8", "/wd4068", "/D_USE_MATH_DEFINES"]

HEADERS = [path.as_posix() for path in sorted(Path("kernels").glob("*.h"))]
# The memoryview code is compiled once, and not into every kernel.
SHARED = "kernels._memoryviews"


class BuildKernels(build_ext):
    """Which compiler it is, and so which flags it takes, is known only when the build starts."""

    def build_extensions(self):
        flags = MSVC_FLAGS if self.compiler.compiler_type == "msvc" else GNU_FLAGS
        for extension in self.extensions:
            extension.extra_compile_args = flags
        super().build_extensions()


setup(
    cmdclass={"build_ext": BuildKernels},
    ext_modules=cythonize(
        [
            Extension(SHARED, ["build/cython/_memoryviews.c"]),
            *(
                Extension(
                    ".".join(source.with_suffix("").parts),
                    [source.as_posix()],
                    include_dirs=["kernels"],
                    depends=HEADERS,
                )
                for source in sorted(Path("kernels").rglob("*.pyx"))
            ),
        ],
        shared_utility_qualified_name=SHARED,
        build_dir="build/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "cdivision": True,
            "initializedcheck": False,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
