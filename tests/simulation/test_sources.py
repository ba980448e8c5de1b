"""Which files a compiled function's name answers to."""

import importlib
import inspect
import shutil
from pathlib import Path

import pytest

import screener
from screener.simulation.lanes import entry_point
from screener.simulation.sources import digest, sources

PACKAGE = Path(screener.__file__).parent
FILES = {
    "own/__init__.py": "",
    "own/a/__init__.py": "",
    "own/a/kernel.py": "import library\nfrom own.b.calls import (\nf)\nfrom own.b import limits\nfrom . import near",
    "own/a/near.py": "from ..c import SIZE\nfrom .kernel import f",
    "own/a/unused.py": "from own.a.kernel import f",
    "own/b/__init__.py": "",
    "own/b/calls.py": "def f():\n    try:\n        pass\n    except OSError:\n        from own.b.late import X",
    "own/b/late.py": "from own.b.constants import X  # import own.a.unused",
    "own/b/constants.py": "X = 1",
    "own/b/limits.py": "",
    "own/c/__init__.py": "SIZE = 1",
    "library.py": "",
}
IDLE = {"own/__init__.py", "own/a/__init__.py", "own/a/unused.py", "own/b/__init__.py", "library.py"}


@pytest.fixture
def kernel(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    return tmp_path / "own/a/kernel.py"


@pytest.mark.parametrize("name", FILES)
def test_the_digest_changes_with_the_imported_files_and_no_others(kernel, tmp_path, name):
    before = digest(kernel)
    (tmp_path / name).write_text(FILES[name] + "\nY = 2")
    assert (digest(kernel) == before) == (name in IDLE)


def test_a_plain_import_reaches_the_packages_on_its_way(kernel, tmp_path):
    kernel.write_text("import own.b.limits")
    assert set(sources(kernel)) == {
        kernel,
        *(tmp_path / "own" / name for name in ("__init__.py", "b/__init__.py", "b/limits.py")),
    }


def test_the_digest_does_not_depend_on_the_folder(kernel, tmp_path):
    assert digest(shutil.copytree(tmp_path / "own", tmp_path / "elsewhere/own") / "a/kernel.py") == digest(kernel)


def called(function, seen):
    """The compiled functions that a function calls, found from its live globals and not from any text."""
    for name in function.__code__.co_names:
        inner = getattr(function.__globals__.get(name), "py_func", None)
        if inner and inner not in seen:
            seen.add(inner)
            called(inner, seen)
    return seen


@pytest.mark.parametrize(
    ("module", "name", "constants"),
    [
        ("simulation.kernel", "run_batch", "simulation/layout.py"),
        ("simulation.detailed.kernel", "run_scenarios", "simulation/detailed/signals.py"),
        ("proof.sheets.kernels", "survey", "simulation/trig.py"),
        ("solvers.sheets.fit", "_iterate", "simulation/trig.py"),
    ],
)
def test_each_kernel_answers_to_all_that_it_calls(module, name, constants):
    function = getattr(importlib.import_module(f"screener.{module}"), name).py_func
    file = Path(inspect.getfile(function))
    calls = {Path(inspect.getfile(inner)) for inner in called(function, set())}
    assert calls and calls | {PACKAGE / constants, PACKAGE / "simulation/lanes.py"} <= set(sources(file))
    idle = ("__init__.py", "outputs.py", "simulation/code_cache.py", "simulation/integrator.py")
    assert not {PACKAGE / name for name in idle} & set(sources(file))
    assert function.__qualname__.endswith(digest(file))


def test_a_function_with_no_source_is_compiled_and_not_kept():
    function = entry_point(eval("lambda x: x + 1"))
    assert function(1) == 2 and function.stats.cache_path is None
