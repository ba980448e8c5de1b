"""What a run does where Dask's internals are not as expected."""

from types import SimpleNamespace

from distributed import Worker

from screener.sweep.servers import SweepWorker
from screener.sweep.watch import Watch


def test_a_worker_opens_an_http_port_only_if_it_is_known_to_want_a_dashboard(monkeypatch):
    opened, worker = [], SweepWorker.__new__(SweepWorker)
    monkeypatch.setattr(Worker, "start_http_server", lambda self, routes, address: opened.append(address))
    worker.start_http_server([], "unknown")
    worker._dashboard = True
    worker.start_http_server([], "wanted")
    assert opened == ["wanted"]


def test_the_watch_does_without_a_workers_metrics():
    account = {"workers": {"a": {"status": "running", "nthreads": 1, "last_seen": 0.0}}}
    client = SimpleNamespace(scheduler=SimpleNamespace(identity=None), sync=lambda call, **options: account)
    watch = Watch(client, None, 60)
    watch.look()
    assert watch.threads == 1
