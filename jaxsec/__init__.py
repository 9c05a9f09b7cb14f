"""Secular theory and proper elements for small bodies under planets, or in a binary.

The public names stand in `__init__.pyi`. They load on first use, so that the command line starts
at once.
"""

import lazy_loader

from jaxsec import runtime

__version__ = "0.3.0"

runtime.require_float64()
runtime.watch_forks()

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
