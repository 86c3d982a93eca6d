"""Compiles the kernels. Everything else about the package is in pyproject.toml."""

import multiprocessing
import os

from Cython.Build import cythonize
from setuptools import setup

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

setup(
    ext_modules=cythonize(
        "dgl/**/*.pyx", compiler_directives=DIRECTIVES, nthreads=CYTHON_PROCESSES
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
