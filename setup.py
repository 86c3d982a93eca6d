"""Compiles the kernels. Everything else about the package is in pyproject.toml."""

import multiprocessing
import os

from Cython.Build import cythonize
from setuptools import Extension, setup

# Kernels check their own indices, so that they can name the damage that they find.
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
}

# Cython's own processes would run this file again where they are not forked.
CYTHON_PROCESSES = os.cpu_count() if multiprocessing.get_start_method() == "fork" else 0

# Cython's own code for memoryviews is compiled once, as this module, and not into every kernel.
SHARED = Extension("dgl._cyutility", ["dgl/_cyutility.c"])

KERNELS = cythonize(
    [Extension("*", ["dgl/**/*.pyx"]), SHARED],
    compiler_directives=DIRECTIVES,
    nthreads=CYTHON_PROCESSES,
    shared_utility_qualified_name=SHARED.name,
)
# The first changes no result, but lets loops that choose between floats become vector instructions.
# The second forbids fused multiply-add, by which results would round differently on some machines.
FLAGS = ["-fno-trapping-math", "-ffp-contract=off"]
if "CFLAGS" not in os.environ:
    FLAGS.append("-g0")  # Python's own flags ask for debug symbols, which slow the compiler
for kernel in KERNELS if os.name != "nt" else ():
    kernel.extra_compile_args = FLAGS

# The largest go first, so that no core is left idle at the end.
KERNELS.sort(key=lambda kernel: -os.path.getsize(kernel.sources[0]))

setup(ext_modules=KERNELS, options={"build_ext": {"parallel": os.cpu_count()}})
