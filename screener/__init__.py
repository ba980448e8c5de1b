"""Batch transient-stability contingency screening, with proofs that anyone can re-check.

The names in `__all__` are the public interface, and docs/api.md describes them. Everything else may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from screener.certificate.checker import check
    from screener.certificate.proof import Certificate, NoCertificateError
    from screener.certificate.settings import CertificateSettings
    from screener.certificate.solve import certify
    from screener.errors import InputError, ScreenerError
    from screener.formats.inspection import inspect
    from screener.grid.swing import Limits, SwingModel
    from screener.report.html import write_report
    from screener.report.plots import save_swing_plot
    from screener.results.export import export, export_trajectory
    from screener.results.reader import Results
    from screener.results.verify import verify
    from screener.screening.judge import screen_states
    from screener.screening.records import Trajectory
    from screener.screening.replay import post_fault_model, simulate
    from screener.screening.starter import write_starter_study
    from screener.screening.study import load_study
    from screener.screening.verdicts import Verdict
    from screener.sweep.run import run

# Each is imported on first use, so that `screener --help` loads none of the numerical libraries.
_HOMES = {
    "certificate.checker": ["check"],
    "certificate.proof": ["Certificate", "NoCertificateError"],
    "certificate.settings": ["CertificateSettings"],
    "certificate.solve": ["certify"],
    "errors": ["InputError", "ScreenerError"],
    "formats.inspection": ["inspect"],
    "grid.swing": ["Limits", "SwingModel"],
    "report.html": ["write_report"],
    "report.plots": ["save_swing_plot"],
    "results.export": ["export", "export_trajectory"],
    "results.reader": ["Results"],
    "results.verify": ["verify"],
    "screening.judge": ["screen_states"],
    "screening.records": ["Trajectory"],
    "screening.replay": ["post_fault_model", "simulate"],
    "screening.starter": ["write_starter_study"],
    "screening.study": ["load_study"],
    "screening.verdicts": ["Verdict"],
    "sweep.run": ["run"],
}

__all__ = [
    "Certificate",
    "CertificateSettings",
    "InputError",
    "Limits",
    "NoCertificateError",
    "Results",
    "ScreenerError",
    "SwingModel",
    "Trajectory",
    "Verdict",
    "certify",
    "check",
    "export",
    "export_trajectory",
    "inspect",
    "load_study",
    "post_fault_model",
    "run",
    "save_swing_plot",
    "screen_states",
    "simulate",
    "verify",
    "write_report",
    "write_starter_study",
]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"screener.{home}"), name)
    raise AttributeError(f"module 'screener' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
