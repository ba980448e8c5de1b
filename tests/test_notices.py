import logging
import threading
import time

import numba

from screener import notices


def test_the_compile_message_appears_only_while_something_compiles(monkeypatch, caplog):
    monkeypatch.setattr(notices, "_FIRST_S", 0.001)
    caplog.set_level(logging.INFO, "screener")
    told, double = threading.Event(), numba.njit(lambda x: 2 * x)

    class Waits(numba.core.event.Listener):
        def on_start(self, _):
            while not caplog.records:
                time.sleep(0.001)
            told.set()

        def on_end(self, _):
            pass

    with notices.compiling_notice(), numba.core.event.install_listener("numba:compile", Waits()):
        assert double(2) == 4
    assert told.is_set() and "compiling" in caplog.text

    caplog.clear()
    with notices.compiling_notice():
        assert double(3) == 6
        time.sleep(0.05)
    assert not caplog.records and not notices.is_compiling()
