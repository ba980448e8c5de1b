"""Run by each local worker as it starts."""

import atexit
import gc
import logging
import os


def dask_setup(worker: object) -> None:
    logging.disable(logging.CRITICAL)
    # Importing JAX and Numba makes a million objects that are never garbage. Looking through them, and taking them
    # apart at exit, would add two seconds to every run, and a worker holds nothing that must be saved.
    gc.set_threshold(100_000, 50, 100)
    atexit.register(os._exit, 0)
