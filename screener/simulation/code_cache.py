"""Compiled code kept between runs, in a folder that unlike machines may share and that may be full.

Numba numbers its files through an index that it updates without a lock, so two first compiles that overlap can leave
one's code under the other's entry: another processor's instructions, or another signature's. Here there is no index.
Each file is named for all that shapes its code, and appears whole or not at all.
"""

import hashlib
import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba

from screener.outputs import replacing


class _Files:
    """Stands in for Numba's index. Its key holds the signature, and the processor's name and features."""

    def __init__(self, folder: str, name: str) -> None:
        self._folder, self._name = Path(folder), name

    def _path(self, key: object) -> Path:
        digest = hashlib.sha256(f"{key} {numba.__version__} {llvmlite.__version__}".encode()).hexdigest()
        return self._folder / f"{self._name}.{digest[:24]}.nbc"

    def load(self, key: object) -> Any:
        content = self._path(key).read_bytes()
        if content[:4] != zlib.crc32(content[4:]).to_bytes(4):
            return None
        stored_key, code = pickle.loads(content[4:])  # our own bytes, as in Numba's cache
        return code if stored_key == key else None

    def save(self, key: object, code: Any) -> None:
        from numba.core.serialize import dumps

        content = dumps((key, code))
        with replacing(self._path(key), overwrite=True) as draft:
            draft.write_bytes(zlib.crc32(content).to_bytes(4) + content)


class _Cache:
    """Stands in for a dispatcher's cache. Whatever goes wrong with it only costs the time to compile."""

    def __init__(self, function: Callable[..., Any]) -> None:
        from numba.core.caching import FunctionCache  # not public, so a release of Numba may move it

        self._numbas: Any = FunctionCache(function)
        if not hasattr(self._numbas, "_cache_file"):
            raise AttributeError("Numba's index cannot be replaced, and is not safe to share")
        self._numbas._cache_file = _Files(self._numbas.cache_path, self._numbas._impl.filename_base)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._numbas, name)

    def load_overload(self, *arguments: Any, **options: Any) -> Any:
        with suppress(Exception):
            return self._numbas.load_overload(*arguments, **options)

    def save_overload(self, *arguments: Any, **options: Any) -> None:
        with suppress(Exception):
            self._numbas.save_overload(*arguments, **options)


def keep_code(dispatcher: Any) -> None:
    """Have a Numba function keep its code on disk, if a cache folder can be written and Numba's internals allow it."""
    with suppress(Exception):
        dispatcher._cache = _Cache(dispatcher.py_func)
