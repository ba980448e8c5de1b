"""Who may talk to the scheduler of a run on a queue. Whoever can, can run code as the user."""

import logging
import os
from pathlib import Path
from typing import Any

import dask
from distributed import Security

from screener.errors import InputError

_ROLES = ("client", "scheduler", "worker")

_log = logging.getLogger("screener")


def security_for(scheduler_options: dict[str, Any], folder: Path) -> Security | None:
    """Mutual TLS, by Dask's own settings or else with new keys in `folder`. None if Dask is set to go without."""
    own: Any = Security(require_encryption=True)
    has_own = any(getattr(own, f"tls_{role}_cert") for role in _ROLES)
    declined = dask.config.get("distributed.comm.require-encryption", None) is False and not has_own
    if declined or str(scheduler_options.get("protocol")).startswith("tcp"):
        _log.warning("Dask's settings turn TLS off, so anyone who can reach the scheduler can run code as you")
        return None
    if has_own:
        if not own.tls_ca_file or not all(getattr(own, f"tls_{role}_cert") for role in _ROLES):
            raise InputError(
                "Dask's distributed.comm.tls settings are incomplete: give ca-file and a cert for each of client, "
                "scheduler and worker, or none of them"
            )
        return own
    try:
        made = Security.temporary()
    except ImportError:
        raise InputError(
            '--queue needs cryptography to make its TLS keys: install the "cluster" extra of screener'
        ) from None
    cert, key = _write(folder / "cert.pem", made.tls_ca_file), _write(folder / "key.pem", made.tls_worker_key)
    files = {f"tls_{role}_{part}": path for role in _ROLES for part, path in (("cert", cert), ("key", key))}
    return Security(require_encryption=True, tls_ca_file=cert, **files)


def worker_arguments(security: Security | None) -> list[str]:
    if security is None:
        return []
    tls = security.get_tls_config_for_role("worker")
    files = {"ca-file": tls["ca_file"], "cert": tls["cert"], "key": tls["key"]}
    return ["--protocol=tls", *(f"--tls-{part}={os.path.abspath(path)}" for part, path in files.items() if path)]


def _write(path: Path, text: str) -> str:
    with open(path, "x", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(text)
    return str(path)
