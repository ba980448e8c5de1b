"""JAX as this package needs it: float64, on the CPU, with compiled code kept between runs."""

import os
from collections.abc import Callable
from functools import wraps
from typing import Any

import jax

from screener.folders import cache_folder


def jitted(function: Callable[..., Any]) -> Callable[..., Any]:
    """`jax.jit`, run in float64 on the CPU whatever the calling program has chosen for its own use of JAX."""
    compiled = jax.jit(function)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        with jax.enable_x64(True), jax.default_device(jax.devices("cpu")[0]):
            return compiled(*arguments)

    return call


def keep_compiled_code() -> None:
    """Turn on JAX's disk cache. This is process-wide, so only processes that are ours call it."""
    folder = cache_folder("jax")
    if folder is not None and "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
