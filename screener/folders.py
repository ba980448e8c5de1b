"""Where things that can be made again are kept between runs."""

import os
from pathlib import Path

from platformdirs import user_cache_path


def cache_folder(name: str) -> Path | None:
    """A folder under SCREENER_CACHE_DIR or the user's cache. None if it cannot be written, which only costs time."""
    folder = Path(os.environ.get("SCREENER_CACHE_DIR") or user_cache_path("screener")) / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return folder if os.access(folder, os.W_OK) else None


def keep_jax_code() -> None:
    """Have JAX keep its compiled code, if it is not imported yet. This is process-wide, so only workers call it."""
    if folder := cache_folder("jax"):
        os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(folder))
        os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
