"""Telling the user what a long silence is for."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

_FIRST_S, _AGAIN_S = 1.0, 20.0
_TEXT = "compiling the detailed models' kernel, which only the first run on a machine does, in under a minute"

_compiling: list[Any] = []  # the functions that this process's compiler is at work on


def is_compiling() -> bool:
    """Whether this process is compiling, inside `tracking_compiler`. Loading kept code does not count."""
    return bool(_compiling)


@contextmanager
def tracking_compiler() -> Iterator[None]:
    from numba.core import event  # the driver of a sweep imports this file, and must not import Numba

    class Tracker(event.Listener):
        def on_start(self, _: Any) -> None:
            _compiling.append(self)

        def on_end(self, _: Any) -> None:
            with suppress(ValueError):  # another thread had begun it before this was listening
                _compiling.remove(self)

    try:
        with event.install_listener("numba:compile", tracker := Tracker()):
            yield
    finally:
        _compiling[:] = [other for other in _compiling if other is not tracker]


@contextmanager
def notice_while(compiles: Callable[[], bool]) -> Iterator[None]:
    """The compiler may be in a worker's process, which cannot reach the user. So `compiles` is asked every second."""
    done = threading.Event()

    def remind() -> None:
        wait_s = _FIRST_S
        while not done.wait(wait_s):
            wait_s = _FIRST_S
            with suppress(Exception):  # a worker that does not answer is the run's own concern
                if compiles():
                    logging.getLogger("screener").info(_TEXT)
                    wait_s = _AGAIN_S

    threading.Thread(target=remind, daemon=True).start()
    try:
        yield
    finally:
        done.set()


@contextmanager
def compiling_notice() -> Iterator[None]:
    """For work in this process."""
    with tracking_compiler(), notice_while(is_compiling):
        yield
