"""Run by each local worker as it starts."""

import logging
import signal


def dask_setup(worker: object) -> None:
    # Ctrl-C reaches the whole process group. The driver stops the workers in good order, and has the last word.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    logging.disable(logging.CRITICAL)
