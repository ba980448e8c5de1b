"""Batch transient-stability contingency screening, with proofs that anyone can re-check.

`__init__.pyi` lists the public interface, and docs/api.md describes it. Everything else may change. Each name is
imported on first use, so that `screener --help` loads none of the numerical libraries.
"""

import lazy_loader

__version__ = "0.3.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
