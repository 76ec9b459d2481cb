"""The Cython build. Everything else is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

# Without fused multiply-add, x86-64 and aarch64 round alike and count the same cycles.
FLAGS = ["-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math", "-Ikernels"]
if "CFLAGS" not in os.environ:
    FLAGS += ["-O3", "-g0"]

HEADERS = [path.as_posix() for path in sorted(Path("kernels").glob("*.h"))]
# The memoryview code is compiled once, and not into every kernel.
SHARED = "kernels._memoryviews"

setup(
    ext_modules=cythonize(
        [
            Extension(SHARED, ["build/cython/_memoryviews.c"], extra_compile_args=FLAGS),
            *(
                Extension(
                    ".".join(source.with_suffix("").parts),
                    [source.as_posix()],
                    extra_compile_args=FLAGS,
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
