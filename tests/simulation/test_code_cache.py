"""Compiled code on disk, as separate processes see it."""

import os
import subprocess
import sys

import numba
import pytest
from llvmlite import binding
from numba.core import caching

from screener.simulation import lanes

PROGRAM = """
import os, resource, sys, time
from pathlib import Path

import numpy as np
from helper import factor

from screener.simulation.lanes import entry_point


@entry_point(_nrt=True)
def scaled(x):
    return (np.ones(2) * x * factor).sum()


def meet(replace=os.replace):
    '''Hold this process's first rename until the other has reached its own, so that their saves overlap.'''

    def held(*paths):
        Path(f"{os.getpid()}.here").touch()
        deadline = time.monotonic() + 60
        while len(list(Path().glob("*.here"))) < 2 and time.monotonic() < deadline:
            time.sleep(0.01)
        replace(*paths)

    os.replace = held


if "meet" in sys.argv:
    meet()
if "full" in sys.argv:
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
print(scaled(1.5), "loaded" if scaled.stats.cache_hits else "compiled")
"""
OLDER = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}


@pytest.fixture
def start(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    (tmp_path / "helper.py").write_text("factor = 2\n")
    usual = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def start(*arguments, env=None):
        command = [sys.executable, "program.py", *arguments]
        return subprocess.Popen(command, cwd=tmp_path, env=usual | (env or {}), stdout=subprocess.PIPE, text=True)

    return start


def said(process):
    return process.communicate(timeout=120)[0].strip()


def test_unlike_processors_that_compile_at_once_each_keep_their_own_code(start, tmp_path):
    assert [said(p) for p in [start("meet"), start("meet", env=OLDER)]] == ["6.0 compiled"] * 2
    assert len(list(tmp_path.rglob("*.nbc"))) == 2
    assert [said(p) for p in [start(), start(env=OLDER)]] == ["6.0 loaded"] * 2


def test_a_full_damaged_or_stale_cache_only_costs_time(start, tmp_path):
    assert said(start("full")) == "6.0 compiled"
    assert not [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]
    assert said(start()) == "6.0 compiled"
    (file,) = tmp_path.rglob("*.nbc")
    content = file.read_bytes()
    file.write_bytes(content[:1000] + bytes(2000) + content[3000:])
    assert said(start()) == "6.0 compiled"
    (tmp_path / "helper.py").write_text("factor = 30\n")
    assert said(start()) == "90.0 compiled"


def halved(x):
    return x / 2


def changed(*arguments, **options):
    raise TypeError("Numba has changed")


@pytest.mark.parametrize(
    ("change", "outcome"),
    [
        (lambda patch: None, "loaded"),
        (lambda patch: patch.setitem(sys.modules, "numba.core.caching", None), "compiled"),
        (lambda patch: patch.delattr(caching, "FunctionCache"), "compiled"),
        (lambda patch: patch.setattr(caching.FunctionCache, "__init__", lambda self, function: None), "compiled"),
        (lambda patch: patch.setattr(caching.FunctionCache, "__init__", changed), "compiled"),
        (lambda patch: patch.setattr(caching.FunctionCache, "load_overload", changed), "compiled"),
        (lambda patch: patch.setattr(caching.FunctionCache, "save_overload", changed), "compiled"),
    ],
    ids=["unchanged", "module", "class", "attributes", "constructor", "loading", "saving"],
)
def test_a_change_in_numbas_cache_only_costs_time(change, outcome, monkeypatch, tmp_path):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    change(monkeypatch)
    for _ in range(2):
        monkeypatch.setattr(halved, "__qualname__", "halved")
        function = lanes.entry_point(halved)
        assert function(3.0) == 1.5
    assert ("loaded" if function.stats.cache_hits else "compiled") == outcome


def test_a_processor_whose_features_llvm_cannot_list_gets_the_narrow_layout(monkeypatch):
    def unlisted():
        raise RuntimeError

    monkeypatch.setattr(numba.config, "CPU_FEATURES", None)
    monkeypatch.setattr(binding, "get_host_cpu_features", unlisted)
    assert not lanes._has_avx512()
