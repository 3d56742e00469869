"""Build the Cython extensions. Everything else is declared in pyproject.toml."""

import os
import sys
import sysconfig
import tempfile
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError, LinkError

# Bounds checks and AddressSanitizer, for the build of .ci/checked.
CHECKED = bool(os.environ.get("EXTREME_SKLEARN_CHECKED"))
SANITIZER = ["-fsanitize=address"] if CHECKED else []
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "wraparound": False,
    "initializedcheck": CHECKED,
    "cdivision": True,
}
WINDOWS = sys.platform == "win32"
# Nothing reads floating-point traps or errno; without them GCC can vectorise a
# comparison and a square root.
FLAGS = [] if WINDOWS else ["-O3", "-fno-trapping-math", "-fno-math-errno"]
# A module named _avx2 is imported only after the processor has been asked.
AVX2 = ["-mavx2", "-mfma"] if sysconfig.get_platform().endswith("x86_64") else []
# The C++ code is vectorised by hand; -O3 and debugging symbols only slow its build.
CPP_FLAGS = [] if WINDOWS else ["-std=c++14", "-O2", "-g0"]
OPENMP = ["/openmp"] if WINDOWS else ["-fopenmp"]


class Build(build_ext):
    """Gives the C++ extensions threads, if the compiler has OpenMP."""

    def build_extensions(self) -> None:
        """Add the flags, then build as usual."""
        threads = OPENMP if self._has_openmp() else []
        for extension in self.extensions:
            if extension.language == "c++":
                extension.extra_compile_args += threads + CPP_FLAGS
                extension.extra_link_args += [] if WINDOWS else threads
        self.parallel = self.parallel or True
        super().build_extensions()

    def _has_openmp(self) -> bool:
        with tempfile.TemporaryDirectory() as folder:
            source = Path(folder, "probe.c")
            source.write_text(
                "#include <omp.h>\nint main(void) { return !omp_get_max_threads(); }\n"
            )
            try:
                objects = self.compiler.compile(
                    [str(source)], folder, extra_postargs=OPENMP
                )
                self.compiler.link_executable(
                    objects, "probe", folder, extra_postargs=[] if WINDOWS else OPENMP
                )
            except (CompileError, LinkError):
                return False
        return True


extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=[source.parent.as_posix()],
        extra_compile_args=FLAGS + SANITIZER + (AVX2 if source.stem == "_avx2" else []),
        extra_link_args=list(SANITIZER),
    )
    for source in sorted(Path("extreme_sklearn").rglob("*.pyx"))
]

setup(
    cmdclass={"build_ext": Build},
    ext_modules=cythonize(
        extensions, build_dir="build/cython", compiler_directives=DIRECTIVES
    ),
)
