"""Build the Cython extensions. Everything else is declared in pyproject.toml."""

import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
}
# Nothing reads floating-point traps; without them GCC can vectorise a comparison.
FLAGS = [] if sys.platform == "win32" else ["-O3", "-fno-trapping-math"]

extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        extra_compile_args=FLAGS,
    )
    for source in sorted(Path("extreme_sklearn").rglob("*.pyx"))
]

setup(
    ext_modules=cythonize(
        extensions, build_dir="build/cython", compiler_directives=DIRECTIVES
    )
)
